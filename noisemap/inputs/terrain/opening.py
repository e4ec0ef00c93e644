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
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message


def read_terrain(files: Sequence[LayerFile], folder: Path, crs: CRS, findings: Findings) -> Terrain:
    """Return the terrain that a project names."""
    first = files[0]
    options = {"elevation_field": first.fields.get("elevation_m", "elevation_m")}
    if any((file.crs, file.layer, file.fields) != (first.crs, first.layer, first.fields) for file in files):
        raise InputError(Message("terrain.unlike_files"))
    if all(isinstance(file.path, Path) for file in files):
        paths, source_crs = [folder / file.path for file in files], str(first.crs) if first.crs else None
        return open_terrain(
            paths, crs, findings, source_crs=source_crs, layer=first.layer, encoding=first.encoding, **options
        )
    if len(files) > 1:
        raise InputError(Message("terrain.several_frames"))
    return terrain_from_frame(first.path, crs, findings, **options)


def require_files(paths: Sequence[Path]) -> None:
    if absent := [path for path in paths if not path.exists()]:
        raise InputError(*(Message("terrain.no_file", path=path) for path in absent))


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
        raise InputError(Message("terrain.no_files"))
    require_files(paths)
    name = Message("terrain.files", first=paths[0].name, count=len(paths) - 1) if len(paths) > 1 else paths[0].name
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
            Message(
                "terrain.raster_and_vector",
                paths=paths[raster.index(True)].name,
                paths_2=paths[raster.index(False)].name,
            )
        )
    return Terrain(build_tin(name, layers, findings))


def terrain_from_frame(
    gdf: gpd.GeoDataFrame, crs: CRS, findings: Findings, *, elevation_field: str = "elevation_m"
) -> Terrain:
    """Return the terrain of 3D points, lines or triangles, or of 2D ones with a field of heights, in `crs`."""
    return Terrain(build_tin("terrain", [read_vertices(gdf, crs, elevation_field, "terrain", findings)], findings))
