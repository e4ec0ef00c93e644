"""Reading everything that a project names, into one checked scene per scenario."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import pandas as pd
from pyproj import CRS

from noisemap.inputs import whole_layers
from noisemap.inputs.alignments.chains import single_lines
from noisemap.inputs.alignments.designed_lines import designed_lines, usable_rows
from noisemap.inputs.alignments.track_points import TrackPoint, place_track_points
from noisemap.inputs.crs import choose_crs
from noisemap.inputs.demolition import demolish, report_in_the_way
from noisemap.inputs.input_files import InputFile, read_file
from noisemap.inputs.layers.crs_checks import Placed, check_placement, report_tokyo_offset
from noisemap.inputs.project import BASE, Project
from noisemap.inputs.scenario_checks import report_dropped_sources, report_stale_levels
from noisemap.inputs.schema import LAYERS, PROFILE, SOURCE_LAYERS, STRETCHES
from noisemap.inputs.settings import LayerFile, Settings
from noisemap.inputs.terrain import FLAT, Terrain, read_terrain, require_files
from noisemap.inputs.traffic import Traffic
from noisemap.memo import Memo
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message

Files = dict[str, list[InputFile]]  # by layer


@dataclass(frozen=True, eq=False)
class Scene:
    """One scenario's input, in the project's CRS. Scenes share their frames, so nothing may change one.

    `layers` holds only those that were given. If the scene is not `complete`, it has an error that leaves a whole
    layer unusable, so checks across layers would mislead.
    """

    name: str
    settings: Settings
    folder: Path
    crs: CRS
    layers: dict[str, gpd.GeoDataFrame]
    services: pd.DataFrame | None
    traffic: dict[str, Traffic]  # of rail and road
    track_points: tuple[TrackPoint, ...]
    removed: gpd.GeoDataFrame | None  # the buildings that are no longer in `layers`
    terrain: Terrain
    credits: tuple[str, ...]  # that the data asks for, as plain text
    checksums: dict[str, str]  # of its files as they were read
    complete: bool

    def audible(self, layer: str) -> gpd.GeoDataFrame:
        """Return the features of a source layer that make any sound."""
        frame = self.layers[layer]
        return frame.loc[self.traffic[layer].lines_in_use] if layer in self.traffic else frame


def read_scenes(
    project: Project, findings: dict[str, Findings], memo: Memo, uses_terrain: Callable[[Settings], bool]
) -> dict[str, Scene]:
    """Return each scenario's scene, or none if there is no CRS to put them in. Faults go to `findings`."""
    files = {name: _read(each, project.folder, memo, findings[name]) for name, each in project.scenarios.items()}
    if not any(name in layers for layers in files.values() for name in SOURCE_LAYERS):
        findings[BASE].error(Message("project.no_sources", project=project.name))
    crs = _common_crs(project, files, memo, findings)
    scenes = {}
    for name, settings in project.scenarios.items():
        terrain_files = files[name].get("terrain", []) if uses_terrain(settings) or _has_elevations(files[name]) else []
        terrain = memo.reporting(findings[name], _terrain, terrain_files, project.folder, crs)
        if crs is None:
            continue
        scenes[name] = _scene(name, project, crs, files[name], terrain, memo, findings[name])
    if not any(found.errors for found in findings.values()):
        for name, scene in scenes.items():
            for layer in (layer for layer in scene.traffic if "buildings" in scene.layers):
                given = scene.layers["buildings"], scene.layers[layer], scenes[BASE].layers.get(layer)
                memo.reporting(findings[name], report_in_the_way, *given)
        for name in list(scenes)[1:]:
            _compare(scenes[BASE], scenes[name], memo, findings[name])
    return scenes


def read_receivers(files: list[LayerFile], scene: Scene, findings: Findings) -> gpd.GeoDataFrame:
    """Return points of a caller's own as the scene's receivers would be read, or raise InputError."""
    frames = _frames([read_file("receivers", file, Path(), findings) for file in files])
    if not frames and not findings.errors:
        findings.error(Message("layer.no_points"))
    findings.raise_errors()
    layer = whole_layers.whole_layer("receivers", frames, scene.crs, findings)
    findings.raise_errors()
    return whole_layers.as_receivers(layer, scene.settings.grid.height_m, findings)


def _read(settings: Settings, folder: Path, memo: Memo, findings: Findings) -> Files:
    return {
        layer: [memo.reporting(findings, read_file, layer, file, folder) for file in files]
        for layer, files in settings.layers.given().items()
    }


def _frames(files: list[InputFile]) -> list[pd.DataFrame]:
    return [file.frame for file in files if file.frame is not None]


def _has_elevations(files: Files) -> bool:
    """Any method needs the terrain to tell the structures of such a line."""
    frames = [frame for layer in whole_layers.LINE_LAYERS for frame in _frames(files.get(layer, []))]
    return "profile" in files or any("base" in frame and (frame["base"] == "z").any() for frame in frames)


def _common_crs(project: Project, files: dict[str, Files], memo: Memo, findings: dict[str, Findings]) -> CRS | None:
    placed = [memo.reporting(findings[name], _well_placed, layers) for name, layers in files.items()]
    sources = [frame for layers in files.values() for name in SOURCE_LAYERS for frame in _frames(layers.get(name, []))]
    if not sources or not all(placed):
        return None
    return memo.reporting(findings[BASE], _chosen_crs, project.base.crs, sources, project.name)


def _chosen_crs(asked: str | int | None, sources: list[pd.DataFrame], where: str, findings: Findings) -> CRS | None:
    with findings.collecting():
        return choose_crs(asked, sources, where, findings)
    return None


