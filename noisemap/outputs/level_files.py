"""Writing the level files of a result folder: sheet by sheet, on threads, reading each block once."""

import pickle
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.acoustics.indicators import LEQ24H
from noisemap.acoustics.levels import to_db
from noisemap.arrays import FloatArray
from noisemap.assessment import isolines
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.compute.grid import GridValues, ScenarioEnergy, Window
from noisemap.compute.runner import Runner
from noisemap.compute.scratch import ScratchFile, Slot
from noisemap.compute.threads import in_order
from noisemap.messages.text import Message
from noisemap.outputs import contours, differences
from noisemap.outputs.cog import BLOCK_CELLS
from noisemap.outputs.csv import write_csv
from noisemap.outputs.geopackage import write_layer
from noisemap.outputs.geotiff import GeoTiff, write_geotiff
from noisemap.outputs.palette import EDGES_DB
from noisemap.outputs.provenance import provenance
from noisemap.propagation.model import TOTAL
from noisemap.propagation.validity import measured_range

Frames = tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]  # lines, bands

MAX_THREADS = 4  # each holds a block's arrays, and tracing keeps the GIL


def write_levels(computed: ScenarioResult, folder: Path, runner: Runner) -> None:
    scene, tags = computed.scene, provenance(computed.scene)
    folder.mkdir()
    if computed.receivers is not None:
        write_csv(pd.DataFrame(computed.receivers.drop(columns="geometry")), folder / "receivers.csv")
    if computed.energy is None:
        return
    _Levels(computed, computed.energy, folder, runner).write()
    for name, surface in computed.peaks.items():
        write_geotiff(surface, scene.crs, folder / f"{name}.tif", tags | _named(name))
    if (strip := measured_range(scene)) is not None:
        write_layer(strip, folder / "validity.gpkg", "measured_range", "MultiPolygon", tags)
    if computed.beyond_data is not None:
        write_layer(computed.beyond_data, folder / "beyond_data.gpkg", "beyond_data", "MultiPolygon", tags)


def write_differences(computed: ScenarioResult, folder: Path, runner: Runner) -> None:
    if not computed.differences:
        return
    crs, tags = computed.scene.crs, provenance(computed.scene) | {"difference_from": "base"}
    names, threads = list(computed.differences), min(runner.jobs, MAX_THREADS)
    folder.mkdir(parents=True)

    def raster(name: str) -> None:
        described = tags | _named(name) | differences.MARKS
        write_geotiff(computed.differences[name], crs, folder / f"{name}.tif", described)

    def trace(sheet: GridValues) -> Frames:
        sheet = _read_once(sheet)
        return differences.change_lines(sheet, crs), differences.change_bands(sheet, crs)

    in_order(raster, names, threads)
    each_sheet = list(zip(*(isolines.sheets(computed.differences[name]) for name in names), strict=True))
    for index in _counting(len(each_sheet), Message("progress.writing_change", scene=computed.scene.name), runner):
        for at in range(0, len(names), threads):
            frames = in_order(trace, each_sheet[index][at : at + threads], threads)
            _append_contours(dict(zip(names[at:], frames, strict=False)), folder, tags)


class _Levels:
    """The rasters and contours of all of a scenario's quantities."""

    def __init__(self, computed: ScenarioResult, energy: ScenarioEnergy, folder: Path, runner: Runner) -> None:
        self.computed, self.energy, self.folder, self.runner = computed, energy, folder, runner
        self.threads = min(runner.jobs, MAX_THREADS)
        self.tags = provenance(computed.scene)
        # The total of a single source is that source, and is traced once.
        only = energy.channels.sources[0] if len(energy.channels.sources) == 1 else None
        self.traced_as = {
            name: f"{only}_{metric.name}" if only else name for name, (_, metric) in computed.quantities.items()
        }
        self.distinct = list(dict.fromkeys(self.traced_as.values()))
        self.rasters: dict[str, GeoTiff] = {}

    def write(self) -> None:
        scene, sheets = self.computed.scene, isolines.sheets(self.energy.level(TOTAL, LEQ24H))
        with closing(ScratchFile(self.folder)) as scratch:
            for name in self.computed.quantities:
                tags = self.tags | _named(name) | {"height_m": f"{scene.settings.grid.height_m:g}"}
                self.rasters[name] = GeoTiff(self.energy.grid, scene.crs, self.folder / f"{name}.tif", tags, scratch)
            for index in _counting(len(sheets), Message("progress.writing", scene=scene.name), self.runner):
                self._sheet(sheets[index])
            in_order(GeoTiff.finish, self.rasters.values(), self.threads)

    def _sheet(self, sheet: GridValues) -> None:
        """Set every block's traces aside, then join and write a few quantities at a time."""

        def join(name: str) -> Frames:
            traced, crs = [pickle.loads(scratch.get(block[name])) for block in blocks], self.computed.scene.crs
            lines = isolines.joined_lines([each[0] for each in traced], len(EDGES_DB))
            bands = isolines.joined_bands([each[1] for each in traced], len(EDGES_DB) + 1)
            return contours.line_rows(lines, crs), contours.band_rows(bands, crs)

        with closing(ScratchFile(self.folder)) as scratch:
            blocks = in_order(lambda block: self._block(block, scratch), sheet.blocks(BLOCK_CELLS), self.threads)
            for at in range(0, len(self.distinct), self.threads):
                names = self.distinct[at : at + self.threads]
                joined = dict(zip(names, in_order(join, names, self.threads), strict=True))
                frames = {name: joined[twin] for name, twin in self.traced_as.items() if twin in joined}
                _append_contours(frames, self.folder, self.tags)

    def _block(self, block: Window, scratch: ScratchFile) -> dict[str, Slot]:
        around = self.energy.read(isolines.surroundings(block))
        inside = np.isnan(around[:, :, 0, 0])
        energy, cells = isolines.through_buildings(around, inside), block.within(isolines.nodes_of(block))
        indoors, traced = inside[block.within(isolines.surroundings(block))], {}
        for name in self.distinct:
            level_db = to_db(self.energy.channels.energy_of(energy, *self.computed.quantities[name]))
            level_db = level_db.astype(np.float32)
            for alike in (alike for alike, twin in self.traced_as.items() if twin == name):
                self.rasters[alike].add(block, np.where(indoors, np.nan, level_db[cells]))
            tracer = isolines.Tracer(self.energy.grid, block, level_db)
            traced[name] = scratch.put(pickle.dumps((tracer.lines(EDGES_DB), tracer.bands(contours.BAND_EDGES_DB))))
        return traced


def _append_contours(frames: Mapping[str, Frames], folder: Path, tags: dict[str, str]) -> None:
    for index, (layer, shape) in enumerate(contours.LAYER_SHAPES.items()):
        rows = pd.concat([pair[index].assign(**_named(name)) for name, pair in frames.items()])
        rows = rows[["source", "metric", *rows.columns[:-2]]].reset_index(drop=True)
        write_layer(rows, folder / "contours.gpkg", layer, shape, tags, append=True)


def _named(name: str) -> dict[str, str]:
    source, _, metric = name.partition("_")
    return {"source": source, "metric": metric}


def _read_once(sheet: GridValues) -> GridValues:
    read: Callable[[Window], FloatArray] = cache(sheet.read)
    return GridValues(sheet.grid, sheet.tiles, read)


def _counting(count: int, stage: str, runner: Runner) -> Iterator[int]:
    for index in range(count):
        runner.progress(stage, index, count)
        yield index
    runner.progress(stage, count, count)
