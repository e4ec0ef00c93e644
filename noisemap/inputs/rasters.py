"""Opening a raster, in formats that hold their own data. GDAL's others fetch whatever address a file names."""

from pathlib import Path
from typing import Any

import rasterio
from rasterio.io import DatasetReader

DRIVERS = [
    *("GTiff", "GPKG", "HFA", "AAIGrid", "AIG", "EHdr", "ENVI", "SRTMHGT", "USGSDEM", "DTED", "JDEM", "XYZ", "BT"),
    *("GSAG", "GSBG", "GS7BG", "SAGA", "RST", "GRASSASCIIGrid", "ZMap", "HF2", "PCRaster", "RRASTER", "SIGDEM"),
    *("netCDF", "BAG", "GRIB", "JP2OpenJPEG", "PNG", "JPEG"),
]


def open_raster(path: Path, **options: str) -> Any:
    """Return the open dataset, or raise RasterioIOError."""
    with rasterio.Env():
        return DatasetReader(str(path.absolute()), driver=DRIVERS, **options)
