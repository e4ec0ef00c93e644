"""The buildings and lines at grade that keep their own ground beside an earthwork."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import RecordArray
from noisemap.inputs.alignments.chains import JOINT_M
from noisemap.inputs.terrain import Terrain
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some
from noisemap.site.earthworks import Earthworks
from noisemap.site.surfaces import surface_m

AROUND_BUILDING_M = 0.5  # which holds its façade points
NOTICEABLE_M = 1.0


def ground_to_spare(
    earthworks: Earthworks,
    terrain: Terrain,
    lines: gpd.GeoDataFrame,
    buildings: gpd.GeoDataFrame | None,
    findings: Findings,
) -> shapely.Geometry:
    """Return the ground that the slopes must leave alone, and report what stands in their way."""
    streets = _at_grade(earthworks, lines[~lines.has_z])
    spared = [streets.assign(geometry=streets.buffer(streets.strip_m / 2, cap_style="flat", join_style="mitre"))]
    if buildings is not None:
        near = buildings.iloc[
            np.unique(
                buildings.sindex.query(
                    shapely.get_parts(earthworks.extent), predicate="dwithin", distance=AROUND_BUILDING_M
                )[1]
            )
        ]
        spared.append(near.assign(geometry=near.buffer(AROUND_BUILDING_M, join_style="mitre")))
    both = pd.concat([each[["origin", "geometry"]] for each in spared])
    if names := both.origin[_moved(both.geometry.to_numpy(), earthworks.extent, earthworks, terrain)].unique().tolist():
        findings.note(
            "warning", "earthwork_wall", Message("site.earthwork_wall", count=len(names), names=some(names)), names
        )
    if names := streets.origin[
        _moved(streets.geometry.to_numpy(), shapely.union_all(earthworks.tops), earthworks, terrain)
    ].tolist():
        findings.note("warning", "line_on_earthwork", Message("site.line_on_earthwork", names=some(names)), names)
    _report_crossings(earthworks.lines, findings)
    return both.union_all()


def _report_crossings(lines: gpd.GeoDataFrame, findings: Findings) -> None:
    shapes = lines.geometry.to_numpy()
    a, b = lines.sindex.query(shapes, predicate="intersects")
    a, b = a[a < b], b[a < b]
    xy, pair = shapely.get_coordinates(shapely.intersection(shapes[a], shapes[b]), return_index=True)
    a, b = a[pair], b[pair]
    ends = [shapely.dwithin(shapely.boundary(shapes[each]), shapely.points(xy), JOINT_M) for each in (a, b)]
    carries_on = ends[0] & ends[1] & (lines.source.to_numpy()[a] == lines.source.to_numpy()[b])
    apart = (np.abs(surface_m(shapes, a, xy) - surface_m(shapes, b, xy)) > 2 * NOTICEABLE_M) & ~carries_on
    if names := lines.origin.iloc[np.union1d(a[apart], b[apart])].tolist():
        findings.note("warning", "earthworks_cross", Message("site.earthworks_cross", names=some(names)), names)


def _at_grade(earthworks: Earthworks, lines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return the lines near the earthworks, without the ramps by which they carry on from one."""
    lines = lines[shapely.dwithin(earthworks.extent, lines.geometry.to_numpy(), lines.strip_m.to_numpy(float))]
    shapes = lines.geometry.to_numpy().copy()
    for source, own in earthworks.lines.groupby("source"):
        same = (lines.source == source).to_numpy()
        ends, owner = shapely.get_parts(own.boundary.to_numpy(), return_index=True)
        joined = shapely.dwithin(shapely.union_all(shapely.boundary(shapes[same])), ends, JOINT_M)
        reach_m = (own.width_m / 2 + own.side_slope * (own.height_m.abs() + 1)).to_numpy()[owner[joined]]
        shapes[same] = shapely.difference(shapes[same], shapely.union_all(shapely.buffer(ends[joined], reach_m)))
    return lines.set_geometry(shapes, crs=lines.crs)


def _moved(shapes: RecordArray, within: shapely.Geometry, earthworks: Earthworks, terrain: Terrain) -> RecordArray:
    """Return which shapes have a part within an area, where the earthworks would move the ground noticeably."""
    xy, owner = shapely.get_coordinates(
        shapely.segmentize(shapely.intersection(shapes, within), 2.0), return_index=True
    )
    return np.isin(
        np.arange(len(shapes)), owner[np.abs(earthworks.surface_m(xy) - terrain.elevation_m(xy)) > NOTICEABLE_M]
    )
