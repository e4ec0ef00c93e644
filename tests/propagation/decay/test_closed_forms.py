"""Long straight lines against formulas written out here."""

import numpy as np
import pytest

from tests.support import CARS, LONG, TRAIN, add_db, beside, levels, lines, points

DISTANCES_M = np.array([12.5, 18, 25, 50, 100, 200])


def metrics(day_db, night_db):
    return {
        "leq_day": day_db,
        "leq_night": night_db,
        "leq24h": add_db(day_db + 10 * np.log10(15 / 24), night_db + 10 * np.log10(9 / 24)),
        "ldn": add_db(day_db + 10 * np.log10(15 / 24), night_db + 10 + 10 * np.log10(9 / 24)),
    }


def rail_metrics(lae_db, decay_db, distance_m=DISTANCES_M, anchor_m=25):
    lae_db = lae_db - decay_db * np.log2(distance_m / anchor_m)
    return metrics(lae_db + 10 * np.log10(200 / (15 * 3600)), lae_db + 10 * np.log10(40 / (9 * 3600)))


def road_metrics(distance_m=DISTANCES_M):
    def leq(light, heavy, hours):
        parts = [a + 30 * np.log10(50) + 10 * np.log10(count / hours) for a, count in ((45.8, light), (53.2, heavy))]
        return add_db(*parts) - 10 * np.log10(distance_m * 50) - 33.03

    return metrics(leq(9000, 900, 15), leq(1200, 200, 9))


@pytest.mark.parametrize(
    ("structure", "lae_db", "decay_db"),
    [
        ("at_grade", 84.4, 6),
        ("viaduct", 76.7, 3),
        ("embankment", 84.4, 4.5),
        ("cutting", 79.4, 6),
        ("steel_bridge", 89.4, 3),
    ],
)
def test_rail_road_and_their_sum(structure, lae_db, decay_db):
    found = levels(
        rail=lines(LONG, **TRAIN, structure=structure), road=lines(LONG, **CARS), receivers=beside(DISTANCES_M)
    )
    for metric, rail_db in rail_metrics(lae_db, decay_db).items():
        road_db = road_metrics()[metric]
        assert found[f"rail_{metric}"].to_numpy() == pytest.approx(rail_db, abs=0.02)
        assert found[f"road_{metric}"].to_numpy() == pytest.approx(road_db, abs=0.1)
        assert found[f"total_{metric}"].to_numpy() == pytest.approx(add_db(rail_db, road_db), abs=0.1)


@pytest.mark.parametrize("structure", ["at_grade", "viaduct", "cutting", "steel_bridge"])
@pytest.mark.parametrize("distance_m", [6.25, 12.5, 50])
def test_a_measured_level_returns_at_its_measuring_point(structure, distance_m):
    rail = lines(LONG, **TRAIN, structure=structure, lae_db=81, lae_distance_m=distance_m, cars=15, track="jointed")
    found = levels(rail=rail, receivers=beside([distance_m]))
    assert found.rail_leq24h[0] == pytest.approx(81 + 10 * np.log10(240) - 49.37, abs=0.02)


@pytest.mark.parametrize("decay_db", [2, 4.2, 9])
def test_a_given_decay_rate_and_correction(decay_db):
    rail = lines(LONG, **TRAIN, lae_db=80, decay_db=decay_db, correction_db=-2)
    found = levels(rail=rail, receivers=beside(DISTANCES_M))
    assert found.rail_ldn.to_numpy() == pytest.approx(rail_metrics(78, decay_db)["ldn"], abs=0.02)


@pytest.mark.parametrize(("structure", "decay_db", "flat_m"), [("viaduct", 3, 12.5), ("at_grade", 6, 3)])
def test_the_level_is_flat_close_to_the_line(structure, decay_db, flat_m):
    rail = lines(LONG, **TRAIN, lae_db=80, structure=structure)
    found = levels(rail=rail, receivers=beside(np.linspace(-flat_m, flat_m, 41)))
    assert found.rail_leq24h.to_numpy() == pytest.approx(rail_metrics(80, decay_db, flat_m)["leq24h"], abs=0.03)


