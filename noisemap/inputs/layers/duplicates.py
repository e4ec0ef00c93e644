"""Features that were drawn twice."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.inputs.layers.geometry import Shapes
from noisemap.inputs.layers.steps import Steps
from noisemap.inputs.schema import Layer
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some, term

SAME_PLACE_M = 0.1
MIN_OVERLAP_M = 25.0  # at points, two tracks run together for less than this
STEP_M = 20.0


def report_doubled_lines(lines: gpd.GeoDataFrame, noun: str, findings: Findings) -> None:
    """Warn of sources that lie on each other. They stay, as each may carry its own part of the traffic."""
    parts, owners = shapely.get_parts(lines.geometry.to_numpy(), return_index=True)
    first, second = (owners[each] for each in _overlaps(parts))
    heights_m = lines.height_m.fillna(0).to_numpy()
    level = np.abs(heights_m[first] - heights_m[second]) < 2
    origins = lines.origin.to_numpy()
    pairs = sorted({(min(pair), max(pair)) for pair in zip(first[level], second[level], strict=True)})
    if pairs:
        names = [
            Message("layer.lies_on_itself", origin=origins[a])
            if a == b
            else Message("layer.lies_on", origin=origins[b], other=origins[a])
            for a, b in pairs
        ]
        message = Message("layer.duplicated_line", count=len(pairs), noun=term(noun), names=some(names))
        findings.note("warning", "duplicated_line", message, origins[np.unique(pairs)])


def _overlaps(parts: Shapes) -> tuple[Shapes, Shapes]:
    """Return the pairs of lines of which the first runs along the second, whatever their vertices."""
    steps = Steps(parts, STEP_M)
    owners, lengths_m = steps.owner, steps.length_m
    own, other = steps.tree.query(shapely.points(steps.middle), "dwithin", SAME_PLACE_M)
    cosine = np.abs((steps.heading[own] * steps.heading[other]).sum(axis=1))
    along = (owners[own] != owners[other]) & (cosine > 0.9999) & (lengths_m[own] > 4 * SAME_PLACE_M)
    hits = pd.DataFrame({"step": own[along], "first": owners[own[along]], "second": owners[other[along]]})
    hits = hits.drop_duplicates()
    shared_m = hits.assign(m=lengths_m[hits.step]).groupby(["first", "second"]).m.sum()
    first, second = (shared_m.index.get_level_values(level).to_numpy(int) for level in (0, 1))
    long = shared_m.to_numpy() >= np.minimum(MIN_OVERLAP_M, 0.9 * shapely.length(parts[first]))
    return first[long], second[long]


def repeats(frame: gpd.GeoDataFrame, layer: Layer) -> pd.Series:
    """Return which features equal an earlier one in shape and in every field but the name."""
    alike = frame.bounds.duplicated(keep=False)
    fields = [field.name for field in layer.fields if field.name in frame and field.name not in ("name", "guessed")]
    keys = pd.DataFrame(frame.loc[alike, fields]).assign(shape=frame.geometry[alike].normalize().to_wkb())
    return keys.duplicated().reindex(frame.index, fill_value=False)


def without_repeats(frame: gpd.GeoDataFrame, layer: Layer, findings: Findings) -> gpd.GeoDataFrame:
    """Leave out copies of an obstacle, which screen no more but would count its residents twice."""
    copies = repeats(frame, layer)
    if names := frame.origin[copies].tolist():
        message = Message("layer.duplicated_feature", count=len(names), layer=term(layer.name), names=some(names))
        findings.note("skipped", "duplicated_feature", message, names)
    return frame[~copies].reset_index(drop=True) if names else frame
