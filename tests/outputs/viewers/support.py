"""A small town with a new line, and ways to read its results without noisemap's help."""

import io
import os

import pytest
import rasterio
import shapely
from PIL import Image

from tests.support import CARS, CRS, ORIGIN, TRAIN, layer, lines

HOSTILE = "<img src=x onerror=alert(1)></script>\"'`${a}`{{7*7}}{% raw %}[% 1+1 %]&amp;]]> 線"
HOUSE, SCHOOL = (50, 45), (120, -50)  # their middles


def require(program, what):
    if not program:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is not installed")


def town(*, hostile=False):
    """Return the layers, and the settings that add the new line."""

    def name(plain):
        return f"{plain} {HOSTILE}" if hostile else plain

    footprints = [shapely.box(x - 9, y - 7, x + 9, y + 7) for x, y in (HOUSE, SCHOOL)]
    old = lines([(-600, -100), (600, -100)], name=name("Old Line"), status="existing", **TRAIN)
    new = lines([(-600, 80), (600, 80)], name=name("New Line"), structure="viaduct", lae_db=84, **TRAIN)
    layers = {
        "rail": old,
        "road": lines([(-120, -600), (-120, 600)], name=name("High Street"), lanes=2, **CARS),
        "buildings": layer(footprints, name=[name("Rose House"), ""], floors=2, use=["residential", "school"]),
        "zones": layer([shapely.box(-200, -150, 100, 150)], area_type="A"),
        "area": layer([shapely.box(-200, -150, 200, 150)]),
    }
    settings = {
        "title": name("Test town"),
        "method": "decay",
        "outputs": {"lden": True},
        "assessment": {"standards": ["jp_rail_new_line", "jp_environment", "fta"]},
        "map": {"online_tiles": ["gsi", "osm"], "scenario_labels": {"new": name("New line")}, "note": name("Ask us")},
        "scenarios": {
            "new": {"layers": {"rail": [old, new]}},
            "quiet": {"layers": {"rail": [old, new.assign(lae_db=74)]}},
        },
    }
    return layers, settings


def cell(path, xy):
    """Return a GeoTIFF's value at a place given from ORIGIN."""
    with rasterio.open(path) as raster:
        return float(next(raster.sample([ORIGIN + xy]))[0])


def tap(visit, xy, zoom=19):
    visit.tap(ORIGIN + xy, CRS, zoom)


def number(visit, selector):
    return float(visit.text(selector).replace("−", "-").replace("±", ""))


def colour_at(visit, xy, zoom, crs=CRS, origin=ORIGIN):
    """Return the colour that the reader sees at a place."""
    x, y = visit.look_at(origin + xy, crs, zoom)
    shot = visit.page.screenshot(clip={"x": x, "y": y, "width": 1, "height": 1})
    return "#" + bytes(Image.open(io.BytesIO(shot)).convert("RGB").getpixel((0, 0))).hex()
