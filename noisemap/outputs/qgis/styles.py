"""The look of each kind of layer in QGIS."""

import math
from collections.abc import Sequence

from noisemap.messages.text import Message, term
from noisemap.outputs import palette, symbols
from noisemap.outputs.qgis.drawing import Style, categories, fill, labels, line, marker, raster_bands, rules, single
from noisemap.outputs.symbols import INK, Stroke

AREA_COLOURS = {"AA": "#1b9e77", "A": "#66a61e", "B": "#e6ab02", "C": "#7570b3", "I": "#e7298a", "II": "#a6761d"}
NAME = "nullif(\"name\", '')"
# The bands of the averages end at 80 dB, which a train's peak passes all along its track.
PEAK_SHIFT_DB = 15
CONTOUR_REPEAT_MM = 120


def levels(shift_db: float = 0) -> Style:
    bands = [palette.Band(band.from_db + shift_db, band.to_db + shift_db, band.colour) for band in palette.BANDS]
    by_edge = {band.to_db: (f"{band.label} dB", band.colour) for band in bands}
    return raster_bands(by_edge, bands[0].to_db - 5, bands[-1].from_db + 5)


def differences() -> Style:
    def label(band: palette.DifferenceBand) -> str:
        return f"{band.label} dB" if math.isfinite(band.to_db - band.from_db) else term(band.label)

    return raster_bands({band.to_db: (label(band), band.colour) for band in palette.DIFFERENCE_BANDS}, -15, 15)


def filled_bands(*, changes: bool) -> Style:
    bands = palette.DIFFERENCE_BANDS if changes else palette.BANDS
    return [categories('"colour"', [(band.colour, band.label, fill(band.colour, 1)) for band in bands])]


def contours(column: str, *, signed: bool = False) -> Style:
    text = f"if(\"{column}\" > 0, '+', '') || \"{column}\"" if signed else f'"{column}"'
    faint = line([Stroke("#4a3b36", 0.35)])
    faint.set("alpha", "0.4")
    return [single(faint), labels(text, "line", 7, repeat_mm=CONTOUR_REPEAT_MM)]


def source_lines(layer: str, structures: Sequence[str] | None = None) -> Style:
    """Return the style of tracks or roads: with every structure, or with only some in the legend."""
    strokes = symbols.RAIL_STROKES if layer == "rail" else symbols.ROAD_STROKES
    if layer == "road":
        strokes = strokes | {"at_grade": (Stroke("#8a8f98", 2.2), Stroke("#ffffff", 1.4))}  # to show on white too
    classes = [
        (name, term(name.replace("_", " ")), line(each))
        for name, each in strokes.items()
        if structures is None or name in structures
    ]
    renderer = categories("coalesce(nullif(\"structure\", ''), 'at_grade')", classes)
    return [renderer, labels(NAME, "line", 9)] if layer == "rail" else [renderer]


def input_layer(layer: str, shape: str) -> Style:
    if layer in ("rail", "road"):
        return source_lines(layer)
    if layer == "zones":
        classes = [(name, name, fill(colour, 0.25, Stroke(colour, 1.5))) for name, colour in AREA_COLOURS.items()]
        return [categories("area_type", classes), labels('"area_type"', "polygon", 11)]
    if layer == "ground":
        covers = (
            ('"g" < 0.3', Message("qgis.hard"), "#9aa0a6"),
            ('"g" >= 0.7', Message("qgis.soft"), "#4f9d4a"),
            ("ELSE", Message("qgis.mixed"), "#b9c46a"),
        )
        return [rules([(test, label, fill(colour, 0.5)) for test, label, colour in covers])]
    if layer == "buildings":
        return [single(fill(symbols.BUILDING_FILL, 1, Stroke(symbols.BUILDING_OUTLINE, 0.4)))]
    if layer == "receivers":
        return [single(marker("#0b57d0", 2.4)), labels('"id"', "point", colour="#0842a0")]
    if shape == "point":
        return [single(marker(INK, 2.6, "diamond"))]
    if shape == "line":
        return [single(line(symbols.BARRIER_STROKES if layer == "barriers" else symbols.SOURCE_STROKES))]
    return outline(Stroke(INK, 1.2, (6, 3)))


def outline(*strokes: Stroke) -> Style:
    return [single(fill(INK, 0, *strokes))]


def veil() -> Style:
    return [single(fill("#ffffff", 0.6, *symbols.MEASURED_STROKES))]


def impact_zone() -> Style:
    return [single(fill(symbols.ZONE_BLUE, 0.7, *symbols.ZONE_STROKES, pattern="b_diagonal"))]


def failing_stretches() -> Style:
    return [single(line(symbols.FAILING_STROKES))]


def verdicts(column: str, shape: str) -> Style:
    looks = [(verdict, term(verdict), colour) for verdict, colour in palette.VERDICT_COLOURS.items()]
    looks += [
        (f"{verdict}?", Message("common.close_call", verdict=term(verdict)), colour)
        for verdict, colour in palette.CLOSE_CALL_COLOURS.items()
    ]
    classes = [
        (value, label, marker(colour, 1.6) if shape == "point" else fill(colour, 1, Stroke("#ffffff", 0.4)))
        for value, label, colour in looks
    ]
    causes = column.removesuffix("verdict") + "close_call"
    return [categories(f"\"{column}\" || if(coalesce(\"{causes}\", '') = '', '', '?')", classes)]


def by_level(column: str, shape: str) -> Style:
    def test(band: palette.Band) -> str:
        ends = ((">=", band.from_db), ("<", band.to_db))
        return " AND ".join(f'"{column}" {sign} {edge_db:g}' for sign, edge_db in ends if math.isfinite(edge_db))

    bands = [
        *((test(band), f"{band.label} dB", band.colour) for band in palette.BANDS),
        ("ELSE", Message("qgis.no_level"), "#8c8c8c"),
    ]
    classes = [
        (test, label, marker(colour, 1.4, outline=INK) if shape == "point" else fill(colour, 1, Stroke(INK, 0.5)))
        for test, label, colour in bands
    ]
    return [rules(classes)]
