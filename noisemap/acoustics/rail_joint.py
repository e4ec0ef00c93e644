"""Vibration of a ballasted track at a rail joint, after Matsumoto, Ozawa and Watanabe.

Their equation 5 is damaged in the scan, so its transfer matrices are derived anew from the text. They act on the rail's
state: its deflection y, and the derivatives y′, y″ and y‴ along the rail, away from the joint.
"""

import math
from dataclasses import asdict, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize_scalar

from noisemap.acoustics.levels import to_db
from noisemap.acoustics.track import ORDINARY_TRACK, RESILIENT_TRACK, SleeperChain, Track, sleeper_chain
from noisemap.arrays import FloatArray

ComplexArray = NDArray[np.complex128]

MIN_HZ = 20.0
MAX_HZ = 800.0  # above this, the lumped masses add sharp peaks that no real rail has
MIN_PROMINENCE_DB = 1.0
MIN_LOSS_FACTOR = 1e-6  # without any loss, a wave that leaves the joint cannot be told from one that arrives


@dataclass(frozen=True, kw_only=True)
class RailJoint:
    """The end of one rail at a joint, in the terms of the paper's Figure 6 and Table 5.

    The rail is a beam whose mass is lumped at its free end and at the sleepers. It is fixed so far away that no wave
    returns. The first sleeper, called the joint sleeper, lies `overhang_m` from the end: 0 makes a supported joint,
    and more a suspended one. Without `joint_pad_t_per_cm`, the rail lies directly on it. The two spacings that follow
    it are `sleeper_spacing_m` unless they are given.

    The other values are those of `Track`, except that the paper's joint carries no wheel. `unsprung_kg` adds one.
    """

    overhang_m: float
    joint_sleeper_kg: float
    under_joint_sleeper_t_per_cm: float
    joint_pad_t_per_cm: float | None = None
    first_spacing_m: float | None = None
    second_spacing_m: float | None = None
    rail_pad_t_per_cm: float
    sleeper_kg: float
    under_sleeper_t_per_cm: float
    ballast_kg: float = Track.ballast_kg
    ballast_t_per_cm: float = Track.ballast_t_per_cm
    sleeper_spacing_m: float = Track.sleeper_spacing_m
    rail_kg_per_m: float = Track.rail_kg_per_m
    rail_stiffness_mn_m2: float = Track.rail_stiffness_mn_m2
    unsprung_kg: float = 0.0

    def receptance(self, frequency_hz: ArrayLike, *, loss_factor: float = 0.0) -> ComplexArray:
        """Return the complex movement of the rail's end, the joint sleeper and its ballast, in m/N. Equation 5.

        The force acts on the rail's end. Lumped masses stand for a real rail only up to about 500 Hz.
        """
        omega2 = (2 * np.pi * np.asarray(frequency_hz, dtype=float)) ** 2
        joint, plain = self._chains(max(loss_factor, MIN_LOSS_FACTOR))
        bending_n_m2 = self.rail_stiffness_mn_m2 * 1e6
        spacing_m = self.sleeper_spacing_m
        first_m = spacing_m if self.first_spacing_m is None else self.first_spacing_m
        second_m = spacing_m if self.second_spacing_m is None else self.second_spacing_m

        def back_over(chain: SleeperChain, before_m: float, after_m: float) -> ComplexArray:
            """Cross the span after a sleeper and then the sleeper, which bears half the mass of each span."""
            rail_kg = self.rail_kg_per_m * (before_m + after_m) / 2
            support_n_per_m = chain.stiffness(omega2) / chain.determinant(omega2) - rail_kg * omega2
            return _transfer_matrix(after_m, support_n_per_m / bending_n_m2)

        waves = _outgoing_waves(back_over(plain, spacing_m, spacing_m))
        waves = back_over(plain, first_m, second_m) @ back_over(plain, second_m, spacing_m) @ waves
        at_sleeper = back_over(joint, self.overhang_m, first_m) @ waves
        end_kg = self.rail_kg_per_m * self.overhang_m / 2 + self.unsprung_kg
        at_end = _transfer_matrix(self.overhang_m, -end_kg * omega2 / bending_n_m2) @ at_sleeper
        # The free end bears no moment, and its shear force is the load: y″ = 0 and EI·y‴ = 1 N.
        amplitudes = np.linalg.inv(at_end[..., 2:, :])[..., 1] / bending_n_m2
        end, seat = ((states[..., 0, :] * amplitudes).sum(axis=-1) for states in (at_end, at_sleeper))
        below = seat / joint.determinant(omega2)
        return np.array([end, below * joint.sleeper(omega2), below * joint.ballast(omega2)])

    def resonances_hz(self, *, loss_factor: float = 0.1) -> list[FloatArray]:
        """Return the frequencies at which the acceleration peaks, for each of the three parts of `receptance`.

        A peak counts if it lies from 20 to 800 Hz and stands out by 1 dB. The paper's are in its Figures 9 and 10.
        """
        from scipy.signal import find_peaks  # slow to import

        def level_db(frequency_hz: ArrayLike) -> FloatArray:
            movement = self.receptance(frequency_hz, loss_factor=loss_factor)
            return to_db(np.abs(np.square(frequency_hz) * movement) ** 2)

        def summit_hz(part: int, index: int) -> float:
            bounds = grid_hz[index - 1], grid_hz[index + 1]
            return float(minimize_scalar(lambda hz: -level_db(hz)[part], bounds=bounds, method="bounded").x)

        # The grid is wider than the range, so that a peak near either limit has both its flanks.
        grid_hz = np.geomspace(MIN_HZ / 2, MAX_HZ * 1.25, 2000)
        resonances = []
        for part, curve_db in enumerate(level_db(grid_hz)):
            indices, _ = find_peaks(curve_db, prominence=MIN_PROMINENCE_DB)
            peaks_hz = np.array([summit_hz(part, index) for index in indices])
            resonances.append(peaks_hz[(peaks_hz >= MIN_HZ) & (peaks_hz <= MAX_HZ)])
        return resonances

    def _chains(self, loss_factor: float) -> tuple[SleeperChain, SleeperChain]:
        """Return the chains of the joint sleeper and of every other."""
        common = {"ballast_kg": self.ballast_kg, "ballast_t_per_cm": self.ballast_t_per_cm, "loss_factor": loss_factor}
        joint = sleeper_chain(
            pad_t_per_cm=math.inf if self.joint_pad_t_per_cm is None else self.joint_pad_t_per_cm,
            sleeper_kg=self.joint_sleeper_kg,
            under_sleeper_t_per_cm=self.under_joint_sleeper_t_per_cm,
            **common,
        )
        plain = sleeper_chain(
            pad_t_per_cm=self.rail_pad_t_per_cm,
            sleeper_kg=self.sleeper_kg,
            under_sleeper_t_per_cm=self.under_sleeper_t_per_cm,
            **common,
        )
        return joint, plain


