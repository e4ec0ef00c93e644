"""Designed walls, checked by ordinary runs that know nothing of the design."""

import itertools

import geopandas as gpd
import numpy as np
import pytest
import shapely

import noisemap
from noisemap.barrier.search import WallProblem, least_walls
from tests.support import CARS, ORIGIN, TRAIN, layer, levels, lines, points, write_project

SETTINGS = {"method": "detailed", "assessment": {"standards": ["jp_rail_new_line"], "point_spacing_m": 20}}
TRACK = [(-300, 0), (300, 0)]
AREA = layer([shapely.box(-60, -50, 60, 50)])
QUICK = {"stretch_m": 60, "max_height_m": 3}


def verdict(walls, standard="jp_rail_new_line", settings=SETTINGS, **layers):
    result = noisemap.run(grid=False, settings=settings, barriers=walls if len(walls) else None, **layers)
    return result.summary["scenarios"]["base"]["assessment"]["standards"][standard]["verdict"]


def assert_least(walls, step_m=0.5, **arguments):
    assert verdict(walls, **arguments) == "meets"
    for index in walls.index:
        lower = walls.assign(height_m=walls.height_m.mask(walls.index == index, walls.height_m - step_m))
        assert verdict(lower, **arguments) == "fails", walls["name"][index]


def test_the_wall_meets_the_limit_and_no_stretch_can_be_lower(tmp_path):
    given = {"rail": lines(TRACK, [(-300, 4), (300, 4)], **TRAIN, lae_db=[85, 80], name=["up", "down"]), "area": AREA}
    found = noisemap.design_barrier(settings=SETTINGS, out=tmp_path / "walls.gpkg", **QUICK, **given)
    walls = gpd.read_file(tmp_path / "walls.gpkg")
    assert found.meets
    assert sorted(set((walls.centroid.y - ORIGIN[1]).round(2))) == [-3.5, 7.5]
    assert found.area_m2 == pytest.approx((walls.length * walls.height_m).sum(), abs=0.1)
    assert verdict(walls[:0], **given) == "fails"
    assert_least(walls, **given)


def test_a_parapet_is_raised_for_an_upper_floor():
    rail = lines(TRACK, **TRAIN, structure="viaduct", height_m=7, parapet_m=1, width_m=10, resilient=True)
    given = {"rail": rail, "buildings": layer([shapely.box(0, 30, 10, 40)], floors=4, dwellings=8)}
    settings = {"method": "detailed", "assessment": {"standards": ["who_2018"]}}
    found = noisemap.design_barrier(settings=settings, stretch_m=60, **given)
    assert (set(found.walls.base), set(found.walls.side)) == ({"deck"}, {"left"})
    assert found.area_m2 == pytest.approx((found.walls.length * (found.walls.height_m - 1)).sum(), abs=0.1)
    assert_least(found.walls, standard="who_2018", settings=settings, **given)


def test_a_roads_wall_leaves_a_gap_at_a_level_crossing():
    given = {"road": lines(TRACK, **CARS, width_m=8, name="Ring"), "receivers": points([(0, 25)])}
    given["rail"] = lines([(40, -99), (40, 99)], **TRAIN, width_m=6)
    aim = {"limit_db": 53, "quantity": "road_leq_day", "at": "receivers", "lines": ["Ring"]}
    found = noisemap.design_barrier(settings={"method": "detailed"}, **aim, **QUICK, **given)
    assert found.walls.distance(given["rail"].geometry[0]).min() == pytest.approx(3, abs=0.01)
    assert noisemap.run(grid=False, barriers=found.walls, **given).receivers().road_leq_day[0] <= 53


def test_the_search_finds_the_smallest_area():
    random = np.random.default_rng(0)
    ends_m = np.cumsum([0, *random.uniform(10, 40, 5)])
    walls = np.array([shapely.LineString([(a, 0), (b, 0)]) for a, b in itertools.pairwise(ends_m)])
    shares = random.uniform(0, 2, (4, 5))

    def trial(steps, among):
        return (shares[among] @ 0.45**steps)[None]

    steps = least_walls(WallProblem(walls, np.full(5, 4), shapely.points(ends_m[:4], 12), trial)).steps
    feasible = [s for s in map(np.array, itertools.product(range(5), repeat=5)) if (trial(s, range(4)) <= 1).all()]
    assert steps @ np.diff(ends_m) == pytest.approx(min(each @ np.diff(ends_m) for each in feasible))


def project(tmp_path, lae_db, method="detailed"):
    text = f'method = "{method}"\n[assessment]\nstandards = ["jp_rail_new_line"]\npoint_spacing_m = 40'
    return write_project(tmp_path, text, rail=lines(TRACK, **TRAIN, lae_db=lae_db), area=AREA)


def test_it_says_when_no_height_is_enough(tmp_path, cli):
    done = cli("barrier", project(tmp_path, 95), "--max-height", 1, "--stretch", 100)
    assert (done.status, "Confirmed" in done.out) == (0, False)
    assert "NOT met at 6 of 6 places" in done.out
    assert "No allowed height is enough there (up to 1 m)" in done.out
    before = (tmp_path / "walls.gpkg").read_bytes()
    again = cli("barrier", tmp_path / "project.toml")
    assert (again.status, "--overwrite" in again.err, (tmp_path / "walls.gpkg").read_bytes()) == (2, True, before)


