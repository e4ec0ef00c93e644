"""Cases worked out here from the formulas, with no reference data."""

import numpy as np
import pytest
import shapely

from noisemap.acoustics.air import air_absorption_db_per_km
from noisemap.inputs.schema import SPECTRUM_FIELDS
from tests.support import CARS, LONG, TRAIN, add_db, beside, layer, levels, lines, points

ALPHA_DB_PER_KM = [0.12, 0.41, 1.04, 1.93, 3.66, 9.66, 32.77, 116.88]  # ISO 9613-1 at 10 °C and 70%
ONLY_1_KHZ = dict.fromkeys(SPECTRUM_FIELDS, -50) | {"lw_1000": 100}
SOURCE = points([(0, 0)], height_m=1, **ONLY_1_KHZ)


def still(**changes):
    return {"method": "detailed", "propagation": {"favourable_share": 0, "temperature_c": 10} | changes}


def free_db(distance_m):
    return 100 - 11 - 20 * np.log10(distance_m) - 3.66 * distance_m / 1000


def loss(detour_m):
    return 3 + 40 * detour_m / 0.34


def test_air_absorption():
    assert air_absorption_db_per_km(10, 70) == pytest.approx(ALPHA_DB_PER_KM, abs=0.005)


def test_a_point_over_hard_ground_in_both_kinds_of_weather():
    receiver, distance_m = points([(300, 0)], height_m=4), np.hypot(300, 3)
    assert levels(still(), sources=SOURCE, receivers=receiver).other_leq24h[0] == pytest.approx(
        free_db(distance_m) + 3, abs=0.01
    )
    found = levels(still(favourable_share=1), sources=SOURCE, receivers=receiver)
    assert found.total_leq_night[0] == pytest.approx(free_db(distance_m) + 3 * (1 + 2 * (1 - 150 / 300)), abs=0.01)


def test_a_point_behind_an_endless_wall():
    def detour_m(source_z, receiver_z):
        return np.hypot(10, 4 - source_z) + np.hypot(30, 4 - receiver_z) - np.hypot(40, receiver_z - source_z)

    direct = loss(detour_m(1, 2))
    ground = [1 + (10**0.15 - 1) * np.sqrt(direct / loss(image)) for image in (detour_m(-1, 2), detour_m(1, -2))]
    wall = lines([(10, -2000), (10, 2000)], height_m=4)
    found = levels(still(), sources=SOURCE, barriers=wall, receivers=points([(40, 0)], height_m=2))
    assert found.total_leq24h[0] == pytest.approx(
        free_db(np.hypot(40, 1)) + 10 * np.log10(np.prod(ground) ** 2 / direct), abs=0.01
    )


def test_sound_goes_round_a_short_high_wall():
    wall, receiver = lines([(10, -2), (10, 3)], height_m=60), points([(20, 0)], height_m=1)
    over_db = levels(still(lateral_diffraction=False), sources=SOURCE, barriers=wall, receivers=receiver).total_leq24h[
        0
    ]
    round_m = 2 * np.hypot(10, np.array([2, 3]))
    sides_db = free_db(20) - 3.66 * (round_m - 20) / 1000 + 3 - 10 * np.log10(loss(round_m - 20))
    found = levels(still(), sources=SOURCE, barriers=wall, receivers=receiver)
    assert found.total_leq24h[0] == pytest.approx(add_db(over_db, *sides_db), abs=0.02)


@pytest.mark.parametrize("shape", ["point", "line"])
def test_a_high_wall_mirrors_the_source(shape):
    along_m = np.arange(-99.95, 100, 0.1) if shape == "line" else np.zeros(1)
    source = lines([(-100, 0), (100, 0)], height_m=1, **ONLY_1_KHZ) if shape == "line" else SOURCE
    direct_db, image_db = (add_db(*free_db(np.hypot(along_m, y_m))) + 3 - 10 * (shape == "line") for y_m in (20, 40))
    wall = lines([(-900, -10), (900, -10)], height_m=50, absorption=0.2)
    found = levels(still(reflections=1), sources=source, barriers=wall, receivers=beside([20], height_m=1))
    assert found.total_leq24h[0] == pytest.approx(add_db(direct_db, image_db + 10 * np.log10(0.8)), abs=0.03)


