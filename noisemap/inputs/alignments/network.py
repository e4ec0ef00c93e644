"""The tracks as a train can run along them, and which trains of one track pass a place on another."""

import heapq
from collections import defaultdict
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import IntArray
from noisemap.catalogues.structures import TUNNEL
from noisemap.inputs.alignments.chains import JOINT_M, is_ring, line_ends, meetings
from noisemap.inputs.traffic import Traffic

END_M = 1.0  # a place keeps this far from a dead end, so that all its sound has track to lie on
GAP_M = 10.0  # dead ends that face each other this closely were probably meant to meet


class Approach(NamedTuple):
    """How one feature leads to a place."""

    at_m: float  # from the feature's start, and perhaps beyond its ends
    share: float = 1.0  # of its trains, that pass the place
    lines: frozenset[str] | None = None  # of the table of services, whose trains do. None is all
    branch: int | None = None  # the track that only some of them take

    def share_of(self, service_line: str) -> float:
        return self.share * (self.lines is None or not service_line or service_line in self.lines)

    def joined(self, other: "Approach", *, same_track: bool) -> "Approach":
        """Return the trains that pass by either way."""
        lines = None if self.lines is None or other.lines is None else self.lines | other.lines
        share = max(self.share, other.share) if same_track else min(self.share + other.share, 1)
        return self._replace(share=share, lines=lines)


class Network:
    """`rail` holds single lines, which are known here by their positions."""

    def __init__(self, rail: gpd.GeoDataFrame, traffic: Traffic) -> None:
        self.shapes, self._count = rail.geometry.to_numpy(), len(rail)
        own = rail[["trains_day", "trains_night"]].sum(axis=1)
        # A tunnel's own counts tell nothing if they are 0, or if a table of services gives the trains.
        in_tunnel = own.where((own > 0) & (traffic.rows.service_line == "").all()).where(rail.structure == TUNNEL, 0)
        self._daily = traffic.by_line.sum(axis=1).reindex(rail.index).fillna(in_tunnel).to_numpy()  # NaN if not known
        served = traffic.rows.groupby("line").service_line.unique().to_dict()
        self._served = [frozenset(served.get(index, ())) - {""} for index in rail.index]
        self._keys = [
            frozenset({name, *map(str.strip, ids.split(";"))} - {""})
            for name, ids in zip(rail["name"], rail.line_id, strict=True)
        ]
        self._onward: dict[int, list[int]] = defaultdict(list)  # the straightest first
        pairs, straightness = meetings(self.shapes)
        pairs = pairs[np.argsort(-straightness, kind="stable")]
        self._through = self._trains_through(pairs.tolist())
        for a, b in pairs.tolist():
            self._onward[a].append(b)
            self._onward[b].append(a)
        self._gaps = self._unjoined(pairs)

    def _unjoined(self, pairs: IntArray) -> list[tuple[int, float]]:
        """Return the line and the distance along it of each place where two tracks nearly join."""
        count, lengths_m = self._count, shapely.length(self.shapes)
        near = meetings(self.shapes, GAP_M)[0]
        ends, gaps = near[~np.isin(near, pairs).any(axis=1)].ravel().tolist(), []
        dead = np.setdiff1d(np.arange(2 * count), pairs)
        ends += dead[is_ring(self.shapes)[dead % count]].tolist()
        tips = shapely.points(line_ends(self.shapes)[0][dead])
        for tip, line in shapely.STRtree(self.shapes).query(tips, "dwithin", JOINT_M).T.tolist():
            if JOINT_M < (at_m := self.shapes[line].project(tips[tip])) < lengths_m[line] - JOINT_M:
                ends.append(int(dead[tip]))
                gaps.append((line, at_m))
        return gaps + [(end % count, lengths_m[end % count] * (end >= count)) for end in ends]

    def approaches(self, line: int, point: shapely.Point, reach_m: float) -> dict[int, Approach]:
        """Return the approach to a place on its own line, and on each that leads to it."""
        length_m, count = self.shapes[line].length, self._count
        at_m = float(shapely.line_locate_point(self.shapes[line], point))
        at_m = at_m if self._onward[line] else max(at_m, END_M)
        at_m = at_m if self._onward[line + count] else min(at_m, length_m - END_M)
        found, waiting = {line: Approach(at_m)}, sorted([(at_m, line), (length_m - at_m, line + count)])
        entered: set[int] = set()
        while waiting:
            distance_m, end = heapq.heappop(waiting)
            for entry in self._onward[end] if distance_m < reach_m else ():
                onto, passing = entry % count, self._past_junction(found, end, entry)
                length_m = self.shapes[onto].length
                if onto not in found and passing.share:
                    found[onto] = passing._replace(at_m=-distance_m if entry < count else length_m + distance_m)
                    heapq.heappush(waiting, (distance_m + length_m, (entry + count) % (2 * count)))
                    entered.add(entry)
                elif entry in entered:
                    found[onto] = found[onto].joined(passing, same_track=True)
        return found

    def gap_m(self, approaches: dict[int, Approach]) -> float:
        """Return how far from the place its approaches first stop at a gap in the drawing."""
        return min(
            (abs(approaches[line].at_m - at_m) for line, at_m in self._gaps if line in approaches), default=np.inf
        )

    def _trains_through(self, pairs: list[list[int]]) -> dict[tuple[int, int], float]:
        """Share out the daily trains among pairs of ends: those of one line first, and then the straightest."""

        def rank(pair: list[int]) -> tuple[bool, bool]:
            a, b = (end % self._count for end in pair)
            return bool(np.isnan(self._daily[a] + self._daily[b])), not self._keys[a] & self._keys[b]

        left, through = np.tile(self._daily, 2), {}
        for a, b in sorted(pairs, key=rank):
            through[a, b] = through[b, a] = float(np.fmin(left[a], left[b]))
            left[[a, b]] -= through[a, b]
        return through

    def _past_junction(self, found: dict[int, Approach], end: int, entry: int) -> Approach:
        """Where other tracks join, only some of the trains beyond take this one."""
        line, onto = end % self._count, entry % self._count
        passing = found[line]
        if self._daily[onto] == 0:
            return passing._replace(share=0.0)
        others = [each % self._count for each in self._onward[entry] if self._daily[each % self._count] != 0]
        # Both sides of a loop bring the same trains.
        others = [other for other in others if other not in found or found[other][1:] != passing[1:]]
        if not others:
            return passing
        keys = {each: self._served[each] or self._keys[each] for each in (line, *others)}
        if any(keys[each] & self._served[onto] for each in keys):
            return passing._replace(lines=keys[line] if passing.lines is None else keys[line] & passing.lines)
        share = passing.share * float(np.fmin(self._through[end, entry] / self._daily[onto], 1))
        return passing._replace(share=share, branch=line if passing.share == 1 and share < 1 else passing.branch)
