"""Sections: the stretches between neighbouring stations, where each lies, and the trains on it by hour."""

from collections import defaultdict
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely.ops import substring

from noisemap.arrays import FloatArray
from noisemap.importers.gtfs.feed import Feed
from noisemap.inputs.crs import DEGREES
from noisemap.messages.text import Message

ONE_STATION_M = 250.0  # between stops of one name
OFF_SHAPE_M = 150.0
MAX_DETOUR = 3.0  # of a shape that no trip names, against the straight line
EXPRESS_DETOUR = 1.3
SAME_WAY_M = 60.0


@dataclass
class TrackSection:
    """`counts` holds trains in both directions by route and hour. A line that is not `shaped` is straight."""

    ends: tuple[int, int]
    name: str
    line_class: str
    line: shapely.LineString
    shaped: bool
    counts: dict[str, FloatArray] = field(default_factory=lambda: defaultdict(lambda: np.zeros(24)))
    times_s: list[float] = field(default_factory=list)  # of the trains that stop at both ends


def sections_of(feed: Feed, trips: pd.DataFrame, hops: pd.DataFrame) -> tuple[list[TrackSection], CRS]:
    stations, station_of = _stations(feed, pd.concat([hops.origin, hops.goal]).unique())
    origin, goal = hops.origin.map(station_of).to_numpy(), hops.goal.map(station_of).to_numpy()
    hops = hops.assign(low=np.minimum(origin, goal), high=np.maximum(origin, goal), back=origin > goal)
    hops = hops.assign(**{key: pd.Categorical(trips[key])[hops.trip] for key in ("route", "line_class", "shape_id")})
    shapes = _Shapes(feed, trips, stations.crs)
    found = []
    for (low, high, line_class), runs in hops[origin != goal].groupby(["low", "high", "line_class"], observed=True):
        ends = stations.geometry[low], stations.geometry[high]
        line = shapes.between(*ends, runs.shape_id.unique().tolist())
        name = f"{stations['name'][low]}–{stations['name'][high]}"
        found.append((TrackSection((low, high), name, line_class, line or shapely.LineString(ends), bool(line)), runs))
    sections: list[TrackSection] = []
    network: dict[tuple[str, int], list[TrackSection]] = defaultdict(list)
    for section, runs in sorted(found, key=lambda pair: pair[0].line.length):
        if (passed := _passed(section, network)) is None:
            passed = [section]
            section.times_s = (runs.reach_s - runs.leave_s).tolist()
            sections += passed
            for end in section.ends:
                network[section.line_class, end].append(section)
        _count(runs, passed)
    if express := len(found) - len(sections):
        message = Message("gtfs.passing_stations", count=express)
        feed.findings.note("assumption", "express", message)
    if shapes.borrowed:
        feed.findings.note("assumption", "shapes", Message("gtfs.unnamed_shapes"))
    return sorted(sections, key=lambda section: section.ends), stations.crs


