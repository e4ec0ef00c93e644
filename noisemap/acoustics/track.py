"""Vibration of a continuous ballasted track, and the motor tone, after Matsumoto, Ozawa and Watanabe."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq

from noisemap.arrays import FloatArray

N_PER_M_IN_T_PER_CM = 0.980665e6


class SleeperChain(NamedTuple):
    """Polynomials in ω². Over `determinant`, the others give the force in N on a rail that moves by 1 m, and how far
    the sleeper and the ballast then move.
    """

    determinant: Any
    stiffness: Any
    sleeper: Any
    ballast: Any


def sleeper_chain(
    *,
    pad_t_per_cm: float,
    sleeper_kg: float,
    under_sleeper_t_per_cm: float,
    ballast_kg: float,
    ballast_t_per_cm: float,
    loss_factor: float,
) -> SleeperChain:
    """Return what one rail rests on at a sleeper: pad, half the sleeper, spring, ballast and spring. Equations 2 and 4.

    The paper's AB − k₂², k₁(AB − k₂² − k₁B), k₁B and k₁k₂ are divided by k₁ here, so that the pad may be rigid.
    """
    n_per_m = N_PER_M_IN_T_PER_CM * (1 + 1j * loss_factor if loss_factor else 1)
    k2, k3 = n_per_m * under_sleeper_t_per_cm, n_per_m * ballast_t_per_cm
    b = Polynomial([k2 + k3, -ballast_kg])
    stiffness = Polynomial([k2, -sleeper_kg / 2]) * b - k2**2
    return SleeperChain(b + stiffness * (1 / pad_t_per_cm / n_per_m), stiffness, b, Polynomial([k2]))


@dataclass(frozen=True, kw_only=True)
class Track:
    """One rail on pads, sleepers and ballast, in the terms of the paper's Table 2.

    Springs and the ballast are per sleeper and rail. `sleeper_kg` is a whole sleeper, of which each rail carries half.
    The paper omits the last three values: these reproduce its Table 3, and `unsprung_kg` was fitted to do so.
    """

    rail_pad_t_per_cm: float
    sleeper_kg: float
    under_sleeper_t_per_cm: float
    ballast_kg: float = 260.0
    ballast_t_per_cm: float = 300.0
    sleeper_spacing_m: float = 0.58
    rail_kg_per_m: float = 50.4
    rail_stiffness_mn_m2: float = 4.04
    unsprung_kg: float = 750.0

    def support_resonances_hz(self) -> FloatArray:
        """Return the two frequencies at which sleeper and ballast resonate under a still rail: AB − k₂² = 0."""
        return _to_hz(np.sort(self._polynomials()[0].roots().real))

    def loaded_resonances_hz(self) -> FloatArray:
        """Return the three resonances of the rail with a wheel on it: the zeros of equation 3's denominator."""
        determinant, stiffness, _, _ = self._polynomials()

        def denominator(omega2: float) -> float:
            return float(self._denominator(stiffness(omega2) / determinant(omega2), omega2).real)

        # Of two poles far apart, the lower has too few digits to start just above it. One Newton step mends that.
        poles = np.sort(determinant.roots().real)
        poles -= determinant(poles) / determinant.deriv()(poles)
        # Q falls to zero once after each of its poles, and each such stretch holds one resonance.
        starts = np.append(0, poles * (1 + 1e-12))
        stretches = zip(starts, np.sort(stiffness.roots().real), strict=True)
        return _to_hz([brentq(denominator, a, b) if denominator(a) * denominator(b) < 0 else a for a, b in stretches])

    def receptance(self, frequency_hz: ArrayLike, *, loss_factor: float = 0.0) -> NDArray[np.complex128]:
        """Return the complex movement of rail, sleeper and ballast under the wheel, in m/N. Equations 3 and 4.

        The paper's springs have no loss. Where Q < 0 waves run along the rail, and here they carry energy away.
        """
        omega2 = (2 * np.pi * np.asarray(frequency_hz, dtype=float)) ** 2
        determinant, stiffness, sleeper, ballast = (term(omega2) for term in self._polynomials(loss_factor))
        rail = 1 / self._denominator(stiffness / determinant, omega2)
        return np.array([rail, rail * sleeper / determinant, rail * ballast / determinant])

    def _polynomials(self, loss_factor: float = 0.0) -> SleeperChain:
        """Return the sleeper's chain, with its stiffness spread along the rail and the rail's mass in it: EI·Q."""
        chain = sleeper_chain(
            pad_t_per_cm=self.rail_pad_t_per_cm,
            sleeper_kg=self.sleeper_kg,
            under_sleeper_t_per_cm=self.under_sleeper_t_per_cm,
            ballast_kg=self.ballast_kg,
            ballast_t_per_cm=self.ballast_t_per_cm,
            loss_factor=loss_factor,
        )
        inertia = Polynomial([0, self.rail_kg_per_m]) * chain.determinant
        return chain._replace(stiffness=chain.stiffness / self.sleeper_spacing_m - inertia)

    def _denominator(self, foundation: Any, omega2: Any) -> Any:
        """Return 8EI(Q/4)^¾ − Mω², given EI·Q."""
        bending = self.rail_stiffness_mn_m2 * 1e6
        q = (np.real(foundation) + 1j * np.abs(np.imag(foundation))) / bending  # a passive track's side of the cut
        return 8 * bending * (q / 4) ** 0.75 - self.unsprung_kg * omega2


# Table 4, with the paper's estimate of 250 t/cm under a sleeper that lies directly on ballast.
ORDINARY_TRACK = Track(rail_pad_t_per_cm=100, sleeper_kg=160, under_sleeper_t_per_cm=250)
RESILIENT_TRACK = Track(rail_pad_t_per_cm=30, sleeper_kg=160, under_sleeper_t_per_cm=30)


def motor_tone(speed_kmh: ArrayLike) -> FloatArray:
    """Return the frequency in Hz of the motor and gear tone measured on the paper's subway cars. Section 5(c)."""
    return np.asarray(10.0 * np.asarray(speed_kmh))


def gear_tone(speed_kmh: ArrayLike, *, teeth: int = 99, wheel_diameter_m: ArrayLike = 0.86) -> FloatArray:
    """Return the meshing frequency in Hz of a gear with this many teeth on the axle. Section 5(d)."""
    return np.asarray(teeth * np.asarray(speed_kmh) / 3.6 / (np.pi * np.asarray(wheel_diameter_m)))


def _to_hz(omega2: ArrayLike) -> FloatArray:
    return np.asarray(np.sqrt(omega2) / (2 * np.pi))
