"""Verdicts on scenarios that do more than add sources."""

import numpy as np
import pytest
import shapely

import noisemap
from noisemap.assessment.standards import built_in
from noisemap.assessment.verdicts import Verdict
from noisemap.cli.console import out
from noisemap.cli.verdicts import print_verdicts
from tests.support import CARS, TRAIN, layer, levels, lines, points, table

LDN_DB = 10 * np.log10((200 + 10 * 40) / 86400)


def track(y_m, half_m=20_000, **fields):
    return lines([(-half_m, y_m), (half_m, y_m)], **TRAIN, **{"lae_db": 85} | fields)


def run(standards, scenarios, method="decay", **layers):
    settings = {"method": method, "assessment": {"standards": standards}, "scenarios": scenarios}
    return noisemap.run(settings=settings, grid=False, receivers=points([(0, 50)]), **layers)


def verdict(result, name, standard):
    return result.summary["scenarios"][name]["assessment"]["standards"][standard]


def codes(result):
    return {note.code for note in result.notes}


@pytest.mark.parametrize("more", [[], [track(-50, lae_db=40)]])
def test_a_moved_existing_track_counts_by_its_rise(more):
    scenarios = {"moved": {"layers": {"rail": [track(25, status="existing"), *more]}}}
    result = run(["fta"], scenarios, rail=track(0, status="existing"))
    found = result.assessment("receivers", scenario="moved").iloc[0]
    assert found.fta_moderate_db == pytest.approx(85 + LDN_DB + 10 * np.log10(1 - 10**-0.6), abs=0.03)
    assert verdict(result, "moved", "fta")["verdict"] == "fails"
    assert "project_rise" in codes(result)


def test_a_removed_wall_counts_and_a_redrawn_track_does_not():
    old = track(0, 150, status="existing", lae_db=115)
    halves = lines([(-150, 0), (7, 0)], [(7, 0), (150, 0)], **TRAIN, status="existing", lae_db=115)
    scenarios = {"open": {"layers": {"barriers": []}}, "redrawn": {"layers": {"rail": halves}}, "same": {}}
    result = run(["fta"], scenarios, "detailed", rail=old, barriers=lines([(-200, 4), (200, 4)], height_m=4))
    before, after = (10 ** (result.receivers(scenario=name).total_ldn.iloc[0] / 10) for name in ("base", "open"))
    found = result.assessment("receivers", scenario="open").iloc[0]
    assert found.fta_moderate_db == pytest.approx(10 * np.log10(after - before), abs=0.02)
    assert [verdict(result, name, "fta")["verdict"] for name in scenarios] == ["fails", "not assessed", "not assessed"]


@pytest.mark.parametrize("more", [0, 0.1])
def test_a_line_that_is_only_cut_is_no_new_source(more):
    old = track(0, status="upgraded", name="A")
    busier = old.assign(trains_day=old.trains_day * (1 + more), trains_night=old.trains_night * (1 + more))
    stretches = table("line,from_m,to_m,speed_limit_kmh\nA,100,200,300")
    scenarios = {"whole": {"layers": {"rail": [busier, track(-300)]}}}
    scenarios["cut"] = {"layers": scenarios["whole"]["layers"] | {"stretches": stretches}}
    result = run(["fta"], scenarios, rail=old)
    whole, cut = (result.assessment("receivers", scenario=name).fta_moderate_db.iloc[0] for name in scenarios)
    assert cut == pytest.approx(whole, abs=0.05) and whole < 85 + LDN_DB - 9


def project_db(base, scenarios, layer="rail", **more):
    result = run(["fta"], {name: {"layers": {layer: own}} for name, own in scenarios.items()}, **{layer: base}, **more)
    return [result.assessment("receivers", scenario=name).fta_moderate_db.iloc[0] for name in scenarios]


def test_an_extension_counts_alone_whatever_happens_to_the_old_part():
    def drawn(*courses, lae_db=85):
        return lines(*courses, **TRAIN, lae_db=lae_db, name="A")

    west, east, far = (-600, 0), (200, 0), (600, 0)
    scenarios = {
        "whole": drawn([west, far]),
        "split": drawn([far, east], [east, west]),
        "quieter": drawn([west, far], lae_db=80),
    }
    found = project_db(drawn([west, (0, 0)], [(0, 0), (20, 0)], [(20, 0), east]), scenarios)
    # The first 10 m lie beside the quieter part, and are set against it.
    alone = [
        levels(rail=rail, receivers=points([(0, 50)])).rail_ldn[0]
        for rail in (drawn([east, far]), drawn([(211, 0), far], lae_db=80))
    ]
    assert found == pytest.approx([alone[0], alone[0], alone[1]], abs=0.1)


def test_a_line_that_is_moved_in_part_counts_by_its_growth():
    moved = lines([(-20_000, 0), (-3000, 0), (-2900, 8), (20_000, 8)], **TRAIN, lae_db=85)
    expected_db = 85 + LDN_DB + 10 * np.log10((25 / 42) ** 2 - (25 / 50) ** 2)
    assert project_db(track(0), {"moved": moved}) == pytest.approx([expected_db], abs=0.05)


