"""The elevations that a site settles, against plain geometry."""

import numpy as np
import pytest
import shapely

import noisemap
from noisemap.acoustics.bands import BANDS_HZ
from noisemap.site.surfaces import surface_m
from tests.support import CARS, ORIGIN, TRAIN, beside, codes, layer, levels, lines, planned, points, table, write_dem

ALONG = [(-300, 0), (300, 0)]
DETAILED = {"method": "detailed"}
FAN = {f"lw_{band}": 90 for band in BANDS_HZ}


def site_of(**layers):
    plan = planned(DETAILED, **layers)
    return plan.sites["base"], {note.code for note in plan.findings["base"].notes}


def across(site, y):
    return site.topography.relief.elevation_m(ORIGIN + np.column_stack([np.zeros(len(y)), y]))


def test_a_formation_is_cut_and_filled_into_a_hillside(tmp_path):
    rail = lines([(-300, 0, 100), (300, 0, 100)], **TRAIN, base="z", width_m=10, side_slope=2)
    site, _ = site_of(rail=rail, terrain=write_dem(tmp_path / "dem.tif", lambda x, y: 100 + 0.25 * y))
    # The slopes of 1 in 2 meet the ground of 1 in 4 at 10 m from the centre.
    assert across(site, [-20, -7, -4, 4, 7, 20]) == pytest.approx([95, 99, 100, 100, 101, 105], abs=0.01)


def test_a_retaining_wall_screens_as_a_building_does():
    road = lines(ALONG, **CARS, structure="cutting", height_m=-5, width_m=12, side_slope=0)
    site, _ = site_of(road=road)
    assert across(site, [5.9, 6.3]) == pytest.approx([-5, 0], abs=0.01)
    banks = layer([shapely.box(-900, 6.1, 900, 400), shapely.box(-900, -400, 900, -6.1)], height_m=5)
    expected_db = levels(road=lines(ALONG, **CARS), buildings=banks, receivers=beside([20, 40], height_m=9)).road_leq24h
    found_db = levels(DETAILED, road=road, receivers=beside([20, 40], height_m=4)).road_leq24h
    assert found_db.tolist() == pytest.approx(expected_db, abs=0.5)


def test_a_street_and_a_house_beside_a_trench_keep_their_ground():
    trench = lines(ALONG, **TRAIN | {"trains_day": 0, "trains_night": 0}, structure="cutting", height_m=-6, width_m=10)
    street, house = lines([(-300, 10), (300, 10)], **CARS), layer([shapely.box(-5, -18, 5, -9)], height_m=6)
    site, notes = site_of(rail=trench, road=street, buildings=house)
    assert across(site, [-12, -6.5, 0, 6.5, 10, 13]) == pytest.approx([0, -5, -6, -5, 0, 0], abs=0.01)
    assert site.blocks.roof_z.tolist() == [6] and "earthwork_wall" in notes
    alone, beside_trench = (
        levels(DETAILED, road=street, receivers=beside([60], height_m=4), **more).road_leq24h[0]
        for more in ({}, {"rail": trench})
    )
    assert beside_trench == pytest.approx(alone, abs=0.1)


def valley(x, y):
    return 100 + 0.01 * x - 20 * np.exp(-((x / 60) ** 2))


def middle_z(site):
    line = site.lines[site.lines.distance(shapely.Point(ORIGIN)) < 0.01].geometry.to_numpy()
    return surface_m(line, np.zeros(1, int), ORIGIN[None])[0]


def test_a_deck_keeps_its_grade_across_a_valley(tmp_path):
    terrain = write_dem(tmp_path / "dem.tif", valley)
    halves = lines([(-300, 0), (10, 0)], [(300, 0), (10, 0)], **TRAIN, structure="viaduct", height_m=7)
    site, notes = site_of(rail=halves, terrain=terrain)
    assert middle_z(site) == pytest.approx(107, abs=1) and "deck_grade" in notes
    parts = [(-300, 0), (-110, 0)], [(-110, 0), (110, 0)], [(110, 0), (300, 0)]
    bridge = lines(*parts, **TRAIN, structure=["at_grade", "viaduct", "at_grade"], height_m=[0, 19, 0])
    assert middle_z(site_of(rail=bridge, terrain=terrain)[0]) == pytest.approx(valley(110, 0) - 1.1, abs=0.05)


