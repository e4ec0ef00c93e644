"""Where the input stops because it was cut out of something larger."""

import numpy as np
import shapely

from noisemap.inputs.alignments.chains import JOINT_M, line_ends, single_lines
from noisemap.inputs.scene import Scene

RIM_M = 10.0
# Assumed signs of a clipped town: lines that end on its outline, and buildings along most of that.
LEAST_ENDS, BUILT_WITHIN_M, BUILT_SHARE = 6, 60.0, 0.5


def cut_ends(scene: Scene, layer: str) -> list[tuple[int, shapely.Point]]:
    """Return the ends that join no other line and lie on the outline of all the sources, with their features."""
    if layer not in scene.traffic:
        return []
    parts, owner = single_lines(scene.layers[layer].geometry.to_numpy())
    ends, part = shapely.points(line_ends(parts)[0]), np.tile(np.arange(len(parts)), 2)
    end, met = shapely.STRtree(parts).query(ends, "dwithin", JOINT_M)
    # Tracks that lie on one another end together, so only a line that leads on from an end joins it.
    onward = shapely.points(line_ends(parts)[0] - 2 * JOINT_M * line_ends(parts)[1])
    joined = (met != part[end]) & (shapely.distance(parts[met], onward[end]) < 2 * JOINT_M - 0.1)
    xy = np.vstack([scene.layers[name].get_coordinates() for name in scene.traffic])
    on_rim = shapely.dwithin(shapely.multipoints(xy).convex_hull.buffer(JOINT_M).exterior, ends, RIM_M)
    chosen = on_rim & ~np.isin(np.arange(len(ends)), end[joined])
    return list(zip(scene.layers[layer].index[owner[part[chosen]]], ends[chosen], strict=True))


def data_boundary(scene: Scene) -> shapely.Geometry | None:
    """Return the convex outline at which the lines and the buildings all stop, if there is one."""
    buildings = scene.layers.get("buildings")
    if buildings is None or sum(len(cut_ends(scene, layer)) for layer in scene.traffic) < LEAST_ENDS:
        return None
    lines = shapely.multipoints(np.vstack([scene.layers[name].get_coordinates() for name in scene.traffic])).convex_hull
    outline = shapely.convex_hull(shapely.geometrycollections([lines, *buildings.geometry.force_2d()]))
    rim = shapely.line_interpolate_point(outline.exterior, np.linspace(0, 1, 200), normalized=True)
    built = np.isin(np.arange(len(rim)), buildings.sindex.query(rim, "dwithin", distance=BUILT_WITHIN_M)[0])
    return outline if (built & shapely.dwithin(lines, rim, BUILT_WITHIN_M)).mean() >= BUILT_SHARE else None
