"""The circle round a receiver: equal beams first, then finer ones where the result is in doubt."""

import math
from typing import Any, NamedTuple

import numpy as np

from noisemap.arrays import FloatArray, IntArray, RecordArray
from noisemap.engine.compiler import entry, inline, kernel
from noisemap.engine.detailed.beams import cast
from noisemap.engine.detailed.points import hear_point
from noisemap.engine.detailed.records import MOST_SOURCES, Land, Sources, Work
from noisemap.engine.vectors import LANES, load, splat, store, total

FIRST_ANGLE = 0.00731  # keeps rays off the axes, along which people draw
MASKED_SHARE = 0.02  # a source far below the total need not be known as closely


class Circle(NamedTuple):
    beams: RecordArray
    energy: FloatArray  # by (beam, channel)
    order: IntArray  # the beams in use, by angle; and a spare row


@inline
def _collect(work: Work, energy: FloatArray, beam: Any, periods: int) -> None:
    """Move the band energies into a row of channels."""
    for source in range(len(energy) // periods):
        heard = 0.0
        for channel in range(source * periods, (source + 1) * periods):
            energy[channel] = total(load(work.bands, channel * LANES))
            store(work.bands, channel * LANES, splat(0.0))
            heard += energy[channel]
        beam.heard[source] = heard


@kernel
def _cast(
    land: Land, sources: Sources, work: Work, receiver: Any, beam: Any, energy: FloatArray, reflected: bool
) -> None:
    for source in range(MOST_SOURCES):
        beam.open[source], beam.heard[source] = beam.width if reflected else 0.0, 0.0
    cast(land, sources, work, receiver, beam, reflected)
    _collect(work, energy, beam, land.settings[0].periods)


@inline
def _doubt(beam: Any, other: Any, source: int, gap_share: float) -> float:
    """Return how much energy the beam could gain or lose if its neighbour's screening held in it."""
    if other.open[source] == 0:
        return beam.heard[source]
    doubt = abs(beam.heard[source] - beam.open[source] * other.heard[source] / other.open[source])
    # Between two different buildings there may be a gap that neither ray saw.
    return doubt + (gap_share * beam.open[source] if beam.blocker != other.blocker else 0.0)


@inline
def _mark(circle: Circle, order: IntArray, settings: Any, known: FloatArray) -> None:
    """Set each beam's doubt, as a share of the receiver's energy. `known` is what it has from elsewhere, by channel."""
    masked = 1e-30 + MASKED_SHARE * _sum(known)
    for slot in order:
        circle.beams[slot].doubt = 0.0
        masked += MASKED_SHARE * _sum(circle.beams[slot].heard)
    for source in range(settings.sources):
        heard = _sum(known[source * settings.periods : (source + 1) * settings.periods])
        for slot in order:
            heard += circle.beams[slot].heard[source]
        scale, before = 1 / (heard + masked), circle.beams[order[-1]]
        for slot in order:
            beam = circle.beams[slot]
            beam.doubt = max(beam.doubt, scale * _doubt(beam, before, source, settings.gap_share))
            before.doubt = max(before.doubt, scale * _doubt(before, beam, source, settings.gap_share))
            before = beam


@inline
def _sum(values: FloatArray) -> float:
    summed = 0.0
    for index in range(len(values)):
        summed += values[index]
    return summed


@inline
def _sweep(
    land: Land, sources: Sources, work: Work, circle: Circle, receiver: Any, known: FloatArray, reflected: bool
) -> int:
    """Cast the beams. Return how many are in use; they are listed in the first row of `circle.order`."""
    settings = land.settings[0]
    used, splits, tolerance = int(settings.beams), settings.splits, settings.tolerance
    if reflected:
        used, splits, tolerance = int(settings.echo_beams), settings.echo_splits, settings.echo_tolerance
    for slot in range(used):
        circle.order[0, slot], beam = slot, circle.beams[slot]
        beam.angle, beam.width = FIRST_ANGLE + slot * 2 * math.pi / used, 2 * math.pi / used
        _cast(land, sources, work, receiver, beam, circle.energy[slot], reflected)
    for _ in range(splits):
        order, finer, count = circle.order[0, :used], circle.order[1], 0
        _mark(circle, order, settings, known)
        for slot in order:
            if circle.beams[slot].doubt <= tolerance:
                finer[count], count = slot, count + 1
                continue
            angle, width = circle.beams[slot].angle, circle.beams[slot].width / 3
            for part in range(3):
                finer[count] = slot if part == 1 else used + part // 2
                beam = circle.beams[finer[count]]
                beam.angle, beam.width = angle + (part - 1) * width, width
                _cast(land, sources, work, receiver, beam, circle.energy[finer[count]], reflected)
                count += 1
            used += 2
        if count == len(order):
            break
        for at in range(count):
            circle.order[0, at] = finer[at]
    return used


@entry
def sum_lines(
    land: Land, sources: Sources, works: tuple[Work, Work], circle: Circle, receivers: RecordArray, energy: FloatArray
) -> int:
    """Add each receiver's energy by channel. Return how many were done before the scratch space ran out.

    The two `works` differ in that only the second may have a log, which gets the paths of the beams finally used.
    """
    work, logging = works
    for index in range(len(receivers)):
        work.state[0].ray = 0
        work.seen[:] = 0
        for order in range(1 + land.settings[0].reflections):
            for slot in circle.order[
                0, : _sweep(land, sources, work, circle, receivers[index], energy[index], order > 0)
            ]:
                for channel in range(energy.shape[1]):
                    energy[index, channel] += circle.energy[slot, channel]
                if len(logging.log):
                    _cast(land, sources, logging, receivers[index], circle.beams[slot], circle.energy[slot], order > 0)
        if work.state[0].overflow:
            return index
    return len(receivers)


@entry
def sum_points(land: Land, sources: Sources, work: Work, beam: Any, receivers: RecordArray, energy: FloatArray) -> int:
    """Set each receiver's energy from the point sources, and return as `sum_lines` does. `beam` is scratch."""
    for index in range(len(receivers)):
        for point in sources.points:
            hear_point(land, sources, work, receivers[index], point, beam)
        _collect(work, energy[index], beam, land.settings[0].periods)
        if work.state[0].overflow:
            return index
    return len(receivers)