@pytest.mark.parametrize("xyz", [(0, 12.5, 1.2), (30, 0, 5), (150, 0, 1), (0, 200, 1.2), (100, 2, 30), (-99, 0.5, 2)])
def test_a_line_equals_a_row_of_points_from_any_side(xyz):
    x, y, z = xyz
    distance_m = np.sqrt((np.arange(-99.995, 100, 0.01) - x) ** 2 + y * y + (z - 1) ** 2)
    source = lines([(-100, 0), (100, 0)], height_m=1, **ONLY_1_KHZ)
    found = levels(still(), sources=source, receivers=points([(x, y)], height_m=z))
    assert found.total_leq24h[0] == pytest.approx(add_db(*free_db(distance_m)) - 20 + 3, abs=0.03)


@pytest.mark.parametrize("share", [0, 1])
def test_a_line_among_buildings_equals_a_row_of_points(share):
    random = np.random.default_rng(3)
    corners = [(x + random.uniform(0, 4), y) for x in range(-90, 90, 18) for y in (-25, 8, 30)]
    houses = layer([shapely.box(x, y, x + 11, y + 9) for x, y in corners], height_m=random.uniform(4, 12, len(corners)))
    receivers = points([(3, 22), (-40, 48), (70, 3)], height_m=[1.2, 4, 1.2])
    settings = still(
        favourable_share=share, reflections=1, lateral_diffraction=False, ground_factor=0.4, sampling="fine"
    )
    line = levels(
        settings, sources=lines([(-80, 0), (80, 0)], height_m=0.5, **ONLY_1_KHZ), buildings=houses, receivers=receivers
    )
    row = points([(x, 0) for x in np.arange(-79.99, 80, 0.02)], height_m=0.5, **ONLY_1_KHZ)
    expected_db = levels(settings, sources=row, buildings=houses, receivers=receivers).total_leq24h.to_numpy()
    assert line.total_leq24h.to_numpy() == pytest.approx(expected_db + 10 * np.log10(0.02), abs=0.1)


def test_both_methods_start_from_the_same_levels():
    layers = {"rail": lines(LONG, **TRAIN), "road": lines([(-9000, 15), (9000, 15)], **CARS), "receivers": beside([25])}
    decay, detailed = levels(**layers), levels({"method": "detailed"}, **layers)
    assert detailed.rail_ldn[0] == pytest.approx(decay.rail_ldn[0], abs=0.05)
    assert detailed.road_ldn[0] == pytest.approx(decay.road_ldn[0], abs=0.3)  # air and weather, over 10 m


def hard_ground_db(distance_m, heights_m, share):
    """Aground over hard ground: −3 dB, and in favourable weather up to 6 dB less beyond 30 times the heights."""
    favourable_db = 3 * (1 + 2 * np.maximum(1 - 30 * heights_m / distance_m, 0))
    return free_db(distance_m) + 10 * np.log10((1 - share) * 10**0.3 + share * 10 ** (favourable_db / 10))


@pytest.mark.parametrize("distance_m", [100, 300, 450, 499])
def test_a_line_is_heard_beyond_the_edge_of_the_map(distance_m):
    line = lines([(-6000, 0), (6000, 0)], height_m=1, **ONLY_1_KHZ)
    found = levels(still(favourable_share=0.5), sources=line, receivers=points([(13, distance_m)], height_m=2))
    expected_db = add_db(*hard_ground_db(np.hypot(np.arange(-5999.5, 6000), distance_m), 3, 0.5))
    assert found.total_leq24h[0] == pytest.approx(expected_db, abs=0.1)


def test_a_given_range_still_cuts_off_and_the_map_keeps_its_extent():
    given = {"sources": lines([(-6000, 0), (6000, 0)], height_m=1, **ONLY_1_KHZ)}
    found = levels(still(max_distance_m=500), receivers=points([(0, 400)], height_m=2), **given)
    expected_db = add_db(*hard_ground_db(np.hypot(np.arange(-299.5, 300), 400), 3, 0))
    assert found.total_leq24h[0] == pytest.approx(expected_db, abs=0.1)
    assert levels(still(), receivers=points([(0, 510)], height_m=2), **given).total_leq24h.isna().all()