def _terrain(files: list[InputFile], folder: Path, crs: CRS | None, findings: Findings) -> Terrain:
    """Without a CRS, it can only be seen whether the files are there."""
    given = [file.given for file in files]
    with findings.collecting():
        require_files([folder / file.path for file in given if isinstance(file.path, Path)])
        if given and crs:
            return read_terrain(given, folder, crs, findings)
    return FLAT


def _well_placed(layers: Files, findings: Findings) -> bool:
    placed = [
        Placed(layer, file.frame, trusted=file.given.swap_xy is not None)
        for layer in LAYERS
        for file in layers.get(layer, [])
        if file.frame is not None
    ]
    if sources := [file for file in placed if file.layer in SOURCE_LAYERS]:
        check_placement(sources, placed[len(sources) :], findings)
    return not findings.errors


def _scene(
    name: str, project: Project, crs: CRS, files: Files, terrain: Terrain, memo: Memo, findings: Findings
) -> Scene:
    settings, every_file = project.scenarios[name], [file for each in files.values() for file in each]
    services = memo(_joined_tables, _frames(files.get("services", [])))
    layers = {
        layer: memo.reporting(findings, whole_layers.whole_layer, layer, frames, crs)
        for layer, each in files.items()
        if layer in LAYERS and (frames := _frames(each))
    }
    too_long = [memo.reporting(findings, whole_layers.is_too_long, layer, frame) for layer, frame in layers.items()]
    if not any(too_long):
        layers |= _designed(layers, files, terrain, memo, findings)
    traffic = {}
    for layer in whole_layers.LINE_LAYERS:
        if layer not in layers:
            continue
        given = layer, layers[layer], services if layer == "rail" else None, settings.periods, settings.assume_traffic
        if layer == "rail" and any(file.unreadable for file in files.get("services", [])):
            del layers[layer]  # it would be refused for having no traffic, which hides the true cause
            continue
        layers[layer], traffic[layer] = memo.reporting(findings, whole_layers.with_traffic, *given)
        if not any(too_long):  # these checks take time in proportion to the length
            memo.reporting(findings, whole_layers.report_doubled, layer, layers[layer], traffic[layer])
            if "buildings" in layers:
                memo.reporting(findings, report_tokyo_offset, layers[layer], layers["buildings"])
    if services is not None and not settings.layers.rail:
        findings.error(Message("project.services_without_tracks"))
    if "receivers" in layers:
        height_m = settings.grid.height_m
        layers["receivers"] = memo.reporting(findings, whole_layers.as_receivers, layers["receivers"], height_m)
    lost = any(file.unreadable for file in every_file) or any(frame.empty for frame in layers.values())
    track_points: tuple[TrackPoint, ...] = ()
    if "track_points" in layers and "rail" in layers:
        track_points = memo.reporting(
            findings, place_track_points, layers["track_points"], layers["rail"], traffic["rail"]
        )
    elif "track_points" in layers and not settings.layers.rail:
        findings.error(Message("alignment.points_without_tracks"))
    staying, removed = memo.reporting(
        findings,
        demolish,
        layers.pop("buildings", None),
        layers.get("land_take"),
        layers.get("rail"),
        layers.get("road"),
    )
    if staying is not None:
        layers["buildings"] = staying
    return Scene(
        name=name,
        settings=settings,
        folder=project.folder,
        crs=crs,
        layers={layer: layers[layer] for layer in files if layer in layers},
        services=services,
        traffic=traffic,
        track_points=track_points,
        removed=removed,
        terrain=terrain,
        credits=tuple(dict.fromkeys(credit for file in every_file for credit in file.credits)),
        checksums={path: digest for file in every_file for path, digest in file.checksums.items()},
        complete=not (lost or any(too_long)),
    )


def _designed(
    layers: dict[str, gpd.GeoDataFrame], files: Files, terrain: Terrain, memo: Memo, findings: Findings
) -> dict[str, gpd.GeoDataFrame]:
    """Return the tracks and roads with their tables applied."""
    lines = {layer: layers[layer] for layer in whole_layers.LINE_LAYERS if layer in layers}
    profile, stretches = (
        memo.reporting(
            findings,
            usable_rows,
            table,
            memo(_joined_tables, _frames(files.get(table.name, []))),
            lines.get("rail"),
            lines.get("road"),
        )
        for table in (PROFILE, STRETCHES)
    )
    if "track_points" in layers and "rail" in lines:
        lines["rail"] = memo(_single_lines, lines["rail"])
    return {
        layer: memo.reporting(findings, designed_lines, layer, frame, profile, stretches, terrain)
        for layer, frame in lines.items()
    }


def _single_lines(lines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    parts, owner = single_lines(lines.geometry.to_numpy())
    singles = lines.iloc[owner].set_geometry(parts, crs=lines.crs)
    return singles.assign(start_chainage_m=singles.start_chainage_m.mask(singles.index.duplicated())).reset_index(
        drop=True
    )


def _joined_tables(tables: list[pd.DataFrame]) -> pd.DataFrame | None:
    return pd.concat(tables, ignore_index=True) if tables else None


def _compare(base: Scene, scene: Scene, memo: Memo, findings: Findings) -> None:
    report_dropped_sources(base.settings, scene.settings, findings)
    if "rail" in base.layers and "rail" in scene.layers:
        tracks = (base.layers["rail"], base.services), (scene.layers["rail"], scene.services)
        memo.reporting(findings, report_stale_levels, *tracks)
