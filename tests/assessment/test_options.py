"""The scenarios side by side, and close calls."""

import numpy as np
import pandas as pd
import pytest
import shapely

import noisemap
from tests.assessment.scenes import NEARBY, cars, houses, run, verdict
from tests.support import LONG, TRAIN, beside, layer, lines, points, write_project

OLD = lines(LONG, **TRAIN, lae_db=80)  # an Lnight of 50.9 dB at 25 m
HOMES = houses([25, 50, 100, 25], dwellings=[1, 2, 4, 8], population=100)


def option(result, name):
    return result.summary["scenarios"][name]["option"]


def test_homes_are_newly_above_relieved_or_removed(tmp_path):
    scenarios = {
        "louder": {"layers": {"rail": OLD.assign(lae_db=86)}},
        "quieter": {"layers": {"rail": OLD.assign(lae_db=77), "buildings": HOMES[::-1]}},
        "taken": {"layers": {"land_take": HOMES[3:][["geometry"]]}},
        "clipped": {"layers": {"buildings": HOMES[:3]}},
    }
    result = run(["who_2018"], None, scenarios, rail=OLD, buildings=HOMES, out=tmp_path)
    rows = pd.read_csv(tmp_path / "options.csv", index_col="scenario")[1:]
    columns = ["homes_removed", *(f"who_2018_rail_lnight_{end}" for end in ("above", "newly_above", "relieved"))]
    assert rows[columns].to_numpy().tolist() == [[0, 15, 4, 0], [0, 9, 0, 2], [8, 3, 0, 0], [8, 3, 0, 0]]
    assert np.sign(rows.rail_highly_annoyed_change).tolist() == [1, -1, 0, 0]
    centres_db = np.array([58.5, 52.5, 46.5, 58.5])  # Lden is 58.4 dB at 25 m
    percent = 38.1596 - 2.05538 * centres_db + 0.0285 * centres_db**2
    assert option(result, "base")["highly_annoyed"]["rail"] == pytest.approx(percent.sum(), abs=0.06)
    assert "Options side by side" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_another_method_is_not_compared_and_walls_are_summed():
    walls = lines([(0, 5), (100, 5)], [(0, -5), (50, -5)], height_m=[2, 3])
    scenarios = {"walled": {"method": "detailed", "layers": {"barriers": walls}}}
    found = option(run(["who_2018"], None, scenarios, rail=OLD, buildings=HOMES), "walled")
    assert (found["comparable"], found["limits"], found["highly_annoyed"], found["wall_area_added_m2"]) == (
        False,
        {},
        {},
        350,
    )


def test_a_new_mark_or_a_higher_limit_relieves_nobody():
    road = lines(LONG, **cars(100), lanes=1)
    changed = {
        "rail": [OLD.assign(lae_db=90, status="existing"), lines([(-900, -90), (900, -90)], **TRAIN, lae_db=50)],
        "road": road.assign(lanes=2),
    }
    given = {"rail": OLD.assign(lae_db=90), "road": road, "zones": NEARBY.assign(area_type="B"), "area": NEARBY}
    result = run(
        ["jp_rail_new_line", "jp_environment"], None, {"marked": {"layers": changed}}, buildings=houses([10]), **given
    )
    assert {each["above"] for each in option(result, "base")["limits"].values()} == {1}
    assert {(each["above"], each["relieved"]) for each in option(result, "marked")["limits"].values()} == {(0, 0)}


@pytest.mark.parametrize(
    ("distances_m", "causes"), [([200], None), ([60, 200], ["within the uncertainty"]), ([40, 10], None)]
)
def test_a_verdict_is_close_only_if_it_could_turn(distances_m, causes):
    assert verdict(run(["who_2018"], rail=OLD, receivers=beside(distances_m)), "who_2018").get("close_call") == causes


def test_assumed_traffic_marks_the_places_that_hear_it(tmp_path, cli):
    counted, guessed = lines(LONG, **cars(3000)), lines([(-9000, 300), (9000, 300)], road_class="secondary")
    given = {"road": pd.concat([counted, guessed], ignore_index=True), "receivers": beside([10, 290])}
    text = 'assume_traffic = true\n[assessment]\nstandards = ["who_2018"]'
    result = noisemap.run(write_project(tmp_path, text, **given), grid=False)
    assert result.assessment("receivers").who_2018_road_lden_close_call.tolist() == ["", "rests on assumed traffic"]
    done = cli("run", write_project(tmp_path, text, road=guessed, receivers=beside([290])), "--no-grid")
    assert "close call in base: rests on assumed traffic" in done.out
    assert "Close call: rests on assumed traffic" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_pass_beside_the_end_of_the_data_is_marked():
    rail = lines([(-3000, 0), (0, 0)], [(0, 0), (3000, 0)], **TRAIN, lae_db=71)
    found = run(["who_2018"], {"uncertainty_db": 1}, rail=rail, receivers=points([(0, 25), (3000, 25)])).assessment(
        "receivers"
    )
    assert found.who_2018_rail_lnight_close_call.tolist() == ["", "near the edge of the data"]


@pytest.mark.parametrize(("dwellings", "removed", "not_compared"), [(0, 15, 0), (5, 10, 0), (20, 0, 5)])
def test_a_building_that_replaces_homes_keeps_only_its_own_dwellings(dwellings, removed, not_compared):
    block = layer([shapely.box(-1, 24, 70, 110)], height_m=6, dwellings=dwellings)
    found = option(run(["who_2018"], None, {"new": {"layers": {"buildings": block}}}, rail=OLD, buildings=HOMES), "new")
    assert (found["homes_removed"], found["limits"]["who_2018_rail_lden"].get("not_compared", 0)) == (
        removed,
        not_compared,
    )


def test_a_wall_relieves_a_home_whose_other_side_has_a_louder_road_and_twin_decks_share_parapets():
    rail = lines(
        [(-600, 0), (600, 0)],
        [(-600, -4), (600, -4)],
        **TRAIN,
        lae_db=88,
        status="new",
        structure="viaduct",
        height_m=5,
        parapet_m=1,
    )
    scenarios = {"quiet": {"layers": {"rail": rail.assign(correction_db=-30)}}}
    given = {"rail": rail, "road": lines([(-600, 45), (600, 45)], **cars(3000)), "buildings": houses([25])}
    found = option(run(["fta"], None, scenarios, {"method": "detailed"}, **given), "quiet")
    assert (found["limits"]["fta_moderate"]["relieved"], found["parapet_area_m2"]) == (1, 2 * 1200)


def test_a_standard_that_assesses_no_home_has_no_count():
    scenarios = {"more": {"layers": {"road": lines(LONG, **cars(900))}}}
    found = option(run(["jp_environment"], None, scenarios, road=lines(LONG, **cars(100)), buildings=HOMES), "more")
    assert found["limits"]["jp_environment_leq_day"] == {"above": None}


def test_a_line_outside_the_standard_does_not_hide_a_relief():
    fast = lines(LONG, **TRAIN | {"speed_kmh": 260}, cars=16, lamax_db=76)
    other = lines([(-9000, 60), (9000, 60)], **TRAIN, lae_db=90, status="existing")
    scenarios = {"walled": {"layers": {"rail": [fast.assign(lamax_db=68), other]}}}
    result = run(["jp_shinkansen"], None, scenarios, rail=[fast, other], buildings=houses([30]), area=NEARBY)
    assert option(result, "walled")["limits"]["jp_shinkansen_lamax"]["relieved"] == 1