def test_distant_lines_are_screened_as_beams_would_find():
    random = np.random.default_rng(5)
    corners = random.uniform([-900, 30], [900, 700], (500, 2))
    given = {
        "buildings": layer([shapely.box(x, y, x + 14, y + 11) for x, y in corners], height_m=9),
        "rail": lines([(-2000, 0), (2000, 0)], **TRAIN, structure="viaduct"),
        "road": lines([(-1500, 900), (0, 800), (1800, 1100)], **CARS),
        "receivers": points(random.uniform([-300, 350], [300, 490], (8, 2)), height_m=1.2),
    }
    found, by_beams = (
        levels(still(favourable_share=0.5, sampling="fine", **range_), **given)
        for range_ in ({}, {"max_distance_m": 2500})
    )
    for name in ("rail_leq24h", "road_leq24h"):
        assert found[name].tolist() == pytest.approx(by_beams[name].tolist(), abs=0.1, nan_ok=True)


def test_weather_by_period_and_direction():
    weather = still(favourable_day=[1, 0, 0.2, 0.6], favourable_evening=0.3, favourable_night=[0, 0, 1, 0])
    # The sound comes from the north, the east, the south and the north-west.
    places = [(0, -400), (-400, 0), (0, 400), (400 / 2**0.5, -400 / 2**0.5)]
    found = levels(weather, sources=SOURCE, receivers=points(places, height_m=2))
    day = (12 * np.array([1, 0, 0.2, 0.8]) + 3 * 0.3) / 15
    assert found.total_leq_day.tolist() == pytest.approx(hard_ground_db(400, 3, day), abs=0.02)
    assert found.total_leq_night.tolist() == pytest.approx(hard_ground_db(400, 3, np.array([0, 0, 1, 0])), abs=0.02)


def test_a_peak_has_the_mean_weather_of_the_whole_day():
    given = {"rail": lines(LONG, **TRAIN), "receivers": beside([300])}
    by_period = still(favourable_day=0, favourable_evening=0, favourable_night=1)
    found = [
        levels(each | {"outputs": {"lamax": True}}, **given) for each in (by_period, still(favourable_share=9 / 24))
    ]
    assert found[0].rail_lamax[0] == pytest.approx(found[1].rail_lamax[0], abs=0.01)


@pytest.mark.parametrize(
    "shape", [shapely.Point(30, 2), shapely.Point(70, 8.5), shapely.LineString([(-80, 2), (80, 2)])]
)
def test_two_reflections_in_a_street_are_its_image_sources(shape):
    street = layer([shapely.box(-400, 9, 400, 20), shapely.box(-400, -20, 400, -7)], height_m=60, absorption=[0.1, 0.3])
    given = {"sources": layer([shape], height_m=1, **ONLY_1_KHZ), "buildings": street}
    found = levels(still(reflections=2, lateral_diffraction=False), receivers=points([(3, -4)], height_m=1), **given)
    along_m = np.arange(-79.95, 80, 0.1) if shape.length else np.array([shape.x])
    y = shape.centroid.y
    images = {y: 1, 18 - y: 0.9, -14 - y: 0.7, 32 + y: 0.63, y - 32: 0.63}  # their y, and what the walls leave of them
    each_db = [free_db(np.hypot(along_m - 3, y + 4)) + 10 * np.log10(left) for y, left in images.items()]
    expected_db = add_db(*np.ravel(each_db)) + 3 - 10 * bool(shape.length)
    assert found.total_leq24h[0] == pytest.approx(expected_db, abs=0.1)


def test_a_distant_night_line_is_heard_beside_a_busy_day_line():
    rail = lines(
        [(-3000, 700), (3000, 700)],
        [(-150, -800), (150, -800)],
        trains_day=[600, 0],
        trains_night=[0, 6],
        speed_kmh=80,
    )
    given = {
        "rail": rail,
        "road": lines([(-9, 99), (9, 99)], **CARS),
        "receivers": points([(x, 0) for x in (0, 70, 200)]),
    }
    found, by_beams = (levels(still(**range_), **given).rail_leq_night for range_ in ({}, {"max_distance_m": 2500}))
    assert found.tolist() == pytest.approx(by_beams.tolist(), abs=0.2)


def test_a_distant_tracks_peak_does_not_depend_on_how_many_trains_there_are():
    def peak_db(count):
        near = [[(-900, -300 - 4 * at), (900, -300 - 4 * at)] for at in range(count)]
        rail = lines(*near, [(-800, 600), (900, 600)], **TRAIN | {"speed_kmh": [10] * count + [130]})
        return levels(still() | {"outputs": {"lamax": True}}, rail=rail, receivers=points([(0, 0)])).rail_lamax[0]

    assert peak_db(24) == pytest.approx(peak_db(1), abs=0.2)
