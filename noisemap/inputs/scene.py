"""Reading everything that a project names, into one checked scene per scenario."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from noisemap.emission.flows import COLUMNS, rail_flows, road_flows
from noisemap.inputs.assumed_traffic import settle_traffic
from noisemap.inputs.credits import credits_of
from noisemap.inputs.crs import choose_crs
from noisemap.inputs.layers import completed, fill_default, joined, read_layer
from noisemap.inputs.layers.crs_checks import Placed, check_placement, report_datum_shift, report_tokyo_offset
from noisemap.inputs.layers.duplicates import repeats, report_doubled_lines, without_repeats
from noisemap.inputs.layers.formats import SHAPEFILE_PARTS, companion
from noisemap.inputs.layers.reader import require
from noisemap.inputs.project import BASE, Project
from noisemap.inputs.scenario_checks import report_dropped_sources, report_stale_levels
from noisemap.inputs.schema import HOUR_COLUMNS, LAYERS, SOURCE_LAYERS
from noisemap.inputs.services import read_services
from noisemap.inputs.settings import LayerFile, Settings
from noisemap.messages.findings import Findings, counted, some

MAX_LINE_KM = 200_000


@dataclass(frozen=True)
class Scene:
    """One scenario's input, in the project's CRS. `layers` holds only those that were given."""

    name: str
    settings: Settings
    folder: Path
    crs: CRS
    layers: dict[str, gpd.GeoDataFrame]
    flows: pd.DataFrame
    credits: tuple[str, ...] = ()  # that the data asks for, as plain text

    def audible(self, layer: str) -> gpd.GeoDataFrame:
        """Return the features of a source layer that make any sound."""
        frame = self.layers[layer]
        return frame if layer == "sources" else frame.loc[np.unique(self.flows.line[self.flows.source == layer])]


def read_scenes(project: Project, findings: dict[str, Findings]) -> dict[str, Scene]:
    """Return each scenario's scene, or raise InputError with the faults of them all."""
    files = _Files(project.folder)
    parts = {name: files.read_all(settings, findings[name]) for name, settings in project.scenarios.items()}
    sources = [part for layers in parts.values() for name in SOURCE_LAYERS for part in layers.get(name, [])]
    base = next(iter(findings.values()))
    base.notes.extend(project.notes)
    if not any(name in s.layers.given() for s in project.scenarios.values() for name in SOURCE_LAYERS):
        base.error(f'{project.name} names no sources. Add rail = "rail.gpkg" or road = "road.gpkg" under [layers].')
    scenes = {}
    if sources and files.well_placed(parts, findings):
        crs = choose_crs(project.base.crs, sources, project.name, base)
        for name, settings in project.scenarios.items():
            scenes[name] = _scene(name, settings, project.folder, crs, parts[name], findings[name])
    raise_scenario_errors(findings)
    tracks = {
        name: (scene.layers["rail"], _services(parts[name])) for name, scene in scenes.items() if "rail" in scene.layers
    }
    for name in (name for name in scenes if name != BASE and BASE in scenes):
        report_dropped_sources(project.base, project.scenarios[name], findings[name])
        if name in tracks and BASE in tracks:
            report_stale_levels(tracks[BASE], tracks[name], findings[name])
    return scenes


def raise_scenario_errors(findings: dict[str, Findings]) -> None:
    """Raise every error once. One that base does not have names the scenarios that do."""
    having: dict[str, list[str]] = {}
    for name, found in findings.items():
        for error in dict.fromkeys(found.errors):
            having.setdefault(error, []).append(name)
    named = [error if BASE in names else f"(scenario {', '.join(names)}) {error}" for error, names in having.items()]
    Findings(named).raise_errors()


