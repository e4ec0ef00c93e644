"""The line sources of a job, in the order in which distant sound samples them."""

import numpy as np

from noisemap.arrays import FloatArray, IntArray, RecordArray
from noisemap.propagation.cnossos.kernel.records import MAX_SOURCES, STRETCH

STEP_M = 8.0
ENDS = ("ax", "ay", "bx", "by")


def in_stretches(
    lines: RecordArray, emitters: RecordArray, power: FloatArray
) -> tuple[RecordArray, RecordArray, FloatArray, IntArray]:
    """Return the segments in order, their stretches, those stretches' power by period, and each source's first one.

    The order is fixed to the CRS, so neither a job's extent nor the rows or directions of a layer change it.
    """
    lines = lines.copy()
    backward = (lines["ax"] > lines["bx"]) | ((lines["ax"] == lines["bx"]) & (lines["ay"] > lines["by"]))
    for a, b in (("ax", "bx"), ("ay", "by"), ("za", "zb")):
        lines[a], lines[b] = np.where(backward, lines[b], lines[a]), np.where(backward, lines[a], lines[b])
    keys = np.array([*(lines[end] for end in ENDS), emitters["source"][lines["emitter"]]])
    place = _interleaved((keys[0] + keys[2]) / 2) * 2 + _interleaved((keys[1] + keys[3]) / 2)
    order = np.lexsort((*keys[3::-1], place, keys[4]))
    lines, keys = lines[order], keys[:, order]
    first = np.flatnonzero(np.diff(keys, prepend=np.nan).any(axis=0))
    stretches = np.zeros(len(first), STRETCH)
    for end in ENDS:
        stretches[end] = lines[end][first]
    stretches["first"], stretches["count"] = first, np.diff(first, append=len(lines))
    each = np.hypot(keys[2] - keys[0], keys[3] - keys[1])[:, None] * power.sum(axis=2)[lines["emitter"]]
    together = np.add.reduceat(each, first) if len(first) else each
    return lines, stretches, np.ascontiguousarray(together), np.searchsorted(keys[4, first], np.arange(MAX_SOURCES + 1))


def _interleaved(coordinate_m: FloatArray) -> IntArray:
    """Return a coordinate's bits in every second place, for the Z-order curve."""
    steps = (coordinate_m // STEP_M).astype(np.int64) + 2**23
    return np.asarray(sum((steps >> bit & 1) << 2 * bit for bit in range(24)))