def test_a_line_that_moves_further_is_known_by_its_id_or_else_is_new():
    scenarios = {
        "named": track(25, name="A"),
        "other": track(25, name="B"),
        "marked": track(25, name="A", status="new"),
    }
    found = project_db(track(0, name="A"), scenarios)
    assert found == pytest.approx(85 + LDN_DB + 10 * np.log10([1 - 10**-0.6, 1, 1]), abs=0.03)


@pytest.mark.parametrize("half_m", [20_000, 19_999])
def test_trains_that_replace_others_on_a_track_count_by_their_growth(half_m):
    found = project_db([track(0), track(0, half_m)], {"one": track(0, lae_db=85 + 10 * np.log10(2.5))})
    assert found == pytest.approx([85 - 6 + LDN_DB + 10 * np.log10(0.5)], abs=0.05)


def test_a_quieter_road_does_not_offset_a_louder_track():
    road = lines([(-2000, 40), (2000, 40)], **CARS)
    scenarios = {"both": {"layers": {"rail": track(0, lae_db=88), "road": road.assign(correction_db=-10)}}}
    found = run(["fta"], scenarios, rail=track(0), road=road).assessment("receivers", scenario="both").iloc[0]
    assert found.fta_moderate_db == pytest.approx(85 - 6 + LDN_DB + 10 * np.log10(10**0.3 - 1), abs=0.03)


def test_a_redrawn_road_is_no_project_and_a_repaved_one_does_not_fail():
    def road(*courses, **fields):
        return {"layers": {"road": lines(*courses, **CARS | {"surface": "dense"} | fields)}}

    west, middle, east = (-2000, 30), (13, 30), (2000, 30)
    wobble = np.column_stack([np.linspace(-2000.4, 2000.3, 301), 30 + 0.4 * np.sin(np.arange(301))])
    scenarios = {
        "vertex": road([west, middle, east]),
        "split": road([east, middle], [west, middle], name=["b", "a"]),
        "traced": road(wobble),
        "porous": road([west, middle], [middle, east], surface=["dense", "porous"]),
    }
    result = run(["fta"], scenarios, **road([west, east])["layers"])
    assert [verdict(result, name, "fta")["verdict"] for name in scenarios] == ["not assessed"] * 3 + ["meets"]


def test_a_line_that_is_drawn_twice_doubles():
    assert project_db(track(0), {"twice": [track(0), track(0)]}) == pytest.approx([85 - 6 + LDN_DB], abs=0.03)


def test_a_road_or_a_source_can_be_marked_as_the_project():
    roads = lines([(-2000, 0), (2000, 0)], [(-2000, 30), (2000, 30)], **CARS, status=["existing", "new"])
    found = run(["fta"], {}, road=roads).assessment("receivers").iloc[0]
    assert found.fta_moderate_db == pytest.approx(levels(road=roads[1:], receivers=points([(0, 50)])).road_ldn[0])


def test_a_status_in_another_vocabulary_is_warned_of_and_not_refused():
    result = run(["who_2018"], {}, road=lines([(-2000, 0), (2000, 0)], **CARS, status="in service", base="gravel"))
    warned = [note.message for note in result.notes if note.code == "unknown_word"]
    assert len(warned) == 2 and all("taken as empty" in each for each in warned)


def test_one_of_two_lines_on_a_track_is_extended():
    old, on = [(-600, 0), (200, 0)], [(200, 0), (600, 0)]
    drawn = {
        "split": lines(old, old, on, **TRAIN, lae_db=[80, 85, 85]),
        "whole": lines(old, [old[0], on[1]], **TRAIN, lae_db=[80, 85]),
        "cut": lines([old[0], (0, 0)], [(0, 0), old[1]], [old[0], on[1]], **TRAIN, lae_db=[80, 80, 85]),
    }
    result = run(["fta"], {name: {"layers": {"rail": rail}} for name, rail in drawn.items()}, rail=drawn["split"][:2])
    split, *others = (result.assessment("receivers", scenario=name).fta_moderate_db.iloc[0] for name in drawn)
    assert others == pytest.approx([split, split], abs=0.1)


def test_one_of_two_lines_on_a_track_is_cut_while_the_other_grows():
    west, middle, east = (-20_000, 0), (300, 0), (20_000, 0)
    rail = lines([west, middle], [middle, east], [west, east], **TRAIN, lae_db=[88, 88, 85 + 10 * np.log10(1.1)])
    result = run(["fta"], {"cut": {"layers": {"rail": rail}}}, rail=[track(0, lae_db=88), track(0)])
    alone = noisemap.run(rail=track(0), grid=False, receivers=points([(0, 50)])).receivers().total_ldn.iloc[0]
    found = result.assessment("receivers", scenario="cut").fta_moderate_db.iloc[0]
    assert found == pytest.approx(alone - 10, abs=0.1)


