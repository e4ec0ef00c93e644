"""Regenerate layers/ from the schema: python -m tools.make_layers"""

from pathlib import Path

import pyogrio
from pyproj import CRS

from noisemap.outputs import blank
from noisemap.template import BLANK_CRS

FOLDER = Path(__file__).resolve().parents[1] / "layers"

if __name__ == "__main__":
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2026-01-01T00:00:00Z"})  # so that unchanged files stay so
    for name in blank.FILES:
        (FOLDER / name).unlink(missing_ok=True)
    blank.write_blank_layers(FOLDER, CRS(BLANK_CRS))
    (FOLDER / "README.md").write_text(blank.field_reference(), encoding="utf-8")