def test_no_file_is_written_where_no_wall_is_needed(tmp_path, cli):
    done = cli("barrier", project(tmp_path, 70))
    assert (done.status, "No wall is needed" in done.out, (tmp_path / "walls.gpkg").exists()) == (0, True, False)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--scenario", "bsae"], 'no scenario "bsae". Did you mean "base"?'),
        (["--step", "0"], "step_m is 0. Give a number from 0.1 to 5."),
        (["--limit", "60", "--standard", "fta"], "Give one of them"),
        (["--limit", "60", "--quantity", "rail_day"], 'Did you mean "rail_leq_day"?'),
        (["--at", "dwellings"], "needs the buildings layer"),
        (["--line", "Nowhere"], 'no line named "Nowhere"'),
        (["--out", "rail.gpkg", "--overwrite"], "is an input of this scenario"),
        (["--out", "walls.shp"], "ends in .gpkg"),
    ],
)
def test_bad_requests_are_explained(tmp_path, cli, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    done = cli("barrier", project(tmp_path, 85), *arguments)
    assert (done.status, words in done.err) == (2, True), done.err


@pytest.mark.parametrize("command", ["barrier", "section"])
def test_obstacles_need_the_detailed_method(tmp_path, cli, command):
    done = cli(command, project(tmp_path, 85, "decay"))
    assert (done.status, 'Set method = "detailed"' in done.err) == (2, True)


@pytest.mark.parametrize("depth_m", [6, 9])
def test_a_deep_cuttings_wall_stands_in_front_of_the_points(depth_m):
    given = {"rail": lines(TRACK, **TRAIN, structure="cutting", height_m=-depth_m, cars=12), "area": AREA}
    found = noisemap.design_barrier(settings=SETTINGS, **QUICK, **given)
    assert found.meets and set((found.walls.centroid.y - ORIGIN[1]).abs().round(1)) == {12}
    assert_least(found.walls, **given)


@pytest.mark.parametrize(
    ("cause", "rail", "options"),
    [
        ("height", {"lae_db": 92}, {"max_height_m": 1}),
        ("no wall in front", {"lae_db": 85}, {"offset_m": 14}),
        ("other sources", {"lae_db": 85}, {"limit_db": 55, "quantity": "total_leq_day"}),
        ("deck", {"lae_db": 95, "structure": "viaduct", "height_m": 7}, {}),
        ("other paths", {"lae_db": 115}, {}),
    ],
)
def test_the_true_cause_of_a_failure_is_given(cause, rail, options):
    road = lines([(-300, 25), (300, 25)], [(-300, -25), (300, -25)], **CARS)
    found = noisemap.design_barrier(
        settings=SETTINGS, rail=lines(TRACK, **TRAIN, **rail), road=road, area=AREA, **QUICK | options
    )
    assert not found.meets and set(found.places.cause) == {cause}


def test_a_wall_is_designed_for_a_peak():
    given = {"rail": lines(TRACK, **TRAIN | {"speed_kmh": 260}, cars=8, lamax_db=80), "area": AREA}
    settings = SETTINGS | {"assessment": {"standards": ["jp_shinkansen"]}}
    found = noisemap.design_barrier(settings=settings, **QUICK, **given)
    assert_least(found.walls, standard="jp_shinkansen", settings=settings, **given)
    plain = noisemap.design_barrier(settings=SETTINGS, limit_db=75, quantity="rail_lamax", **QUICK, **given)
    at_points = plain.places[["geometry"]]
    assert (
        levels({"outputs": {"lamax": True}}, barriers=plain.walls, receivers=at_points, **given).rail_lamax.max() <= 75
    )


def test_the_growth_of_a_line_without_walls_is_a_cause():
    old = lines(TRACK, [(-300, 60), (300, 60)], **TRAIN, name=["A", "B"])
    settings = {"method": "detailed", "scenarios": {"more": {"layers": {"rail": old.assign(correction_db=6)}}}}
    aim = {"standard": "fta", "scenario": "more", "at": "receivers", "lines": ["A"]}
    found = noisemap.design_barrier(settings=settings, rail=old, receivers=points([(0, 30)]), **aim, **QUICK)
    assert found.places.cause.tolist() == ["other sources"]


def test_a_wall_follows_the_top_of_a_cutting_that_deepens():
    rail = lines([(-600, 0, -1), (600, 0, -13)], **TRAIN, base="z", structure="cutting", width_m=6, name="A")
    aim = {"limit_db": 45, "at": "receivers", "receivers": points([(400, 35)])}
    walls = noisemap.design_barrier(settings={"method": "detailed"}, rail=rail, **aim, **QUICK).walls
    x, y = (walls.get_coordinates() - ORIGIN).to_numpy().T
    assert np.abs(y) == pytest.approx(3 + 1.5 * (7 + x / 100) + 1, abs=0.3)
