"""Checking and tidying a layer's geometry."""

import geopandas as gpd
import numpy as np
import shapely

from noisemap.findings import Findings, counted, some
from noisemap.inputs.schema import Layer

DIMENSIONS = {"point": 0, "line": 1, "polygon": 2}


def tidy_geometry(frame: gpd.GeoDataFrame, layer: Layer, label: str, findings: Findings) -> gpd.GeoDataFrame:
    """Return the features that have a usable shape. Each one left out or repaired is reported."""
    shapes = frame.geometry.to_numpy().copy()
    wanted = [DIMENSIONS[shape] for shape in layer.shapes]
    present = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    wrong = np.zeros(len(shapes), bool)
    parts, owners = shapely.get_parts(shapes, return_index=True)
    wrong[owners[~np.isin(shapely.get_dimensions(parts), wanted)]] = True
    for index in np.flatnonzero(wrong & present):
        findings.error(
            f"{frame.origin.iloc[index]}: it is a {shapes[index].geom_type}, but {layer.name} takes "
            f"{' or '.join(f'{shape}s' for shape in layer.shapes)}. Redraw it, or move it to another layer."
        )
    xy, owners = shapely.get_coordinates(shapes, return_index=True)
    for index in np.unique(owners[~np.isfinite(xy).all(axis=1)]):
        findings.error(f"{frame.origin.iloc[index]}: a coordinate is not a number. Redraw the feature.")
        wrong[index] = True

    broken = present & ~wrong & (shapely.get_dimensions(shapes) == 2)
    broken[broken] = ~shapely.is_valid(shapes[broken])
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    if names := frame.origin[broken].tolist():
        message = f"{counted(len(names), 'invalid polygon')} repaired: {some(names)}."
        findings.note("warning", "repaired_geometry", message, names)

    shapeless = (
        ~present | shapely.is_empty(shapes) | ((shapely.get_dimensions(shapes) == 1) & (shapely.length(shapes) == 0))
    )
    if names := frame.origin[shapeless].tolist():
        message = f"{counted(len(names), 'feature')} left out, having no shape or no length: {some(names)}."
        findings.note("skipped", "no_geometry", message, names)
    if shapeless.all():
        findings.error(f"{label} is empty: no feature has a shape. Draw some, or remove it from [layers] {layer.name}.")
    return frame.set_geometry(shapes, crs=frame.crs)[~shapeless & ~wrong]
