"""Japan's request limits, and the areal evaluation."""

import numpy as np
import pandas as pd
import pytest

from tests.assessment.scenes import NEARBY, cars, houses, road_db, run, verdict
from tests.support import LONG, TRAIN, codes, lines


@pytest.mark.parametrize(
    ("area_type", "road", "from_edge_m", "limits_db"),
    [
        ("a", {"lanes": 1}, 10, [65, 55]),
        ("b", {"lanes": 1}, 10, [65, 55]),
        ("b", {}, 10, [65, 55]),
        ("a", {"lanes": 2}, 10, [70, 65]),
        ("b", {"lanes": 2}, 10, [75, 70]),
        ("c", {"lanes": 1}, 10, [75, 70]),
        ("a", {"lanes": 2, "trunk": True}, 14, [75, 70]),
        ("a", {"lanes": 2, "trunk": True}, 16, [70, 65]),
        ("a", {"lanes": 4, "trunk": True}, 19, [75, 70]),
        ("a", {"lanes": 4, "trunk": True}, 51, [np.nan, np.nan]),
    ],
)
def test_the_request_limits_follow_zone_and_road(area_type, road, from_edge_m, limits_db):
    given = {"road": lines(LONG, **cars(1000), **road, width_m=10), "rail": lines(LONG, **TRAIN, lae_db=110)}
    result = run(
        ["jp_request_limits"], zones=NEARBY.assign(area_type=area_type), buildings=houses([5 + from_edge_m]), **given
    )
    found = result.assessment("buildings").iloc[0]
    margins_db = [found[f"jp_request_limits_leq_{period}_margin_db"] for period in ("day", "night")]
    assert margins_db == pytest.approx(limits_db - road_db(5 + from_edge_m, 1000), abs=0.03, nan_ok=True)
    assert found.jp_request_limits_leq_day_reason == ("not by a road" if from_edge_m > 50 else "")


def test_a_home_in_the_roadside_table_has_the_roadside_limit():
    assert 55 < road_db(10, 100) < 60
    road = lines(LONG, **cars(100))
    scenarios = {f"lanes_{lanes}": {"layers": {"road": road.assign(lanes=lanes)}} for lanes in (1, 2)}
    result = run(
        ["jp_environment"],
        {"uncertainty_db": 0},
        scenarios,
        road=road,
        zones=NEARBY.assign(area_type="B"),
        buildings=houses([10]),
    )
    found = [verdict(result, "jp_environment", name) for name in result.scenarios]
    assert [(each["verdict"], each.get("close_call")) for each in found] == [
        ("fails", ["another limit may apply"]),
        ("fails", None),
        ("meets", None),
    ]
    assert [[name for name, count in each["roadside"].items() if count] for each in found] == [
        ["not by a road"],
        ["not by a road"],
        ["meets both"],
    ]
    assert "stricter_limit" in codes(result, "warning")


def test_a_quiet_trunk_road_does_not_excuse_a_loud_alley_unmarked():
    roads = lines(LONG, [(-9000, 30), (9000, 30)], **cars(np.array([300, 1])), lanes=[1, 2], trunk=[False, True])
    result = run(
        ["jp_environment"],
        {"uncertainty_db": 0},
        road=roads,
        zones=NEARBY.assign(area_type="A"),
        buildings=houses([10]),
    )
    found = verdict(result, "jp_environment")
    assert (found["verdict"], found["close_call"]) == ("meets", ["another limit may apply"])


def test_sections_are_counted_floor_by_floor(tmp_path):
    halves = [(-600, 0), (30, 0)], [(30, 0), (600, 0)]
    road = lines(*halves, **cars(3000), lanes=2, width_m=8, trunk=True, name="Route 1", section=["west", ""])
    buildings = houses([15, 40, 15, 100], floors=[6, 1, 1, 1], height_m=[18, 4, 4, 4], dwellings=[12, 1, 1, 1])
    given = {"road": road, "buildings": buildings, "zones": NEARBY.assign(area_type="B"), "out": tmp_path}
    result = run(
        ["jp_environment"], settings={"method": "detailed"}, barriers=lines([(-600, 6), (600, 6)], height_m=4), **given
    )
    at_floors = result.assessment("facade_points").query("building == 1").groupby("floor").road_leq_night.max()
    floors = result.assessment("roadside_floors").query("building == 1")
    assert floors.leq_night_db.tolist() == pytest.approx(at_floors.tolist(), abs=0.01)
    assert 0 < (quiet := (at_floors <= 65).sum()) < 6
    rows = pd.read_csv(tmp_path / "base" / "roadside_sections.csv")
    assert rows[["section", "trunk_strip", "dwellings"]].to_numpy().tolist() == [
        ["Route 1", True, 1],
        ["west", False, 1],
        ["west", True, 12],
    ]
    assert (rows.meets_both[2], rows.meets_both_pct[2]) == pytest.approx((2 * quiet, 100 * quiet / 6), abs=0.01)


def test_a_quiet_street_does_not_lend_its_limit_to_a_far_road_unmarked():
    roads = lines([(-9000, -70), (9000, -70)], [(-9000, 30), (9000, 30)], **cars(np.array([150, 1])), lanes=2)
    result = run(
        ["jp_environment"],
        {"uncertainty_db": 0},
        road=roads,
        zones=NEARBY.assign(area_type="A"),
        buildings=houses([10]),
    )
    found = verdict(result, "jp_environment")
    assert (found["verdict"], found["close_call"]) == ("meets", ["another limit may apply"])


def test_a_road_drawn_as_two_carriageways_is_in_doubt():
    roads = lines(LONG, [(-9000, -6), (9000, -6)], **cars(60), lanes=1, trunk=False, name="Route 1")
    result = run(
        ["jp_environment"],
        {"uncertainty_db": 0},
        road=roads,
        zones=NEARBY.assign(area_type="B"),
        buildings=houses([15]),
    )
    assert verdict(result, "jp_environment")["close_call"] == ["another limit may apply"]