def test_a_line_gives_half_its_energy_abreast_of_its_end_and_some_beyond():
    rail = lines([(-20_000, 0), (0, 0)], **TRAIN, lae_db=80, structure="viaduct", decay_db=10 * np.log10(2))
    found = levels(rail=rail, receivers=points([(0, 25), (100, 0)])).rail_leq24h
    endless_db = 80 + 10 * np.log10(240 / 86400)
    on_axis = (0.01 / 100 - 0.01 / 10_000) / ((0.01 * np.pi + 0.99 * np.pi / 2) / 25)
    assert found.tolist() == pytest.approx([endless_db - 3.01, endless_db + 10 * np.log10(on_axis)], abs=0.02)


def test_a_cut_off_road_keeps_the_angle_that_is_in_range():
    settings = {"propagation": {"max_distance_m": 250}}
    found = levels(settings, road=lines(LONG, **CARS), receivers=beside([*DISTANCES_M, 251]))
    kept_db = 10 * np.log10(np.arccos(DISTANCES_M / 250) / (np.pi / 2))
    assert found.road_leq24h[:-1].to_numpy() == pytest.approx(road_metrics()["leq24h"] + kept_db, abs=0.02)
    assert np.isnan(found.road_leq24h.iloc[-1])


@pytest.mark.parametrize(
    ("fields", "distance_m", "lae_db"),
    [
        (
            {"cars": 10, "car_length_m": 18, "speed_kmh": 100},
            25,
            84.4 + 10 * np.log10(180 / 160) + 20 * np.log10(10 / 7),
        ),
        ({"train": "rail_car", "cars": 4, "speed_kmh": 40.25, "track": "jointed"}, 15.24, 82 + 6.02 - 6.02 + 5),
        ({"train": "diesel_multiple_unit", "cars": 2, "speed_kmh": 40}, 15.24, 88.01),
        ({"train": "electric_locomotive", "cars": 0, "speed_kmh": 40.25}, 15.24, 86.99),
        ({"train": "diesel_locomotive", "cars": 4, "speed_kmh": 40.25}, 15.24, add_db(95.01, 82)),
        ({"train": "guideway_rubber", "cars": 1, "speed_kmh": 80.5, "structure": "viaduct"}, 15.24, 78),
        ({"train": "guideway_steel", "cars": 1, "speed_kmh": 80.5}, 15.24, 80),
        ({"train": "monorail", "cars": 1, "speed_kmh": 80.5, "structure": "steel_bridge"}, 15.24, 82),
    ],
)
def test_the_catalogue(fields, distance_m, lae_db):
    found = levels(rail=lines(LONG, **TRAIN | fields), receivers=beside([distance_m]))
    assert found.rail_leq24h[0] == pytest.approx(lae_db + 10 * np.log10(240 / 86400), abs=0.03)


@pytest.mark.parametrize(
    ("surface", "flow", "light_db", "heavy_db"),
    [
        ("dense", "non_steady", 82.3 + 16.99, 88.8 + 16.99),
        ("porous", "steady", 41.0 + 50.97 + 7.3, 49.3 + 50.97 + 3.6),
        ("porous", "non_steady", 76.6 + 16.99 + 7.3, 84.9 + 16.99 + 3.6),
    ],
)
def test_road_surfaces_and_flows(surface, flow, light_db, heavy_db):
    road = lines(LONG, **CARS | {"flow": flow}, surface=surface, age_years=9)
    power_db = add_db(light_db + 10 * np.log10(600), heavy_db + 10 * np.log10(60))
    found = levels(road=road, receivers=beside([20]))
    assert found.road_leq_day[0] == pytest.approx(power_db - 10 * np.log10(20 * 50) - 33.03, abs=0.03)
