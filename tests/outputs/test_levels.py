"""Run the command, and reopen what it wrote."""

import hashlib
import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from matplotlib.colors import to_rgb

import noisemap
from noisemap.assessment.isolines import isobands, isolines
from noisemap.compute.grid import Grid, GridValues
from noisemap.outputs.palette import COLOURS
from tests.support import CARS, LONG, ORIGIN, TRAIN, beside, layer, lines, write_project

NAMES = [
    f"{source}_{metric}" for source in ("rail", "road", "total") for metric in ("leq24h", "ldn", "leq_day", "leq_night")
]
AT_25_DB = 85 + 10 * np.log10(240 / 86400)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    project = write_project(
        folder,
        rail=lines(LONG, **TRAIN, lae_db=85),
        road=lines([(150, -900), (150, 50)], **CARS),
        receivers=beside([25, 100, 3000], id=["=1+1", "far", "away"]),
        area=layer([shapely.box(-200, -300, 200, 700)]),
    )
    noisemap.run(project, out=folder / "out")
    return folder / "out"


@pytest.mark.parametrize("name", NAMES)
def test_rasters_are_cloud_optimized_and_described(out, name):
    with rasterio.open(out / "base" / f"{name}.tif") as raster:
        assert (raster.dtypes, raster.units, raster.crs.to_epsg()) == (("float32",), ("dB",), 6677)
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert raster.bounds == tuple(np.tile(ORIGIN, 2) + np.array([-200, -300, 200, 700]))
        assert (raster.tags()["method"], raster.tags()["noisemap_version"]) == ("decay", noisemap.__version__)
        assert "extrapolated" in raster.tags()["validity"]
        assert np.isnan(raster.nodata)
        assert np.isnan(raster.read(1)[0]).all()  # no source in range
        assert not np.isinf(raster.read(1)).any()


def test_rasters_are_valued_at_cell_centres(out):
    with rasterio.open(out / "base" / "rail_leq24h.tif") as raster:
        found_db = [
            value[0] for value in raster.sample(ORIGIN + np.array([(2.5, 12.5), (2.5, -12.5), (-197.5, 202.5)]))
        ]
    assert found_db == pytest.approx(AT_25_DB - 6 * np.log2(np.array([12.5, 12.5, 202.5]) / 25), abs=0.02)


def test_contours_lie_where_the_law_puts_them(out):
    chosen = "source = 'rail' AND metric = 'leq24h'"
    contours = gpd.read_file(out / "base" / "contours.gpkg", layer="lines", where=chosen).set_index("level_db")
    bands = gpd.read_file(out / "base" / "contours.gpkg", layer="bands", where=chosen).set_index("label")
    distance_m = {level: 25 * 2 ** ((AT_25_DB - level) / 6) for level in (45, 50)}
    assert abs(shapely.get_coordinates(contours.geometry[50.0])[:, 1] - ORIGIN[1]) == pytest.approx(
        distance_m[50], abs=0.2
    )
    assert bands.geometry["45–50"].area == pytest.approx(2 * 395 * (distance_m[45] - distance_m[50]), rel=0.005)
    assert bands.is_valid.all()
    assert pyogrio.read_info(out / "base" / "contours.gpkg", layer="bands")["layer_metadata"]["method"] == "decay"


def test_contours_run_unbroken_through_block_borders_and_buildings():
    grid = Grid.covering((-1100, -600, 1100, 600), 1.0)

    def cone(window):
        x, y = np.meshgrid(*grid.axes(window))
        return np.where((abs(x - 400) < 4) & (abs(y) < 4), np.nan, -np.hypot(x, y))

    surface = GridValues(grid, tuple(grid.tiles()), cone)
    (ring,) = isolines(surface, [-400])[0].geoms
    (disc,) = isobands(surface, [-400, np.inf])[0].geoms
    assert ring.is_closed
    assert (disc.area, len(disc.interiors)) == (pytest.approx(np.pi * 400**2, rel=1e-4), 0)


def test_the_receivers_table(out):
    text = (out / "base" / "receivers.csv").read_text(encoding="utf-8").splitlines()
    assert text[0].split(",") == ["id", "x", "y", "height_m", *NAMES]
    assert text[1].startswith(f"'=1+1,-12000.00,-29975.00,1.20,{AT_25_DB:.2f},")
    assert pd.read_csv(out / "base" / "receivers.csv").loc[2, NAMES].isna().all()


def test_the_summary(out):
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    base = summary["scenarios"]["base"]
    assert (summary["format_version"], summary["method"], summary["crs"]) == (1, "decay", "EPSG:6677")
    assert summary["input_sha256"]["rail.gpkg"] == hashlib.sha256((out.parent / "rail.gpkg").read_bytes()).hexdigest()
    assert base["settings"]["grid"]["spacing_m"] == 5
    assert "default_structure" in {note["code"] for note in base["defaults"]}
    warned = {note["code"]: note["features"] for note in base["warnings"]}
    assert warned["receiver_extrapolated"] == ["receivers.gpkg, feature 2 (far)"]
    assert warned["receiver_out_of_range"] == ["receivers.gpkg, feature 3 (away)"]
    width_m = 2 * 25 * 2 ** ((AT_25_DB - 50) / 6)
    assert base["levels"]["rail_leq24h"]["at_least_db_ha"]["50"] == pytest.approx(width_m * 400 / 1e4, abs=0.2)


@pytest.mark.parametrize(
    "vision",  # Machado, Oliveira and Fernandes (2009), full severity, on linear RGB
    [
        np.eye(3),
        [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
        [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
        [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
    ],
)
def test_each_band_is_clearly_darker_than_the_last_in_any_colour_vision(vision):
    linear = ((np.array([to_rgb(colour) for colour in COLOURS]) + 0.055) / 1.055) ** 2.4
    lightness = 116 * np.cbrt(np.clip(linear @ np.transpose(vision), 0, 1) @ [0.2126, 0.7152, 0.0722]) - 16
    assert (np.diff(lightness) < -5).all()
