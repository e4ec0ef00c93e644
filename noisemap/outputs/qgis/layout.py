"""A print layout on A4: the map with its title, legend, scale bar and credits."""

from xml.etree.ElementTree import Element

from noisemap.arrays import Bounds
from noisemap.outputs.qgis import drawing
from noisemap.outputs.qgis.xml import node

Box = tuple[float, float, float, float]  # left, top, width and height, in mm
PAGE, MAP, LABEL, LEGEND, SCALE_BAR = 65638, 65639, 65641, 65642, 65646  # QgsLayoutItemRegistry
MAP_BOX = (10, 22, 215, 168)
MAP_ID = "{6e6f6973-656d-4170-8000-000000000001}"
FONT = drawing.FONT_FAMILY + ",{},-1,5,{},0,0,0,0,0"


def print_layout(title: str, footnote: str, bounds: Bounds) -> Element:
    page = _item(PAGE, (0, 0, 297, 210), drawing.fill("#ffffff", 1))
    return node(
        "Layout",
        node("PageCollection", drawing.fill("#ffffff", 1), page),
        _label(title, (10, 8, 277, 12), 16, bold=True),
        _label(footnote, (10, 192, 277, 14), 7),
        _map(bounds),
        _legend(),
        _label("▲\nN", (211, 25, 10, 12), 12, bold=True, halign=4),
        _scale_bar(),
        name="Noise map A4",
        units="mm",
        printResolution=300,
    )


def _item(kind: int, box: Box, *content: Element, **attributes: object) -> Element:
    left, top, width, height = box
    place = {"position": f"{left},{top},mm", "positionOnPage": f"{left},{top},mm", "size": f"{width},{height},mm"}
    white = node("BackgroundColor", red=255, green=255, blue=255, alpha=255)
    shown = {"visibility": 1, "opacity": 1, "zValue": 0 if kind == PAGE else 1 if kind == MAP else 2}
    return node("LayoutItem", white, *content, type=kind, **place, **shown, **attributes)


def _label(text: str, box: Box, size_pt: int, *, bold: bool = False, halign: int = 1) -> Element:
    # QGIS runs whatever stands between [% and %] as an expression, so the opening mark is written as one.
    plain = text.replace("[%", "[% '[' %]%")
    font = node("LabelFont", description=FONT.format(size_pt, 75 if bold else 50))
    return _item(LABEL, box, font, labelText=plain, htmlState=0, halign=halign, valign=32)


def _map(bounds: Bounds) -> Element:
    west, south, east, north = bounds
    metres_per_mm = max((east - west) / MAP_BOX[2], (north - south) / MAP_BOX[3])
    x, y = (west + east) / 2, (south + north) / 2
    half_x, half_y = (size_mm * metres_per_mm / 2 for size_mm in MAP_BOX[2:])
    extent = node("Extent", xmin=x - half_x, xmax=x + half_x, ymin=y - half_y, ymax=y + half_y)
    look = {"frame": "true", "outlineWidthM": "0.2,mm", "background": "true"}
    return _item(MAP, MAP_BOX, extent, uuid=MAP_ID, id="map", keepLayerSet="false", **look)


def _legend() -> Element:
    """The legend follows the ticked layers."""
    fonts = {"group": (7, 75), "subgroup": (8, 75), "symbol": (8, 50), "symbolLabel": (8, 50)}
    listed = (
        node(
            "style",
            node("styleFont", description=FONT.format(*font)),
            name=name,
            marginTop=1.2,
            marginLeft=2 * (name == "symbolLabel"),
            alignment=1,
        )
        for name, font in fonts.items()
    )
    sizes = {"symbolWidth": 7, "symbolHeight": 3.4, "boxSpace": 0, "resizeToContents": 1, "wrapChar": ": "}
    return _item(LEGEND, (229, 22, 62, 168), node("styles", *listed), map_uuid=MAP_ID, legendFilterByMap=1, **sizes)


def _scale_bar() -> Element:
    text = node("text-style", **drawing.font(8))
    steps = {"numSegments": 2, "numSegmentsLeft": 0, "segmentSizeMode": 1, "minBarWidth": 25, "maxBarWidth": 55}
    units = {"unitType": "meters", "unitLabel": "m", "numMapUnitsPerScaleBarUnit": 1}
    look = {"style": "Single Box", "height": 1.5, "labelBarSpace": 1, "boxContentSpace": 1.5, "background": "true"}
    return _item(SCALE_BAR, (13, 177, 60, 10), text, mapUuid=MAP_ID, **steps, **units, **look)
