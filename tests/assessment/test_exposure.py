"""Façades, dwellings, area limits and the FTA's project level."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import noisemap
from noisemap.assessment.facades import facade_points
from noisemap.assessment.standards import built_in
from noisemap.site.blocks import Blocks
from tests.assessment.scenes import LDN_DB, houses, run, verdict
from tests.support import CARS, LONG, TRAIN, add_db, beside, codes, layer, lines, planned, points, write_project


def test_every_table_sums_to_the_input_totals(tmp_path):
    random = np.random.default_rng(4)
    counts = {"dwellings": random.integers(0, 30, 60), "population": random.uniform(0, 70, 60).round(1)}
    buildings = houses(random.uniform(5, 800, 60), **counts)
    buildings.loc[1, "geometry"] = buildings.geometry[0].buffer(-2)  # wholly inside another
    given = {"rail": lines(LONG, **TRAIN), "road": lines([(-9000, -20), (9000, -20)], **CARS, lanes=2)}
    given |= {
        "zones": layer([shapely.box(0, 0, 600, 900)], area_type="B"),
        "area": layer([shapely.box(0, 0, 1000, 900)]),
    }
    run(built_in(), buildings=buildings, out=tmp_path, **given)
    table = pd.read_csv(tmp_path / "base" / "exposure.csv")
    sums = table.groupby("table")[["dwellings", "people"]].sum()
    assert len(sums) == 12 + 14 + 1 + 4  # bands, criteria, the roadside, and the tables of eu_end
    assert (sums.dwellings == counts["dwellings"].sum()).all()
    assert sums.people.to_numpy() == pytest.approx(counts["population"].sum(), abs=0.01)
    reasons = {
        "outside the area",
        "no source in range",
        "no zone",
        "no open facade",
        "no existing level",
        "not by a road",
    }
    assert set(table.reason.dropna()) == reasons


def test_a_building_counts_at_its_most_exposed_facade():
    result = run(["who_2018"], rail=lines(LONG, **TRAIN, lae_db=80), buildings=houses([25, 100], dwellings=[3, 5]))
    found = result.assessment("buildings")
    assert found.rail_ldn.tolist() == pytest.approx([80 + LDN_DB, 68 + LDN_DB], abs=0.02)
    day, night = 200 / 15, 40 / 9  # trains an hour
    lden_db = 80 + 10 * np.log10((12 * day + 10**0.5 * (3 * day + night) + 80 * night) / 86400)
    assert found.who_2018_rail_lden_db[0] == pytest.approx(lden_db, abs=0.02)
    assert found.who_2018_rail_lden_verdict.tolist() == ["fails", "meets"]
    table = result.exposure().query("table == 'rail_ldn' and dwellings > 0")
    assert table[["class", "dwellings"]].to_numpy().tolist() == [["45–50", 5], ["55–60", 3]]


def test_receivers_stand_on_each_facade_and_floor():
    shapes = np.array([shapely.box(0, 0, 20, 10), shapely.box(20, 0, 30, 10).reverse(), shapely.Point(80, 0).buffer(5)])
    storeys = pd.DataFrame({"height_m": [12, 6, 3], "floors": [4, 2, 1]})
    blocks = Blocks(shapes, np.arange(3), np.zeros(3), storeys.height_m.to_numpy(float))
    level = planned(rail=lines(LONG, **TRAIN)).sites["base"].topography.relief
    facades = facade_points(blocks, level, storeys, np.ones(3, bool), 10)
    # The tower's party wall is free on its upper two floors, and the annex's not at all.
    assert np.bincount(facades.building).tolist()[:2] == [5 * 4 + 2, 3 * 2]
    assert sorted(set(facades.points.height_m[facades.building == 0])) == pytest.approx([1.2, 4.2, 7.2, 10.2])
    assert 6 <= (facades.building == 2).sum() <= 8
    distance_m = shapely.distance(shapely.points(facades.points.xy), shapes[facades.building])
    assert distance_m == pytest.approx(0.1, abs=0.03)


def test_estimates_are_named():
    sides_m = [10, 3, 20, 20, 20, 10, 10]
    buildings = layer(
        [shapely.box(30 * i, 30, 30 * i + side_m, 30 + side_m) for i, side_m in enumerate(sides_m)],
        floors=[2, 1, 5, 5, 5, 2, 2],
        use=["", "", "共同住宅", "warehouse", "Non-residential", "office", "house"],
        dwellings=[None] * 5 + [2, None],
        population=[None] * 6 + [7],
    )
    result = run(["who_2018"], rail=lines(LONG, **TRAIN), buildings=buildings)
    found = result.assessment("buildings")
    assert found.dwellings.tolist() == [1, 0, 400 * 5 / 80, 0, 0, 2, 3]
    assert found.people.tolist() == pytest.approx([2.2, 0, 55, 0, 0, 4.4, 7])
    assert result.summary["scenarios"]["base"]["assessment"]["estimated_dwellings"] == 29
    notes = {note.code: note.message for note in result.notes}
    assert "one per 80 m² of floor" in notes["estimated_dwellings"]
    assert "warehouse" in notes["not_homes"]


@pytest.mark.parametrize(
    ("area_type", "road", "from_edge_m", "limits_db"),
    [
        ("AA", {"lanes": 2}, 10, [50, 40]),
        ("AA", {"lanes": 2, "trunk": True}, 10, [50, 40]),
        ("B", {}, 10, [55, 45]),
        ("A", {"lanes": 2}, 49, [60, 55]),
        ("A", {"lanes": 2}, 51, [55, 45]),
        ("A", {"lanes": 1}, 10, [55, 45]),
        ("B", {"lanes": 2}, 10, [65, 60]),
        ("C", {"lanes": 1}, 10, [65, 60]),
        ("C", {"lanes": 1}, 60, [60, 50]),
        ("B", {"lanes": 2, "trunk": True}, 14, [70, 65]),
        ("B", {"lanes": 2, "trunk": True}, 18, [65, 60]),
        ("A", {"lanes": 4, "trunk": True}, 18, [70, 65]),
    ],
)
def test_japans_limits_follow_area_and_road(area_type, road, from_edge_m, limits_db):
    zones = layer([shapely.box(-50, -50, 50, 150)], area_type=area_type)
    roads = lines(LONG, **CARS, **road, width_m=10)
    found = run(["jp_environment"], road=roads, zones=zones, buildings=houses([5 + from_edge_m])).assessment(
        "buildings"
    )
    assert [found.jp_environment_leq_day_limit_db[0], found.jp_environment_leq_night_limit_db[0]] == limits_db


def test_roadside_evaluation_uses_its_own_hours_and_leaves_out_rail():
    counts = {"light_day": 15_000, "light_night": 4500, "heavy_day": 0, "heavy_night": 0}
    road = lines(LONG, **CARS | counts, lanes=2, width_m=8)
    fronts_m = np.array([5, 12, 40, 70, 12])
    given = {
        "zones": layer([shapely.box(-10, -100, 75, 100)], area_type="B"),
        "area": layer([shapely.box(0, 0, 99, 99)]),
    }
    given |= {"rail": lines(LONG, **TRAIN, lae_db=110), "buildings": houses(fronts_m, dwellings=[1, 2, 4, 8, 16])}
    result = run(["jp_environment"], road=road, grid=True, **given)
    each_db = 45.8 + 30 * np.log10(50) - 10 * np.log10(fronts_m * 50) - 33.03
    found = result.assessment("buildings")
    assert found.jp_environment_leq_day_db.to_numpy() == pytest.approx(each_db + 10 * np.log10(15_500 / 16), abs=0.03)
    assert found.jp_environment_leq_night_db.to_numpy() == pytest.approx(each_db + 10 * np.log10(500), abs=0.03)
    assert found.jp_environment_leq_day_verdict[4] == "not assessed"
    verdict = result.summary["scenarios"]["base"]["assessment"]["standards"]["jp_environment"]
    # The first three have 69.6 / 66.7, 65.8 / 62.9 and 60.6 / 57.7 dB against 65 / 60.
    assert verdict["roadside"] == {
        **{"meets both": 4, "meets day only": 0, "meets night only": 0, "meets neither": 3},
        **{"not by a road": 8, "not assessed": 16},
    }
    assert verdict["fails_beyond_roadside"] == verdict["dwellings"]["fails"] - 3
    assert verdict["criteria"]["leq_day"]["zone"]["not_assessed_ha"] == pytest.approx(0.25, abs=0.01)


def test_fta_judges_the_project_alone_however_faint():
    old, new = lines(LONG, **TRAIN, lae_db=[110]), lines([(-20_000, -25), (20_000, -25)], **TRAIN, lae_db=50)
    scenarios = {"built": {"layers": {"rail": [old, new]}}}
    result = run(["fta"], scenarios=scenarios, rail=old, buildings=houses([25]))
    found = result.assessment("buildings", scenario="built").iloc[0]
    assert found.fta_moderate_db == pytest.approx(44 + LDN_DB, abs=0.02)
    assert (found.fta_moderate_limit_db, found.fta_severe_limit_db) == (65.5, 75.5)  # 66 and 76 fail
    assert (
        result.summary["scenarios"]["base"]["assessment"]["standards"]["fta"]["reason"] == "no project in this scenario"
    )


def test_fta_counts_only_the_growth_of_a_changed_line():
    busier = lines(LONG, **TRAIN | {"trains_day": 300, "trains_night": 60}, lae_db=85)
    given = {"rail": lines(LONG, **TRAIN, lae_db=85), "buildings": houses([25])}
    found = run(["fta"], scenarios={"more": {"layers": {"rail": busier}}}, **given).assessment(
        "buildings", scenario="more"
    )
    assert found.fta_moderate_db[0] == pytest.approx(85 + LDN_DB + 10 * np.log10(0.5), abs=0.02)


def test_fta_needs_an_existing_level():
    given = {"rail": lines(LONG, **TRAIN, lae_db=85), "buildings": houses([25, 50, 200])}
    found = run(["fta"], **given).assessment("buildings")
    assert set(zip(found.fta_severe_verdict, found.fta_severe_reason, strict=True)) == {
        ("not assessed", "no existing level")
    }
    # With 50 dB existing, the manual's table starts moderate impact at 54 dB and severe at 60 dB, after rounding.
    area = layer([shapely.box(-50, -250, 50, 250)])
    result = run(["fta"], {"background_ldn_db": 50}, grid=True, area=area, **given)
    found = result.assessment("buildings")
    assert found.fta_moderate_verdict.tolist() == ["fails", "fails", "meets"]
    assert found.fta_severe_verdict.tolist() == ["fails", "meets", "meets"]
    widths_m = 25 * 2 ** ((85 + LDN_DB - np.array([53.5, 59.5])) / 6)
    assert result.assessment("impact_zones").reach_m.to_numpy() == pytest.approx(widths_m, abs=1)


def test_the_background_adds_to_the_modelled_existing_level():
    rail = lines(LONG, LONG, **TRAIN, lae_db=[75, 80], status=["existing", "new"])
    found = run(["fta"], {"background_ldn_db": 55}, rail=rail, buildings=houses([25])).assessment("buildings")
    assert round(add_db(55, 75 + LDN_DB)) == 57  # for which the manual's table starts moderate impact at 57
    expected_db = 56.5
    assert (found.fta_moderate_db[0], found.fta_moderate_limit_db[0]) == pytest.approx(
        (80 + LDN_DB, expected_db), abs=0.02
    )


def test_receivers_give_the_verdict_where_there_are_no_buildings(tmp_path, cli):
    given = {"rail": lines(LONG, **TRAIN, lae_db=80), "receivers": beside([25, 200, 900])}
    done = cli("run", write_project(tmp_path, '[assessment]\nstandards = ["who_2018"]', **given), "--no-grid")
    assert "1 of the receivers" in done.out
    found = gpd.read_file(tmp_path / "out" / "base" / "assessment.gpkg", layer="receivers")
    assert found.who_2018_rail_lnight_verdict.tolist() == ["fails", "meets", "not assessed"]
    assert "1 of 2 receivers above" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_receiver_inside_a_building_is_not_assessed_but_one_on_its_roof_is():
    receivers = points([(4, 104), (4, 104)], height_m=[1.2, 8])
    found = run(["who_2018"], rail=lines(LONG, **TRAIN), buildings=houses([100]), receivers=receivers)
    assert found.assessment("receivers").who_2018_rail_lden_reason.tolist() == ["inside a building", ""]


@pytest.mark.parametrize("grid", [False, True])
def test_nothing_to_assess_is_never_a_pass(tmp_path, grid):
    given = {"rail": lines(LONG, **TRAIN), "road": lines(LONG, **CARS), "buildings": houses([25])}
    result = run(built_in(), area=layer([shapely.box(0, 2000, 50, 2050)]), grid=grid, out=tmp_path, **given)
    verdicts = result.summary["scenarios"]["base"]["assessment"]["standards"].values()
    assert {each["verdict"] for each in verdicts} == {"not assessed"}
    assert {each["reason"] for each in verdicts} == {"outside the area", "it sets no limits", "no line that it covers"}


def test_houses_that_share_a_feature_are_estimated_one_by_one():
    row = houses([30] * 5, floors=2, dwellings=None)
    joined = row[:1].set_geometry([row.union_all()], crs=row.crs)
    assert run(["who_2018"], rail=lines(LONG, **TRAIN), buildings=joined).assessment("buildings").dwellings[0] == 5


def test_by_floor_counts_each_floor_at_its_own_loudest_point():
    rail = lines([(-600, 0), (600, 0)], **TRAIN, lae_db=70, structure="viaduct", height_m=8, parapet_m=2)
    given = {"rail": rail, "buildings": houses([20, 20], floors=8, height_m=24, dwellings=[16, 1])}
    result = run(
        ["who_2018"], {"exposure_rule": "by_floor"}, settings={"method": "detailed", "outputs": {"lden": True}}, **given
    )
    floors_above = (
        result.assessment("facade_points").query("building == 1").groupby("floor").rail_lden.max() > 54
    ).sum()
    assert 0 < floors_above < 8
    found = result.summary["scenarios"]["base"]["assessment"]["standards"]["who_2018"]["criteria"]["rail_lden"]
    assert (found["dwellings"]["fails"], found["dwellings"]["meets"]) == (2 * floors_above + 1, 16 - 2 * floors_above)


def test_buildings_that_are_not_counted_are_never_left_out_in_silence():
    given = {"rail": lines(LONG, **TRAIN, lae_db=80), "receivers": beside([300])}
    skipped = run(["who_2018"], {"exposure": False}, buildings=houses([10]), **given)
    assert (
        skipped.summary["scenarios"]["base"]["assessment"]["standards"]["who_2018"]["verdict"] == "meets where assessed"
    )
    zeros = run(["who_2018"], buildings=houses([10, 300], use="house", dwellings=[0, 1]), **given)
    assert [len(note.features) for note in zeros.notes if note.code == "zero_dwellings"] == [1]


@pytest.mark.parametrize("method", ["decay", "detailed"])
def test_flats_on_a_podium_are_heard_at_their_front(method):
    both = layer([shapely.box(0, 10, 40, 50), shapely.box(5, 15, 35, 50)], height_m=[5, 30], dwellings=[0, 100])
    settings = {"method": method, "assessment": {"standards": ["eu_end"]}}
    alone, raised = (
        noisemap.run(settings=settings, grid=False, road=lines(LONG, **CARS), buildings=each)
        for each in (both[1:], both)
    )
    assert raised.assessment("buildings").total_leq24h.iloc[-1] == pytest.approx(
        alone.assessment("buildings").total_leq24h.iloc[-1], abs=0.01 if method == "decay" else 3
    )
    counted = raised.assessment("table_points").query("building == 2")
    assert len(counted) == len(alone.assessment("table_points"))
    assert "points_above_roof" in codes(raised)


def test_a_receiver_that_is_called_a_home_decides_beside_the_buildings():
    given = {"rail": lines(LONG, **TRAIN), "buildings": layer([shapely.box(0, 470, 10, 480)], dwellings=1)}
    settings = {"method": "decay", "assessment": {"standards": ["who_2018"]}}
    found = [
        verdict(
            noisemap.run(settings=settings, grid=False, receivers=beside([10]).assign(use=use), **given), "who_2018"
        )
        for use in ("residential", "")
    ]
    assert [each["verdict"] for each in found] == ["fails", "meets"]
