"""Lines as short straight steps, for asking what runs beside them, and for cutting them where the answer changes."""

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise
from typing import TypeVar

import numpy as np
import shapely

from noisemap.arrays import FloatArray, IntArray
from noisemap.inputs.layers.geometry import Shapes

Label = TypeVar("Label", bound=Hashable)

ALIGNED = np.cos(np.radians(30))


class Steps:
    """`part` numbers the single lines, and `owner` the shapes that they came from."""

    def __init__(self, shapes: Shapes, longest_m: float) -> None:
        parts, owners = shapely.get_parts(shapes, return_index=True)
        xy, part = shapely.get_coordinates(shapely.segmentize(parts, longest_m), return_index=True)
        inner = (part[1:] == part[:-1]) & (xy[1:] != xy[:-1]).any(axis=1)
        self.start, self.end, self.part = xy[:-1][inner], xy[1:][inner], part[1:][inner]
        self.owner = owners[self.part]
        self.middle = (self.start + self.end) / 2
        self.length_m = np.hypot(*(self.end - self.start).T)
        self.heading = (self.end - self.start) / self.length_m[:, None]

    def __len__(self) -> int:
        return len(self.part)

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(np.stack([self.start, self.end], axis=1)))

    def abreast(self, xy: FloatArray, heading: FloatArray, reach_m: float) -> tuple[IntArray, IntArray, FloatArray]:
        """Look left and right from points. Return each point, each aligned step that it sees, and how far left."""
        left = heading[:, ::-1] * [-1, 1]
        sights = shapely.linestrings(np.stack([xy - reach_m * left, xy + reach_m * left], axis=1))
        point, step = self.tree.query(sights)
        before_m, after_m = (((ends[step] - xy[point]) * heading[point]).sum(axis=1) for ends in (self.start, self.end))
        # Half open, so that a sight through a vertex sees one of its two steps.
        seen = ((before_m > 1e-6) != (after_m > 1e-6)) & (np.abs(after_m - before_m) > ALIGNED * self.length_m[step])
        point, step, fraction = point[seen], step[seen], before_m[seen] / (before_m - after_m)[seen]
        crossing = self.start[step] + fraction[:, None] * (self.end - self.start)[step]
        left_m = ((crossing - xy[point]) * left[point]).sum(axis=1)
        near = np.abs(left_m) <= reach_m
        return point[near], step[near], left_m[near]

    def stretches(self, labels: Sequence[Label], shortest_m: float) -> Iterator[tuple[slice, Label]]:
        """Yield the runs of steps with one label. A run shorter than `shortest_m` joins a neighbour on its line."""
        for first, last in pairwise([0, *(np.flatnonzero(np.diff(self.part)) + 1), len(self)] if len(self) else []):
            runs = [(label, list(run)) for label, run in groupby(range(first, last), labels.__getitem__)]
            lengths_m = [self.length_m[run].sum() for _, run in runs]
            least_m = min(shortest_m, max(lengths_m))
            long = [(label, run[0]) for (label, run), m in zip(runs, lengths_m, strict=True) if m >= least_m]
            starts = [next(same) for _, same in groupby(long, lambda run: run[0])]
            edges = [first, *(start for _, start in starts[1:]), last]
            for (label, _), (start, end) in zip(starts, pairwise(edges), strict=True):
                yield slice(start, end), label

    def line(self, run: slice) -> shapely.LineString:
        return shapely.linestrings(np.vstack([self.start[run], self.end[run][-1]])).simplify(1e-4)
