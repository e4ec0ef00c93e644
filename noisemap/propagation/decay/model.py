"""The decay method as a Model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.decay import DecayLaw
from noisemap.arrays import FloatArray, RecordArray
from noisemap.propagation.decay.integral import CORE_STEPS, LAW, SEGMENT
from noisemap.propagation.decay.quadtree import sum_lines, within_range
from noisemap.propagation.model import Channels, Model, Points, Stopped, never
from noisemap.site.changes import Pieces, changed_boxes, digests
from noisemap.site.segments import SegmentTable, split

MAX_SEGMENT_M = 200.0


class Lines(NamedTuple):
    segments: RecordArray
    laws: RecordArray
    strength: FloatArray  # by (line, channel): the energy per unit of the integral
    cutoff_m: float


@dataclass(frozen=True)
class DecayJob:
    xy: FloatArray
    lines: Lines
    in_range: RecordArray  # the segments that can be within range_m
    range_m: float
    shape: tuple[int, int]

    def run(self, stopped: Stopped = never) -> FloatArray:
        energy = np.zeros((len(self.xy), *self.shape), np.float32)
        mapped = within_range(self.xy, self.in_range, self.range_m)
        energy[mapped] = sum_lines(self.xy[mapped], self.lines).reshape(-1, *self.shape)
        return energy


@dataclass(frozen=True)
class DecayModel:
    """Receivers within `range_m` of any line get the energy of all lines within `cutoff_m`."""

    channels: Channels
    segments: SegmentTable
    laws: RecordArray
    strength: FloatArray
    range_m: float
    cutoff_m: float
    mapped_near: SegmentTable | None = None  # the lines from which `range_m` counts, if they are not its own

    @classmethod
    def of_lines(
        cls,
        channels: Channels,
        shapes: RecordArray,
        laws: Sequence[DecayLaw],
        strength: FloatArray,
        *,
        range_m: float,
        cutoff_m: float,
    ) -> "DecayModel":
        """Build from each line's geometry, law, and strength by (source, period)."""
        distinct = {law: index for index, law in enumerate(dict.fromkeys(laws))}
        half_chords = np.linspace(0, 1, CORE_STEPS + 1)
        rows = [
            (law.exponent, law.directivity_floor, law.flat_within_m, law.core_density(half_chords)) for law in distinct
        ]
        start, end, line = split(shapes, MAX_SEGMENT_M)
        law = np.array([distinct[law] for law in laws], int)[line]
        direction = (end - start).T / np.hypot(*(end - start).T)
        segments = np.asarray(np.rec.fromarrays([*start.T, *end.T, *direction, line, law], dtype=SEGMENT)).view(SEGMENT)
        flat = strength.reshape(len(laws), channels.shape[0] * channels.shape[1])
        return cls(channels, SegmentTable(segments), np.array(rows, LAW), flat, range_m, cutoff_m)

    @property
    def shape(self) -> tuple[int, int]:
        return self.channels.shape

    def job(self, points: Points) -> DecayJob:
        segments = self.segments.near(points.bounds(self.cutoff_m))
        # Renumbered, so that the job holds nothing of what lies out of its reach.
        lines, segments["line"] = np.unique(segments["line"], return_inverse=True)
        laws, segments["law"] = np.unique(segments["law"], return_inverse=True)
        in_range = (self.mapped_near or self.segments).near(points.bounds(self.range_m))
        in_range["line"] = in_range["law"] = 0
        reaching = Lines(segments, self.laws[laws], self.strength[lines], float(self.cutoff_m))
        return DecayJob(points.xy, reaching, in_range, float(self.range_m), self.channels.shape)

    def with_range(self, max_distance_m: float) -> "DecayModel":
        return replace(self, range_m=max_distance_m, cutoff_m=max_distance_m)

    def changes_from(self, earlier: Model) -> FloatArray | None:
        if not isinstance(earlier, DecayModel) or self.mapped_near or earlier.mapped_near:
            return None
        if (self.channels, self.range_m, self.cutoff_m) != (earlier.channels, earlier.range_m, earlier.cutoff_m):
            return None
        return changed_boxes([(earlier._pieces, self._pieces)], self.cutoff_m)

    @cached_property
    def _pieces(self) -> Pieces:
        rows = self.segments.rows
        laws = digests(*(self.laws[name] for name in LAW.names or ()))
        return Pieces.of_segments(rows, "line", digests(self.strength)[rows["line"]], laws[rows["law"]])
