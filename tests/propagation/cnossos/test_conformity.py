"""The propagation cases of ISO/TR 17534-4, written as layers."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

import noisemap
from noisemap.inputs.schema import ABSORPTION_FIELDS, SPECTRUM_FIELDS
from tests.support import SHARED, layer, lines, needs_shared, points, write_project

pytestmark = needs_shared
CASES = [f"TC{number:02}" for number in range(1, 29) if number not in (4, 12, 15)]


def read_case(name):
    return json.loads((SHARED / "reference/cnossos/propagation_cases" / f"{name}.json").read_bytes())


def ground_z(case, xy):
    for triangle in np.array(case["terrain"]["triangles"]):
        weights = np.linalg.solve(np.vstack([triangle[:, :2].T, np.ones(3)]), [*xy, 1])
        if (weights > -1e-9).all():
            return weights @ triangle[:, 2]
    return 0.0


def absorption(features):
    alphas = [feature["absorption"] or [1.0] * 8 for feature in features]
    return dict(zip(ABSORPTION_FIELDS, np.transpose(alphas), strict=True))


def layers_of(case):
    source, receiver = case["source"]["xyz"], case["receiver"]["xyz"]
    power = dict(zip(SPECTRUM_FIELDS, case["source"]["Lw"], strict=True))
    layers = {
        "sources": points([source[:2]], height_m=source[2] - ground_z(case, source[:2]), **power),
        "receivers": points([receiver[:2]], height_m=receiver[2] - ground_z(case, receiver[:2])),
    }
    if zones := case["ground"]:
        layers["ground"] = layer([shapely.Polygon(zone["polygon"]) for zone in zones], g=[zone["G"] for zone in zones])
    if triangles := case["terrain"]["triangles"]:
        layers["terrain"] = layer(map(shapely.Polygon, triangles))
    if blocks := case["buildings"]:
        shapes = [shapely.Polygon(block["footprint"]) for block in blocks]
        heights_m = [
            block["roof_z"] - ground_z(case, shape.centroid.coords[0])
            for block, shape in zip(blocks, shapes, strict=True)
        ]
        layers["buildings"] = layer(shapes, height_m=heights_m, **absorption(blocks))
    if walls := case["walls"]:
        layers["barriers"] = lines(*(wall["top_line"] for wall in walls), height_m=0, base="z", **absorption(walls))
    return layers


def propagation_of(case):
    weather = case["atmosphere"]
    return {
        "temperature_c": weather["temperature_c"],
        "humidity_pct": weather["humidity_pct"],
        "favourable_share": weather["p_favourable"],
        "ground_factor": case["default_G"],
        "reflections": case["reflection_order"],
        "max_distance_m": 1500,
    }


def band_levels(case, **changes):
    """Run once per band, with the other seven switched off."""
    layers, settings = layers_of(case), {"propagation": propagation_of(case) | changes}
    for name in SPECTRUM_FIELDS:
        one = layers["sources"].assign(**dict.fromkeys(SPECTRUM_FIELDS, -50) | {name: 200})
        result = noisemap.run(**layers | {"sources": one}, grid=False, settings=settings)
        yield result.receivers().total_leq24h[0] - 200 + layers["sources"][name][0]


@pytest.mark.parametrize("name", CASES)
def test_every_band(name):
    case = read_case(name)
    found_db = list(band_levels(case, lateral_diffraction=case["lateral_diffraction"]))
    assert found_db == pytest.approx(case["expected"]["LA"], abs=0.1)


@pytest.mark.parametrize("name", CASES)
def test_through_the_command_at_default_settings(name, tmp_path, cli):
    case = read_case(name)
    text = "[propagation]\n" + "".join(f"{key} = {value}\n" for key, value in propagation_of(case).items())
    assert cli("run", write_project(tmp_path, text, **layers_of(case)), "--no-grid").status == 0
    found_db = pd.read_csv(tmp_path / "out/base/receivers.csv").total_leq24h[0]
    assert found_db == pytest.approx(case["derived"]["LA_total"], abs=0.1)
