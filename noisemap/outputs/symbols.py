"""How the inputs and the zones are drawn, the same in the web map and in QGIS."""

from typing import NamedTuple

from noisemap.assessment.verdicts import FAILS
from noisemap.outputs.palette import VERDICT_COLOURS


class Stroke(NamedTuple):
    colour: str
    width_px: float
    dash_px: tuple[float, ...] = ()


INK = "#1c2430"
EARTH, DARK_EARTH = "#e3c08d", "#7a5a32"  # green is kept for barriers
# Strokes go from the bottom up. Structures differ in pattern as well as in colour.
RAIL_STROKES = {
    "at_grade": (Stroke(INK, 4.5), Stroke("#ffffff", 2.2, (8, 8))),
    "embankment": (Stroke(INK, 9, (1.5, 4)), Stroke(INK, 4.5), Stroke(EARTH, 2.2)),
    "cutting": (Stroke(INK, 4.5), Stroke(EARTH, 2.2, (3, 3))),
    "viaduct": (Stroke(INK, 7), Stroke("#7fd0ff", 4)),
    "steel_bridge": (Stroke(INK, 7), Stroke("#7fd0ff", 4, (4, 3))),
    "tunnel": (Stroke("#566070", 2.5, (5, 5)),),
}
ROAD_STROKES = {
    "at_grade": (Stroke("#ffffff", 1.6),),
    "embankment": (Stroke(DARK_EARTH, 3.6), Stroke("#ffffff", 1.8)),
    "cutting": (Stroke(DARK_EARTH, 3.6, (3, 3)), Stroke("#ffffff", 1.8)),
    "viaduct": (Stroke("#2b6f9e", 4.4), Stroke("#ffffff", 2.2)),
    "steel_bridge": (Stroke("#2b6f9e", 4.4, (4, 3)), Stroke("#ffffff", 2.2)),
    "tunnel": (Stroke("#566070", 1.4, (3, 4)),),
}
BARRIER_STROKES = (Stroke("#ffffff", 5), Stroke("#00a05a", 3))
MEASURED_STROKES = (Stroke(INK, 1, (2, 3)),)
BUILDING_FILL, BUILDING_OUTLINE = "#f1efec", "#77706c"
SOURCE_STROKES = (Stroke("#ffffff", 5), Stroke(INK, 2.5, (2, 2)))
FAILING_STROKES = (Stroke("#ffffff", 6), Stroke(VERDICT_COLOURS[FAILS], 3.5))
ZONE_BLUE = "#0a3fa8"  # no band of levels is blue
ZONE_STROKES = (Stroke("#ffffff", 4), Stroke(ZONE_BLUE, 2.2))
ZONE_BAND_STROKES = (Stroke("#ffffff", 1.6), Stroke(ZONE_BLUE, 1.3, (4, 3)))
