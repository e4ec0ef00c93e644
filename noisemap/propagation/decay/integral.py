"""The integral of D(θ)/dⁿ (see acoustics.decay) along one straight segment."""

import math
from typing import Any

import numpy as np

from noisemap.propagation.jit.compiler import inline, kernel

CORE_STEPS = 64
LAW = np.dtype([("exponent", "f8"), ("floor", "f8"), ("flat_within_m", "f8"), ("core", "f8", (CORE_STEPS + 1,))])
# (dx, dy) is the direction from a to b.
SEGMENT = np.dtype([*((name, "f8") for name in ("ax", "ay", "bx", "by", "dx", "dy")), ("line", "i4"), ("law", "i4")])

STEP_SHARE = 0.25  # of the distance; two Gauss points on such a step err by under 0.01 dB
GAUSS_OFFSET = 0.5 / math.sqrt(3)


@inline
def density(along_m: float, across_m2: float, law: Any) -> float:
    inverse = 1 / (along_m * along_m + across_m2)
    spreading = inverse if law.exponent == 2 else math.exp(0.5 * law.exponent * math.log(inverse))
    return float((law.floor + (1 - law.floor) * across_m2 * inverse) * spreading)


@inline
def one_step(start_m: float, step_m: float, across_m2: float, law: Any) -> float:
    middle_m, offset_m = start_m + 0.5 * step_m, GAUSS_OFFSET * step_m
    return 0.5 * step_m * (density(middle_m - offset_m, across_m2, law) + density(middle_m + offset_m, across_m2, law))


@inline
def outward(start_m: float, end_m: float, across_m2: float, law: Any) -> float:
    """Integrate away from the foot of the perpendicular, in steps that grow with the distance."""
    total = 0.0
    while start_m < end_m:
        step_m = min(end_m - start_m, STEP_SHARE * math.sqrt(start_m * start_m + across_m2))
        total += one_step(start_m, step_m, across_m2, law)
        start_m += step_m + 1e-9
    return total


@inline
def integrate(segment: Any, law: Any, x: float, y: float, cutoff_m: float) -> float:
    """Return the integral over the part of the segment within `cutoff_m` of (x, y)."""
    ax, ay, dx, dy = segment.ax - x, segment.ay - y, segment.dx, segment.dy
    start_m, end_m = ax * dx + ay * dy, (segment.bx - x) * dx + (segment.by - y) * dy
    across_m2 = (ax * dy - ay * dx) ** 2
    nearest_m2 = max(start_m, -end_m, 0.0) ** 2 + across_m2
    if nearest_m2 >= cutoff_m * cutoff_m:
        return 0.0
    if max(start_m * start_m, end_m * end_m) + across_m2 > cutoff_m * cutoff_m:
        reach_m = math.sqrt(cutoff_m * cutoff_m - across_m2)
        start_m, end_m = max(start_m, -reach_m), min(end_m, reach_m)
    if nearest_m2 > max((end_m - start_m) / STEP_SHARE, law.flat_within_m) ** 2:
        return one_step(start_m, end_m - start_m, across_m2, law)
    return close_by(start_m, end_m, across_m2, law)


@kernel
def close_by(start_m: float, end_m: float, across_m2: float, law: Any) -> float:
    total, core_m = 0.0, 0.0
    if across_m2 < law.flat_within_m**2:
        core_m = math.sqrt(law.flat_within_m**2 - across_m2)
        position = CORE_STEPS * core_m / law.flat_within_m
        step = min(int(position), CORE_STEPS - 1)
        value = law.core[step] + (position - step) * (law.core[step + 1] - law.core[step])
        total = value * max(min(end_m, core_m) - max(start_m, -core_m), 0.0)
    total += outward(max(start_m, core_m), end_m, across_m2, law)
    return total + outward(max(-end_m, core_m), -start_m, across_m2, law)


@inline
def distance_to(segment: Any, x: float, y: float) -> float:
    dx, dy, px, py = segment.bx - segment.ax, segment.by - segment.ay, x - segment.ax, y - segment.ay
    share = min(max((px * dx + py * dy) / (dx * dx + dy * dy), 0.0), 1.0)
    return math.sqrt((px - share * dx) ** 2 + (py - share * dy) ** 2)
