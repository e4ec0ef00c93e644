"""What lay beside a line where its train was measured. It is the same along a track, however that is cut."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.emission.flows import RUNNING, Feature, Flow
from noisemap.inputs.alignments.polylines import even_steps
from noisemap.site.ground_cover import GroundCover
from noisemap.site.tracks import track_numbers

STEP_M, MAX_PLACES = 20.0, 500


def measured_trains(flows: Sequence[Flow], lines: gpd.GeoDataFrame) -> pd.DataFrame:
    """Return the measured flows with their lines' shapes. Those of one `measurement` share a track and a level."""
    measured = [flow for flow in flows if flow.measured and flow.part == RUNNING]
    tracks = lines[lines.source == "rail"].set_index("line")
    if not measured:
        return pd.DataFrame(columns=["flow", "measurement", "length_m", "height_m", "structure", "designed", "origin"])
    tracks["track"] = track_numbers(tracks.geometry.to_numpy())
    rows = pd.DataFrame(tracks.loc[[flow.line for flow in measured]]).reset_index()
    rows = rows.assign(flow=measured, length_m=[flow.shape.length for flow in measured])
    # A level that is carried over differs from piece to piece.
    levels = [(flow.kind, flow.lae_distance_m, 0 if flow.measured_on else flow.lae_db) for flow in measured]
    return rows.assign(measurement=rows.groupby(["track", pd.factorize(pd.Series(levels))[0]]).ngroup())


def measured_beside(
    flows: Sequence[Flow], lines: gpd.GeoDataFrame, cover: GroundCover
) -> dict[tuple[Feature, tuple[str, int]], tuple[float, float]]:
    """Return the height and the ground factor, by feature and kind of train.

    Both are means: the ground's along the track, and a designed structure's over all of that kind on it.
    """
    if (rows := measured_trains(flows, lines)).empty:
        return {}

    def mean(values: pd.Series | list[float], *keys: str) -> pd.Series:
        groups = [rows[key] for key in ("measurement", *keys)]
        return (rows.length_m * values).groupby(groups).transform("sum") / rows.length_m.groupby(groups).transform(
            "sum"
        )

    g = mean([_g_beside(flow.shape, flow.lae_distance_m, cover) for flow in rows.flow]).round(2)
    height_m = mean(rows.height_m, "structure", "designed").round(1).where(rows.designed, rows.height_m)
    return {
        (flow.feature, flow.kind): pair for flow, pair in zip(rows.flow, zip(height_m, g, strict=True), strict=True)
    }


def _g_beside(shape: shapely.Geometry, distance_m: float, cover: GroundCover) -> float:
    """Return the mean ground factor between a line and its measuring distance."""
    if not len(cover.g):
        return cover.default_g
    along_m = even_steps(shape.length, max(STEP_M, shape.length / MAX_PLACES))
    xy = shapely.get_coordinates(shapely.line_interpolate_point(shape, along_m))
    along = np.diff(xy, axis=0)
    aside = along[:, ::-1] * (1, -1) / np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    places = (xy[1:] + xy[:-1]) / 2 + distance_m * np.linspace(-0.9, 0.9, 10)[:, None, None] * aside
    return float(cover.g_at(places.reshape(-1, 2)).mean())