def checksums(project: Project) -> dict[str, str]:
    """Return the SHA-256 of every input file, with a Shapefile's companions."""
    sums = {}
    for settings in project.scenarios.values():
        for file in (file for files in settings.layers.given().values() for file in files):
            for path in _companions(file.path, project.folder) if isinstance(file.path, Path) else ():
                if path.as_posix() not in sums and (project.folder / path).is_file():
                    with (project.folder / path).open("rb") as stream:
                        sums[path.as_posix()] = hashlib.file_digest(stream, "sha256").hexdigest()
    return sums


def _companions(path: Path, folder: Path) -> list[Path]:
    suffixes = {".shp": SHAPEFILE_PARTS[2:], ".csv": (".prj",)}.get(path.suffix.lower(), ())
    return [path, *(path.with_name(companion(folder / path, suffix).name) for suffix in suffixes)]


class _Files:
    """Reads each file once, however many scenarios use it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.seen: dict[tuple[str, str, str], tuple[pd.DataFrame | None, Findings]] = {}
        self.trusted: set[int] = set()  # the frames whose order of axes the project settles

    def well_placed(self, parts: dict[str, dict[str, list[pd.DataFrame]]], findings: dict[str, Findings]) -> bool:
        own = {name: Findings() for name in parts}
        for name, layers in parts.items():
            files = [Placed(layer, f, id(f) in self.trusted) for layer in LAYERS for f in layers.get(layer, [])]
            if sources := [file for file in files if file.layer in SOURCE_LAYERS]:
                check_placement(sources, files[len(sources) :], own[name])
            findings[name].errors.extend(own[name].errors)
            findings[name].notes.extend(own[name].notes)
        return not any(found.errors for found in own.values())

    def read_all(self, settings: Settings, findings: Findings) -> dict[str, list[pd.DataFrame]]:
        given = {name: files for name, files in settings.layers.given().items() if name != "terrain"}
        parts = {name: [self._read(name, file, findings) for file in files] for name, files in given.items()}
        return {name: kept for name, frames in parts.items() if (kept := [f for f in frames if f is not None])}

    def _read(self, name: str, file: LayerFile, findings: Findings) -> pd.DataFrame | None:
        source = str(file.path) if isinstance(file.path, Path) else str(id(file.path))
        key = name, source, file.model_dump_json(exclude={"path"})
        if key not in self.seen:
            own = Findings()
            if name == "services":
                self.seen[key] = read_services(file, self.folder, own), own
            else:
                self.seen[key] = read_layer(LAYERS[name], file, self.folder, own), own
        frame, own = self.seen[key]
        if file.swap_xy is not None:
            self.trusted.add(id(frame))
        findings.errors.extend(own.errors)
        findings.notes.extend(note for note in own.notes if note not in findings.notes)
        return frame


def _scene(
    name: str, settings: Settings, folder: Path, crs: CRS, parts: dict[str, list[pd.DataFrame]], findings: Findings
) -> Scene:
    services = _services(parts)
    layers = {layer: _layer(layer, frames, crs, findings) for layer, frames in parts.items() if layer in LAYERS}
    flows = []
    too_long = [layer for layer, frame in layers.items() if _refused_as_too_long(layer, frame, findings)]
    for layer, frame in layers.items():
        if layer in ("rail", "road"):
            noun = "track" if layer == "rail" else "road"
            _check_structures(frame, noun, findings)
            settle_traffic(frame, layer, services, settings, findings)
            made = (
                rail_flows(frame, services, settings, findings)
                if layer == "rail"
                else road_flows(frame, settings, findings)
            )
            flows.append(_with_traffic(made, frame, findings))
            if too_long:  # the checks below take time in proportion to the length
                continue
            report_doubled_lines(frame[frame.index.isin(flows[-1].line)], noun, findings)
            if "buildings" in layers:
                report_tokyo_offset(frame, layers["buildings"], findings)
        else:
            for field in (field for field in LAYERS[layer].fields if field.required):
                require(frame, LAYERS[layer], field.name, findings)
    if services is not None and not settings.layers.rail:
        findings.error("A table of services is given without tracks. Add rail under [layers], or remove services.")
    if "receivers" in layers:
        layers["receivers"] = _receivers(layers["receivers"], settings, findings)
    all_flows = pd.concat(flows, ignore_index=True) if flows else pd.DataFrame(columns=COLUMNS)
    return Scene(name, settings, folder, crs, layers, all_flows, credits_of(settings, folder))


def _services(parts: dict[str, list[pd.DataFrame]]) -> pd.DataFrame | None:
    return pd.concat(parts["services"], ignore_index=True) if "services" in parts else None


def _refused_as_too_long(name: str, frame: gpd.GeoDataFrame, findings: Findings) -> bool:
    if name not in (*SOURCE_LAYERS, "barriers"):
        return False
    each_km = shapely.length(frame.geometry.to_numpy()) / 1000
    if each_km.sum() <= MAX_LINE_KM:
        return False
    findings.error(
        f"The {name} layer has {each_km.sum():,.0f} km of lines, and the limit is {MAX_LINE_KM:,}. "
        f"Check the longest, {frame.origin.iloc[each_km.argmax()]}, or split the study."
    )
    return True


def _layer(name: str, parts: list[gpd.GeoDataFrame], crs: CRS, findings: Findings) -> gpd.GeoDataFrame:
    for part in parts:
        report_datum_shift(part, crs, findings)
    frame = joined(parts, crs, findings)
    if name in ("buildings", "barriers"):
        frame = without_repeats(frame, LAYERS[name], findings)
    if name == "sources" and (names := frame.origin[repeats(frame, LAYERS[name])].tolist()):
        message = f"{counted(len(names), 'duplicated source')}: {some(names)}. Each copy is counted, and adds 3 dB."
        findings.note("warning", "duplicated_source", message, names)
    return completed(frame, LAYERS[name])


def _check_structures(lines: gpd.GeoDataFrame, noun: str, findings: Findings) -> None:
    fill_default(lines, "structure", "at_grade", findings, what=noun)
    raised = lines.structure.isin(["embankment", "viaduct", "steel_bridge"])
    for row in lines[
        (raised & (lines.height_m < 0)) | ((lines.structure == "cutting") & (lines.height_m > 0))
    ].itertuples():
        findings.error(
            f"{row.origin}: height_m is {row.height_m:g}, but the structure is {row.structure}. "
            "Give the height above the local ground, which is negative in a cutting only."
        )
    if names := lines.origin[(lines.structure == "at_grade") & (lines.height_m.abs() > 0.5)].tolist():
        message = f"height_m is not used on {counted(len(names), noun)} at_grade: {some(names)}."
        findings.note("warning", "height_at_grade", f"{message} Set structure if it is raised or sunk.", names)
    if names := lines.origin[lines.structure == "tunnel"].tolist():
        message = f"{counted(len(names), noun)} in a tunnel, taken as silent: {some(names)}."
        findings.note("skipped", "tunnel", message, names)


def _with_traffic(flows: pd.DataFrame, lines: gpd.GeoDataFrame, findings: Findings) -> pd.DataFrame:
    flows = flows[flows[list(HOUR_COLUMNS)].sum(axis=1) > 0]
    if names := lines.origin[~lines.index.isin(flows.line) & (lines.structure != "tunnel")].tolist():
        findings.note("skipped", "no_traffic", f"{counted(len(names), 'line')} with no traffic: {some(names)}.", names)
    return flows


def _receivers(points: gpd.GeoDataFrame, settings: Settings, findings: Findings) -> gpd.GeoDataFrame:
    fill_default(points, "id", points.feature.astype(str), findings, what="receiver", shown="the feature's number")
    fill_default(points, "height_m", settings.grid.height_m, findings, what="receiver")
    points = points.explode(ignore_index=True)
    if names := points.origin[points["id"].duplicated(keep=False)].tolist():
        findings.note("warning", "repeated_id", f"Receivers share an id, and each has a row: {some(names)}.", names)
    return points
