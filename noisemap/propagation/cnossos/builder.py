"""Building the detailed model: the site, then the traffic on it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from noisemap.acoustics.levels import to_energy
from noisemap.arrays import FloatArray
from noisemap.emission.equivalent_sources import scaled
from noisemap.emission.structures import DECKS, EARTHWORKS
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import HOUR_COLUMNS, SOURCE_LAYERS
from noisemap.inputs.terrain import FlatTerrain, Terrain, open_terrain, terrain_from_frame
from noisemap.messages.findings import Findings, InputError, some
from noisemap.propagation.cnossos.calibration import REFERENCE_CONDITIONS, StructureShape, exposure_beside
from noisemap.propagation.cnossos.emitters import EmitterPower, assemble, flow_parts, steady_parts
from noisemap.propagation.cnossos.model import DetailedModel
from noisemap.propagation.model import Channels
from noisemap.site.decks import Decks
from noisemap.site.lines import shaped_lines
from noisemap.site.model import Site, bare_site, with_obstacles
from noisemap.site.relief import Relief

COVERAGE_SAMPLES = 20_000


def build(scene: Scene, channels: Channels, findings: Findings) -> DetailedModel:
    terrain, lines, propagation = _terrain(scene, findings), shaped_lines(scene, findings), scene.settings.propagation
    relief = Relief(terrain, lines[lines.structure.isin(EARTHWORKS)], findings)
    site = bare_site(relief, Decks(terrain, lines[lines.structure.isin(DECKS)]), propagation.ground_factor)
    site = with_obstacles(site, scene, lines, findings)
    model = DetailedModel(
        channels, propagation, site, assemble(list(parts_of(scene, site, lines, channels, findings)), channels, terrain)
    )
    if propagation.range_m > model.longest_range_m:
        findings.error(
            f"max_distance_m is {propagation.range_m:g}, but terrain of {terrain.cell_m:g} m cells allows "
            f"{model.longest_range_m:g} at most. Lower max_distance_m, or use coarser terrain."
        )
    _report_assumptions(scene, lines, findings)
    return model


def parts_of(
    scene: Scene, site: Site, lines: gpd.GeoDataFrame, channels: Channels, findings: Findings
) -> Iterator[EmitterPower]:
    by_name = {(line.source, line.line): line for line in lines.itertuples()}
    counts = scene.flows[list(HOUR_COLUMNS)].to_numpy(float) @ channels.periods.members
    for flow, vehicles in zip(scene.flows.itertuples(), counts, strict=True):
        line = by_name[flow.source, flow.line]
        factor = float(to_energy(flow.correction_db)) * _scale(flow, line, scene, site)
        yield from flow_parts(flow, line, scaled(flow.equivalent_sources, factor), vehicles)
    if "sources" in scene.layers:
        yield from steady_parts(scene.layers["sources"], channels, findings)


def _scale(flow: Any, line: Any, scene: Scene, site: Site) -> float:
    """Return the factor that makes a flow's sources give its level."""
    if flow.measured:
        section = StructureShape(*(getattr(line, name) for name in StructureShape._fields))
        ground = {"ground_factor": _g_beside(line.geometry, flow.lae_distance_m, site)}
        conditions = scene.settings.propagation.model_copy(update=ground)
    elif flow.source == "rail" and flow.family != "cnossos":
        section, conditions = StructureShape(), REFERENCE_CONDITIONS
    else:
        return 1.0
    return float(to_energy(flow.lae_db)) / exposure_beside(flow, section, flow.lae_distance_m, conditions)


def _g_beside(shape: shapely.Geometry, distance_m: float, site: Site) -> float:
    """Return the mean ground factor between a line and its measuring distance."""
    if not len(site.cover_g):
        return site.default_g
    shares = (np.arange(20) + 0.5) / 20
    offsets = shapely.offset_curve(shape, distance_m * np.linspace(-0.9, 0.9, 10))
    places = shapely.line_interpolate_point(offsets[~shapely.is_empty(offsets), None], shares, normalized=True)
    return round(float(site.g_at(shapely.get_coordinates(places)).mean()), 2)


def _terrain(scene: Scene, findings: Findings) -> Terrain:
    files = scene.settings.layers.terrain
    if not files:
        return FlatTerrain()
    first = files[0]
    options = {"elevation_field": first.fields.get("elevation_m", "elevation_m")}
    try:
        if any((file.crs, file.layer, file.fields) != (first.crs, first.layer, first.fields) for file in files):
            raise InputError("The terrain files have different crs, layer or fields. Give all of them the same.")
        if all(isinstance(file.path, Path) for file in files):
            paths, crs = [scene.folder / file.path for file in files], first.crs and str(first.crs)
            terrain = open_terrain(paths, scene.crs, findings, source_crs=crs or None, layer=first.layer, **options)
        elif len(files) == 1:
            terrain = terrain_from_frame(first.path, scene.crs, findings, **options)
        else:
            raise InputError("Terrain is one frame or a list of files. Join the frames into one.")
    except InputError as error:
        findings.errors.extend(error.problems)
        return FlatTerrain()
    terrain.report_coverage(_mapped_places(scene), findings)
    return terrain


def _mapped_places(scene: Scene) -> FloatArray:
    """Return points that sample the ground which matters: the area to map, or else the sources and their range."""
    random = np.random.default_rng(0)
    if "area" in scene.layers:
        area = gpd.GeoSeries([scene.layers["area"].union_all()])
        return np.asarray(area.sample_points(COVERAGE_SAMPLES, rng=random).get_coordinates(), float)
    shapes = [
        shape for name in (*SOURCE_LAYERS, "receivers") if name in scene.layers for shape in scene.layers[name].geometry
    ]
    on_sources = shapely.get_coordinates(shapely.segmentize(np.array(shapes, object), 50.0))
    if not len(on_sources):
        return np.zeros((0, 2))
    range_m = scene.settings.propagation.range_m
    around = random.choice(on_sources, COVERAGE_SAMPLES) + random.uniform(-range_m, range_m, (COVERAGE_SAMPLES, 2))
    return np.vstack([random.permutation(on_sources)[:200], around])


def _report_assumptions(scene: Scene, lines: gpd.GeoDataFrame, findings: Findings) -> None:
    given = scene.settings.propagation
    shown = {
        "max_distance_m": f"{given.range_m:g}",
        **{
            name: f"{getattr(given, name):g}"
            for name in ("ground_factor", "temperature_c", "humidity_pct", "favourable_share", "reflections")
        },
    }
    if unset := [f"{name} = {value}" for name, value in shown.items() if name not in given.model_fields_set]:
        findings.note("default", "default_propagation", f"Under [propagation], took {', '.join(unset)}.")
    if not scene.settings.layers.terrain:
        findings.note("assumption", "level_ground", "There is no terrain layer, so the natural ground is level.")
    if names := [
        name
        for source in ("rail", "road")
        if source in scene.layers
        for name in scene.layers[source].origin[scene.layers[source].decay_db.notna()]
    ]:
        findings.note("warning", "unused_field", f"decay_db is not used by the detailed method: {some(names)}.", names)
    if lines.structure.isin(DECKS).any():
        message = "A deck's own sound is a fit to three viaduct sites for trains, and is assumed for bridges and roads."
        findings.note("assumption", "structure_borne", message)