def _count(runs: pd.DataFrame, passed: list[TrackSection]) -> None:
    """A train counts in the hour in which it enters a section. 25:10 is 01:10."""
    edges = np.cumsum([0, *(section.line.length or 1 for section in passed)])
    for section, (before, after) in zip(passed, pairwise(edges / edges[-1]), strict=True):
        entry_s = runs.leave_s + (runs.reach_s - runs.leave_s) * np.where(runs.back, 1 - after, before)
        for route, hour in (entry_s // 3600 % 24).astype(int).groupby(runs.route, observed=True):
            section.counts[route] += np.bincount(hour, minlength=24)


def _passed(section: TrackSection, network: dict[tuple[str, int], list[TrackSection]]) -> list[TrackSection] | None:
    """Return the shorter sections that a train runs through without a stop, if they make up this one."""
    start, goal = section.ends
    queue: list[tuple[float, int, int, list[TrackSection]]] = [(0.0, start, 0, [])]
    done = set()
    while queue and queue[0][0] <= EXPRESS_DETOUR * section.line.length:
        length_m, station, _, path = heappop(queue)
        if station == goal:
            way = shapely.MultiLineString([each.line for each in path if each.shaped])
            apart = section.shaped and not way.is_empty and not section.line.buffer(SAME_WAY_M).covers(way)
            return None if apart else path
        if station not in done:
            done.add(station)
            for each in network[section.line_class, station]:
                heappush(queue, (length_m + each.line.length, sum(each.ends) - station, id(each), [*path, each]))
    return None


def _points(feed: Feed, name: str, longitude: pd.Series, latitude: pd.Series) -> gpd.GeoSeries:
    x, y = feed.numbers(name, longitude), feed.numbers(name, latitude)
    if (bad := (x.abs() > 180) | (y.abs() > 90) | ((x == 0) & (y == 0))).any():
        raise feed.fault(name, Message("gtfs.bad_place", iloc=y[bad].iloc[0], iloc_2=x[bad].iloc[0]))
    return gpd.GeoSeries.from_xy(x, y, crs=DEGREES)


def _stations(feed: Feed, used: np.ndarray) -> tuple[gpd.GeoDataFrame, pd.Series]:
    """Join the platforms of one station: those of one parent, or of one name and near each other."""
    stops = feed.table("stops", ["stop_id", "stop_lat", "stop_lon"], ["stop_name", "parent_station"])
    stops = stops.drop_duplicates("stop_id").set_index("stop_id")
    if lost := [stop for stop in used if stop not in stops.index]:
        raise feed.fault("stop_times", Message("gtfs.unknown_stop", lost=lost[0]))
    parents = stops.parent_station.map(stops.stop_name).fillna("")
    stops = stops.assign(stop_name=parents.where(parents != "", stops.stop_name))[stops.index.isin(used)]
    points = _points(feed, "stops", stops.stop_lon, stops.stop_lat)
    points = points.to_crs(points.estimate_utm_crs())
    names = stops.stop_name.where(stops.stop_name != "", stops.index.to_series()).to_numpy()
    one, other = points.sindex.query(points, predicate="dwithin", distance=ONE_STATION_M)
    first = pd.Series(other[names[one] == names[other]]).groupby(one[names[one] == names[other]]).min()
    number = pd.factorize(first)[0]
    centres = points.get_coordinates().groupby(number).mean()
    stations = gpd.GeoDataFrame(geometry=gpd.points_from_xy(centres.x, centres.y), crs=points.crs)
    return stations.assign(name=pd.Series(names).groupby(number).first()), pd.Series(number, stops.index)


class _Shapes:
    def __init__(self, feed: Feed, trips: pd.DataFrame, crs: CRS) -> None:
        others = set(feed.table("trips", ["trip_id"], ["shape_id"]).shape_id) - set(trips.shape_id)
        self.lines: dict[str, shapely.LineString] = {}
        self.borrowed = False
        table = feed.table("shapes", ["shape_id", "shape_pt_lon", "shape_pt_lat", "shape_pt_sequence"], must=False)
        if not (table := table[~table.shape_id.isin(others)]).empty:
            table = table.iloc[np.argsort(feed.numbers("shapes", table.shape_pt_sequence).to_numpy(), kind="stable")]
            xy = _points(feed, "shapes", table.shape_pt_lon, table.shape_pt_lat).to_crs(crs).get_coordinates()
            self.lines = {
                name: shapely.linestrings(own.to_numpy()) for name, own in xy.groupby(table.shape_id) if len(own) > 1
            }
        self.unnamed = shapely.STRtree([self.lines[name] for name in sorted(set(self.lines) - set(trips.shape_id))])

    def between(self, start: shapely.Point, end: shapely.Point, names: list[str]) -> shapely.LineString | None:
        """Return the stretch of the trips' own shape, or else of one that no trip names."""
        own = [self.lines[name] for name in names if name in self.lines][:8]
        near = self.unnamed.geometries[self.unnamed.query(start, "dwithin", OFF_SHAPE_M)]
        options = [
            (abs(to_m - from_m) + 3 * (off_m + other_off_m), line, from_m, to_m)
            for line in own or near
            for from_m, off_m in _passes(line, start)
            for to_m, other_off_m in _passes(line, end)
            if 0 < abs(to_m - from_m) < (np.inf if own else MAX_DETOUR * start.distance(end))
        ]
        if not options:
            return None
        self.borrowed |= not own
        return substring(*min(options, key=lambda option: option[0])[1:])


def _passes(line: shapely.LineString, point: shapely.Point) -> list[tuple[float, float]]:
    """Return how far along a line it passes a point, and how far off, for each time that it does."""
    xy = shapely.get_coordinates(line) - [point.x, point.y]
    steps = np.diff(xy, axis=0)
    lengths_m = np.hypot(*steps.T)
    fraction = np.clip(-(xy[:-1] * steps).sum(axis=1) / np.maximum(lengths_m, 1e-9) ** 2, 0, 1)
    off_m = np.hypot(*(xy[:-1] + fraction[:, None] * steps).T)
    padded = np.pad(off_m, 1, constant_values=np.inf)
    nearest = (off_m < OFF_SHAPE_M) & (off_m < padded[:-2]) & (off_m <= padded[2:])
    return list(zip((np.cumsum(lengths_m) - (1 - fraction) * lengths_m)[nearest], off_m[nearest], strict=True))
