"""Distant line sources: heard from true points of them, which are spread by how much each place could add.

Every path is computed in full, so the sum is unbiased. The points are tripled while its error could matter.
"""

import math
from typing import Any, NamedTuple

from noisemap.arrays import FloatArray, IntArray, RecordArray
from noisemap.propagation.cnossos.kernel.accumulate import NO_REFLECTOR, accumulate
from noisemap.propagation.cnossos.kernel.profile import begin, towards, trace
from noisemap.propagation.cnossos.kernel.records import DISTANT, SiteGeometry, Sources, Work
from noisemap.propagation.jit.compiler import inline, kernel
from noisemap.propagation.jit.simd import LANES, load, splat, store, total
from noisemap.site.edges import MAX_EDGE_M

HALVED_BY_AIR_M = 1000.0  # roughly. It only steers the points
DISTANT_MASKED_SHARE = 0.03  # the distant part of a source 15 dB below the total need not be known as closely


class Distant(NamedTuple):
    stretches: RecordArray  # by source, then with neighbours in turn
    starts: IntArray  # each source's first stretch
    reach: FloatArray  # scratch: the running sum of what the stretches could add
    heard: FloatArray  # scratch: each point's estimate of the whole
    energy: FloatArray  # scratch: their sum, by period


@inline
def _weigh(distant: Distant, source: int, receiver: Any, settings: Any) -> float:
    summed, near_m2, far_m2 = 0.0, settings.range_m**2, settings.horizon_m**2 + MAX_EDGE_M**2 / 4
    for at in range(distant.starts[source], distant.starts[source + 1]):
        stretch = distant.stretches[at]
        a_m2 = (stretch.ax - receiver.x) ** 2 + (stretch.ay - receiver.y) ** 2
        b_m2 = (stretch.bx - receiver.x) ** 2 + (stretch.by - receiver.y) ** 2
        mean_m2, counts = (a_m2 + b_m2) / 2, (max(a_m2, b_m2) > near_m2) & (min(a_m2, b_m2) < far_m2)
        summed += counts * stretch.strength / (mean_m2 * (HALVED_BY_AIR_M**2 + mean_m2) + 1)
        distant.reach[at] = summed
    return summed


@inline
def _stretch_at(distant: Distant, source: int, reach: float) -> tuple[int, float, float]:
    """Return the stretch at a running sum, how far along it that lies, and the stretch's own part of the sum."""
    first = low = distant.starts[source]
    high = distant.starts[source + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if distant.reach[middle] <= reach else (low, middle)
    before = distant.reach[low - 1] if low > first else 0.0
    return low, (reach - before) / (distant.reach[low] - before), distant.reach[low] - before


@kernel
def _hear(
    geometry: SiteGeometry, sources: Sources, work: Work, receiver: Any, stretch: Any, share: float, weight: float
) -> None:
    """Add one point of a stretch to `work.bands`, as `weight` times the whole stretch."""
    ex, ey = stretch.bx - stretch.ax, stretch.by - stretch.ay
    ray, end_m = towards(receiver.x, receiver.y, stretch.ax + share * ex, stretch.ay + share * ey, 0.0)
    if not geometry.settings[0].range_m < end_m <= geometry.settings[0].horizon_m:
        return
    if stretch.count > len(work.pieces):
        work.state[0].overflow = 1
        return
    length_m = math.sqrt(ex * ex + ey * ey)
    for index in range(stretch.count):
        piece, segment = work.pieces[index], sources.segments[stretch.first + index]
        piece.u, piece.near_m2, piece.far_m2, piece.length_m = end_m, end_m * end_m, end_m * end_m, 1.0
        piece.across_m, piece.weight = end_m * (ray.dx * ey - ray.dy * ex) / length_m, weight * length_m
        piece.deck_z, piece.emitter = segment.za + share * (segment.zb - segment.za), segment.emitter
    begin(work, receiver)
    count = trace(geometry, work, ray, end_m, 1)
    accumulate(geometry, sources, work, ray, count, stretch.count, NO_REFLECTOR, receiver)


@inline
def _collect(work: Work, energy: FloatArray, source: int) -> float:
    """Move one source's band energies into its periods, and return their sum."""
    summed = 0.0
    for period in range(len(energy)):
        at = (source * len(energy) + period) * LANES
        heard = total(load(work.bands, at))
        store(work.bands, at, splat(0.0))
        energy[period] += heard
        summed += heard
    return summed


@inline
def _error(heard: FloatArray, points: int) -> tuple[float, float]:
    """Return the mean of the points' estimates, and its standard error from the steps between neighbours."""
    stride, summed, squares = len(heard) // points, 0.0, 0.0
    for at in range(stride // 2, len(heard), stride):
        summed += heard[at]
        squares += (heard[at] - heard[at - stride]) ** 2
    return summed / points, math.sqrt(squares / 2) / points


@inline
def add_distant(
    geometry: SiteGeometry,
    sources: Sources,
    works: tuple[Work, Work],
    distant: Distant,
    receiver: Any,
    near: FloatArray,
    energy: FloatArray,
) -> None:
    """Add what lies between the range and the horizon to `energy`, by channel. `near` is the rest, by source."""
    settings, (work, logging) = geometry.settings[0], works
    plan = settings.sweeps[DISTANT]
    for source in range(settings.sources):
        reach = _weigh(distant, source, receiver, settings)
        if reach == 0:
            continue
        points, known = int(plan.beams), near[source] + DISTANT_MASKED_SHARE * (near[0] + near[1] + near[2])
        distant.energy[:] = 0
        while True:
            stride = len(distant.heard) // points
            for point in range(points):
                if points == plan.beams or point % 3 != 1:  # the middle one of three is known already
                    at, share, own = _stretch_at(distant, source, reach * (point + 0.5) / points)
                    _hear(geometry, sources, work, receiver, distant.stretches[at], share, reach / own)
                    distant.heard[point * stride + stride // 2] = _collect(work, distant.energy, source)
            mean, error = _error(distant.heard, points)
            if stride == 1 or error <= plan.tolerance * (known + mean):
                break
            points *= 3
        for period in range(settings.periods):
            energy[source * settings.periods + period] += distant.energy[period] / points
        for point in range(points if len(logging.log) else 0):
            at, share, own = _stretch_at(distant, source, reach * (point + 0.5) / points)
            _hear(geometry, sources, logging, receiver, distant.stretches[at], share, reach / own / points)
            _collect(logging, distant.energy, source)
