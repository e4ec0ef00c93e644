"""The project that an import goes into. Files are made in a side folder, and moved in together at the end."""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import rasterio
import shapely

from noisemap.importers.common import Imported, parse_area
from noisemap.importers.project_file import ProjectFile
from noisemap.importers.record import RECORD_FILE, ImportedSource, digest, fingerprint, read_record
from noisemap.inputs.credits import GEOPACKAGE_KEY, GEOTIFF_KEY, stored_credit
from noisemap.inputs.layers.guesses import report_guesses
from noisemap.inputs.project import BASE, load_project
from noisemap.inputs.safe_io import head_of
from noisemap.inputs.schema import LAYERS, SOURCE_LAYERS
from noisemap.inputs.settings import DEFAULT_RANGE_M, LayerFile, Settings
from noisemap.inputs.terrain import require_files
from noisemap.messages.findings import Findings, InputError, Note
from noisemap.messages.text import Message, some
from noisemap.outputs.blank import DTYPES, GEOMETRY_TYPES
from noisemap.outputs.csv import write_csv
from noisemap.outputs.folder.moves import move_all, recover
from noisemap.template import PROJECT_FILE

MAX_NAME_LENGTH = 40
STAGE_PREFIX = ".import-"
# Empty columns, ready for the user's counts.
TO_FILL = {"rail": ("trains_day", "trains_night"), "road": ("vehicles_daily", "heavy_pct")}


@dataclass(frozen=True)
class ImportRequest:
    """What every import is told. `into` is a folder or a project file, and `name` starts the new files' names."""

    files: Sequence[Path]
    into: Path
    area: str | None = None
    name: str | None = None
    scenario: str | None = None
    credit: str | None = None
    replace: bool = False


@dataclass(frozen=True)
class ImportOutcome:
    """`written` gives each file's number of features or rows, and None for a raster."""

    project: Path
    written: dict[str, int | None]
    needs_traffic: bool
    notes: list[Note]
    has_sources: bool = True


@contextmanager
def open_target(request: ImportRequest, kind: str, name: str | None = None) -> Iterator["ImportTarget"]:
    into = request.into
    project = into if into.suffix.lower() == ".toml" and not into.is_dir() else into / PROJECT_FILE
    new_folders = [folder for folder in project.absolute().parents if not folder.exists()]
    if not project.absolute().parents[len(new_folders)].is_dir():
        raise InputError(Message("importer.into_is_file", into=into))
    try:
        project.parent.mkdir(parents=True, exist_ok=True)
        for left in project.resolve().parent.glob(f"{STAGE_PREFIX}*"):  # by an import that was killed
            recover(left, left.parent)
        with TemporaryDirectory(prefix=STAGE_PREFIX, dir=project.parent, ignore_cleanup_errors=True) as stage:
            yield ImportTarget(
                request, project, Path(stage), kind, name or request.files[0].resolve().name.partition(".")[0]
            )
    except BaseException:
        for folder in new_folders:
            with suppress(OSError):
                folder.rmdir()
        raise


