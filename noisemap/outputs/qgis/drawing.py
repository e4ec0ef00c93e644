"""QGIS's symbols, renderers and labels."""

from collections.abc import Iterable, Mapping, Sequence
from xml.etree.ElementTree import Element

from noisemap.outputs.qgis.xml import node, option
from noisemap.outputs.symbols import INK, Stroke

MM_PER_PX = 0.22
FONT_FAMILY = "Arial"
ON_LINE, ABOVE_LINE = 9, 10
Style = list[Element]  # the children of a .qml's root, which are also those of a project's layer
Class = tuple[str, str, Element]  # a value or a filter, its label, and its symbol
PLACEMENTS = {"point": 6, "line": 2, "polygon": 1}  # beside, along and over


def rgba(colour: str, opacity: float = 1) -> str:
    return ",".join(map(str, (*bytes.fromhex(colour[1:]), round(255 * opacity))))


def line(strokes: Iterable[Stroke]) -> Element:
    return _symbol("line", *map(_stroke, strokes))


def fill(colour: str, opacity: float, *outline: Stroke, pattern: str = "solid") -> Element:
    inside = _layer("SimpleFill", color=rgba(colour, opacity), style=pattern, outline_style="no")
    return _symbol("fill", inside, *map(_stroke, outline))


def marker(colour: str, size_mm: float, shape: str = "circle", outline: str = "#ffffff") -> Element:
    look = {"color": rgba(colour), "outline_color": rgba(outline), "outline_width": 0.25}
    return _symbol("marker", _layer("SimpleMarker", name=shape, size=size_mm, **look))


def _symbol(kind: str, *layers: Element) -> Element:
    for order, layer in enumerate(layers):
        layer.set("pass", str(order))
    return node("symbol", *layers, type=kind, name=0, alpha=1, clip_to_extent=1)


def _layer(kind: str, /, **settings: object) -> Element:
    return node("layer", option({key: str(value) for key, value in settings.items()}), enabled=1, **{"class": kind})


def _stroke(stroke: Stroke) -> Element:
    return _layer(
        "SimpleLine",
        line_color=rgba(stroke.colour),
        line_width=round(stroke.width_px * MM_PER_PX, 3),
        capstyle="flat",
        joinstyle="round",
        use_custom_dash=int(bool(stroke.dash_px)),
        customdash=";".join(f"{px * MM_PER_PX:.2f}" for px in stroke.dash_px or (1, 1)),
    )


def single(symbol: Element) -> Element:
    return node("renderer-v2", node("symbols", symbol), type="singleSymbol")


def categories(expression: str, classes: Sequence[Class]) -> Element:
    """Return a renderer by value. An empty value stands for all others."""
    listed = (
        node("category", value=v, label=label, symbol=i, render="true") for i, (v, label, _) in enumerate(classes)
    )
    parts = node("categories", *listed), _symbols(classes)
    return node("renderer-v2", *parts, type="categorizedSymbol", attr=expression, symbollevels=1)


def rules(classes: Sequence[Class]) -> Element:
    """Return a renderer by filter. The filter ELSE takes the rest."""
    listed = (node("rule", filter=f, label=label, symbol=i, key=f"r{i}") for i, (f, label, _) in enumerate(classes))
    return node("renderer-v2", node("rules", *listed, key="root"), _symbols(classes), type="RuleRenderer")


def _symbols(classes: Sequence[Class]) -> Element:
    for number, (_, _, symbol) in enumerate(classes):
        symbol.set("name", str(number))
    return node("symbols", *(symbol for _, _, symbol in classes))


def font(size_pt: float, colour: str = INK, *, bold: bool = False) -> dict[str, object]:
    size = {"fontSize": size_pt, "fontSizeUnit": "Point", "fontWeight": 75 if bold else 50}
    return {"fontFamily": FONT_FAMILY, "textColor": rgba(colour), "textOpacity": 1, **size}


def labels(expression: str, shape: str, size_pt: float = 8, *, repeat_mm: float = 0, colour: str = INK) -> Element:
    halo = node("text-buffer", bufferDraw=1, bufferSize=0.5, bufferSizeUnits="MM", bufferColor=rgba("#ffffff"))
    settings = (
        node("text-style", halo, fieldName=expression, isExpression=1, **font(size_pt, colour, bold=not repeat_mm)),
        node(
            "placement",
            placement=PLACEMENTS[shape],
            placementFlags=ON_LINE if repeat_mm else ABOVE_LINE,
            dist=0 if repeat_mm else 1.2,
            distUnits="MM",
            repeatDistance=repeat_mm,
            repeatDistanceUnits="MM",
            priority=3 if repeat_mm else 8,
        ),
        node(
            "rendering", drawLabels=1, mergeLines=1, labelPerPart=bool(repeat_mm), minFeatureSize=70 * bool(repeat_mm)
        ),
    )
    return node("labeling", node("settings", *settings), type="simple")


def raster_bands(upper_edges: Mapping[float, tuple[str, str]], lowest: float, highest: float) -> Style:
    """Return a raster's style from each band's upper edge, label and colour. A band leaves out its upper edge."""
    # QGIS counts a value on an edge as below it.
    items = (
        node("item", value=repr(edge - 1e-6), label=label, color=colour, alpha=255)
        for edge, (label, colour) in upper_edges.items()
    )
    legend = node("rampLegendSettings", useContinuousLegend=0)
    limits = {"minimumValue": lowest, "maximumValue": highest}
    shader = node("colorrampshader", *items, legend, colorRampType="DISCRETE", classificationMode=2, clip=0, **limits)
    renderer = node(
        "rasterrenderer",
        node("rastershader", shader),
        type="singlebandpseudocolor",
        band=1,
        opacity=1,
        alphaBand=-1,
        classificationMin=lowest,
        classificationMax=highest,
    )
    # Interpolating the levels, not the colours, keeps the bands' edges sharp and on their contours.
    smooth = node("resampling", enabled="true", zoomedInResamplingMethod="bilinear", maxOversampling=2)
    return [node("pipe", node("provider", smooth), renderer, node("resamplingStage", "provider"))]
