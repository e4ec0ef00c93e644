"""Joining lines end to end. Everything that follows a track across its features does so through here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from noisemap.arrays import BoolArray, FloatArray, IntArray, RecordArray
from noisemap.inputs.alignments.polylines import vertices

JOINT_M = 1.0  # well under the spacing of parallel tracks
TOUCHING_M = 0.05
SHARPEST_TURN_DEG = 100.0


@dataclass(frozen=True, eq=False)
class Chain:
    """Lines that carry on from one another, each of them turned to run the chain's way."""

    numbers: IntArray  # among the lines that were joined
    turned: BoolArray
    parts: RecordArray

    @cached_property
    def shape(self) -> shapely.LineString:
        """It has a Z if all its parts do."""
        return shapely.LineString(shapely.get_coordinates(self.parts, include_z=shapely.has_z(self.parts).all()))

    @cached_property
    def starts_m(self) -> FloatArray:
        counts = shapely.get_num_coordinates(self.parts)
        return np.asarray(vertices(self.shape)[1][np.cumsum(counts) - counts])

    def reversed(self) -> "Chain":
        return Chain(self.numbers[::-1], ~self.turned[::-1], shapely.reverse(self.parts[::-1]))

    def on_parts(self, along_m: float) -> FloatArray:
        """Return a place's distance from the start of each part as it was drawn. It may lie off that part."""
        from_start_m = along_m - self.starts_m
        return np.where(self.turned, shapely.length(self.parts) - from_start_m, from_start_m)


def chains(lines: RecordArray) -> list[Chain]:
    """Join single lines. A chain runs the way that most of its length was drawn.

    At a junction only the straightest pair is joined, so a chain never runs beside itself.
    """
    count, partner, found = len(lines), joints(lines), []
    taken = np.zeros(count, bool)
    for first in range(count):
        if taken[first]:
            continue
        entries = _entries(first, partner, count)
        numbers, turned = entries % count, entries >= count
        taken[numbers] = True
        chain = Chain(numbers, turned, np.where(turned, shapely.reverse(lines[numbers]), lines[numbers]))
        lengths_m = shapely.length(chain.parts)
        found.append(chain.reversed() if lengths_m[turned].sum() > lengths_m[~turned].sum() + 0.01 else chain)
    return found


def _entries(first: int, partner: IntArray, count: int) -> IntArray:
    """Return the end by which each line of a chain is entered. A ring starts at the line `first`."""

    def onward(end: int) -> list[int]:
        entries = []
        while (end := partner[end]) >= 0 and end % count != first:
            entries.append(end)
            end = (end + count) % (2 * count)
        return entries

    ahead, behind = onward(first + count), onward(first)
    ring = bool(ahead) and len(ahead) == len(behind) and ahead[0] % count == behind[-1] % count
    return np.array([*([] if ring else [(end + count) % (2 * count) for end in behind[::-1]]), first, *ahead])


def meetings(lines: RecordArray, within_m: float = JOINT_M) -> tuple[IntArray, FloatArray]:
    """Return the pairs of ends by which one line can carry on from another, and how straight each is, up to 1.

    The lines' starts are numbered first, and then their ends.
    """
    if len(lines) < 2:
        return np.zeros((0, 2), int), np.zeros(0)
    ends, inward = line_ends(lines)
    pairs = KDTree(ends).query_pairs(within_m, output_type="ndarray")
    straightness = -(inward[pairs[:, 0]] * inward[pairs[:, 1]]).sum(axis=1)
    apart = np.hypot(*(ends[pairs[:, 0]] - ends[pairs[:, 1]]).T) > TOUCHING_M
    possible = (straightness > np.cos(np.radians(SHARPEST_TURN_DEG))) & (np.diff(pairs % len(lines))[:, 0] != 0)
    return pairs[possible], (straightness - 0.02 * apart)[possible]  # so that no very short line is jumped over


def joints(lines: RecordArray, names: RecordArray | None = None) -> IntArray:
    """Return the one end that each end is joined to, or −1. Lines of one name come first, and then the straightest."""
    partner, (pairs, straightness) = np.full(2 * len(lines), -1), meetings(lines)
    if names is not None:
        first, second = names[pairs % len(lines)].T
        straightness = straightness + 2 * ((first == second) & (first != ""))
    for a, b in pairs[np.argsort(-straightness, kind="stable")].tolist():
        if partner[a] < 0 and partner[b] < 0:
            partner[a], partner[b] = b, a
    return partner


def line_ends(lines: RecordArray) -> tuple[FloatArray, FloatArray]:
    """Return each line's start, then each line's end, and the unit vectors that lead from them into the line."""
    lengths_m = shapely.length(lines)
    step_m = np.minimum(lengths_m, 5.0)
    twice = np.tile(lines, 2)
    ends, inside = (
        shapely.get_coordinates(shapely.line_interpolate_point(twice, np.concatenate(along_m)))
        for along_m in ((0 * lengths_m, lengths_m), (step_m, lengths_m - step_m))
    )
    return ends, (inside - ends) / np.maximum(np.hypot(*(inside - ends).T), 1e-9)[:, None]


def is_ring(lines: RecordArray) -> BoolArray:
    closed = shapely.dwithin(shapely.get_point(lines, 0), shapely.get_point(lines, -1), JOINT_M)
    return np.asarray(closed & (shapely.length(lines) > 2 * JOINT_M))


def single_lines(shapes: RecordArray) -> tuple[RecordArray, IntArray]:
    """Return the parts that have a length, and the position of each one's shape."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    return parts[shapely.length(parts) > 0], owner[shapely.length(parts) > 0]
