"""The formulas against the papers' tables, closed forms and independent calculations."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from noisemap.acoustics import composite, peaks, percentiles, track
from noisemap.acoustics.levels import DAY_S, energy_sum, equivalent_level
from noisemap.acoustics.passby import (
    MODELS,
    Passby,
    directional_line_level,
    duration_ratio,
    passing_time,
    peak_over_lae,
)
from tests.support import SHARED, needs_shared


def reference(name):
    with (SHARED / "reference" / "japan" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_imaizumi_table_1_sums_track_by_track():
    assert energy_sum([46.3, 40.0]) == pytest.approx(47.2, abs=0.05)
    assert energy_sum([51.5, 49.4]) == pytest.approx(53.6, abs=0.05)
    assert equivalent_level(0, events=1, period_s=DAY_S) == pytest.approx(-49.37, abs=0.005)


@needs_shared
def test_imaizumi_table_3():
    ratio, printed = np.array([list(row.values()) for row in reference("imaizumi_table3_duration")], dtype=float).T
    assert len(ratio) == 53
    np.testing.assert_allclose(duration_ratio(ratio), printed, atol=0.012)


@needs_shared
def test_imaizumi_table_5():
    # Where the paper's own arithmetic is off, by how much.
    slips = {("西武・小平", 50, "41"): (0.8, 0.9), ("常磐・綾瀬", 12.5, "41"): (0.15, 0.25)}
    slips |= {("総武・市川", distance, "42"): (0.65, 1.05) for distance in (12.5, 25, 50)}
    rows = [row for row in reference("imaizumi_table5_sites") if row["speed_kmh"]]
    assert len(rows) == 15
    for row in rows:
        distance, length = float(row["distance_m"]), 20 * float(row["cars"])
        peak = peaks.mean_peak(float(row["upper_half_peak_db"]), distance_m=distance)
        train = {"passing_s": passing_time(length, float(row["speed_kmh"])), "distance_m": distance}
        found = {
            "41": peaks.lae_imaizumi_41(peak, **train),
            "42": peaks.lae_imaizumi_42(peak, length_m=length, **train),
        }
        for equation, lae in found.items():
            least, most = slips.get((row["site"], distance, equation), (0, 0.1))
            assert least <= abs(lae - float(row[f"lae_eq{equation}_db"])) <= most, (row, equation, lae)


@needs_shared
def test_the_documented_error_of_the_theoretical_peak():
    errors = []
    for row in (row for row in reference("imaizumi_table5_sites") if row["speed_kmh"]):
        distance = float(row["distance_m"])
        step = peak_over_lae(distance_m=distance, length_m=20 * float(row["cars"]), speed_kmh=float(row["speed_kmh"]))
        measured = peaks.mean_peak(float(row["upper_half_peak_db"]), distance_m=distance)
        errors.append(float(row["lae_measured_db"]) + step - measured)
    assert (np.mean(errors), np.abs(errors).max()) == pytest.approx((-1.3, 3.3), abs=0.05)


@pytest.mark.parametrize("offset", [0, 30, -80, 200, 5000])
def test_directional_line_is_the_integral_of_its_elements(offset):
    intensity = quad(lambda x: 3 / (2 * np.pi) * 25**2 / (25**2 + x**2) ** 2, offset - 80, offset + 80, epsabs=0)[0]
    assert directional_line_level(offset, distance_m=25, length_m=160) == pytest.approx(10 * np.log10(intensity))


@pytest.mark.parametrize(("distance", "excess"), [(80, 2.4), (16_000, 3.1)])
def test_peak_over_the_mean_within_10_db(distance, excess):
    passby = Passby(distance_m=distance, speed_kmh=72, cars=8)
    levels = passby.level_db(np.linspace(-0.5, 0.5, 2001) * passby.duration_s)
    assert passby.peak_db - peaks.energy_mean(levels) == pytest.approx(excess, abs=0.05)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("distance", [5, 25, 200])
def test_integrating_a_passby_returns_its_closed_form(model, distance):
    passby = Passby(distance_m=distance, speed_kmh=60, cars=4, power_db=105, model=model)
    pieces = [quad(lambda t: 10 ** (passby.level_db(t) / 10), *ends, limit=200)[0] for ends in ((0, 20), (20, np.inf))]
    assert 10 * np.log10(2 * sum(pieces)) == pytest.approx(passby.lae_db, abs=0.001)


def test_kawakami_sources_are_points_from_afar():
    one = Passby(distance_m=10, speed_kmh=40, cars=1, car_length_m=6, power_db=90, model="points")
    assert one.peak_db == pytest.approx(90 - 11 - 20)
    assert one.duration_s == pytest.approx(2 * 3 * 10 / (40 / 3.6), abs=0.01)
    assert replace(one, model="line", distance_m=1000, cars=10).peak_db == pytest.approx(90 + 10 - 11 - 60, abs=0.01)


def test_kaku_rules():
    assert peaks.lae_kaku(75, passing_s=10) == pytest.approx(85)
    assert peaks.lae_from_samples([70] * 100, interval_s=0.1) == pytest.approx(80)
    assert peaks.shinkansen_rating([60, 70] * 5 + [60, 80] * 5) == pytest.approx(77.40, abs=0.005)
    assert peaks.wecpnl(80, day=50, evening=10, night=2) == pytest.approx(73)
    with pytest.raises(ValueError, match="20 consecutive peaks, not 19"):
        peaks.shinkansen_rating([70] * 19)


@needs_shared
@pytest.mark.parametrize(
    ("number", "mean", "worst"),
    [(6, 1.35, 4.98), (10, 0.56, 2.55), (13, 0.47, 3.01), (16, 0.40, 1.11), (17, 0.23, 0.64)],
)
def test_kitamura_28_sites(number, mean, worst):
    rows = reference("kitamura_28_sites")
    column = {name: np.array([float(row[name]) for row in rows]) for name in rows[0] if name != "site"}
    equation = next(equation for equation in percentiles.EQUATIONS if equation.number == number)
    leq = equation.leq(**{name: column[name] for name in equation.needs})
    assert len(leq) == 28
    np.testing.assert_allclose(leq, column[f"leq_eq{number}"], atol=0.11)
    errors = np.abs(leq - column["leq_measured"])
    assert (errors.mean(), errors.max()) == pytest.approx((mean, worst), abs=0.006)


def test_kitamura_limits():
    assert percentiles.leq_kitamura_13(l5=60, l50=60) == pytest.approx(60 + 10 * np.log10(2 * 1.95 * np.log(10) / 9))
    normal = percentiles.leq_normal(l50=60, sigma_db=4)
    assert normal == pytest.approx(10 * np.log10(norm(60, 4).expect(lambda x: 10 ** (x / 10), lb=0, ub=120)))
    assert percentiles.leq_kitamura_7(l10=60 + 5.128, l50=60, l90=60 - 5.128) == pytest.approx(normal, abs=0.01)


def simulate(seed, roads, tracks, hours=60):
    """Move point sources past a receiver, and add their energy to random road levels, moment by moment."""
    random = np.random.default_rng(seed)
    time = random.uniform(0, hours * 3600, 300_000)
    energy = sum(10 ** (random.normal(l50, sigma, time.size) / 10) for l50, sigma in roads)
    for passby, hourly in tracks:
        r, headway, parts = passby.distance_m, 3600 / hourly, 1 if passby.model == "points" else 4
        since = (time + random.uniform(0, headway)) % headway
        count = passby.cars * parts
        for place in (np.arange(count) - (count - 1) / 2) * passby.car_length_m / parts:
            for train in (0, 1):
                square = r**2 + ((since - train * headway) * passby.speed_kmh / 3.6 + place) ** 2
                spread = 3 * r**2 / (2 * np.pi * square**2) if passby.model == "directional" else 10**-1.1 / square
                energy = energy + 10 ** (passby.power_db / 10) / parts * spread
    return 10 * np.log10(energy)


NEAR = Passby(distance_m=25, speed_kmh=70, cars=8, power_db=108)


@pytest.mark.parametrize(
    ("roads", "tracks"),
    [
        ([(60, 4)], [(NEAR, 24)]),
        ([(55, 3), (52, 6)], [(NEAR, 17), (replace(NEAR, distance_m=40, speed_kmh=50, model="line"), 11.3)]),
        ([(50, 2)], [(Passby(distance_m=12, speed_kmh=45, cars=4, car_length_m=6, power_db=97, model="points"), 30)]),
    ],
)
def test_composite_agrees_with_a_simulation_in_time(roads, tracks):
    together = composite.combine(
        *(composite.road_distribution(l50=l50, sigma_db=sigma) for l50, sigma in roads),
        *(composite.rail_distribution(passby, trains_hourly=hourly) for passby, hourly in tracks),
    )
    simulated = simulate(1, roads, tracks)
    for percent in (1, 5, 10, 50, 90, 95):
        assert together.percentile_db(percent) == pytest.approx(np.percentile(simulated, 100 - percent), abs=0.2)
    assert together.leq_db == pytest.approx(peaks.energy_mean(simulated), abs=0.2)
    summed = [l50 + np.log(10) / 20 * sigma**2 for l50, sigma in roads]
    summed += [passby.lae_db + 10 * np.log10(hourly / 3600) for passby, hourly in tracks]
    assert together.leq_db == pytest.approx(energy_sum(summed), abs=0.005)


def test_loud_trains_shift_the_median_as_equation_10_says():
    road = composite.road_distribution(l50=60, sigma_db=4)
    together = composite.combine(road, composite.step_distribution([90], [0.1]))
    exact = norm(60, 4).ppf(0.5 / 0.9)
    assert together.percentile_db(50) == pytest.approx(exact, abs=0.05)
    assert composite.median_with_trains(l50=60, sigma_db=4, rail_share=0.1) == pytest.approx(exact, abs=0.01)
    assert together.share_above(85) == pytest.approx(0.1)


def test_road_regression_and_spread():
    l5 = composite.road_l5(vehicles_hourly=1000, heavy_share=0.1, distance_m=10, lanes=8)
    assert l5 == pytest.approx(3 * 7.839 - 6.007 - 17.445 + 74.016)
    assert composite.road_sigma_from_leq(l5=60 + 1.645 * 4, leq=60 + 0.115129 * 16) == pytest.approx(4, abs=0.001)
    assert np.isnan(composite.road_sigma_from_leq(l5=[70, 70], leq=[60, 71])).all()


@needs_shared
def test_matsumoto_table_3():
    rows = reference("matsumoto_table3_resonances")
    assert len(rows) == 16
    for row in rows:
        printed = np.array(row.pop("resonances_hz").split(), dtype=float)
        design = track.Track(**{name: float(value) for name, value in row.items() if name != "case"})
        loaded = design.loaded_resonances_hz()
        found = np.append(loaded, design.support_resonances_hz())
        assert np.abs(printed[:, None] - found).min(axis=1).max() <= 1, row
        assert np.abs(loaded[:, None] - printed).min(axis=1).max() <= 1, row


def test_matsumoto_test_tracks_and_tones():
    assert track.ORDINARY_TRACK.loaded_resonances_hz()[-1] == pytest.approx(364, abs=1)
    assert track.RESILIENT_TRACK.loaded_resonances_hz()[-1] == pytest.approx(183, abs=1)
    assert track.motor_tone(50) == 500
    assert 1 / track.gear_tone(1, wheel_diameter_m=0.78) == pytest.approx(0.088, abs=0.002)


@pytest.mark.parametrize("frequency", [5, 60, 170, 300, 900])
def test_track_response_solves_the_equations_of_motion(frequency):
    """Solve equation 1 for each wavenumber, and sum the waves."""
    k1, k2, k3 = np.array([100, 250, 300]) * 0.980665e6 / 0.58 * (1 + 0.1j)
    omega2 = (2 * np.pi * frequency) ** 2
    wavenumbers = np.linspace(0, 80, 16_001)
    springs = np.array([[k1, -k1, 0], [-k1, k1 + k2, -k2], [0, -k2, k2 + k3]])
    system = springs - omega2 * np.diag([50.4, 80 / 0.58, 260 / 0.58])
    system = system + np.diag([4.04e6, 0, 0]) * wavenumbers[:, None, None] ** 4
    bare = np.trapezoid(np.linalg.inv(system)[:, :, 0], wavenumbers, axis=0) / np.pi
    expected = bare / (1 - 750 * omega2 * bare[0])
    np.testing.assert_allclose(track.ORDINARY_TRACK.receptance(frequency, loss_factor=0.1), expected, rtol=1e-3)


def test_the_middle_resonance_is_found_when_the_supports_two_lie_far_apart():
    """Equation 3's denominator, in the paper's own form, changes sign at a resonance."""
    designs = np.random.default_rng(0).uniform(0.8, 1.2, (20, 5)) * [6, 8000, 2000, 14, 1.5]
    for pad, sleeper_kg, under, ballast_kg, ballast in designs:
        design = track.Track(
            rail_pad_t_per_cm=pad,
            sleeper_kg=sleeper_kg,
            under_sleeper_t_per_cm=under,
            ballast_kg=ballast_kg,
            ballast_t_per_cm=ballast,
        )
        omega2 = (2 * np.pi * design.loaded_resonances_hz()[1] * np.array([0.9999, 1.0001])) ** 2
        k1, k2, k3 = np.array([pad, under, ballast]) * 0.980665e6 / 0.58
        a, b = k1 + k2 - sleeper_kg / 2 / 0.58 * omega2, k2 + k3 - ballast_kg / 0.58 * omega2
        q = (k1 * (1 - k1 * b / (a * b - k2**2)) - 50.4 * omega2) / 4.04e6
        assert (q > 0).all()
        below, above = 8 * 4.04e6 * (q / 4) ** 0.75 - 750 * omega2
        assert below > 0 > above