def test_a_pure_addition_is_judged_alone():
    old = track(0, status="existing")
    assert "project_rise" not in codes(run(["fta"], {"new": {"layers": {"rail": [old, track(-9)]}}}, rail=old))


def test_a_guideline_warns_of_an_altered_existing_track():
    scenarios = {"moved": {"layers": {"rail": [track(25, 50, status="existing"), track(-50, 50)]}}}
    assert "existing_altered" in codes(run(["jp_rail_new_line"], scenarios, rail=track(0, 50, status="existing")))


def test_no_verdict_comes_from_a_change_of_method():
    standards = ["jp_rail_upgrade", "fta"]
    scenarios = {"other": {"method": "decay"}, "soft": {"propagation": {"ground_factor": 1}}}
    result = run(standards, scenarios, "detailed", rail=track(0, 50, status="upgraded"))
    assert {verdict(result, "other", each)["reason"] for each in standards} == {"a different method from the base"}
    assert "verdict_unlike_base" in codes(result)


def test_every_standard_runs_on_a_grid():
    old, area = track(0, 200, status="existing"), layer([shapely.box(-60, -60, 60, 60)], area_type="A")
    scenarios = {"n": {"layers": {"rail": [track(10, 200, status="upgraded"), track(-20, 200, status="new")]}}}
    assessment = {"standards": built_in(), "uncertainty_db": 0}
    settings = {"method": "decay", "grid": {"spacing_m": 10}, "assessment": assessment, "scenarios": scenarios}
    result = noisemap.run(settings=settings, rail=old, road=lines([(0, -99), (0, 99)], **CARS), area=area, zones=area)
    zones = result.assessment("impact_zones", scenario="n")
    assert set(zones.standard) == set(built_in()) - {"eu_end", "jp_shinkansen"}
    assert zones.area_low_ha.tolist() == zones.area_high_ha.tolist()


def test_many_scenarios_keep_their_words_whole(capsys, monkeypatch):
    monkeypatch.setattr(out, "_width", 80)
    found = Verdict("meets where assessed", "", "guideline_points", {})
    names = [f"alternative_{index}" for index in range(6)]
    print_verdicts({name: {"jp_rail_new_line": found} for name in names})
    printed = capsys.readouterr().out
    assert all(name in printed for name in names)
    assert printed.count("meets where assessed") == 6


def test_a_profile_that_runs_the_other_way_is_a_change():
    rail = lines([(-500, 0), (2500, 0)], trains_day=200, trains_night=40, name="A")
    profile = table("line,chainage_m,speed_kmh\nA,0,50\nA,1400,50\nA,1600,100\nA,3000,100")
    result = run(
        ["fta"], {"turned": {"layers": {"rail": rail.set_geometry(rail.reverse())}}}, rail=rail, profile=profile
    )
    before_db = result.receivers().rail_ldn[0]
    found = result.assessment("receivers", scenario="turned").fta_moderate_db[0]
    assert found == pytest.approx(before_db + 10 * np.log10(2**2 - 1), abs=0.02)


@pytest.mark.parametrize("kind", ["level_crossing", "turnout"])
def test_a_redrawn_line_with_a_local_source_is_no_project(kind):
    old, bent = (
        lines(xy, **TRAIN, train="diesel_locomotive")
        for xy in ([(-900, 0), (900, 0)], [(900, 0), (40, 0.5), (-900, 0)])
    )
    result = run(["fta"], {"traced": {"layers": {"rail": bent}}}, rail=old, track_points=points([(0, 0)], kind=kind))
    assert verdict(result, "traced", "fta")["reason"] == "no project in this scenario"


@pytest.mark.parametrize("back_m", [0, 0.2])
def test_a_redrawn_home_keeps_its_existing_level(back_m):
    rail, wall = lines([(-600, 0), (600, 0)], **TRAIN, lae_db=85), lines([(-600, 4), (600, 4)], height_m=4)
    homes = [layer([shapely.box(m, 25 + m, 8 - m, 33 - m)], height_m=3, dwellings=1) for m in (0, back_m)]
    changes = {"open": {"barriers": []}, "quieter": {"rail": rail.assign(lae_db=84)}}
    scenarios = {name: {"layers": own | {"buildings": homes[1]}} for name, own in changes.items()}
    result = run(["fta"], scenarios, "detailed", rail=rail, barriers=wall, buildings=homes[0])
    assert [verdict(result, name, "fta")["verdict"] for name in scenarios] == ["fails", "meets"]


def test_a_track_that_is_marked_new_counts_in_full_even_if_the_base_has_it():
    assert project_db(track(0), {"new": track(0, status="new")}) == pytest.approx([85 - 6 + LDN_DB], abs=0.03)


def test_the_project_has_a_level_wherever_the_scenario_has_one():
    assert project_db(track(0), {"far": [track(0), track(850)]}) == pytest.approx([85 - 30 + LDN_DB], abs=0.05)
