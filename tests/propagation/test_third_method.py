"""A method that the package has never heard of works everywhere, by what it says of itself."""

import ast
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import noisemap
from noisemap.propagation.registry import METHODS
from tests.propagation.toy_method import TOY
from tests.support import CARS, ROOT, add_db, beside, layer, lines, write_project

TRACK = [(-400, 0), (400, 0)]
TRAINS = {"trains_day": 150, "trains_night": 90, "speed_kmh": 72, "cars": 8, "lae_db": 85.0, "name": "Toy Line"}
PROJECT = """method = "toy"
grid.spacing_m = 10
outputs = { lamax = true, percentiles = true }
assessment.standards = ["jp_rail_new_line", "fta", "who_2018"]
scenarios.busier.layers.rail = "busier.gpkg"
"""


def leq_db(distance_m):
    """Ten trains an hour, of 85 dB at 25 m."""
    return 85 + 10 * np.log10(10 / 3600 * 25 / distance_m)


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setitem(METHODS, TOY.name, TOY)
    lines(TRACK, **TRAINS, correction_db=3).to_file(tmp_path / "busier.gpkg")
    house = layer([shapely.box(50, 30, 60, 40)], height_m=9, dwellings=2)
    road = lines([(-400, -60), (400, -60)], **CARS)
    return write_project(
        tmp_path, PROJECT, rail=lines(TRACK, **TRAINS), road=road, buildings=house, receivers=beside([50])
    )


@pytest.mark.parametrize(("language", "words"), [("en", "It only spreads sound."), ("ja", "幾何拡散のみを考慮する。")])
def test_it_goes_through_every_output_and_a_standard(project, cli, language, words):
    done, out = cli("run", project, "--language", language), project.parent / "out"
    assert done.status == 0, done.err
    assert pd.read_csv(out / "base/receivers.csv").rail_leq24h[0] == pytest.approx(leq_db(50), abs=0.01)
    with (
        rasterio.open(out / "base/rail_leq24h.tif") as raster,
        rasterio.open(out / "busier/difference/rail_ldn.tif") as change,
    ):
        assert (raster.tags()["method"], raster.shape) == ("toy", (36, 110))
        assert np.nanmax(raster.read(1)) == pytest.approx(leq_db(5), abs=0.01)
        assert np.nanmedian(change.read(1)) == pytest.approx(3, abs=0.01)
    base = json.loads((out / "summary.json").read_bytes())["scenarios"]["base"]
    verdict = base["assessment"]["standards"]["jp_rail_new_line"]
    assert (verdict["verdict"], verdict["least_margin_db"]) == ("fails", pytest.approx(55 - leq_db(12.5), abs=0.01))
    assert verdict["criteria"]["leq_night"]["zone"]["uncertainty_db"] == 7
    assert "unused_by_toy" in [note["code"] for note in base["warnings"]]
    report = (out / "report.html").read_text(encoding="utf-8")
    assert words in report and "Never trust it." in report
    assert "Toy method" in (out / "map.html").read_text(encoding="utf-8")
    assert "toy" in (out / "noisemap.qgs").read_text(encoding="utf-8")
    assert (out / "base/rail_lamax.tif").exists() and not (out / "base/validity.gpkg").exists()


def test_it_can_be_checked_explained_and_edited(project, cli):
    assert noisemap.check(project).method == "toy"
    found = noisemap.explain(project, receiver="1")
    assert found.contributions.set_index("line").level_db["Toy Line"] == pytest.approx(leq_db(50), abs=0.01)
    assert add_db(*found.paths.level_db) == pytest.approx(found.level_db, abs=0.001)
    assert "Toy Line" in cli("explain", project, "--receiver", "1").out
    with noisemap.Study(project) as study:
        study.replace("rail", lines([(-400, 25), (400, 25)], **TRAINS))
        assert study.levels(beside([50])).rail_leq24h[0] == pytest.approx(leq_db(25), abs=0.01)


def test_walls_and_sections_go_by_what_it_says(project, monkeypatch):
    with pytest.raises(noisemap.InputError, match="the toy method knows no obstacles"):
        noisemap.design_barrier(project)
    monkeypatch.setitem(METHODS, TOY.name, replace(TOY, uses_obstacles=True, uses_height=True))
    section = noisemap.section(project, quantity="rail_leq24h", out=project.with_name("section.png"))
    assert section.level_db[-1, -1] == pytest.approx(leq_db(60), abs=0.01)
    assert not noisemap.design_barrier(project, stretch_m=400, step_m=5).meets  # no wall changes its levels


def test_no_other_folder_names_a_method():
    for path in (ROOT / "noisemap").rglob("*.py"):
        if not {"decay", "cnossos"} & set(path.parts) and "survey" not in path.parts:  # --fit has a choice named decay
            strings = [node.value for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Constant)]
            assert not [each for each in strings if each in ("decay", "detailed")], path
