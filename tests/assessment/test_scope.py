"""A standard gives no verdict on a line that it does not cover."""

import numpy as np
import pytest

from tests.assessment.scenes import NEARBY, run, verdict
from tests.support import LONG, TRAIN, codes, lines, points

FAST = TRAIN | {"speed_kmh": 260, "lae_db": 60}


@pytest.mark.parametrize(
    "fields", [FAST, TRAIN | {"line_class": "high_speed"}, TRAIN | {"train": "cnossos_high_speed", "cars": 8}]
)
def test_a_shinkansen_is_outside_the_guideline(fields):
    result = run(["jp_rail_new_line"], rail=lines(LONG, **fields, status="new"), area=NEARBY)
    found = verdict(result, "jp_rail_new_line")
    assert (found["verdict"], found["see_instead"]) == ("not assessed", ["jp_shinkansen"])
    assert "outside_scope" in codes(result, "warning")


def test_its_slow_part_is_a_shinkansen_too_unless_its_class_says_not():
    rail = lines([(-9000, 0), (-500, 0)], [(-500, 0), (9000, 0)], **FAST | {"speed_kmh": [260, 110]})
    found = [run(["jp_rail_new_line"], rail=rail.assign(line_class=["", kind]), area=NEARBY) for kind in ("", "main")]
    assert [verdict(each, "jp_rail_new_line")["verdict"] for each in found] == ["not assessed", "meets where assessed"]


def test_a_shinkansen_beside_an_upgraded_line_is_not_heard():
    old, fast = lines(LONG, **TRAIN, lae_db=85), lines([(-9000, 60), (9000, 60)], **FAST | {"lae_db": 95}, status="new")
    scenarios = {"built": {"layers": {"rail": [old.assign(lae_db=83, status="upgraded"), fast]}}}
    found = verdict(run(["jp_rail_upgrade"], None, scenarios, rail=old, area=NEARBY), "jp_rail_upgrade", "built")
    assert (found["verdict"], found["least_margin_db"]) == ("meets", pytest.approx(1.8, abs=0.01))


@pytest.mark.parametrize(
    ("standard", "fields", "instead"),
    [
        ("jp_rail_new_line", {"train": "monorail"}, None),
        ("jp_rail_new_line", {"status": "upgraded"}, ["jp_rail_upgrade"]),
        ("jp_rail_upgrade", {"status": "new"}, ["jp_rail_new_line"]),
        ("jp_shinkansen", {}, ["jp_rail_new_line"]),
        ("jp_environment", {"status": "new"}, ["jp_rail_new_line"]),
        ("jp_request_limits", FAST, ["jp_shinkansen"]),
    ],
)
def test_the_standard_that_applies_is_named(standard, fields, instead):
    found = verdict(run([standard], rail=lines(LONG, **TRAIN | fields), area=NEARBY), standard)
    assert (found["verdict"], found.get("see_instead")) == ("not assessed", instead)


@pytest.mark.parametrize("status", ["", "existing"])
def test_more_trains_alone_are_an_upgrade_from_twice_as_many(status):
    old = lines(LONG, **TRAIN, status=status)
    scenarios = {
        str(percent): {"layers": {"rail": old.assign(trains_day=2 * percent, trains_night=0.4 * percent)}}
        for percent in (100, 190, 200)
    }
    result = run(["jp_rail_upgrade"], None, scenarios, rail=old, area=NEARBY)
    found = [verdict(result, "jp_rail_upgrade", name)["verdict"] for name in scenarios]
    assert found == ["not assessed", "not assessed", "fails"]


def test_an_exempt_stretch_of_an_existing_line_is_not_part_of_the_new_one():
    old = lines([(-9000, 30), (0, 30)], [(0, 30), (9000, 30)], **TRAIN, lae_db=95, status=["existing", "exempt"])
    result = run(["jp_rail_new_line"], rail=[old, lines(LONG, **TRAIN, lae_db=70, status="new")], area=NEARBY)
    assert result.assessment().leq_day_db.to_numpy() == pytest.approx(76 + 10 * np.log10(200 / 54_000), abs=0.02)


def test_a_shinkansen_that_stops_before_it_is_fast_is_still_one():
    given = {"rail": lines([(-900, 0), (900, 0)], **FAST), "track_points": points([(0, 0)], kind="station")}
    assert verdict(run(["jp_rail_new_line"], **given), "jp_rail_new_line")["see_instead"] == ["jp_shinkansen"]


def test_twice_the_trains_on_part_of_a_feature_count():
    ends = [(-9000, 0), (-200, 0)], [(-200, 0), (400, 0)], [(400, 0), (9000, 0)]
    old = lines(*ends, **TRAIN | {"trains_day": [200, 50, 200]})
    result = run(
        ["jp_rail_upgrade"],
        None,
        {"more": {"layers": {"rail": lines([(-9000, 0), (9000, 0)], **TRAIN)}}},
        rail=old,
        area=NEARBY,
    )
    assert verdict(result, "jp_rail_upgrade", "more")["least_margin_db"] == pytest.approx(-6.2, abs=0.05)


def test_a_shinkansen_that_is_fast_only_in_its_tunnel_is_still_one():
    rail = lines(
        [(-9000, 0), (-500, 0)],
        [(-500, 0), (9000, 0)],
        **FAST | {"speed_kmh": [260, 110]},
        structure=["tunnel", "viaduct"],
    )
    assert verdict(run(["jp_rail_new_line"], rail=rail, area=NEARBY), "jp_rail_new_line")["verdict"] == "not assessed"


def test_a_track_that_no_chosen_standard_assesses_is_named():
    rail = lines(LONG, [(-9000, 90), (9000, 90)], **TRAIN, status=["new", "upgraded"])
    found = [run(["jp_rail_new_line", *more], rail=rail, area=NEARBY) for more in ([], ["jp_rail_upgrade"])]
    assert ["other_status" in codes(each, "warning") for each in found] == [True, False]


def test_what_could_hide_a_failure_is_warned_of():
    rail = lines([(-900, 0), (10, 0)], [(10, 0), (40, 0)], [(40, 0), (900, 0)], **TRAIN, cars=8, lamax_db=78)
    scenarios = {"same": {}, "faster": {"layers": {"rail": rail.assign(speed_kmh=130)}}}
    result = run(
        ["fta", "jp_rail_new_line"], {"point_spacing_m": 100}, scenarios, rail=rail, receivers=points([(0, 25)])
    )
    assert {"taken_as_existing", "points_too_few"} <= codes(result, "warning")
    assert any("a faster or shorter train gets a lower LAE" in note.message for note in result.notes)
