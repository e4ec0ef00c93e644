"""Opening the terrain layer, whatever its form."""

from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
from pyproj import CRS

from noisemap.inputs.crs import parse_crs
from noisemap.inputs.settings import LayerFile
from noisemap.inputs.terrain.model import Terrain
from noisemap.inputs.terrain.raster import Mosaic, Raster, is_raster
from noisemap.inputs.terrain.vector import build_tin, read_vertices
from noisemap.inputs.terrain.vector_file import read_frame
from noisemap.messages.findings import Findings, InputError, counted


def read_terrain(files: Sequence[LayerFile], folder: Path, crs: CRS, findings: Findings) -> Terrain:
    """Return the terrain that a project names."""
    first = files[0]
    options = {"elevation_field": first.fields.get("elevation_m", "elevation_m")}
    if any((file.crs, file.layer, file.fields) != (first.crs, first.layer, first.fields) for file in files):
        raise InputError("The terrain files have different crs, layer or fields. Give all of them the same.")
    if all(isinstance(file.path, Path) for file in files):
        paths, source_crs = [folder / file.path for file in files], str(first.crs) if first.crs else None
        return open_terrain(
            paths, crs, findings, source_crs=source_crs, layer=first.layer, encoding=first.encoding, **options
        )
    if len(files) > 1:
        raise InputError("Terrain is one frame or a list of files. Join the frames into one.")
    return terrain_from_frame(first.path, crs, findings, **options)


def require_files(paths: Sequence[Path]) -> None:
    if absent := [path for path in paths if not path.exists()]:
        raise InputError(*(f"{path}: there is no such file. Check the terrain layer's path." for path in absent))


def open_terrain(
    paths: Sequence[Path],
    crs: CRS,
    findings: Findings,
    *,
    source_crs: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    elevation_field: str = "elevation_m",
) -> Terrain:
    """Return the terrain of some rasters, or of some vector files, in `crs`. `source_crs` overrides the files' own."""
    if not paths:
        raise InputError("terrain: the list of files is empty. Name a file, or remove the layer.")
    require_files(paths)
    name = paths[0].name + (f" and {counted(len(paths) - 1, 'other file')}" if len(paths) > 1 else "")
    given_crs = parse_crs(source_crs, name) if source_crs else None
    raster = [is_raster(path, layer) for path in paths]
    if all(raster):
        return Terrain(Mosaic(name, [Raster(path, layer, given_crs, crs, findings) for path in paths]))
    layers = [
        read_vertices(read_frame(path, layer, given_crs, encoding, findings), crs, elevation_field, path.name, findings)
        for path, skip in zip(paths, raster, strict=True)
        if not skip
    ]
    if any(raster):
        raise InputError(
            f"{paths[raster.index(True)].name} is a raster and {paths[raster.index(False)].name} is not. "
            "Give the terrain either as rasters or as vector layers."
        )
    return Terrain(build_tin(name, layers, findings))


def terrain_from_frame(
    gdf: gpd.GeoDataFrame, crs: CRS, findings: Findings, *, elevation_field: str = "elevation_m"
) -> Terrain:
    """Return the terrain of 3D points, lines or triangles, or of 2D ones with a field of heights, in `crs`."""
    return Terrain(build_tin("terrain", [read_vertices(gdf, crs, elevation_field, "terrain", findings)], findings))
