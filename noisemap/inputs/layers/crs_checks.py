"""Whether layers lie where they should: near each other, the right way round, and on the same datum."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from noisemap.arrays import FloatArray
from noisemap.inputs.crs import DEGREES, crs_label
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some

FAR_M = 2000.0  # beyond the range of a source
ELSEWHERE_M = 50_000.0
ROUGH_DATUM_M = 3.0
TOKYO_DATUM = CRS.from_epsg(4301)
JAPAN = shapely.box(122, 24, 146, 46)
SAMPLES = 2000
SWAP = Message("crs.swap")


@dataclass(frozen=True)
class Placed:
    """One file of a layer. `trusted` says that the project settles the order of its axes."""

    layer: str
    frame: gpd.GeoDataFrame
    trusted: bool

    @property
    def label(self) -> str:
        return str(self.frame.file.iloc[0])

    def box(self, *, swap: bool = False) -> FloatArray:
        """Return west, south, east and north in degrees; NaN if the CRS has no such place."""
        x, y = self.frame.total_bounds.reshape(2, 2).T[:: -1 if swap else 1]
        to_degrees = Transformer.from_crs(self.frame.crs, DEGREES, always_xy=True)
        corners = np.array(to_degrees.transform(x[[0, 1, 1, 0]], y[[0, 0, 1, 1]]))
        if not np.isfinite(corners).all() or np.abs(corners[1]).max() > 90:
            return np.full(4, np.nan)
        return np.concatenate([corners.min(axis=1), corners.max(axis=1)])


def _gap_m(one: FloatArray, other: FloatArray) -> float:
    near = np.clip(other[:2], one[:2], one[2:])
    gap_m = Geod(ellps="WGS84").inv(*near, *np.clip(near, other[:2], other[2:]))[2]
    return float(gap_m) if np.isfinite(gap_m) else np.inf


def check_placement(sources: list[Placed], others: list[Placed], findings: Findings) -> None:
    """Report files that lie outside their CRS, or far from the sources."""
    files = [*sources, *others]
    boxes = [file.box() for file in files]
    inside = [_check_crs_area(file, box, findings) for file, box in zip(files, boxes, strict=True)]
    if not all(inside):
        return
    gaps_m = [
        min((_gap_m(box, boxes[s]) for s in range(len(sources)) if s != i), default=0) for i, box in enumerate(boxes)
    ]
    for index, (file, gap_m) in enumerate(zip(files, gaps_m, strict=True)):
        if index == 0 or gap_m < FAR_M:
            continue
        first, source = sources[0], index < len(sources)
        rest = [each.label for each in sources if each is not file]
        where = Message("crs.lies_from", label=file.label, gap_m=gap_m / 1000, others=some(rest))
        swaps = _gap_m(file.box(swap=True), boxes[0]), _gap_m(boxes[index], first.box(swap=True))
        if min(swaps) < min(FAR_M, gap_m / 20) and not (file.trusted or first.trusted):
            findings.error(Message("crs.meet_if_swapped", where=where, label=first.label, swap=SWAP))
            continue
        whole = all(gap > ELSEWHERE_M for each, gap in zip(files, gaps_m, strict=True) if each.layer == file.layer)
        advice = Message("crs.check_crs", crs=crs_label(file.frame.crs))
        if whole and not source:
            findings.error(Message("crs.far_layer", where=where, advice=advice))
        elif not source or gap_m > ELSEWHERE_M / 5:
            findings.note("warning", "far_layer", Message("crs.far_layer", where=where, advice=advice), [file.label])


def _check_crs_area(file: Placed, box: FloatArray, findings: Findings) -> bool:
    crs, (west, south, east, north) = file.frame.crs, file.frame.total_bounds
    if np.isnan(box).any():
        findings.error(Message("crs.no_place", label=file.label, crs=crs_label(crs), swap=SWAP))
        return False
    if crs.is_projected and 0 < max(east - west, north - south) < 0.5 and abs(east) <= 180 and 1 < abs(north) <= 90:
        findings.error(Message("crs.looks_like_degrees", label=file.label, crs=crs_label(crs)))
        return False
    area = crs.area_of_use
    if file.trusted or area is None or area.west > area.east:
        return True
    if _gap_m(box, np.array(area.bounds)) > 4 * ELSEWHERE_M and _gap_m(file.box(swap=True), np.array(area.bounds)) == 0:
        findings.error(Message("crs.inside_if_swapped", label=file.label, crs=crs_label(crs), swap=SWAP))
        return False
    return True


def report_datum_shift(frame: gpd.GeoDataFrame, crs: CRS, findings: Findings) -> None:
    """Warn where a file reaches the project's CRS only by a rough change of datum."""
    own = frame.crs
    assert crs.ellipsoid and crs.datum
    if abs(own.ellipsoid.semi_major_metre - crs.ellipsoid.semi_major_metre) < 1:
        return
    transformer = Transformer.from_crs(own, crs, always_xy=True)
    transformer.transform(*frame.total_bounds[:2])
    try:
        accuracy_m = transformer.get_last_used_operation().accuracy
    except ProjError:
        accuracy_m = transformer.accuracy
    if not 0 <= accuracy_m <= ROUGH_DATUM_M:
        error = Message("crs.shift_accuracy", accuracy_m=accuracy_m) if accuracy_m > 0 else Message("crs.shift_unknown")
        message = Message(
            "crs.datum_shift", iloc=frame.file.iloc[0], datum=own.datum.name, datum_2=crs.datum.name, error=error
        )
        findings.note("warning", "datum_shift", message)


def report_tokyo_offset(lines: gpd.GeoDataFrame, buildings: gpd.GeoDataFrame, findings: Findings) -> None:
    """Warn if lines run through buildings, and clear them when moved as far as the Tokyo datum is from today's."""
    to_degrees = Transformer.from_crs(lines.crs, DEGREES, always_xy=True).transform
    for label, file in lines[lines.structure != "tunnel"].groupby("file"):
        xy = shapely.get_coordinates(file.geometry.segmentize(10))
        xy = xy[:: max(len(xy) // SAMPLES, 1)]
        here = to_degrees(*xy[0])
        if not shapely.contains_xy(JAPAN, *here):
            return
        shift = np.array(Transformer.from_crs(TOKYO_DATUM, lines.crs, always_xy=True).transform(*here)) - xy[0]
        through = _share_inside(xy, buildings)
        for sign, suspect in ((1, label), (-1, buildings.file.iloc[0])) if through > 0.15 else ():
            if _share_inside(xy + sign * shift, buildings) < through / 4:
                message = Message(
                    "crs.tokyo_datum", through=through, label=label, hypot=np.hypot(*shift), suspect=suspect
                )
                findings.note("warning", "tokyo_datum", message)


def _share_inside(xy: FloatArray, buildings: gpd.GeoDataFrame) -> float:
    """Return the share of the points in built-up land that are inside a building; NaN if there are too few."""
    points = shapely.points(xy)
    built_up = np.unique(buildings.sindex.query(shapely.box(*(xy - 40).T, *(xy + 40).T))[0])
    inside = np.unique(buildings.sindex.query(points[built_up], predicate="intersects")[0])
    return len(inside) / len(built_up) if len(built_up) >= 50 else np.nan
