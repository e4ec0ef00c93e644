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
# The distant part need not be known as closely 15 dB below the other sources, or 30 dB below the other periods.
MASKED_BY_SOURCES, MASKED_BY_PERIODS = 0.03, 0.001


class Distant(NamedTuple):
    stretches: RecordArray  # by source, then with neighbours in turn
    power: FloatArray  # of each whole stretch, by period
    starts: IntArray  # each source's first stretch
    reach: FloatArray  # scratch: the running sum of what the stretches could add
    heard: FloatArray  # scratch: each point's estimate of the whole, by period
    by_period: FloatArray  # scratch


@inline
def _weigh(distant: Distant, source: int, receiver: Any, settings: Any) -> float:
    """Set `reach`, and return its end. Each period has an equal part of it, so that no quiet one is missed."""
    near_m2, far_m2 = settings.range_m**2, settings.horizon_m**2 + MAX_EDGE_M**2 / 4
    whole, summed = distant.by_period, 0.0
    whole[:] = 0
    for at in range(distant.starts[source], distant.starts[source + 1]):
        stretch = distant.stretches[at]
        a_m2 = (stretch.ax - receiver.x) ** 2 + (stretch.ay - receiver.y) ** 2
        b_m2 = (stretch.bx - receiver.x) ** 2 + (stretch.by - receiver.y) ** 2
        mean_m2, counts = (a_m2 + b_m2) / 2, (max(a_m2, b_m2) > near_m2) & (min(a_m2, b_m2) < far_m2)
        distant.reach[at] = counts / (mean_m2 * (HALVED_BY_AIR_M**2 + mean_m2) + 1)
        for period in range(len(whole)):
            whole[period] += distant.reach[at] * distant.power[at, period]
    for period in range(len(whole)):
        whole[period] = 1 / whole[period] if whole[period] > 0 else 0.0
    for at in range(distant.starts[source], distant.starts[source + 1]):
        for period in range(len(whole)):
            summed += distant.reach[at] * distant.power[at, period] * whole[period]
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
def _collect(work: Work, heard: FloatArray, row: int, source: int) -> None:
    """Move one source's band energies into a row of periods."""
    for period in range(heard.shape[1]):
        at = (source * heard.shape[1] + period) * LANES
        heard[row, period] = total(load(work.bands, at))
        store(work.bands, at, splat(0.0))


@inline
def _settled(distant: Distant, points: int, source: int, energy: FloatArray, tolerance: float) -> bool:
    """Put the mean of the points' estimates in `by_period`. The steps between neighbours tell its standard error."""
    heard, periods, settled = distant.heard, len(distant.by_period), True
    stride, whole_day = len(heard) // points, 0.0
    for channel in range(len(energy)):
        whole_day += energy[channel]
    for period in range(periods):
        summed, squares, others = 0.0, 0.0, 0.0
        for at in range(stride // 2, len(heard), stride):
            summed += heard[at, period]
            squares += (heard[at, period] - heard[at - stride, period]) ** 2
        for channel in range(period, len(energy), periods):
            others += energy[channel]
        distant.by_period[period] = summed / points
        known = energy[source * periods + period] + MASKED_BY_SOURCES * others + MASKED_BY_PERIODS * whole_day
        settled &= math.sqrt(squares / 2) <= tolerance * (known * points + summed)
    return settled


@inline
def add_distant(
    geometry: SiteGeometry,
    sources: Sources,
    works: tuple[Work, Work],
    distant: Distant,
    receiver: Any,
    energy: FloatArray,
) -> None:
    """Add what lies between the range and the horizon to `energy`, which has the rest by channel."""
    settings, (work, logging) = geometry.settings[0], works
    plan = settings.sweeps[DISTANT]
    for source in range(settings.sources):
        reach, points = _weigh(distant, source, receiver, settings), int(plan.beams)
        if reach == 0:
            continue
        while True:
            stride = len(distant.heard) // points
            for point in range(points):
                if points == plan.beams or point % 3 != 1:  # the middle one of three is known already
                    at, share, own = _stretch_at(distant, source, reach * (point + 0.5) / points)
                    _hear(geometry, sources, work, receiver, distant.stretches[at], share, reach / own)
                    _collect(work, distant.heard, point * stride + stride // 2, source)
            if _settled(distant, points, source, energy, plan.tolerance) or stride == 1:
                break
            points *= 3
        for period in range(settings.periods):
            energy[source * settings.periods + period] += distant.by_period[period]
        for point in range(points if len(logging.log) else 0):
            at, share, own = _stretch_at(distant, source, reach * (point + 0.5) / points)
            _hear(geometry, sources, logging, receiver, distant.stretches[at], share, reach / own / points)
            _collect(logging, distant.heard, 0, source)