class ImportTarget:
    def __init__(self, request: ImportRequest, project: Path, stage: Path, kind: str, name: str) -> None:
        self.request, self.project, self.folder, self.stage = request, project, project.parent, stage
        self.name = re.sub(r"[^\w-]+", "_", request.name or name).strip("_-")[:MAX_NAME_LENGTH].lower() or "imported"
        self.record = read_record(self.folder)
        if self.name in self.record.sources and self.record.sources[self.name].kind != kind:
            self.name += f"_{kind}"
        source = ImportedSource(kind=kind, fingerprint=fingerprint(request.files))
        if self.record.sources.get(self.name, source) != source and not (request.name or request.replace):
            raise InputError(Message("importer.name_taken", folder=self.folder, name=self.name))
        self.record.sources[self.name] = source
        self.findings = Findings()
        scenarios = load_project(project).scenarios if project.exists() else {BASE: Settings()}
        self.settings = scenarios.get(request.scenario or BASE, scenarios[BASE])
        self.scenario = None if request.scenario == BASE else request.scenario
        self.file = ProjectFile(project)
        margin_m = self.settings.propagation.max_distance_m or DEFAULT_RANGE_M
        self.area = parse_area(request.area, margin_m, self.findings) if request.area else None
        self.written: dict[str, int | None] = {}
        self.carried: set[str] = set()  # files whose new version keeps the user's edits

    def files_of(self, layer: str, *, but_own: bool = False) -> list[LayerFile]:
        """Return the project's files for a layer, without blank ones."""
        files = [file for file in self.settings.layers.given().get(layer, []) if not self._blank(file)]
        return [file for file in files if not (but_own and Path(file.path).stem == f"{self.name}_{layer}")]

    def _blank(self, file: LayerFile) -> bool:
        path = (self.folder / file.path).absolute()
        if not path.is_file() or head_of(path, 6) != b"SQLite":
            return False
        with suppress(pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
            layers = _spatial_layers(path)
            return len(layers) == 1 and pyogrio.read_info(path, layer=layers[0])["features"] == 0
        return False

    def use_terrain(self, paths: Sequence[Path]) -> None:
        """Name these files as the project's terrain, since a run takes a designed line's heights from that."""
        require_files(paths)
        own = {(self.folder / file.path).resolve() for file in self.files_of("terrain")}
        if own and own != {path.resolve() for path in paths}:
            self.findings.note(
                "warning", "terrain_kept", Message("importer.terrain_kept", names=some(path.name for path in paths))
            )
        elif not own:
            for path in paths:
                self.file.add("terrain", Path(os.path.relpath(path.resolve(), self.folder.resolve())).as_posix(), None)
            self.findings.note(
                "warning", "terrain_added", Message("importer.terrain_added", names=some(path.name for path in paths))
            )

    def take(self, imported: Imported) -> ImportOutcome:
        """Write what was imported, name it in the project file, and move it all in."""
        self.findings.raise_errors()
        credit = "\n".join(filter(None, [imported.credit, self.request.credit]))
        if not credit:
            self.findings.note("warning", "no_credit", Message("importer.no_credit"))
        for layer, frame in imported.layers.items():
            name = self._add(layer, ".gpkg", len(frame))
            _write_features(_in_schema(frame, layer), self.stage / name, layer, credit)
            report_guesses(frame, LAYERS[layer], name, self.findings)
        if imported.terrain:
            with rasterio.open(imported.terrain, "r+") as raster:
                raster.update_tags(**{GEOTIFF_KEY: credit})
            imported.terrain.rename(self.stage / self._add("terrain", ".tif", None))
        for number, frame in imported.retimed.items():
            self._retime(self.files_of("rail", but_own=True)[number], frame)
        if (table := imported.services) is not None:
            whole = bool((table.select_dtypes("number") % 1 == 0).all(axis=None))
            name = self._add("services", ".csv", len(table), credit)
            write_csv(table, self.stage / name, decimals=0 if whole else 4)
        self._add_area(imported.covered)
        self._commit()
        needs_traffic = imported.services is None and not set(imported.layers).isdisjoint(TO_FILL)
        needs_traffic &= not self.settings.assume_traffic
        given = [settings.layers.given() for settings in load_project(self.project).scenarios.values()]
        has_sources = any(not self._blank(f) for each in given for name in SOURCE_LAYERS for f in each.get(name, []))
        return ImportOutcome(self.project, self.written, needs_traffic, self.findings.notes, has_sources)

    def _add(self, layer: str, suffix: str, size: int | None, credit: str = "") -> str:
        name, scenario = f"{self.name}_{layer}{suffix}", None if layer == "area" else self.scenario
        given = self.settings.layers.given().get(layer, [])
        for file in [file for file in given if self._blank(file) and not scenario][:1]:
            self.file.repoint(layer, Path(file.path), name, inner=file.layer)
            self.findings.note(
                "default", "blank_replaced", Message("importer.blank_replaced", name=name, path=file.path)
            )
        if layer != "services" and (others := [str(file.path) for file in self.files_of(layer, but_own=True)]):
            message = Message("importer.layer_extended", name=name, names=some(others))
            self.findings.note("warning", "layer_extended", message)
        self.file.add(layer, name, scenario, credit)
        if not scenario and (apart := self.file.scenarios_without(layer, name)):
            message = Message("importer.scenario_apart", name=name, names=some(apart), layer=layer)
            self.findings.note("warning", "scenario_apart", message)
        self.written[name] = size
        return name

    def _retime(self, file: LayerFile, frame: gpd.GeoDataFrame) -> None:
        """Rewrite an imported file with its edits. A user's own file is never written to: a copy takes its place."""
        old = Path(file.path)
        name = old.as_posix()
        if name in self.record.sha256 and old.name == name and len(_spatial_layers(self.folder / old)) == 1:
            self.carried.add(name)
        else:
            name = f"{old.stem}{'_' + re.sub(r'[^0-9A-Za-z]', '', file.layer) if file.layer else ''}_timetabled.gpkg"
            message = Message("importer.tracks_copied", name=name, old=old)
            self.findings.note("warning", "tracks_copied", message)
        self.file.repoint("rail", old, name, inner=file.layer)
        frame = frame.drop(columns=[column for column in frame if str(column).lower() == "fid"])
        _write_features(frame, self.stage / name, "rail", stored_credit("rail", file, self.folder))
        self.written[name] = len(frame)

    def _add_area(self, covered: gpd.GeoSeries | None) -> None:
        """Map the area that was asked for. In a new project, map only where the data is complete."""
        own = f"{self.name}_area.gpkg"
        named = [Path(file.path).as_posix() for file in self.files_of("area")]
        first = named == [own] or not any(self.files_of(layer) for layer in ("rail", "road", "sources", "area"))
        outline = self.area.outline if self.area else covered if first else None
        if outline is not None and named in ([], [own]):
            area = gpd.GeoDataFrame({"guessed": ["" if self.area else "geometry"]}, geometry=outline)
            _write_features(area, self.stage / self._add("area", ".gpkg", 1), "area", "")
            report_guesses(area, LAYERS["area"], own, self.findings)

    def _commit(self) -> None:
        self.file.write(self.stage / self.project.name)
        load_project(self.stage / self.project.name)
        present = [name for name in self.written if (self.folder / name).exists()]
        if busy := [name for name in present if (self.folder / f"{name}-wal").exists()]:
            raise InputError(Message("importer.held_open", names=some(busy)))
        edited = [name for name in present if digest(self.folder / name) != self.record.sha256.get(name)]
        if (lost := [name for name in edited if name not in self.carried]) and not self.request.replace:
            raise InputError(Message("importer.would_overwrite", names=some(lost, 6), folder=self.folder))
        # A file that carries edits stays marked as edited.
        self.record.sha256 |= {
            name: "" if name in edited and name not in lost else digest(self.stage / name) for name in self.written
        }
        (self.stage / RECORD_FILE).write_text(self.record.model_dump_json(indent=1), encoding="utf-8")
        backups = {name: self._backup(name) for name in edited}
        names = [*backups.values(), *self.written, RECORD_FILE, self.project.name]
        aside = [(self.folder / name, self.stage / "before" / name) for name in names if (self.folder / name).exists()]
        move_all([*aside, *((self.stage / name, self.folder / name) for name in names)], self.stage)
        for name in (name for name in present if name in backups or name not in self.carried):
            kept = (
                Message("importer.backup_kept", backups=backups[name])
                if name in backups
                else Message("importer.had_no_edits")
            )
            self.findings.note("warning", "replaced", Message("importer.replaced", name=name, kept=kept))

    def _backup(self, name: str) -> str:
        names = (Path(name).with_suffix(f".backup{number}{Path(name).suffix}").name for number in count(1))
        backup = next(each for each in names if not (self.folder / each).exists())
        shutil.copy2(self.folder / name, self.stage / backup)
        return backup


def _spatial_layers(path: Path) -> list[str]:
    """Return a GeoPackage's layers, without tables such as that of QGIS's styles."""
    return [name for name, shape in pyogrio.list_layers(path) if shape]


def _in_schema(frame: gpd.GeoDataFrame, layer: str) -> gpd.GeoDataFrame:
    """Return the fields in the schema's order and types, with empty text as null, and then the source's own."""
    fields = [field for field in LAYERS[layer].fields if field.name in (*frame, *TO_FILL.get(layer, ()))]
    columns = {field.name: frame.get(field.name, pd.Series(np.nan, frame.index)) for field in fields}
    typed = {field.name: columns[field.name].replace("", None).astype(DTYPES[field.kind]) for field in fields}
    return frame.assign(**typed)[[*typed, *(column for column in frame if column not in typed)]]


def _write_features(frame: gpd.GeoDataFrame, path: Path, layer: str, credit: str) -> None:
    shape = GEOMETRY_TYPES[LAYERS[layer].shapes[0]]
    shapes = frame.geometry.to_numpy().copy()
    if "start_chainage_m" in frame and frame.has_z.any():  # a designed line keeps its elevations
        shape += " Z"
        shapes = shapely.force_3d(shapes)
    else:
        shapes = shapely.force_2d(shapes)
    for single, collect in ((1, shapely.multilinestrings), (3, shapely.multipolygons)):
        alone = shapely.get_type_id(shapes) == single
        shapes[alone] = collect(shapes[alone], indices=np.arange(alone.sum())) if alone.any() else []
    # Only the layer gets metadata: GDAL leaves a side file whenever it reads a GeoPackage that has some of its own.
    options = {"layer_metadata": {GEOPACKAGE_KEY: credit} if credit else None, "dataset_options": {"VERSION": "1.3"}}
    pyogrio.write_dataframe(
        frame.set_geometry(shapes, crs=frame.crs), path, layer, "GPKG", geometry_type=shape, **options
    )
