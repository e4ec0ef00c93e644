"""The rail joint against finite elements, closed forms and the paper's text."""

from dataclasses import replace

import numpy as np
import pytest

from noisemap.acoustics.rail_joint import ORDINARY_JOINT, RESILIENT_JOINT
from noisemap.papers import RailJoint
from tests.joint_elements import ORDINARY, RESILIENT, T_PER_CM, Elements, acceleration_db, peak_near

RAIL, SLEEPER, BALLAST = range(3)
PAPER = {"ordinary": (ORDINARY_JOINT, ORDINARY), "resilient": (RESILIENT_JOINT, RESILIENT)}
UNLIKE = (
    RailJoint(
        overhang_m=0.25,
        joint_pad_t_per_cm=70,
        joint_sleeper_kg=210,
        under_joint_sleeper_t_per_cm=45,
        first_spacing_m=0.4,
        second_spacing_m=0.5,
        rail_pad_t_per_cm=120,
        sleeper_kg=180,
        under_sleeper_t_per_cm=90,
        ballast_kg=400,
        ballast_t_per_cm=150,
        sleeper_spacing_m=0.65,
        rail_kg_per_m=60,
        rail_stiffness_mn_m2=6.4,
        unsprung_kg=500,
    ),
    Elements((0.25, 0.4, 0.5), (70, 210, 45), (120, 180, 90), (400, 150), 0.65, 60, 6.4e6, 500, loss_factor=0.25),
)


def even_joint(spacing_m, t_per_cm):
    """Return a rail whose sleepers are all alike, each on three equal springs, and whose first is half a spacing in."""
    return RailJoint(
        overhang_m=spacing_m / 2,
        sleeper_spacing_m=spacing_m,
        **dict.fromkeys(["joint_sleeper_kg", "sleeper_kg"], 160),
        **dict.fromkeys(["joint_pad_t_per_cm", "rail_pad_t_per_cm", "ballast_t_per_cm"], t_per_cm),
        **dict.fromkeys(["under_joint_sleeper_t_per_cm", "under_sleeper_t_per_cm"], t_per_cm),
    )


@pytest.mark.parametrize(("joint", "elements"), [*PAPER.values(), UNLIKE], ids=[*PAPER, "unlike"])
def test_the_response_is_that_of_finite_elements_with_a_fixed_far_end(joint, elements):
    frequency_hz = np.geomspace(1, 800, 40)
    expected = np.transpose(list(map(elements.solver(), frequency_hz)))
    np.testing.assert_allclose(joint.receptance(frequency_hz, loss_factor=elements.loss_factor), expected, rtol=1e-6)


def test_at_rest_close_sleepers_are_an_elastic_foundation():
    """A half-infinite beam on a foundation of k per metre sinks at its loaded end by 2β/k, with β⁴ = k/4EI."""
    k = 6 * T_PER_CM / 3 / 0.02
    rail, sleeper, ballast = even_joint(0.02, 6).receptance(0)
    beta = (k / 4 / 4.04e6) ** 0.25
    assert rail == pytest.approx(2 * beta / k, rel=1e-3)
    at_sleeper = 2 * beta / k * np.exp(-beta * 0.01) * np.cos(beta * 0.01)
    np.testing.assert_allclose([sleeper, ballast], [at_sleeper * 2 / 3, at_sleeper / 3], rtol=1e-3)


def test_at_rest_on_rigid_sleepers_the_overhang_is_a_cantilever():
    """By the three-moment equation, a moment M turns the end of a row of equal spans ℓ by Mℓ/(2√3 EI)."""
    expected = (0.3**3 / 3 + 0.3**2 * 0.6 / (2 * np.sqrt(3))) / 4.04e6
    assert even_joint(0.6, 1e8).receptance(0)[RAIL] == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("joint", [ORDINARY_JOINT, RESILIENT_JOINT])
def test_without_loss_waves_only_carry_energy_away(joint):
    rail = joint.receptance(np.linspace(1, 800, 1600))[RAIL]
    assert (rail.imag < 0).all()


@pytest.mark.parametrize(("joint", "elements"), PAPER.values(), ids=PAPER)
def test_the_resonances_are_the_peaks_of_the_finite_elements(joint, elements):
    solve, grid_hz = elements.solver(), np.geomspace(16, 1000, 168)
    curves_db = np.transpose([acceleration_db(solve, hz) for hz in grid_hz])
    for part, (curve_db, found_hz) in enumerate(zip(curves_db, joint.resonances_hz(), strict=True)):
        np.testing.assert_allclose(found_hz, [peak_near(solve, part, hz) for hz in found_hz], atol=0.1)
        # None is missed: each point that tops all others within a third of an octave, by 2 dB at its ends, is listed.
        windows = np.lib.stride_tricks.sliding_window_view(curve_db, 19)
        tops = (windows.argmax(axis=1) == 9) & (windows[:, 9] > windows[:, [0, -1]].max(axis=1) + 2)
        np.testing.assert_allclose(found_hz, grid_hz[9:-9][tops], rtol=0.03)


def test_where_the_model_agrees_with_the_papers_text():
    ordinary, resilient = ORDINARY_JOINT.resonances_hz(), RESILIENT_JOINT.resonances_hz()
    assert 160 < resilient[BALLAST][1] < 200  # the bands in which its impact noise was measured
    band = np.abs(RESILIENT_JOINT.receptance([300, 350, 400], loss_factor=0.1))
    assert (band[RAIL] > 10 * band[BALLAST]).all()
    assert (resilient[BALLAST][:2] < ordinary[BALLAST]).all()


def test_the_resilient_joints_highest_peak_comes_from_lumping_the_mass():
    assert RESILIENT_JOINT.resonances_hz()[RAIL][-1] > ORDINARY_JOINT.resonances_hz()[RAIL][-1]
    real = replace(RESILIENT, spread_mass=True).solver()
    assert (np.diff([acceleration_db(real, hz)[RAIL] for hz in range(500, 801, 25)]) > 0).all()


@pytest.mark.parametrize(("joint", "elements"), PAPER.values(), ids=PAPER)
def test_lumped_masses_stand_for_a_real_rail_up_to_500_hz(joint, elements):
    frequency_hz = np.linspace(20, 500, 49)
    real = np.transpose(list(map(replace(elements, spread_mass=True, sleepers=1000).solver(), frequency_hz)))
    error_db = np.abs(20 * np.log10(np.abs(joint.receptance(frequency_hz, loss_factor=0.1) / real)))
    assert error_db[:, frequency_hz <= 250].max() < 0.6
    assert error_db.max() < 4
