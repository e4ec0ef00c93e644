"""Removed homes are a class of their own."""

import pandas as pd
import shapely

import noisemap
from tests.support import CARS, TRAIN, codes, layer, lines

HOUSES = layer([shapely.box(0, y, 10, y + 8) for y in (-4, 7, 30)], height_m=7, dwellings=[2, 3, 5], use="house")
ROAD = lines([(-200, -15), (200, -15)], **CARS)
NEW = lines([(-200, 0), (200, 0)], **TRAIN, name="New", structure="viaduct", height_m=9, status="new")


def run(out=None, **layers):
    settings = {"assessment": {"standards": ["who_2018"]}, "scenarios": {"new": {"layers": layers}}}
    return noisemap.run(road=ROAD, buildings=HOUSES, settings=settings, grid=False, out=out)


def test_removed_homes_are_listed_and_counted_apart(tmp_path):
    result = run(tmp_path, rail=NEW.assign(clearance_m=7))
    listed = pd.read_csv(tmp_path / "new/removed_buildings.csv")
    assert listed[["building", "dwellings", "removed_by"]].values.tolist() == [[1, 2, "New"], [2, 3, "New"]]
    assert result.assessment("buildings", scenario="new").building.tolist() == [3]
    for _, rows in result.exposure(scenario="new").groupby("table"):
        assert (rows.dwellings.sum(), rows.dwellings[rows["class"] == "removed"].sum()) == (10, 5)
    counts = result.summary["scenarios"]["new"]["assessment"]["standards"]["who_2018"]["dwellings"]
    assert (counts["removed"], counts["meets"] + counts["fails"]) == (5, 5)
    assert "building_in_the_way" not in codes(result) and "5 removed" in (tmp_path / "report.html").read_text()


def test_a_land_take_removes_what_it_touches_and_a_tunnel_nothing():
    result = run(rail=NEW.assign(clearance_m=50, structure="tunnel"), land_take=layer([shapely.box(10, 30, 20, 40)]))
    assert result.summary["scenarios"]["new"]["removed"] == {"buildings": 1, "dwellings": 5, "people": 5 * 2.2}


def test_a_new_line_through_a_house_that_stays_is_warned_of():
    for rail in (NEW, NEW.drop(columns="status")):
        note = next(note for note in run(rail=rail).notes if note.code == "building_in_the_way")
        assert note.features == ("the buildings frame, feature 0",)


def test_every_building_can_be_removed(tmp_path):
    settings = {"assessment": {"standards": ["who_2018"]}, "grid": {"spacing_m": 20, "margin_m": 40}}
    result = noisemap.run(rail=NEW.assign(clearance_m=50), buildings=HOUSES, settings=settings, out=tmp_path)
    assert set(result.exposure().query("dwellings > 0")["class"]) == {"removed"}


def test_a_building_that_is_only_partly_in_the_way_is_warned_of():
    wings = layer([shapely.MultiPolygon([shapely.box(0, 0, 9, 9), shapely.box(0, 50, 9, 59)])], height_m=7)
    assert "removed_whole" in codes(noisemap.check(rail=NEW.assign(clearance_m=7), buildings=wings), "warning")
