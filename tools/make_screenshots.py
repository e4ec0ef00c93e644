"""Renew the pictures of the sample in docs/images: python -m tools.make_screenshots [RESULT_FOLDER]

Needs Chromium and python3-qgis. Without a folder it first runs the sample.
"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import shapely
from PIL import Image, ImageDraw

import noisemap
from tools.browser import PHONE, Visit, chromium

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
SCALE = 1.5
DESKTOP = {"viewport": {"width": 1200, "height": 720}, "device_scale_factor": SCALE}
FLAT_COLOURS = 64
GAP_PX, FRAME_PX = 24, 10


def affected_house(results):
    """Return the middle of a house that the new line makes clearly louder, near the middle of the town, and its CRS."""
    today, planned = (
        gpd.read_file(results / name / "assessment.gpkg", layer="buildings") for name in ("base", "new_line")
    )
    middle = shapely.box(*planned.total_bounds).centroid
    louder = planned[(planned.total_leq24h - today.total_leq24h > 5) & (planned.total_leq24h > 60)]
    return louder.geometry.iloc[louder.distance(middle).argmin()].centroid.coords[0], planned.crs


def shot(visit):
    visit.settle()
    assert not visit.errors, visit.errors
    return Image.open(io.BytesIO(visit.page.screenshot())).convert("RGB")


def desktop(browser, url, house, crs):
    visit = Visit(browser, f"{url}#mode=swipe&swipe=40", **DESKTOP)
    visit.click("#key-toggle")
    visit.tap(house, crs)
    visit.look_at((house[0] - 30, house[1] - 28), crs, 17.75)
    return shot(visit)


def phones(browser, url, house, crs):
    def screen(link, *clicks, tapped=True):
        visit = Visit(browser, f"{url}#{link}", **PHONE | {"device_scale_factor": SCALE})
        if tapped:
            visit.tap(house, crs, zoom=17.5)
        for selector in clicks:
            visit.click(selector)
        return shot(visit)

    return [
        screen("", tapped=False),
        screen(""),
        screen("night=200", "#tab-whatif"),
        screen("lang=ja&mode=change&scenario=mitigated&against=new_line"),
    ]


def side_by_side(screens):
    """Return the screens in a row, each in a phone's frame."""
    width, height = (size + 2 * FRAME_PX for size in screens[0].size)
    row = Image.new("RGB", (len(screens) * (width + GAP_PX) - GAP_PX, height), "white")
    mask = Image.new("L", screens[0].size)
    ImageDraw.Draw(mask).rounded_rectangle((0, 0, *mask.size), 22, fill=255)
    for number, screen in enumerate(screens):
        left = number * (width + GAP_PX)
        ImageDraw.Draw(row).rounded_rectangle((left, 0, left + width - 1, height - 1), 32, fill="#11161d")
        row.paste(screen, (left + FRAME_PX, FRAME_PX), mask)
    return row


def in_qgis(*arguments):
    line = ["/usr/bin/python3", "-I", ROOT / "tools" / "in_qgis.py", *arguments]
    subprocess.run(line, input=b"[]", capture_output=True, check=True)
    return Image.open(arguments[-1]).convert("RGB")


def in_256_colours(picture):
    """Keep the flat colours as they are, and spend the rest of the palette on edges."""
    commonest = sorted(picture.getcolors(2**24), reverse=True)[:FLAT_COLOURS]
    others = picture.quantize(256 - FLAT_COLOURS, Image.Quantize.FASTOCTREE).getpalette()[: 3 * (256 - FLAT_COLOURS)]
    palette = Image.new("P", (1, 1))
    palette.putpalette([channel for _, colour in commonest for channel in colour] + others)
    return picture.quantize(palette=palette, dither=Image.Dither.NONE)


def main(results, scratch):
    url, (house, crs) = (results / "map.html").as_uri(), affected_house(results)
    with chromium() as browser:
        pictures = {
            "sample": desktop(browser, url, house, crs),
            "phone": side_by_side(phones(browser, url, house, crs)),
        }
    sample = {"project": ROOT / "sample_gis" / "project.toml", "scenario": "mitigated"}
    noisemap.section(**sample, chainage="1+080", quantity="rail_leq_night", out=scratch / "section.png")
    noisemap.long_section(**sample, out=scratch / "long-section.png")
    pictures |= {name: Image.open(scratch / f"{name}.png").convert("RGB") for name in ("section", "long-section")}
    pictures["qgis"] = in_qgis("project", results / "noisemap.qgs", scratch / "map.png", scratch / "layout.png")
    pictures["qgis_form"] = in_qgis("form", noisemap.init(scratch / "blank").parent / "rail.gpkg", scratch / "form.png")
    for name, picture in pictures.items():
        in_256_colours(picture).save(IMAGES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        given = Path(sys.argv[1]).resolve() if sys.argv[1:] else None
        main(given or noisemap.run(ROOT / "sample_gis" / "project.toml", out=scratch / "out").folder, scratch)
