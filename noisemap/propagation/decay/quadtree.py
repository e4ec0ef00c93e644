"""Summing all segments at many receivers.

The receivers are split into ever smaller squares. Seen from a square, a distant segment's field is smooth, so it is
computed at a few Chebyshev nodes and interpolated. Only the nearby segments are handed down to the smaller squares.
"""

import math
from typing import Any

import numpy as np

from noisemap.arrays import BoolArray, FloatArray, IntArray, RecordArray
from noisemap.propagation.decay.integral import distance_to, integrate
from noisemap.propagation.jit.compiler import entry, inline, kernel

ORDER = 6
NODES = np.cos(np.pi * (np.arange(ORDER) + 0.5) / ORDER)
NODE_WEIGHTS = np.array([1 / np.prod(np.delete(node - NODES, index)) for index, node in enumerate(NODES)])
FAR = 4.0  # half-sides from a square's centre
LEAF_RECEIVERS = 2 * ORDER * ORDER
MIN_SIZE_M = 0.5


@inline
def add_segments(energy: FloatArray, x: float, y: float, chosen: IntArray, lines: Any) -> None:
    for index in chosen:
        segment = lines.segments[index]
        spread = integrate(segment, lines.laws[segment.law], x, y, lines.cutoff_m)
        for channel in range(len(energy)):
            energy[channel] += spread * lines.strength[segment.line, channel]


@inline
def lagrange(position: float, weights: FloatArray) -> None:
    for node in range(ORDER):
        weight = NODE_WEIGHTS[node]
        for other in range(ORDER):
            weight *= 1.0 if other == node else position - NODES[other]
        weights[node] = weight


@kernel
def sort_segments(order: IntArray, x: float, y: float, half_m: float, lines: Any) -> tuple[int, int]:
    """Reorder as near, far, out of range. Return where the first two groups end."""
    near, at, in_range = 0, 0, len(order)
    radius_m = math.sqrt(2) * half_m
    while at < in_range:
        segment = lines.segments[order[at]]
        nearest_m = distance_to(segment, x, y)
        farthest_m = math.sqrt(
            max((segment.ax - x) ** 2 + (segment.ay - y) ** 2, (segment.bx - x) ** 2 + (segment.by - y) ** 2)
        )
        smooth = nearest_m > max(FAR * half_m, radius_m + lines.laws[segment.law].flat_within_m)
        if nearest_m - radius_m > lines.cutoff_m:
            in_range -= 1
            order[at], order[in_range] = order[in_range], order[at]
        elif smooth and farthest_m + radius_m < lines.cutoff_m:
            at += 1
        else:
            order[at], order[near] = order[near], order[at]
            near, at = near + 1, at + 1
    return near, in_range


@kernel
def partition(receivers: IntArray, xy: FloatArray, axis: int, border: float) -> int:
    low = 0
    for at in range(len(receivers)):
        if xy[receivers[at], axis] < border:
            receivers[at], receivers[low] = receivers[low], receivers[at]
            low += 1
    return low


@kernel
def square_around(receivers: IntArray, xy: FloatArray) -> tuple[float, float, float]:
    west, south, east, north = np.inf, np.inf, -np.inf, -np.inf
    for index in receivers:
        west, east = min(west, xy[index, 0]), max(east, xy[index, 0])
        south, north = min(south, xy[index, 1]), max(north, xy[index, 1])
    return (west + east) / 2, (south + north) / 2, max(east - west, north - south) / 2


@kernel
def add_far_field(
    energy: FloatArray, xy: FloatArray, receivers: IntArray, square: Any, far: IntArray, lines: Any, scratch: Any
) -> None:
    (x, y, half_m), (at_nodes, across, up) = square, scratch
    at_nodes[:] = 0
    for row in range(ORDER):
        for column in range(ORDER):
            add_segments(at_nodes[row, column], x + half_m * NODES[column], y + half_m * NODES[row], far, lines)
    for index in receivers:
        lagrange((xy[index, 0] - x) / half_m, across)
        lagrange((xy[index, 1] - y) / half_m, up)
        for channel in range(energy.shape[1]):
            total = 0.0
            for row in range(ORDER):
                for column in range(ORDER):
                    total += up[row] * across[column] * at_nodes[row, column, channel]
            energy[index, channel] += total


@entry
def sum_lines(xy: FloatArray, lines: Any) -> FloatArray:
    """Return the energy by (receiver, channel)."""
    channels = lines.strength.shape[1]
    energy = np.zeros((len(xy), channels))
    scratch = np.zeros((ORDER, ORDER, channels)), np.zeros(ORDER), np.zeros(ORDER)
    receivers, order = np.arange(len(xy)), np.arange(len(lines.segments))
    # A square is a run of `receivers` and a prefix of `order`. Its children only reorder their own prefix.
    squares = [(0, len(xy), len(order))]
    while squares:
        start, stop, count = squares.pop()
        inside = receivers[start:stop]
        x, y, half_m = square_around(inside, xy)
        if stop - start <= LEAF_RECEIVERS or half_m < MIN_SIZE_M:
            for index in inside:
                add_segments(energy[index], xy[index, 0], xy[index, 1], order[:count], lines)
            continue
        near, in_range = sort_segments(order[:count], x, y, half_m, lines)
        if in_range > near:
            add_far_field(energy, xy, inside, (x, y, half_m), order[near:in_range], lines, scratch)
        if near:
            middle = start + partition(inside, xy, 0, x)
            for low, high in ((start, middle), (middle, stop)):
                split = low + partition(receivers[low:high], xy, 1, y)
                squares.append((low, split, near))
                squares.append((split, high, near))
    return energy


@entry
def within_range(xy: FloatArray, segments: RecordArray, range_m: float) -> BoolArray:
    """Return which receivers have a segment within range."""
    found = np.zeros(len(xy), np.bool_)
    last = 0  # what served one receiver nearly always serves the next
    for index in range(len(xy)):
        for step in range(len(segments)):
            candidate = (last + step) % len(segments)
            if distance_to(segments[candidate], xy[index, 0], xy[index, 1]) <= range_m:
                found[index], last = True, candidate
                break
    return found