def test_a_terrace_steps_up_its_hill_with_its_facade_points_under_its_roofs(tmp_path):
    terrain = write_dem(tmp_path / "dem.tif", lambda x, y: 100 + 0.15 * x)
    given = {
        "road": lines(ALONG, **CARS),
        "buildings": layer([shapely.box(-100, 10, 100, 20)], height_m=6),
        "terrain": terrain,
    }
    site, notes = site_of(**given)
    x = np.arange(-99.0, 100, 3)
    above_m = site.blocks.roof_over(ORIGIN + np.column_stack([x, x * 0 + 15])) - (100 + 0.15 * x)
    assert np.abs(above_m - 6).max() < 2 and "building_on_slope" in notes
    found = noisemap.run(grid=False, settings={"assessment": {"exposure": True}}, **given).assessment("facade_points")
    assert found.height_m.between(1.19, 8).all()


def test_a_z_is_an_elevation_for_receivers_and_sources(tmp_path):
    terrain = write_dem(tmp_path / "dem.tif", lambda x, y: 100 + 0.1 * y)
    by_height = {
        "sources": layer([shapely.Point(0, 0), shapely.LineString([(-50, -20), (50, -20)])], **FAN, height_m=3),
        "receivers": beside([40], height_m=6),
    }
    by_z = {
        "sources": layer(
            [shapely.Point(0, 0, 103), shapely.LineString([(-50, -20, 101), (50, -20, 101)])], **FAN, base="z"
        ),
        "receivers": points([(0, 40, 110)], base="z"),
    }
    found, expected = (levels(terrain=terrain, **each) for each in (by_z, by_height))
    assert (found.height_m[0], found.other_leq24h[0]) == pytest.approx((6, expected.other_leq24h[0]), abs=0.02)
    with pytest.raises(noisemap.InputError, match=r"its Z lies 94.0 m below the ground"):
        levels(terrain=terrain, **by_z | {"receivers": points([(0, 40, 10)], base="z")})


def test_a_wall_on_a_centreline_favours_neither_side():
    turned = shapely.affinity.rotate(shapely.LineString(ALONG), 30)
    at = layer([shapely.affinity.rotate(shapely.Point(0, y), 30, origin=(0, 0)) for y in (25, -25)])
    result = noisemap.run(road=layer([turned], **CARS), barriers=layer([turned], height_m=3), receivers=at, grid=False)
    assert np.ptp(result.receivers().road_leq24h) < 0.05 and "barrier_on_centreline" in codes(result, "warning")


def test_a_road_snapped_to_a_wall_is_outdoors():
    def level_db(gap_m):
        house = shapely.affinity.rotate(shapely.box(-300, gap_m, 300, 20), 23, origin=(0, 0))
        road, at = (
            shapely.affinity.rotate(each, 23, origin=(0, 0))
            for each in (shapely.LineString(ALONG), shapely.Point(0, -20))
        )
        return levels(
            road=layer([road], **CARS), buildings=layer([house], height_m=9), receivers=layer([at])
        ).road_leq24h[0]

    assert level_db(0) == pytest.approx(level_db(0.2), abs=0.05)


@pytest.mark.parametrize(("foot_m", "code"), [(-2.5, "barrier_buried"), (9, "barrier_floating")])
def test_a_wall_off_the_ground_is_reported(foot_m, code):
    wall = lines([(-50, 6, foot_m), (50, 6, foot_m)], base="z", height_m=3, absorption=0.5)
    assert {code, "unused_absorption"} <= site_of(road=lines(ALONG, **CARS), barriers=wall)[1]


@pytest.mark.parametrize(("z", "height_m"), [(11, 0), (8, 3), (7.5, 3.5)])
def test_a_wall_given_by_z_stands_on_its_deck(z, height_m):
    given = {
        "rail": lines(ALONG, **TRAIN, structure="viaduct", height_m=8, width_m=10),
        "road": lines([(-300, -30), (300, -30)], **CARS),
    }
    by_z, on_deck = (
        lines([(-300, 4, z), (300, 4, z)], base="z", height_m=height_m),
        lines([(-300, 4), (300, 4)], base="deck", height_m=3),
    )
    found, expected = (levels(barriers=each, receivers=beside([30, 60]), **given) for each in (by_z, on_deck))
    assert found[["rail_leq24h", "road_leq24h"]].to_numpy() == pytest.approx(
        expected[["rail_leq24h", "road_leq24h"]], abs=0.01
    )


@pytest.mark.parametrize("run", [1.5, 5])
def test_a_cutting_with_ditches_or_gentle_slopes_is_not_dug_again(tmp_path, run):
    def ground(x, y):
        return 44 + np.clip((abs(y) - 12) / run, 0, 6) - 0.6 * (abs(abs(y) - 6) < 1.5)

    site, notes = site_of(
        rail=lines(ALONG, **TRAIN, structure="cutting", height_m=-6),
        terrain=write_dem(tmp_path / "dem.tif", ground, cell_m=2),
    )
    assert across(site, [0]) == pytest.approx([44]) and "earthworks_in_terrain" in notes


