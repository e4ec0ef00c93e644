"""Verdicts where lines, walls and points are drawn on or beside each other."""

import numpy as np
import pandas as pd
import pytest
import shapely

from noisemap.assessment.standards import Criterion
from noisemap.catalogues.uses import kinds_of
from tests.assessment.scenes import cars, houses, run, verdict
from tests.support import LONG, TRAIN, codes, layer, lines, points

DETAILED, GUIDELINE = {"method": "detailed"}, "jp_rail_new_line"


def along(y, start=-300, end=300, **fields):
    return lines([(start, y), (end, y)], **fields)


def option(result):
    return result.summary["scenarios"]["s"]["option"]


def test_a_project_that_stands_in_the_existing_level_is_named():
    given = {"road": along(-40, **cars(1500)), "buildings": houses([30]), "settings": DETAILED}
    rail = lines(LONG, **TRAIN, status="new", structure="embankment", height_m=4)
    assert "project_in_base" in codes(run(["fta"], rail=rail, **given))
    assert "project_in_base" not in codes(run(["fta"], scenarios={"s": {"layers": {"rail": rail}}}, **given))


def test_twin_tracks_in_one_feature_have_two_parapets():
    twins = shapely.MultiLineString([[(-600, y), (600, y)] for y in (0, 4.3)])
    rail = layer([twins], **TRAIN, structure="viaduct", height_m=8, parapet_m=2)
    found = run(["who_2018"], None, {"s": {}}, DETAILED, rail=rail, buildings=houses([30]))
    assert option(found)["parapet_area_m2"] == pytest.approx(2 * 1200 * 2)


def test_guideline_points_on_a_wall_are_alike_on_both_sides():
    walls = pd.concat([along(y, height_m=3) for y in (12.5, -12.5)], ignore_index=True)
    area = layer([shapely.box(-30, -50, 30, 50)])
    found = run([GUIDELINE], settings=DETAILED, rail=along(0, **TRAIN), barriers=walls, area=area)
    by_side = found.assessment("guideline_points").groupby("side").leq_day_db.max()
    assert by_side["left"] == pytest.approx(by_side["right"], abs=0.1)
    assert "snapped_to_barrier" in codes(found)


@pytest.mark.parametrize("settings", [None, DETAILED])
def test_a_wall_that_is_given_by_its_top_has_an_area(settings):
    wall = layer([shapely.LineString([(-100, 6, 3), (100, 6, 3)])], height_m=0, base="z")
    scenarios = {"s": {"layers": {"barriers": wall}}}
    found = run(["who_2018"], None, scenarios, settings, rail=along(0, **TRAIN), buildings=houses([30]))
    assert option(found)["wall_area_m2"] == pytest.approx(200 * 3)


@pytest.mark.parametrize("ends", [(300, -303), (104, -97)])
def test_tracks_on_one_centreline_fail_along_it_once(ends):
    rail = pd.concat(
        [along(0, -303, 300, **TRAIN, name="up"), along(0, *ends, **TRAIN, name="down")], ignore_index=True
    )
    assert verdict(run([GUIDELINE], rail=rail), GUIDELINE)["failing_m"] == 2 * 603


def test_a_home_belongs_to_the_road_with_the_nearest_edge():
    avenue = along(0, **cars(1500), lanes=6, width_m=22, trunk=False, name="Avenue")
    street = along(37, **cars(30), lanes=2, width_m=6, trunk=False, name="Street")
    zones = layer([shapely.box(-500, -500, 500, 500)], area_type="B")
    found = run(
        ["jp_environment"], road=pd.concat([avenue, street], ignore_index=True), zones=zones, buildings=houses([16])
    )
    assert set(found.assessment("roadside_floors").section) == {"Avenue"}


@pytest.mark.parametrize("standard", ["fta", "who_2018"])
def test_a_receiver_at_a_removed_house_gets_no_verdict(standard):
    rail, at_home = along(0, **TRAIN, status="new", clearance_m=14), points([(4, 9)], use="residential")
    found = run([standard], {"background_ldn_db": 55}, rail=rail, buildings=houses([10, 450]), receivers=at_home)
    assert verdict(found, standard)["verdict"] == "meets"
    assert "receiver_removed" in codes(found)


