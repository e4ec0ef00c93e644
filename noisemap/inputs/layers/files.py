"""Opening one vector file, and settling its CRS."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio import errors

from noisemap.inputs.crs import crs_label, parse_crs
from noisemap.inputs.layers import sheets
from noisemap.inputs.layers.encodings import recoded
from noisemap.inputs.layers.formats import SAVE_AS, Dataset, dataset, several_layers
from noisemap.inputs.layers.geometry import DIMENSIONS, swapped
from noisemap.inputs.safe_io import check_size
from noisemap.inputs.schema import LAYERS, Layer
from noisemap.inputs.settings import LayerFile
from noisemap.inputs.settings_base import suggestion
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, term

MAX_FEATURES = 5_000_000  # in one file
MAX_VERTICES = 100_000_000
HARMLESS_REMARKS = re.compile(r"Measured \(M\)|Non closed ring|More than one layer|Could not parse column|parsing date")
# What GDAL adds to every feature of these formats.
DRAWING_COLUMNS = {
    "KML": ["description", "timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude", "visibility"],
    "DXF": ["Layer", "PaperSpace", "SubClasses", "Linetype", "EntityHandle", "Text"],
}


def label_of(name: str, file: LayerFile) -> str:
    """Return what messages call this part of a layer."""
    if not isinstance(file.path, Path):
        return Message("layer.frame", name=term(name))
    return Message("layer.in_file", file=file.path.name, layer=file.layer) if file.layer else file.path.name


def open_frame(name: str, file: LayerFile, folder: Path, findings: Findings) -> gpd.GeoDataFrame:
    """Return the features as stored, indexed by their number in the file, with a CRS."""
    layer, label = LAYERS[name], label_of(name, file)
    frame = _read(layer, file, folder / file.path, findings) if isinstance(file.path, Path) else file.path
    if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name is None:
        raise InputError(Message("layer.no_geometry", label=label))
    if frame.empty:
        raise InputError(Message("layer.empty", label=label, layer=layer.name))
    _check_count(len(frame), MAX_FEATURES, "features", label)
    _check_count(shapely.get_num_coordinates(frame.geometry.to_numpy()).sum(), MAX_VERTICES, "vertices", label)
    return _with_crs(frame, name, file, findings)


def _check_count(count: int, most: int, what: str, label: str) -> None:
    if count > most:
        raise InputError(Message("layer.too_many", label=label, count=count, what=term(what), most=most))


def _read(layer: Layer, file: LayerFile, path: Path, findings: Findings) -> gpd.GeoDataFrame:
    if not path.exists():
        raise InputError(Message("layer.no_file", path=path, layer=layer.name))
    if path.suffix.lower() in sheets.SUFFIXES:
        check_size(path)
        return sheets.read_sheet(layer, file, path, findings)
    try:
        with (
            dataset(path, layer.name, file.layer, file.encoding, findings) as source,
            warnings.catch_warnings(record=True) as remarks,
        ):
            warnings.simplefilter("always")
            read = _read_drawing if source.format in DRAWING_COLUMNS else _read_one
            frame = read(source, layer, path.name, findings)
    except (errors.DataSourceError, errors.DataLayerError, shapely.errors.GEOSException) as error:
        raise InputError(Message("layer.unreadable", file=path.name, error=error, save_as=SAVE_AS)) from None
    except (UnicodeError, LookupError):
        raise InputError(Message("layer.undecodable", file=path.name)) from None
    for remark in remarks:
        if "Recode from" in str(remark.message) or "converted correctly" in str(remark.message):
            message = Message("layer.partly_undecodable")
            findings.note("warning", "file_remark", Message("common.about", file=path.name, message=message))
        elif not HARMLESS_REMARKS.search(str(remark.message)):
            findings.note("warning", "file_remark", Message("common.about", file=path.name, message=remark.message))
    return frame


def _features(source: Dataset, layer: str | int | None) -> gpd.GeoDataFrame:
    if source.format in ("GPKG", "Shapefile", "FlatGeobuf"):  # these know their size without being read
        bytewise = "ISO-8859-1" if source.format == "Shapefile" else None
        count = pyogrio.read_info(source.address, layer=layer, encoding=bytewise)["features"]
        _check_count(count, MAX_FEATURES, "features", Path(source.address).name)
    options = {"encoding": source.encoding, "fid_as_index": True, "on_invalid": "fix", **source.options}
    return pyogrio.read_dataframe(source.address, layer=layer, **options)


def _read_one(source: Dataset, layer: Layer, label: str, findings: Findings) -> gpd.GeoDataFrame:
    names = [str(name) for name, geometry in pyogrio.list_layers(source.address) if geometry]
    chosen = _chosen(names, source.layer, layer.name, label)
    try:
        return _features(source, chosen)
    except UnicodeError:
        if source.format != "Shapefile":
            raise
        return recoded(_features(replace(source, encoding="ISO-8859-1"), chosen), source.encoding or "utf-8")


def _chosen(names: list[str], asked: str | None, name: str, label: str) -> str | None:
    if asked and asked not in names:
        raise InputError(Message("layer.no_layer", label=label, asked=asked, advice=suggestion(asked, names)))
    if asked or len(names) < 2:
        return asked or next(iter(names), None)
    if alike := [each for each in names if each.casefold() == name]:
        return alike[0]
    raise several_layers(label, name, names)


def _read_drawing(source: Dataset, layer: Layer, label: str, findings: Findings) -> gpd.GeoDataFrame:
    """Read the folders of a KML file, or one layer of a CAD drawing, without their labels and pins."""
    if source.format == "KML":
        folders = [str(name) for name, _ in pyogrio.list_layers(source.address)]
        if source.layer or layer.name in map(str.casefold, folders):
            folders = [str(_chosen(folders, source.layer, layer.name, label))]
        parts = [_features(source, folder) for folder in folders] if folders else []
        if len(set(folders)) < len(folders):
            parts = [_features(source, index) for index in range(len(folders))]
        frame = pd.concat(parts, ignore_index=True) if parts else gpd.GeoDataFrame(geometry=[])
        frame.index += 1
        frame = frame.drop(columns=[name for name in ("id", "Name") if name in frame and frame[name].isna().all()])
    else:
        frame = _features(source, 0)
        frame = frame[~frame.SubClasses.fillna("").str.contains("Text|Dimension|Attribute")]
        frame = frame[frame.Layer == _chosen(sorted(frame.Layer.unique()), source.layer, layer.name, label)]
    pins = (shapely.get_dimensions(frame.geometry.to_numpy()) == 0) & ("point" not in layer.shapes)
    if pins.any() and not pins.all():
        takes = " or ".join(f"{shape}s" for shape in DIMENSIONS if shape in layer.shapes)
        message = Message("layer.points_left_out", label=label, count=int(pins.sum()), layer=layer.name, takes=takes)
        findings.note("skipped", "drawing_points", message)
        frame = frame[~pins]
    return frame.drop(columns=DRAWING_COLUMNS[source.format], errors="ignore")


def _with_crs(frame: gpd.GeoDataFrame, name: str, file: LayerFile, findings: Findings) -> gpd.GeoDataFrame:
    label = label_of(name, file)
    remedy = Message("crs.set_on_frame")
    if isinstance(file.path, Path):
        remedy = Message("crs.set_in_project", name=name, as_posix=file.path.as_posix())
    if file.crs is not None:
        crs = parse_crs(file.crs, label)
        if frame.crs is not None and frame.crs != crs:
            message = Message("crs.override", label=label, crs=crs_label(frame.crs), crs_2=crs_label(crs))
            findings.note("assumption", "crs_override", message)
        frame = frame.set_crs(crs, allow_override=True)
    if frame.crs is None or not (frame.crs.is_geographic or frame.crs.is_projected):
        raise InputError(Message("crs.missing", label=label, remedy=remedy))
    swap = file.swap_xy
    if swap is None and frame.crs.is_geographic and not _in_degrees(frame, 360, 90) and _in_degrees(frame, 90, 180):
        message = Message("crs.swapped_axes", label=label)
        findings.note("warning", "swapped_axes", message)
        swap = True
    if swap:
        frame = frame.set_geometry(swapped(frame.geometry.to_numpy()), crs=frame.crs)
    if frame.crs.is_geographic and not _in_degrees(frame, 360, 90):
        raise InputError(Message("crs.not_degrees", label=label, remedy=remedy))
    return frame


def _in_degrees(frame: gpd.GeoDataFrame, most_x: float, most_y: float) -> bool:
    return not (np.abs(frame.total_bounds) > [most_x, most_y, most_x, most_y]).any()
