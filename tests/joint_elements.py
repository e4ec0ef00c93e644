"""A rail joint as finite elements: one stiffness matrix for rail, sleepers and ballast, with a clamped far end."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import minimize_scalar
from scipy.sparse.linalg import spsolve

T_PER_CM = 1000 * 9.80665 / 0.01


@dataclass(frozen=True)
class Elements:
    """`spans_m` start at the free end. A sleeper is (pad in t/cm or None, whole mass in kg, t/cm beneath it)."""

    spans_m: tuple
    joint: tuple
    plain: tuple
    ballast: tuple = (260, 300)
    spacing_m: float = 0.58
    rail_kg_per_m: float = 50.4
    bending_n_m2: float = 4.04e6
    wheel_kg: float = 0
    loss_factor: float = 0.1
    sleepers: int = 3000  # soft pads damp the rail so little that a nearer end still echoes
    spread_mass: bool = False  # a real rail, in place of the paper's lumped masses

    def solver(self, at=0):
        """Return a function of frequency for the movement of the rail's end, sleeper number `at` and its ballast."""
        spans = [*self.spans_m, *[self.spacing_m] * self.sleepers]
        stiffness, mass, seats, node = [], [([0], [[self.wheel_kg]])], [], 0
        for span in spans:
            pieces = 0 if span == 0 else 3 if self.spread_mass else 1
            for _ in range(pieces):
                dofs, (k, m) = range(2 * node, 2 * node + 4), self._beam(span / pieces)
                stiffness.append((dofs, k))
                mass.append((dofs, m))
                node += 1
            seats.append(2 * node)
        spring = T_PER_CM * (1 + 1j * self.loss_factor) * np.array([[1, -1], [-1, 1]])
        count, watched = 2 * node + 2, []
        for index, seat in enumerate(seats[:-1]):
            pad, sleeper_kg, beneath = self.plain if index else self.joint
            ballast, sleeper = count, count + 1 if pad else seat
            count += 2 if pad else 1
            stiffness += [([seat, sleeper], pad * spring)] if pad else []
            stiffness += [([sleeper, ballast], beneath * spring), ([ballast], self.ballast[1] * spring[:1, :1])]
            mass.append(([sleeper, ballast], np.diag([sleeper_kg / 2, self.ballast[0]])))
            watched.append([0, sleeper, ballast])
        free = np.setdiff1d(np.arange(count), [2 * node, 2 * node + 1])
        k, m = (_assembled(blocks)[free][:, free] for blocks in (stiffness, mass))
        load, rows = 1.0 * (free == 0), np.searchsorted(free, watched[at])
        return lambda frequency_hz: spsolve(k - (2 * np.pi * frequency_hz) ** 2 * m, load)[rows]

    def _beam(self, length_m):
        scale = np.outer(*[[1, length_m, 1, length_m]] * 2)
        k = scale * [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
        spread = scale * [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]] / 420
        m = spread if self.spread_mass else np.diag([0.5, 0, 0.5, 0])
        return self.bending_n_m2 / length_m**3 * k, self.rail_kg_per_m * length_m * m


def _assembled(blocks):
    entries = [
        (value, row, column)
        for dofs, block in blocks
        for row, values in zip(dofs, block, strict=True)
        for column, value in zip(dofs, values, strict=True)
    ]
    values, rows, columns = zip(*entries, strict=True)
    return sparse.csc_array((values, (rows, columns)))


def acceleration_db(solve, frequency_hz):
    """Return the three parts' acceleration in dB re 1 m/s² per kN."""
    return 20 * np.log10(1000 * (2 * np.pi * frequency_hz) ** 2 * np.abs(solve(frequency_hz)))


def peak_near(solve, part, frequency_hz):
    """Return the frequency of the highest acceleration within 3%."""
    bounds = 0.97 * frequency_hz, 1.03 * frequency_hz
    return minimize_scalar(lambda hz: -acceleration_db(solve, hz)[part], bounds=bounds, options={"xatol": 0.005}).x


# The paper's Table 5.
ORDINARY = Elements((0.19, 0.42), joint=(None, 50, 250), plain=(100, 160, 250))
RESILIENT = Elements((0, 0.55, 0.35), joint=(200, 240, 25), plain=(30, 160, 30))
