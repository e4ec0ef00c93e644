"""The circle round a receiver: equal beams first, then finer ones where the error may be large."""

import math
from typing import Any, NamedTuple

from noisemap.arrays import FloatArray, IntArray, RecordArray
from noisemap.propagation.cnossos.kernel.beams import cast
from noisemap.propagation.cnossos.kernel.distant import Distant, add_distant
from noisemap.propagation.cnossos.kernel.points import accumulate_point
from noisemap.propagation.cnossos.kernel.records import MAX_SOURCES, SiteGeometry, Sources, Work
from noisemap.propagation.jit.compiler import entry, inline, kernel
from noisemap.propagation.jit.simd import LANES, load, splat, store, total

FIRST_ANGLE = 0.00731  # keeps rays off the axes, along which people draw
STRIDE = 37  # the first beams are cast in this order, so that the energy so far soon tells of the whole
GOLDEN = 0.618034
GAP_SHARE = 0.3  # tuned on two districts: less lets rare errors of 2 dB through, more only costs time
MASKED_SHARE = 0.0003  # a source 35 dB below the total need not be known as closely


class Circle(NamedTuple):
    beams: RecordArray
    energy: FloatArray  # by (beam, channel)
    received: FloatArray  # the receiver's energy so far, by source
    order: IntArray  # the beams in use, by angle; and a spare row


@inline
def _collect(work: Work, energy: FloatArray, beam: Any, periods: int) -> None:
    """Move the band energies into a row of channels."""
    for source in range(len(energy) // periods):
        received = 0.0
        for channel in range(source * periods, (source + 1) * periods):
            energy[channel] = total(load(work.bands, channel * LANES))
            store(work.bands, channel * LANES, splat(0.0))
            received += energy[channel]
        beam.received[source] = received


@kernel
def _cast(
    geometry: SiteGeometry, sources: Sources, work: Work, receiver: Any, beam: Any, energy: FloatArray, bounces: int
) -> None:
    for source in range(MAX_SOURCES):
        beam.unscreened[source], beam.received[source] = beam.width if bounces else 0.0, 0.0
    cast(geometry, sources, work, receiver, beam, bounces)
    _collect(work, energy, beam, geometry.settings[0].periods)


@inline
def _error(beam: Any, other: Any, source: int) -> float:
    """Return how much energy the beam could gain or lose if its neighbour's screening held in it."""
    if other.unscreened[source] == 0:
        return beam.received[source]
    error = abs(beam.received[source] - beam.unscreened[source] * other.received[source] / other.unscreened[source])
    if beam.blocker == other.blocker:
        return error
    # Between two different buildings there may be a gap that neither ray saw. Hard ground doubles what is unscreened.
    return error + GAP_SHARE * max(beam.unscreened[source] - beam.received[source] / 2, 0.0)


@inline
def _scale(received: FloatArray, source: int) -> float:
    """Return 1 over the energy against which a source's errors count."""
    return 1 / (received[source] + MASKED_SHARE * (received[0] + received[1] + received[2]) + 1e-30)


@inline
def _mark(circle: Circle, order: IntArray, settings: Any) -> None:
    """Set each beam's error estimate, as a share of the receiver's energy."""
    for slot in order:
        circle.beams[slot].error = 0.0
    for source in range(settings.sources):
        scale, before = _scale(circle.received, source), circle.beams[order[-1]]
        for slot in order:
            beam = circle.beams[slot]
            beam.error = max(beam.error, scale * _error(beam, before, source))
            before.error = max(before.error, scale * _error(before, beam, source))
            before = beam


@inline
def _aim(circle: Circle, slot: int, angle: float, width: float, faint_share: float) -> None:
    beam = circle.beams[slot]
    beam.angle, beam.width, beam.draw = angle, width, (slot + 0.5) * GOLDEN % 1
    for source in range(MAX_SOURCES):
        beam.per_faint[source] = _scale(circle.received, source) / faint_share


@inline
def _tally(circle: Circle, slot: int, sign: float) -> None:
    for source in range(MAX_SOURCES):
        circle.received[source] = max(circle.received[source] + sign * circle.beams[slot].received[source], 0.0)


@inline
def _sweep(geometry: SiteGeometry, sources: Sources, work: Work, circle: Circle, receiver: Any, bounces: int) -> int:
    """Cast the beams. Return how many are in use; they are listed in the first row of `circle.order`."""
    settings = geometry.settings[0]
    plan = settings.sweeps[bounces]
    used = int(plan.beams)
    for turn in range(used):
        circle.order[0, turn], slot = turn, turn * STRIDE % used
        _aim(circle, slot, FIRST_ANGLE + slot * 2 * math.pi / used, 2 * math.pi / used, plan.faint_share)
        _cast(geometry, sources, work, receiver, circle.beams[slot], circle.energy[slot], bounces)
        _tally(circle, slot, 1.0)
    for _ in range(plan.splits):
        order, finer, count = circle.order[0, :used], circle.order[1], 0
        _mark(circle, order, settings)
        for slot in order:
            if circle.beams[slot].error <= plan.tolerance:
                finer[count], count = slot, count + 1
                continue
            angle, width = circle.beams[slot].angle, circle.beams[slot].width / 3
            _tally(circle, slot, -1.0)
            for part in range(3):
                third = finer[count] = slot if part == 1 else used + part // 2
                _aim(circle, third, angle + (part - 1) * width, width, plan.faint_share)
                _cast(geometry, sources, work, receiver, circle.beams[third], circle.energy[third], bounces)
                _tally(circle, third, 1.0)
                count += 1
            used += 2
        if count == len(order):
            break
        for at in range(count):
            circle.order[0, at] = finer[at]
    return used


@entry
def sum_lines(
    geometry: SiteGeometry,
    sources: Sources,
    works: tuple[Work, Work],
    circle: Circle,
    distant: Distant,
    receivers: RecordArray,
    energy: FloatArray,
) -> int:
    """Add each receiver's energy by channel. Return how many were done before the scratch space ran out.

    The two `works` differ in that only the second may have a log, which gets the paths of the beams finally used.
    """
    work, logging = works
    for index in range(len(receivers)):
        work.state[0].ray = 0
        work.seen[:] = 0
        circle.received[:] = 0
        for bounces in range(1 + geometry.settings[0].reflections):
            for slot in circle.order[0, : _sweep(geometry, sources, work, circle, receivers[index], bounces)]:
                for channel in range(energy.shape[1]):
                    energy[index, channel] += circle.energy[slot, channel]
                if len(logging.log):
                    _cast(
                        geometry, sources, logging, receivers[index], circle.beams[slot], circle.energy[slot], bounces
                    )
        add_distant(geometry, sources, works, distant, receivers[index], energy[index])
        if work.state[0].overflow:
            return index
    return len(receivers)


@entry
def sum_points(
    geometry: SiteGeometry, sources: Sources, work: Work, beam: Any, receivers: RecordArray, energy: FloatArray
) -> int:
    """Set each receiver's energy from the point sources, and return as `sum_lines` does. `beam` is scratch."""
    for index in range(len(receivers)):
        for point in sources.points:
            accumulate_point(geometry, sources, work, receivers[index], point)
        _collect(work, energy[index], beam, geometry.settings[0].periods)
        if work.state[0].overflow:
            return index
    return len(receivers)
