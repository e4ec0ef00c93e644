"""The Directive's façade points, people and health effects."""

import numpy as np
import pytest
import shapely

from noisemap.assessment.standards import load_standard
from tests.assessment.scenes import cars, houses, road_db, run, verdict
from tests.support import LONG, TRAIN, layer, lines


def lden_of_road_db(distance_m, per_hour):
    return road_db(distance_m, per_hour) + 10 * np.log10((12 + 4 * 10**0.5 + 8 * 10) / 24)


def points_on(shape, **fields):
    result = run(["eu_end"], road=lines(LONG, **cars(500)), buildings=layer([shape], **{"height_m": 9} | fields))
    return result.assessment("table_points")


@pytest.mark.parametrize(
    ("shape", "count"),
    [
        (shapely.box(0, 20, 12, 25), 3 + 1 + 3 + 1),
        (shapely.box(0, 20, 10, 22), 2 + 2),
        (shapely.box(0, 20, 10, 22.5), 2 + 1 + 2 + 1),
        (shapely.Point(0, 40).buffer(5, quad_segs=6), 7),  # one line of 31 m
        (shapely.Polygon([(2, 29), (0, 30), (0, 20), (6, 20), (6, 30), (4, 31), (2, 30)]), 2 + 2 + 2 + 2),
    ],
)
def test_points_are_spaced_as_annex_ii_says(shape, count):
    found = points_on(shape)
    assert (len(found), set(found.height_m)) == (count, {4})
    assert found.distance(layer([shape]).geometry[0]).to_numpy() == pytest.approx(0.1, abs=0.03)


def test_thirty_people_on_seven_points_give_ten_to_each_of_the_loudest_three():
    tower = shapely.affinity.rotate(shapely.Point(0, 40).buffer(5, quad_segs=6), 7)
    flats, house = (points_on(tower, population=30, dwellings=count).sort_values("road_lden_db") for count in (12, 1))
    assert flats.road_lden_people.tolist() == pytest.approx([0] * 4 + [10] * 3)
    assert house.road_lden_people.tolist() == [0] * 6 + [30]


def test_the_tables_and_effects_by_hand():
    fronts_m, people = np.array([10, 40, 10, 40]), np.array([1240, 700, 0, 0])
    buildings = houses(fronts_m, population=people, dwellings=[1, 1, 0, 0], use=["", "", "school", "hospital"])
    result = run(["eu_end"], road=lines(LONG, **cars(500)), rail=lines(LONG, **TRAIN, lae_db=75), buildings=buildings)
    lden_db, lnight_db = lden_of_road_db(fronts_m, 500), road_db(fronts_m, 500)
    rows = result.exposure().query("table == 'eu_end_road_lden' and people > 0")
    assert rows.from_db.tolist() == (lden_db[[1, 0]] // 5 * 5).tolist()
    assert rows[["people", "schools", "hospitals"]].to_numpy().tolist() == [[700, 0, 1], [1240, 1, 0]]
    found, day, night = verdict(result, "eu_end")["tables"], lden_db // 1 + 0.5, lnight_db // 1 + 0.5
    assert found["road_lden"]["people_rounded"] == 1900
    assert found["road_lden"]["highly_annoyed"] == pytest.approx(
        people @ (78.9270 - 3.1162 * day + 0.0342 * day**2) / 100, abs=0.01
    )
    assert found["road_lnight"]["highly_sleep_disturbed"] == pytest.approx(
        people @ (19.4312 - 0.9336 * night + 0.0126 * night**2) / 100, abs=0.01
    )
    # The trains give an Lnight of 53.8 dB at 10 m, and 41.8 dB at 40 m.
    night = np.array([53.5, 41.5])
    assert found["rail_lnight"]["people"] == 1240
    assert found["rail_lnight"]["highly_sleep_disturbed"] == pytest.approx(
        people[:2] @ (67.5406 - 3.1852 * night + 0.0391 * night**2) / 100, abs=0.01
    )


def test_the_curves_give_the_shares_at_which_the_who_set_its_levels():
    curves = {each.name: each.effect.coefficients for each in load_standard("eu_end").tables if each.effect}
    found = [
        np.polynomial.polynomial.polyval(each.limit_db, curves[each.name])
        for each in load_standard("who_2018").criteria
    ]
    assert found == pytest.approx([10, 3, 10, 3], abs=0.35)