@pytest.mark.parametrize("method", ["decay", "detailed"])
def test_a_distant_road_is_part_of_the_existing_level_beside_a_new_line(method):
    rail = along(0, -3000, 3000, trains_day=60, trains_night=4, speed_kmh=60, status="new", structure="cutting")
    given = {"road": along(-490, -3000, 3000, **cars(3000)), "buildings": houses([30])}
    by_default, by_range = (
        run(["fta"], {"background_ldn_db": 35}, {"s": {"layers": {"rail": rail}}}, own | {"method": method}, **given)
        .assessment("buildings", scenario="s")[["fta_moderate_db", "fta_moderate_limit_db"]]
        .iloc[0]
        .tolist()
        for own in ({}, {"propagation": {"max_distance_m": 2500}})
    )
    assert by_default == pytest.approx(by_range, abs=0.1)


@pytest.mark.parametrize(("height_m", "found"), [(2, "not assessed"), (1, "fails")])
def test_a_wall_that_is_only_redrawn_is_no_upgrade(height_m, found):
    redrawn = lines([(-200, 4), (0, 4)], [(200, 4), (0, 4)], height_m=height_m)
    busier = {
        "rail": along(0, **TRAIN | {"trains_day": 220}),
        "barriers": redrawn,
        "buildings": houses([30]).to_crs(4326),
    }
    given = {"rail": along(0, **TRAIN), "barriers": along(4, -200, 200, height_m=2), "buildings": houses([30])}
    result = run(["jp_rail_upgrade"], None, {"s": {"layers": busier}}, DETAILED, **given)
    assert verdict(result, "jp_rail_upgrade", "s")["verdict"] == found


def test_a_homes_zone_is_that_of_its_centroid_however_it_is_drawn():
    zones = layer([shapely.box(-99, -99, 99, 23.5), shapely.box(-99, 23.5, 99, 99)], area_type=["C", "A"])
    home = layer([shapely.Polygon([(0, 20), (10, 20), (10, 26.5), (10, 32), (0, 32)])], height_m=6, dwellings=1)
    found = run(["jp_environment"], road=along(0, **cars(100), lanes=1, trunk=False), zones=zones, buildings=home)
    assert found.assessment("buildings").jp_environment_leq_day_limit_db[0] == 55


def test_a_corner_home_belongs_to_the_nearer_trunk_road():
    narrow = along(0, **cars(500), lanes=2, width_m=8, trunk=True, name="Narrow")
    wide = lines([(33, -300), (33, 300)], **cars(500), lanes=4, width_m=14, trunk=True, name="Wide")
    zones = layer([shapely.box(-500, -500, 500, 500)], area_type="B")
    found = run(
        ["jp_environment"], road=pd.concat([narrow, wide], ignore_index=True), zones=zones, buildings=houses([6])
    )
    assert set(found.assessment("roadside_floors").section) == {"Narrow"}


def test_a_new_branch_does_not_double_the_trains_beyond_its_turnout():
    angle, old = np.linspace(0, 0.6, 25), along(0, 0, 1000, **TRAIN, status="existing")
    branch = lines(np.c_[400 * np.sin(angle), 400 * (1 - np.cos(angle))], **TRAIN | {"trains_day": 300}, status="new")
    scenarios = {"s": {"layers": {"rail": pd.concat([old, branch], ignore_index=True)}}}
    assert (
        verdict(run(["jp_rail_upgrade"], None, scenarios, rail=old), "jp_rail_upgrade", "s")["verdict"]
        == "not assessed"
    )


def test_values_that_do_nothing_are_no_upgrade():
    busier = along(0, **TRAIN | {"trains_day": 220}, height_m=0, resilient=False, width_m=6)
    found = run(["jp_rail_upgrade"], None, {"s": {"layers": {"rail": busier}}}, rail=along(0, **TRAIN))
    assert verdict(found, "jp_rail_upgrade", "s")["verdict"] == "not assessed"


@pytest.mark.parametrize(("strict", "threshold_db"), [(True, 66.5), (False, 67.5)])
def test_a_rounded_level_fails_at_a_strict_limit(strict, threshold_db):
    criterion = Criterion.model_construct(whole_db=True, strict=strict)
    assert criterion.threshold_db(67) == threshold_db


@pytest.mark.parametrize("use", ["Detached Garage", "Residential garage", "Fire house", "住宅用車庫"])
def test_nobody_lives_in_a_garage(use):
    assert kinds_of(use) == ("other",)
