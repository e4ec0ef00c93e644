"""Opening one vector file, and settling its CRS."""

import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from noisemap.findings import Findings, InputError
from noisemap.inputs.crs import crs_label, parse_crs
from noisemap.inputs.section import suggestion
from noisemap.inputs.settings import LayerFile


def label_of(name: str, file: LayerFile) -> str:
    """Return what messages call this part of a layer."""
    if not isinstance(file.path, Path):
        return f"the {name} frame"
    return file.path.name + (f" (layer {file.layer})" if file.layer else "")


def open_frame(name: str, file: LayerFile, folder: Path, findings: Findings) -> gpd.GeoDataFrame:
    """Return the features as stored, indexed by their number in the file, with a CRS."""
    label = label_of(name, file)
    frame = _read(name, file, folder / file.path, findings) if isinstance(file.path, Path) else file.path
    if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name is None:
        raise InputError(f"{label} has no geometry. Give a GIS layer, such as a GeoPackage.")
    if frame.empty:
        raise InputError(f"{label} is empty: it has no features. Draw some, or remove it from [layers] {name}.")
    return _with_crs(frame, name, file, findings)


def _read(name: str, file: LayerFile, path: Path, findings: Findings) -> gpd.GeoDataFrame:
    if not path.exists():
        raise InputError(f"{path}: there is no such file for the {name} layer. Check the path.")
    try:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            layer = _choose_layer(name, file, path)
            frame = pyogrio.read_dataframe(path, layer=layer, encoding=file.encoding, fid_as_index=True)
    except (DataSourceError, DataLayerError) as error:
        raise InputError(
            f"{path.name} cannot be read ({error}). Save it as a GeoPackage, Shapefile or GeoJSON."
        ) from None
    except (UnicodeError, LookupError):
        raise InputError(
            f'{path.name}: its text cannot be decoded. Give its encoding, as encoding = "cp932".'
        ) from None
    for remark in remarks:
        findings.note("warning", "file_remark", f"{path.name}: {remark.message}")
    return frame


def _choose_layer(name: str, file: LayerFile, path: Path) -> str | None:
    layers = [str(layer) for layer, geometry in pyogrio.list_layers(path) if geometry]
    if file.layer and file.layer not in layers:
        raise InputError(f'{path.name} has no layer "{file.layer}". {suggestion(file.layer, layers)}')
    if file.layer or len(layers) < 2:
        return file.layer or next(iter(layers), None)
    if name in layers:
        return name
    raise InputError(
        f"{path.name} holds several layers ({', '.join(layers)}). "
        f'Name one: {name} = {{ path = "{path.name}", layer = "{layers[0]}" }}'
    )


def _with_crs(frame: gpd.GeoDataFrame, name: str, file: LayerFile, findings: Findings) -> gpd.GeoDataFrame:
    label = label_of(name, file)
    remedy = 'Call set_crs("EPSG:6677") on it, with its own code.'
    if isinstance(file.path, Path):
        remedy = f'Set it in QGIS, or in the project: {name} = {{ path = "{file.path.as_posix()}", crs = "EPSG:6677" }}'
    if file.crs is not None:
        crs = parse_crs(file.crs, label)
        if frame.crs is not None and frame.crs != crs:
            message = f"{label} declares {crs_label(frame.crs)}, but is read as {crs_label(crs)} as the project says."
            findings.note("assumption", "crs_override", message)
        frame = frame.set_crs(crs, allow_override=True)
    if frame.crs is None or not (frame.crs.is_geographic or frame.crs.is_projected):
        raise InputError(f"{label} has no CRS (coordinate system). {remedy}")
    if frame.crs.is_geographic and (np.abs(frame.total_bounds) > [360, 90, 360, 90]).any():
        raise InputError(f"{label}: its CRS is in degrees, but its coordinates are not. Give the true CRS. {remedy}")
    return frame
