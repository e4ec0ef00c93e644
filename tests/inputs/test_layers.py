import warnings

import numpy as np
import pandas as pd
import pytest
import shapely

import noisemap
from tests.support import CRS, TRAIN, layer, levels, lines, points, write_project

TRACK = [(-600, -100), (0, 0), (500, 300)]
RAIL = lines(TRACK, **TRAIN, name="中央線", lae_db=80, lae_distance_m=12.5, correction_db=1.5)
RECEIVERS = points([(0, 30), (100, -120), (-300, 200)])
FEET = "+proj=tmerc +lat_0=36 +lon_0=139.83 +ellps=GRS80 +units=us-ft"


def save(frame, path, **options):
    with warnings.catch_warnings(action="ignore"):  # of names cut short, and of a missing CRS
        frame.to_file(path, **options)
    return path


@pytest.fixture(scope="module")
def expected_db():
    return pytest.approx(levels(rail=RAIL, receivers=RECEIVERS).rail_ldn.to_numpy(), abs=0.01)


@pytest.mark.parametrize("crs", [CRS, "EPSG:4326", "EPSG:3857", FEET])
@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_any_crs_and_format_gives_the_same_levels(tmp_path, crs, suffix, expected_db):
    rail = save(RAIL.to_crs(crs), tmp_path / f"rail.{suffix}")
    receivers = save(RECEIVERS.to_crs(4326), tmp_path / "receivers.geojson")
    assert levels(rail=rail, receivers=receivers).rail_ldn.to_numpy() == expected_db


def test_a_layer_without_a_crs_is_refused_until_given_one(tmp_path, expected_db):
    rail = save(RAIL.set_crs(None, allow_override=True), tmp_path / "rail.shp")
    with pytest.raises(noisemap.InputError, match=r'rail.shp has no CRS.*crs = "EPSG:6677"'):
        levels(rail=rail, receivers=RECEIVERS)
    assert levels(rail={"path": rail, "crs": CRS}, receivers=RECEIVERS).rail_ldn.to_numpy() == expected_db


def test_metres_in_a_geojson_that_claims_degrees_are_refused(tmp_path):
    rail = save(RAIL.set_crs(4326, allow_override=True), tmp_path / "rail.geojson")
    with pytest.raises(noisemap.InputError, match="CRS is in degrees, but its coordinates are not"):
        levels(rail=rail, receivers=RECEIVERS)


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:4326", FEET, "EPSG:25832"])
def test_a_project_crs_that_is_not_true_to_scale_is_refused(crs):
    with pytest.raises(noisemap.InputError, match="not in true metres"):
        levels({"crs": crs}, rail=RAIL, receivers=RECEIVERS)


def test_fields_can_be_renamed_and_given_defaults(expected_db):
    rail = RAIL.rename(columns={"speed_kmh": "速度", "lae_db": "LAE"}).drop(columns="trains_night")
    given = {"path": rail, "fields": {"speed_kmh": "速度", "lae_db": "LAE"}, "defaults": {"trains_night": 40}}
    assert levels(rail=given, receivers=RECEIVERS).rail_ldn.to_numpy() == expected_db


def test_all_problems_come_at_once_and_earlier_results_stay(tmp_path, cli):
    project = write_project(tmp_path, rail=RAIL, receivers=RECEIVERS)
    assert cli("run", project, "--no-grid").status == 0
    before = {path: path.read_bytes() for path in (tmp_path / "out").rglob("*.*")}
    bad = lines(*[TRACK] * 4, name=["a", "b", "[bold]c", "中央線"], trains_day=[-5, 1, 1, 1])
    bad = bad.assign(speed_kmh=["70", "0", "70", "fast"], structure=["viaduct", None, "viaduckt", None])
    project = write_project(tmp_path, rail=bad, road=RAIL[:0], receivers=RAIL)
    for command in ("check", "run"):
        done = cli(command, project)
        assert done.status == 2
        for words in (
            "rail.gpkg, feature 1 (a): trains_day is -5. Give a number from 0",
            'rail.gpkg, feature 2 (b): speed_kmh is "0". Give a number in km/h from 1',
            'rail.gpkg, feature 3 ([bold]c): structure is "viaduckt". Did you mean "viaduct"?',
            'rail.gpkg, feature 4 (中央線): speed_kmh is "fast". Give a number in km/h, such as 80.',
            "rail.gpkg: the field trains_night is missing",
            "road.gpkg is empty: it has no features. Draw some, or remove it",
            "receivers.gpkg, feature 1: it is a LineString, but receivers takes points",
        ):
            assert words in done.err
    assert before == {path: path.read_bytes() for path in (tmp_path / "out").rglob("*.*")}


def test_no_feature_or_column_is_dropped_in_silence(expected_db):
    shapeless = layer([None, shapely.LineString([(1, 1), (1, 1)])], **TRAIN)
    idle = lines(TRACK, **TRAIN | {"trains_day": 0, "trains_night": 0})
    rail = pd.concat([RAIL, shapeless, idle], ignore_index=True).assign(strucure="viaduct")
    result = noisemap.run(rail=rail, receivers=RECEIVERS, grid=False)
    assert result.receivers().rail_ldn.to_numpy() == expected_db
    skipped = {note["code"]: note["count"] for note in result.summary["scenarios"]["base"]["skipped"]}
    assert skipped == {"no_geometry": 2, "no_traffic": 1}
    assert any('"strucure" is not used. If it holds structure' in note.message for note in result.notes)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"speed_kmh": np.inf}, "speed_kmh is inf"),
        ({"trains_day": np.nan}, "trains_day is empty"),
        ({"structure": "cutting", "height_m": 4}, "negative in a cutting"),
        ({"train": "shinkansen"}, "Use one of: commuter"),
        ({"lae_db": np.nan, "cars": 0}, "cars is 0"),
    ],
)
def test_impossible_values(fields, words):
    with pytest.raises(noisemap.InputError, match=words):
        noisemap.check(rail=RAIL.assign(**fields))


def test_a_file_with_several_layers_needs_one_named(tmp_path, expected_db):
    for name in ("old", "new"):
        save(RAIL, tmp_path / "all.gpkg", layer=name)
    with pytest.raises(noisemap.InputError, match=r"several layers \(old, new\)"):
        noisemap.check(rail=tmp_path / "all.gpkg")
    named = {"path": tmp_path / "all.gpkg", "layer": "new"}
    assert levels(rail=named, receivers=RECEIVERS).rail_ldn.to_numpy() == expected_db