def test_a_barrier_at_a_retaining_wall_stands_on_it():
    road = lines(ALONG, **CARS, structure="cutting", height_m=-5, width_m=10, side_slope=0)
    for y in (5, 5.05, 5.5):
        site, _ = site_of(road=road, barriers=lines([(-200, y), (200, y)], height_m=3))
        assert site.topography.barriers.edges.rows["za"] == pytest.approx(3, abs=0.01)


def test_a_deck_spans_its_valley_with_slightly_other_heights_and_between_tunnels(tmp_path):
    terrain, parts = (
        write_dem(tmp_path / "dem.tif", valley),
        ([(-300, 0), (-110, 0)], [(-110, 0), (110, 0)], [(110, 0), (300, 0)]),
    )
    stepped = lines(*parts, **TRAIN, structure="viaduct", height_m=[7, 7.1, 7])
    assert middle_z(site_of(rail=stepped, terrain=terrain)[0]) == pytest.approx(107, abs=1)
    bridge = lines(*parts, **TRAIN, structure=["tunnel", "viaduct", "tunnel"], height_m=[None, 19, None])
    assert middle_z(site_of(rail=bridge, terrain=terrain)[0]) == pytest.approx(valley(110, 0) - 1.1, abs=0.05)


def test_lines_that_cross_at_two_levels_without_a_bridge_are_reported():
    rail, road = (
        lines([(-300, 0, -8), (300, 0, -8)], **TRAIN, base="z"),
        lines([(0, -90, 0), (0, 90, 0)], **CARS, base="z"),
    )
    assert "earthworks_cross" in site_of(rail=rail, road=road)[1]


def test_a_receiver_on_a_parapet_has_one_level():
    rail = lines(ALONG, **TRAIN, structure="viaduct", height_m=8, width_m=10, parapet_m=2)
    result = noisemap.run(rail=rail, receivers=beside([4.99, 5.01], height_m=9), settings=DETAILED, grid=False)
    assert np.ptp(result.receivers().rail_leq24h) < 0.3 and "snapped_to_barrier" in codes(result, "warning")


@pytest.mark.parametrize(
    "wall", [lines([(-290, 4), (290, 4)], base="deck"), lines([(-290, 4, 7), (290, 4, 7)], base="z")]
)
def test_a_wall_stays_on_its_deck_under_a_flyover(wall):
    rail = lines(ALONG, **TRAIN, structure="viaduct", height_m=7, width_m=10)
    flyover = lines([(-200, -100), (200, 100)], **CARS, structure="viaduct", height_m=18, width_m=20)
    assert site_of(rail=rail, road=flyover, barriers=wall.assign(height_m=3))[0].topography.barriers.edges.rows[
        "za"
    ] == pytest.approx(10)


def test_a_wall_whose_footing_is_in_doubt_is_reported():
    rail, wall = lines(ALONG, **TRAIN, structure="viaduct", height_m=7), lines([(-400, 2.8), (400, 2.8)], height_m=2)
    assert "barrier_under_deck" in site_of(rail=rail, barriers=wall)[1]
    upper = lines(ALONG, **CARS, structure="viaduct", height_m=15, width_m=6)
    assert "barrier_on_two_decks" in site_of(rail=rail, road=upper, barriers=wall.assign(base="deck"))[1]
    hall, screen = layer([shapely.box(0, 20, 40, 60)], height_m=10), lines([(5, 25), (35, 25)], height_m=3)
    assert "barrier_in_building" in site_of(rail=rail, buildings=hall, barriers=screen)[1]


def test_a_designed_road_on_the_brink_of_a_cutting_stands_on_level_ground(tmp_path):
    given = {
        "road": lines([(-600, 14.9), (600, 14.9)], name="B", width_m=9, **CARS),
        "terrain": write_dem(tmp_path / "flat.tif", lambda x, y: 100 + 0 * x, half_m=1200, cell_m=20),
        "receivers": points([(0, 30), (0, 65)], height_m=1.2),
    }
    head, road, rail = "line,chainage_m,elevation_m\n", "B,0,100\nB,1200,100\n", "A,0,92\nA,1200,92"
    track, detailed = lines([(-600, 0), (600, 0)], name="A", **TRAIN), {"method": "detailed"}
    beside_it = levels(detailed, rail=track, profile=table(head + road + rail), **given).road_leq24h
    assert beside_it.tolist() == pytest.approx(
        levels(detailed, profile=table(head + road), **given).road_leq24h, abs=0.15
    )
