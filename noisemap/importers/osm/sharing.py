"""OpenStreetMap draws each track and each carriageway. These find the share of a whole line's traffic on each."""

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.inputs.layers.guesses import guess
from noisemap.inputs.layers.steps import Steps

STEP_M = 20.0
MAX_LINE_WIDTH_M = 150.0  # a large station
MAX_GAP_M = 30.0  # between two tracks of one line
MAX_MEDIAN_M = 60.0
MIN_STRETCH_M = 30.0


def share_tracks(rail: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Cut tracks where the number of their line's tracks changes, and give each an equal share_pct."""
    steps = Steps(rail.geometry.to_numpy(), STEP_M)
    # A nameless tunnel is no part of the nameless line above it.
    apart = (rail["name"] == "") & (rail.structure == "tunnel")
    line = rail.groupby([rail.line_class, rail["name"], apart]).ngroup().to_numpy()[steps.owner]
    own, other, left_m = steps.abreast(steps.middle, steps.heading, MAX_LINE_WIDTH_M)
    seen = pd.DataFrame({"own": own, "left_m": left_m, "itself": own == other})[line[own] == line[other]]
    seen = seen.sort_values(["own", "left_m"])
    bundle = ((seen.own.diff() != 0) | (seen.left_m.diff() > MAX_GAP_M)).cumsum()
    tracks = np.ones(len(steps), int)
    tracks[seen.own[seen.itself]] = seen.groupby(bundle).own.transform("size")[seen.itself]
    tracks[(rail.line_class == "siding").to_numpy()[steps.owner]] = 1
    runs = list(steps.stretches(tracks.tolist(), MIN_STRETCH_M))
    pieces = rail.iloc[[steps.owner[run.start] for run, _ in runs]].reset_index(drop=True)
    pieces = pieces.set_geometry([steps.line(run) for run, _ in runs], crs=rail.crs)
    guess(pieces, "share_pct", [round(100 / count, 2) if count > 1 else np.nan for _, count in runs])
    return pieces


def share_carriageways(road: gpd.GeoDataFrame) -> None:
    """Give half to a one-way road with an opposite one beside it, to a motorway's, and to a roundabout."""
    oneway = road[(road.oneway != 0) & (road.road_class != "link")]
    steps = Steps(oneway.geometry.to_numpy(), STEP_M)
    line = oneway.groupby(["road_class", "name"]).ngroup().to_numpy()[steps.owner]
    flow = steps.heading * oneway.oneway.to_numpy()[steps.owner, None]
    own, other, _ = steps.abreast(steps.middle, steps.heading, MAX_MEDIAN_M)
    opposed = np.unique(own[(line[own] == line[other]) & ((flow[own] * flow[other]).sum(axis=1) < 0)])
    paired_m = np.bincount(steps.owner[opposed], steps.length_m[opposed], len(oneway))
    half = (paired_m > oneway.length / 2) | oneway.roundabout | (oneway.road_class == "motorway")
    guess(road, "share_pct", np.where(road.index.isin(oneway.index[half]), 50.0, np.nan))
