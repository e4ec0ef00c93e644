"""CNOSSOS-EU emission against values worked out from its formulas and tables."""

from dataclasses import replace
from math import log10

import numpy as np
import pytest
from pytest import approx

from noisemap.emission.cnossos import rail, road
from noisemap.messages.findings import InputError

KHZ = 4  # index of the 1 kHz band


def added(*levels_db):
    return 10 * log10(sum(10 ** (level / 10) for level in levels_db))


def test_a_car_at_the_reference_speed_has_the_tabled_power():
    assert road.power_per_metre_db("1", 70)[KHZ] == approx(added(100.1, 84.7) - 10 * log10(70_000))


def test_a_motorcycle_has_only_propulsion_noise_whatever_the_road():
    level_db = road.power_per_metre_db("4b", 140, surface="pavers", gradient_pct=8, junction="roundabout")
    assert level_db[KHZ] == approx(95.2 + 11.5 - 10 * log10(140_000))


def test_every_correction_of_a_car():
    level_db = road.power_per_metre_db(
        "1", 70, surface="porous_2_layer", temperature_c=10, gradient_pct=5, junction="traffic_lights",
        junction_distance_m=50, studded_share=1,
    )  # fmt: skip
    rolling_db, propulsion_db = 100.1 - 4 + 0.8 - 4.5 / 2 + 2.9, 84.7 - 4 + 2 * 0.7 + 5.5 / 2
    assert level_db[KHZ] == approx(added(rolling_db, propulsion_db) - 10 * log10(70_000))


def test_a_crawling_vehicle_is_as_loud_as_at_20_kmh_but_stays_longer():
    assert road.power_per_metre_db("3", 10) == approx(road.power_per_metre_db("3", 20) + 10 * log10(2))


def test_surfaces_know_their_speeds():
    assert road.surfaces()["reference"].valid_at(10)
    assert [road.surfaces()["pavers"].valid_at(speed) for speed in (29, 30, 60, 61)] == [False, True, True, False]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"category": "5"}, 'no vehicle category "5". Use one of: 1, 2, 3, 4a, 4b'),
        ({"surface": "cobbles"}, 'no road surface "cobbles". Use one of: reference, '),
        ({"junction": "lights"}, "Use one of: traffic_lights, roundabout"),
        ({"speed_kmh": 0}, "Give a speed above 0"),
        ({"speed_kmh": np.nan}, "Give a speed above 0"),
        ({"studded_share": 30}, "between 0 and 1"),
    ],
)
def test_bad_road_arguments_are_named(options, words):
    with pytest.raises(InputError, match=words):
        road.power_per_metre_db(**{"category": "4a", "speed_kmh": 50} | options)


def power(vehicle="coach", speed_kmh=90, **track):
    return rail.power_per_metre_db(rail.vehicles()[vehicle], replace(rail.tracks()["ballast"], **track), speed_kmh)


def test_rolling_and_bridge_noise_where_the_wavelengths_are_tabled():
    # At 144 km/h the third octaves of 400, 500 and 630 Hz have wavelengths of 100, 80 and 63.5 mm.
    roughness_db = np.array([added(3.5, 2.1) - 0.1, added(2, 0.9) - 0.3, added(0.155, -0.265) - 0.591])
    transfer_db = [added(93.9, 89), added(95.6, 88.8), added(97.4, 90.4)]
    per_metre_db = 10 * log10(4 / 144_000)
    result = power(speed_kmh=144, bridge_transfer="plus_10_db", curve_radius_m=250)
    assert result.a_db[3] == approx(added(*(roughness_db + transfer_db)) + 8 + per_metre_db, abs=0.002)
    bridge_db = np.array([99.4, 100.7, 102.5])
    assert result.bridge_db[3] == approx(added(*(roughness_db + bridge_db)) + per_metre_db, abs=0.002)


def test_absent_components_are_silent():
    assert np.isneginf(power()[1:]).all()


def test_traction_at_the_upper_source():
    assert power("emu", 100).b_db[KHZ] == approx(added(77.3, 84.6, 79.5) - 50)


def test_aerodynamic_noise_starts_above_200_kmh():
    assert np.isneginf(power("high_speed", 200).aerodynamic_b_db).all()
    expected_db = added(105.2, 110.3, 110.4) + 50 * log10(250 / 300) - 10 * log10(250_000)
    assert power("high_speed", 250).aerodynamic_b_db[5] == approx(expected_db)


@pytest.mark.parametrize(("vehicle", "slowest_kmh"), [("coach", 50), ("tram", 30)])
def test_below_the_minimum_speed_roughness_holds_and_joints_are_silent(vehicle, slowest_kmh):
    at_minimum_db = power(vehicle, slowest_kmh).a_db
    assert power(vehicle, slowest_kmh / 2, joints_per_100m=4).a_db == approx(at_minimum_db + 10 * log10(2))
    assert power(vehicle, slowest_kmh, joints_per_100m=4).a_db[2] > at_minimum_db[2] + 3


def test_squeal_by_radius():
    radii_m = (200, 201, 300, 301, 500, 501)
    assert [rail.squeal_db(radius) for radius in radii_m] == [8, 8, 8, 5, 5, 0]
    assert [rail.squeal_db(radius, tram=True) for radius in radii_m] == [5, 0, 0, 0, 0, 0]


def test_directivity():
    assert rail.horizontal_directivity_db(np.radians([0, 90, 180])) == approx([-20, 0, -20])
    source_a_db = rail.vertical_directivity_a_db(np.radians([-30, 0, 90]))
    assert source_a_db.shape == (3, 8)
    assert source_a_db[:, KHZ] == approx([0, 0, -40 / 3 * log10(8)])
    aerodynamic_db = rail.vertical_directivity_aerodynamic_b_db(np.radians([-60, 0, 60]))
    assert aerodynamic_db == approx(np.outer([10 * log10(0.25), 0, 0], np.ones(8)))


def test_every_vehicle_runs_on_every_track_and_says_what_it_assumes():
    for vehicle in rail.vehicles().values():
        for track in rail.tracks().values():
            assert np.isfinite(rail.power_per_metre_db(vehicle, track, 80).a_db).all()
