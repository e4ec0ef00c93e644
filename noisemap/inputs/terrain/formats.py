"""Opening a raster, in formats that hold their own data. GDAL's others fetch whatever address a file names."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import rasterio
from rasterio.io import DatasetReader, MemoryFile

from noisemap.inputs.safe_io import head_of, xml_elements, xml_root
from noisemap.inputs.terrain import gsi

DRIVERS = [
    *("GTiff", "GPKG", "HFA", "AAIGrid", "AIG", "EHdr", "ENVI", "SRTMHGT", "USGSDEM", "DTED", "JDEM", "XYZ", "BT"),
    *("GSAG", "GSBG", "GS7BG", "SAGA", "RST", "GRASSASCIIGrid", "ZMap", "HF2", "PCRaster", "RRASTER", "SIGDEM"),
    *("netCDF", "BAG", "GRIB", "JP2OpenJPEG", "PNG", "JPEG"),
]
TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MOSAIC_WORDS = {
    *("VRTDataset", "rasterXSize", "rasterYSize", "SRS", "dataAxisToSRSAxisMapping", "GeoTransform", "Metadata", "MDI"),
    *(
        "key",
        "domain",
        "VRTRasterBand",
        "dataType",
        "band",
        "NoDataValue",
        "ColorInterp",
        "UnitType",
        "Offset",
        "Scale",
    ),
    *("SimpleSource", "ComplexSource", "resampling", "SourceFilename", "relativeToVRT", "SourceBand", "NODATA"),
    *("SourceProperties", "RasterXSize", "RasterYSize", "DataType", "BlockXSize", "BlockYSize", "UseMaskBand"),
    *(
        "SrcRect",
        "DstRect",
        "xOff",
        "yOff",
        "xSize",
        "ySize",
        "blockXSize",
        "blockYSize",
        "OverviewList",
        "Description",
    ),
}


@contextmanager
def open_raster(path: Path, layer: str | None = None) -> Iterator[Any]:
    """Yield the open dataset, or raise RasterioIOError. `layer` picks one of the rasters in a GeoPackage."""
    if gsi.is_gsi(path):
        with MemoryFile(gsi.as_geotiff(path)) as memory, memory.open() as dataset:
            yield dataset
        return
    options = {"TABLE": layer} if layer and path.suffix.lower() == ".gpkg" else {}
    drivers = ["VRT"] if path.suffix.lower() == ".vrt" and _is_local_mosaic(path) else DRIVERS
    with rasterio.Env(), DatasetReader(str(path.absolute()), driver=drivers, **options) as dataset:
        yield dataset


def _is_local_mosaic(path: Path) -> bool:
    """Say whether a virtual raster does no more than lay out files on this machine, as gdalbuildvrt's do."""
    return path.is_file() and _checked_mosaic(path.absolute(), path.stat().st_mtime_ns)


@lru_cache(maxsize=16)
def _checked_mosaic(path: Path, version: int) -> bool:
    if xml_root(path) != "VRTDataset":
        return False
    (mosaic,) = xml_elements(path, ("VRTDataset",))
    for element in mosaic.iter():
        if not {element.tag, *element.attrib} <= MOSAIC_WORDS:
            return False
        if element.tag == "SourceFilename":
            name = element.text or ""
            tile = path.parent / name if element.get("relativeToVRT") == "1" else Path(name)
            if ":" in name[2:] or name.startswith(("/vsi", "//", "\\\\")) or not tile.is_file():
                return False
            if not head_of(tile, 4).startswith(TIFF_MARKS):
                return False
    return True