# Table 5. Its wooden sleeper has no pad, and is taken to lie on the ballast as the others do.
ORDINARY_JOINT = RailJoint(
    overhang_m=0.19,
    first_spacing_m=0.42,
    joint_sleeper_kg=50,
    under_joint_sleeper_t_per_cm=ORDINARY_TRACK.under_sleeper_t_per_cm,
    **asdict(replace(ORDINARY_TRACK, unsprung_kg=0)),
)
RESILIENT_JOINT = RailJoint(
    overhang_m=0,
    first_spacing_m=0.55,
    second_spacing_m=0.35,
    joint_pad_t_per_cm=200,
    joint_sleeper_kg=240,
    under_joint_sleeper_t_per_cm=25,
    **asdict(replace(RESILIENT_TRACK, unsprung_kg=0)),
)


def _transfer_matrix(span_m: float, support_per_m3: ArrayLike) -> ComplexArray:
    """Return the matrix that takes the state towards the joint, along a span and then past a support. Equation 5.

    A span without mass bends as a cubic. `support_per_m3` is the support's dynamic stiffness over EI.
    """
    x = -span_m
    cubic = np.array([[1, x, x**2 / 2, x**3 / 6], [0, 1, x, x**2 / 2], [0, 0, 1, x], [0, 0, 0, 1]], dtype=complex)
    matrix = np.tile(cubic, (*np.shape(support_per_m3), 1, 1))
    matrix[..., 3, :] += np.multiply.outer(support_per_m3, cubic[0])
    return matrix


def _outgoing_waves(bay: ComplexArray) -> ComplexArray:
    """Return, as two columns, the states that a rail of equal bays allows when its fixed end is very far away.

    Of a bay's four waves, the two that grow towards the joint outlast the others. Multiplying the matrices of many
    bays would give the same, but loses every digit.
    """
    growth, states = np.linalg.eig(bay)
    largest = np.argsort(np.abs(growth), axis=-1)[..., None, 2:]
    return np.asarray(np.take_along_axis(states, largest, axis=-1), dtype=complex)
