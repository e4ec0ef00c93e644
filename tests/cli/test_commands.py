import json

import geopandas as gpd
import pyogrio
import pytest
from geopandas.testing import assert_geodataframe_equal

import noisemap
from noisemap.inputs.schema import LAYERS
from noisemap.outputs.blank import field_reference
from tests.support import ROOT, SHARED, TRAIN, beside, lines, needs_shared, write_project
from tools import make_sample

RAIL = lines([(0, 0), (100, 0)], **TRAIN)


def test_the_sample_starts_and_checks(tmp_path, cli):
    assert cli("init", tmp_path, "--sample").status == 0
    done = cli("check", tmp_path / "project.toml")
    assert (done.status, "No errors" in done.out, "new_line" in done.out) == (0, True, True)
    again = cli("init", tmp_path, "--sample")
    assert (again.status, "overwrites nothing" in again.err) == (2, True)


def test_a_blank_project_runs_once_a_track_is_drawn(tmp_path, cli):
    assert cli("init", tmp_path, "--crs", "EPSG:6677").status == 0
    assert "rail.gpkg is empty" in cli("run", tmp_path / "project.toml").err
    pyogrio.write_dataframe(RAIL, tmp_path / "rail.gpkg", layer="rail", append=True, promote_to_multi=True)
    done = cli("run", tmp_path / "project.toml", "--jobs", "1")
    assert done.status == 0
    assert "rail_leq24h" in done.out
    assert str(tmp_path / "out" / "map.html") in done.out
    assert "without train: took commuter" in done.err


def test_a_rerun_replaces_its_own_files_only(tmp_path, cli):
    project = write_project(tmp_path, "[grid]\nspacing_m = 25", rail=RAIL, receivers=beside([30]))
    assert cli("run", "--rail", tmp_path / "rail.gpkg", "--out", tmp_path / "out").status == 0
    (tmp_path / "out" / "base" / "mine.txt").write_text("keep")
    assert cli("run", project, "--no-grid").status == 0
    assert sorted(path.name for path in (tmp_path / "out" / "base").iterdir()) == ["mine.txt", "receivers.csv"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["run"], "Nothing to run"), (["run", "lost.toml"], "no such project file"), (["fly"], "No such command")],
)
def test_misuse(cli, arguments, words):
    done = cli(*arguments)
    assert (done.status, words in done.err) == (2, True)


def test_the_python_call_writes_nothing_and_shows_as_a_map(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = noisemap.run(rail=RAIL, settings={"grid": {"spacing_m": 20}})
    assert result.raster("rail_ldn").shape == (50, 55)
    assert set(result.contours(filled=True).label) >= {"< 40", "40–45"}
    assert "leaflet" in result._repr_html_().lower()
    assert not list(tmp_path.iterdir())
    with pytest.raises(noisemap.InputError, match='Did you mean "rail_ldn"'):
        result.raster("rail_ld")


def test_the_layers_folder_matches_the_schema():
    assert (ROOT / "layers" / "README.md").read_text(encoding="utf-8") == field_reference()
    for name, layer in LAYERS.items():
        assert list(pyogrio.read_info(ROOT / "layers" / f"{name}.gpkg", layer=name)["fields"]) == [
            field.name for field in layer.fields
        ]


def test_the_sample_is_small_and_is_what_its_script_makes(tmp_path):
    make_sample.make(tmp_path)
    for path in tmp_path.glob("*.gpkg"):
        assert_geodataframe_equal(
            gpd.read_file(path), gpd.read_file(ROOT / "sample_gis" / path.name), check_less_precise=True
        )
    noisemap.init(tmp_path / "copy", sample=True)
    assert sum(path.stat().st_size for path in (tmp_path / "copy").rglob("*.*")) < 2e6


@needs_shared
@pytest.mark.parametrize(("district", "tracks"), [("koenji", 34), ("oji", 53)])
def test_real_districts_run(tmp_path, district, tracks):
    noisemap.run(SHARED / "data" / district / "decay.toml", out=tmp_path, settings={"grid": {"spacing_m": 25}})
    assert json.loads((tmp_path / "summary.json").read_bytes())["scenarios"]["base"]["features"]["rail"] == tracks
