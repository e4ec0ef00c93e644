"""Parts of a source's line, so that a part can sound on its own."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar

import geopandas as gpd
import numpy as np
import shapely

from noisemap.arrays import FloatArray
from noisemap.emission.flows import Feature, Flow, SteadySource
from noisemap.inputs.alignments.polylines import SAME_PLACE_M, between

Source = TypeVar("Source", Flow, SteadySource)


class Portion(NamedTuple):
    """A feature between two distances along it, which run on from one of its parts to the next."""

    feature: Feature
    from_m: float = 0.0
    to_m: float = math.inf


def whole(features: Iterable[Feature]) -> frozenset[Portion]:
    return frozenset(map(Portion, features))


def cut_to(
    sources: Iterable[Source], portions: Iterable[Portion], layers: Mapping[str, gpd.GeoDataFrame]
) -> Iterator[Source]:
    """Yield what lies within the portions of each source."""
    spans_m: dict[Feature, list[tuple[float, float]]] = defaultdict(list)
    for feature, from_m, to_m in sorted(portions):
        spans_m[feature].append((from_m, to_m))
    for source in (source for source in sources if source.feature in spans_m):
        if spans_m[source.feature] == [(0, math.inf)]:
            yield source
        elif parts := list(within(source.shape, np.array(spans_m[source.feature]) - start_of(source, layers))):
            yield replace(source, shape=parts[0] if len(parts) == 1 else shapely.MultiLineString(parts))


def start_of(source: Source, layers: Mapping[str, gpd.GeoDataFrame]) -> float:
    """Return how far along its feature a source's own shape starts."""
    if isinstance(source, Flow) and source.parent:
        line = layers[source.source].geometry[source.line]
        return float(line.project(source.shape.centroid) - source.shape.length / 2)
    if isinstance(source, SteadySource):
        return source.start_m
    return source.span[0] if source.span else 0.0


def within(shape: shapely.Geometry, spans_m: FloatArray) -> Iterator[shapely.LineString]:
    """Yield the parts of a line between some pairs of distances along it."""
    parts = shapely.get_parts(shape)
    for part, end_m in zip(parts, shapely.length(parts).cumsum(), strict=True):
        own_m = np.clip(spans_m - (end_m - part.length), 0, part.length)
        yield from (between(part, *span_m) for span_m in own_m[np.diff(own_m)[:, 0] > SAME_PLACE_M])
