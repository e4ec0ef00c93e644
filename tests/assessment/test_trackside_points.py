"""Guideline points, failing stretches and impact zones, against closed forms."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import noisemap
from tests.support import LONG, ORIGIN, TRAIN, add_db, layer, levels, lines

NEW_LINE = {"assessment": {"standards": ["jp_rail_new_line"]}}
AREA = layer([shapely.box(-100, -150, 100, 150)])
DAY_DB, NIGHT_DB = 10 * np.log10(200 / (15 * 3600)), 10 * np.log10(40 / (9 * 3600))


def run(rail, settings=NEW_LINE, **more):
    return noisemap.run(rail=rail, settings=settings, **{"grid": False, "area": AREA} | more)


def verdict(result, name="jp_rail_new_line", scenario="base"):
    return result.summary["scenarios"][scenario]["assessment"]["standards"][name]


def offsets(points):
    return sorted(set((points.geometry.y - ORIGIN[1]).round(2)))


@pytest.mark.parametrize(("lae_db", "meets"), [(80, False), (75, True)])
def test_a_straight_line_fails_at_80_and_meets_at_75(tmp_path, lae_db, meets):
    result = run(lines(LONG, **TRAIN, lae_db=lae_db), grid=True, out=tmp_path)
    points = gpd.read_file(tmp_path / "base" / "assessment.gpkg", layer="guideline_points")
    assert points.meets.dtype == bool
    assert (len(points), offsets(points), set(points.height_m)) == (40, [-12.5, 12.5], {1.2})
    assert (points.meets == meets).all()
    assert points.leq_day_db.to_numpy() == pytest.approx(lae_db + 6 + DAY_DB, abs=0.02)
    assert points.leq_night_margin_db.to_numpy() == pytest.approx(55 - (lae_db + 6 + NIGHT_DB), abs=0.02)
    assert verdict(result)["verdict"] == ("meets" if meets else "fails")


@pytest.mark.parametrize(
    ("lae_db", "structure", "decay_db"), [(80, "at_grade", 6), (75, "at_grade", 6), (84, "viaduct", 3)]
)
def test_zone_widths_match_the_closed_form(lae_db, structure, decay_db):
    spacing_m = 2
    rail = lines(LONG, **TRAIN, lae_db=lae_db, structure=structure)
    result = run(rail, NEW_LINE | {"grid": {"spacing_m": spacing_m}}, grid=True)
    zones, bands = (result.assessment(name).set_index("criterion") for name in ("impact_zones", "impact_zone_bands"))
    across = lines([(0, 0), (0, 150)]).geometry[0]
    for name, excess_db in {"leq_day": lae_db + DAY_DB - 60, "leq_night": lae_db + NIGHT_DB - 55}.items():
        width_m, outer_m = 25 * 2 ** ((excess_db + np.array([0, 5])) / decay_db)
        zone = zones.loc[name]
        assert zone.geometry.intersection(across).length == pytest.approx(width_m, abs=spacing_m / 2)
        assert zone.reach_m == pytest.approx(width_m, abs=spacing_m / 2)
        assert zone.area_ha == pytest.approx(2 * width_m * 200 / 1e4, rel=0.04)
        assert bands.geometry[name].intersection(across).bounds[3] - ORIGIN[1] == pytest.approx(outer_m, abs=1)
        assert zone.area_low_ha < zone.area_ha < zone.area_high_ha


def test_points_stand_clear_of_parallel_tracks_and_hear_only_the_new_ones():
    shapes = [[(-9000, y), (9000, y)] for y in (0, 4, 8)]
    rail = lines(*shapes, **TRAIN, lae_db=[75, 75, 95], status=["new", "", "existing"], name=["a", "b", "old"])
    points = run(rail).assessment()
    assert (len(points), offsets(points)) == (40, [-12.5, 20.5])
    for side, distances_m in (("right", [12.5, 16.5]), ("left", [16.5, 20.5])):
        expected_db = add_db(*(75 - 6 * np.log2(np.array(distances_m) / 25))) + DAY_DB
        assert points.leq_day_db[points.side == side].to_numpy() == pytest.approx(expected_db, abs=0.02)


def test_no_point_lies_nearer_to_any_track():
    turn = np.radians(np.arange(0, 181, 6))
    shapes = [
        np.column_stack([80 * np.cos(turn), 80 * np.sin(turn)]),
        [(-99, -50), (0, -50), (0, 140)],
        [(-99, 9), (99, 30)],
    ]
    rail = lines(*shapes, **TRAIN, status=["new", "new", "existing"])
    points = run(rail).assessment()
    assert len(points) > 80
    assert points.distance(rail[:2].union_all()).min() == pytest.approx(12.5, abs=0.01)
    assert points.distance(rail.union_all()).max() == pytest.approx(12.5, abs=0.01)
    assert points.distance(rail.geometry[2]).min() > 10


def test_stretches_are_listed_by_chainage_through_tunnels_and_exempt_parts(tmp_path):
    ends = [(0, 500), (1000, 500), (1000, 1200), (1200, 1300), (1300, 2000)]
    rail = lines(*([(a, 0), (b, 0)] for a, b in ends), **TRAIN, name="=cmd()", lae_db=[70, 80, 80, 80, 80]).assign(
        structure=["at_grade", "at_grade", "tunnel", "at_grade", "at_grade"], status=["new", "new", "new", "exempt", ""]
    )
    result = run(rail, area=None, out=tmp_path)
    assert not result.assessment().chainage_m.between(1000, 1300).any()
    rows = pd.read_csv(tmp_path / "base" / "failing_stretches.csv")
    assert rows[["side", "from_m", "to_m"]].to_numpy().tolist() == [
        [side, *span] for side in ("left", "right") for span in ((500, 1000), (1300, 2000))
    ]
    far_from_portals = result.assessment().query("1690 < chainage_m < 1700")
    assert far_from_portals.margin_db.to_numpy() == pytest.approx(55 - 86 - NIGHT_DB, abs=0.02)
    worst_db = -result.assessment().query("chainage_m < 1000").margin_db.min()
    assert rows.excess_db[0] == pytest.approx(worst_db, abs=0.01)
    assert set(rows.line) == {"'=cmd()"}
    assert result.assessment("failing_stretches").length.tolist() == pytest.approx(rows.length_m.tolist())


@pytest.mark.parametrize("reflections", [0, 1])
def test_buildings_neither_screen_nor_hide_a_point_but_a_wall_does(reflections):
    settings = NEW_LINE | {"method": "detailed", "propagation": {"reflections": reflections}}
    rail = lines([(-600, 0), (600, 0)], **TRAIN, lae_db=[80])
    houses = layer([shapely.box(-150, 5, 150, 10), shapely.box(-20, -20, 20, -8)], height_m=7, dwellings=1)
    in_the_open, in_town = (run(rail, settings, **more) for more in ({}, {"buildings": houses}))
    assert in_town.assessment().leq_day_db.to_numpy() == pytest.approx(in_the_open.assessment().leq_day_db, abs=0.01)
    assert verdict(in_town)["points"]["not_assessed"] == 0
    at_homes_db = in_town.assessment("buildings").jp_rail_new_line_leq_day_db
    assert sorted(in_town.assessment().leq_day_homes_db.dropna().unique()) == pytest.approx(sorted(at_homes_db))
    walled = run(rail, settings, buildings=houses, barriers=lines([(-600, 3), (600, 3)], height_m=3)).assessment()
    assert (walled.leq_day_db < in_the_open.assessment().leq_day_db - 10)[walled.side == "left"].all()


def test_the_table_by_height_has_the_levels_of_receivers_there():
    rail = lines([(-600, 0), (600, 0)], **TRAIN, structure="viaduct", height_m=7, parapet_m=1.5)
    result = run(rail, NEW_LINE | {"method": "detailed"})
    rows = result.assessment("guideline_heights").query("side == 'left' and chainage_m == 605")
    assert rows.height_m.tolist() == [1.2, 5, 10, 15, 20]
    expected_db = levels({"method": "detailed"}, rail=rail, receivers=rows[["height_m", "geometry"]]).rail_leq_day
    assert rows.leq_day_db.tolist() == pytest.approx(expected_db.tolist(), abs=0.01)
    by_height_db = verdict(result)["criteria"]["leq_day"]["by_height_db"]
    assert list(by_height_db.values()) == pytest.approx(expected_db.tolist(), abs=0.2)


def test_a_line_without_night_trains_meets_the_night_limit():
    points = run(lines(LONG, **TRAIN | {"trains_night": 0}, lae_db=75)).assessment()
    assert points.meets.all()
    assert points.leq_night_db.isna().all()


def test_existing_lines_are_not_assessed():
    found = verdict(run(lines(LONG, **TRAIN, status="existing")))
    assert (found["verdict"], found["reason"]) == ("not assessed", "no line that it covers")


def test_an_upgrade_must_be_quieter_than_before():
    scenarios = {
        name: {"layers": {"rail": lines(LONG, **TRAIN, lae_db=lae_db, status="upgraded")}}
        for name, lae_db in {"quieter": 88, "same": 90, "louder": 91, "within_sampling": 89.9}.items()
    }
    settings = {"assessment": {"standards": ["jp_rail_upgrade"]}, "scenarios": scenarios}
    result = run(lines(LONG, **TRAIN, lae_db=90), settings)
    found = [verdict(result, "jp_rail_upgrade", name) for name in result.scenarios]
    assert [each["verdict"] for each in found] == ["not assessed", "meets", "fails", "fails", "fails"]
    assert found[0]["reason"] == "no existing level"
    assert [each["least_margin_db"] for each in found[1:]] == pytest.approx([1.8, -0.2, -1.2, -0.1], abs=0.01)
    assert result.assessment("failing_stretches", scenario="within_sampling").excess_db.tolist() == pytest.approx(
        [0.1] * 2, abs=0.01
    )


@pytest.mark.parametrize(
    ("y_m", "fields", "offset_m"),
    [(5, {}, 17.5), (24, {}, 12.5), (5, {"trains_day": 0, "trains_night": 0}, 12.5), (5, {"train": "monorail"}, 12.5)],
)
def test_only_a_running_track_right_beside_the_line_moves_its_points(y_m, fields, offset_m):
    ends = [(-9000, y_m), (-150, y_m)], [(-150, y_m), (150, y_m)], [(150, y_m), (9000, y_m)]
    other = lines(*ends, **TRAIN | fields, status=["existing", "exempt", "existing"])
    result = run([lines(LONG, **TRAIN, status="new"), other])
    assert result.assessment().query("side == 'left'").offset_m.tolist() == [offset_m] * 20
    assert ("points_moved_out" in {note.code for note in result.notes}) == (offset_m > 12.5)


@pytest.mark.parametrize(("trains_night", "expected"), [(0, "meets"), (40, "fails")])
def test_an_upgrade_of_a_line_without_night_trains_has_a_verdict(trains_night, expected):
    old = lines(LONG, **TRAIN | {"trains_night": 0}, lae_db=85, status="upgraded")
    scenarios = {"built": {"layers": {"rail": old.assign(lae_db=80, trains_night=trains_night)}}}
    result = run(old, {"assessment": {"standards": ["jp_rail_upgrade"]}, "scenarios": scenarios})
    assert verdict(result, "jp_rail_upgrade", "built")["verdict"] == expected


def test_an_exempt_siding_does_not_take_the_main_lines_points():
    rail = lines(LONG, [(-9000, 4), (9000, 4)], **TRAIN, status=["new", "exempt"], name=["main", "siding"])
    assert offsets(run(rail).assessment()) == [-12.5, 16.5]


def test_an_upgrades_points_keep_their_distance_from_a_track_that_is_heard():
    old = lines(LONG, [(-9000, 14), (9000, 14)], **TRAIN, status=["upgraded", "existing"])
    result = run(old, {"assessment": {"standards": ["jp_rail_upgrade"]}})
    assert offsets(result.assessment()) == [-12.5, 26.5]
