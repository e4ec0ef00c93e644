"""From the arguments of the public functions to a project."""

import inspect
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, TypedDict

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from noisemap.inputs.project import BASE, Project, merged, parse_project, read_project
from noisemap.inputs.settings import LayerFile, Layers
from noisemap.inputs.settings_base import lookup, suggestion
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message

PathLike = str | os.PathLike[str]
LayerValue: TypeAlias = PathLike | pd.DataFrame | Mapping[str, Any] | list[Any] | None


class LayerArguments(TypedDict, total=False):
    """The layers by name, for an editor to complete. A test holds them to those of the project file."""

    rail: LayerValue
    road: LayerValue
    services: LayerValue
    sources: LayerValue
    buildings: LayerValue
    barriers: LayerValue
    ground: LayerValue
    terrain: LayerValue
    zones: LayerValue
    receivers: LayerValue
    area: LayerValue
    profile: LayerValue
    stretches: LayerValue
    track_points: LayerValue
    land_take: LayerValue


def check_keywords(function: Callable[..., Any], layers: Mapping[str, Any]) -> None:
    """Refuse a keyword that is neither an option of the function nor a layer."""
    parameters = inspect.signature(function).parameters.values()
    known = [*(each.name for each in parameters if each.kind is not each.VAR_KEYWORD), *Layers.model_fields]
    if unknown := [name for name, value in layers.items() if name not in known and value is not None]:
        raise InputError(
            *(
                Message("study.unknown_argument", name=function.__name__, name_2=name, advice=suggestion(name, known))
                for name in unknown
            )
        )


def open_project(path: PathLike | None, settings: Mapping[str, Any] | None, layers: Mapping[str, Any]) -> Project:
    given = {name: anchored(value) if path else value for name, value in layers.items() if value is not None}
    overrides = merged(settings or {}, {"layers": given} if given else {})
    return read_project(None if path is None else Path(path), owned(overrides))


def with_layer(project: Project, layer: str, value: LayerValue, scenario: str) -> Project:
    """Return the project as it would be if it named this layer at the top, or in a scenario of its own."""
    lookup(scenario, project.scenarios, "scenario")
    lookup(layer, Layers.model_fields, "layer")
    change: dict[str, Any] = {"layers": {layer: [] if value is None else owned(anchored(value))}}
    if scenario != BASE:
        change = {"scenarios": {scenario: merged(project.values["scenarios"][scenario], change)}}
    findings = Findings(notes=list(project.findings.notes))
    return parse_project(project.name, project.folder, merged(project.values, change), findings)


def anchored(value: Any) -> Any:
    """A path given as an argument is relative to the working folder, not to the project file."""
    if isinstance(value, list):
        return [anchored(part) for part in value]
    if isinstance(value, Mapping) and "path" in value:
        return {**value, "path": anchored(value["path"])}
    return Path(value).absolute() if isinstance(value, str | os.PathLike) else value


def paths_in(value: Any) -> set[Path]:
    """Return the files that a layer's argument names."""
    parts = anchored(value if isinstance(value, list) else [value])
    paths = (part.get("path") if isinstance(part, Mapping) else part for part in parts)
    return {path.resolve() for path in paths if isinstance(path, Path)}


def owned(value: Any, copies: dict[int, pd.DataFrame] | None = None) -> Any:
    """Return a copy that the caller cannot change afterwards. A frame that is given twice is copied once."""
    copies = {} if copies is None else copies
    if isinstance(value, pd.DataFrame):
        if id(value) not in copies:
            copies[id(value)] = value.copy()
        return copies[id(value)]
    if isinstance(value, Mapping):
        return {key: owned(each, copies) for key, each in value.items()}
    return [owned(each, copies) for each in value] if isinstance(value, list) else value


def as_receiver_files(points: Any, crs: CRS) -> list[LayerFile]:
    """Return points as the files of a receivers layer."""
    if isinstance(points, gpd.GeoSeries):
        points = gpd.GeoDataFrame(geometry=points)
    parts = anchored(points if isinstance(points, list) else [points])
    if not all(isinstance(part, Path | pd.DataFrame | Mapping) for part in parts):
        parts = [_as_frame(points, crs)]
    return parse_project("points", Path(), {"layers": {"receivers": parts}}, Findings()).base.layers.receivers


def _as_frame(points: Any, crs: CRS) -> gpd.GeoDataFrame:
    try:
        rows = np.atleast_2d(np.asarray(points, float))
    except (TypeError, ValueError):
        rows = np.zeros((0, 0))
    if rows.ndim != 2 or rows.shape[1] not in (2, 3) or not np.isfinite(rows).all():
        raise InputError(Message("study.points_unreadable"))
    heights = {"height_m": rows[:, 2]} if rows.shape[1] == 3 else {}
    ids = {"id": [str(number + 1) for number in range(len(rows))]}
    return gpd.GeoDataFrame(ids | heights, geometry=shapely.points(rows[:, :2]), crs=crs)
