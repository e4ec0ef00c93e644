"""The one description of every layer. It validates input, and generates the blank layers and their reference."""

from dataclasses import dataclass, replace
from typing import Literal

from noisemap.acoustics.bands import BANDS_HZ
from noisemap.catalogues.names import CLASSES, CNOSSOS_SURFACES, CNOSSOS_TRACKS, JUNCTIONS, ROAD_FLOWS, TRAIN_TYPES
from noisemap.catalogues.structures import STRUCTURES, TUNNEL
from noisemap.messages.text import Message, term

Shape = Literal["point", "line", "polygon"]


@dataclass(frozen=True)
class Field:
    name: str
    kind: Literal["number", "text", "choice", "flag"]
    help: str
    unit: str | None = None
    limits: tuple[float, float] = (0, 0)  # inclusive
    example: float = 0
    choices: tuple[str, ...] = ()
    required: bool = False  # a table of services or a daily total can stand in for a required count
    affects_level: bool = True  # whether a scenario that changes it has changed the feature's sound
    in_emission: bool = False  # it acts only through the flows, so scenarios are compared by those
    per_method: bool = False  # only the methods that list it use it, and the others say so
    lenient: bool = False  # older files may have a column of this name, so an unknown word is only warned of


@dataclass(frozen=True)
class Layer:
    name: str
    shapes: tuple[Shape, ...]
    help: str
    fields: tuple[Field, ...] = ()

    def __getitem__(self, name: str) -> Field:
        return next(field for field in self.fields if field.name == name)


def number(name: str, unit: str | None, low: float, high: float, example: float, help: str) -> Field:
    return Field(name, "number", help, unit, (low, high), example)


def choice(name: str, choices: tuple[str, ...], help: str) -> Field:
    return Field(name, "choice", help, choices=choices)


def required(field: Field) -> Field:
    return replace(field, required=True)


def descriptive(field: Field) -> Field:
    return replace(field, affects_level=False)


def lenient(field: Field) -> Field:
    return replace(field, lenient=True)


def per_method(field: Field) -> Field:
    return replace(field, per_method=True)


def in_emission(*fields: Field) -> tuple[Field, ...]:
    return tuple(replace(field, in_emission=True) for field in fields)


def counts(prefix: str, noun: str, most: float, example: float) -> tuple[Field, ...]:
    evening = Message("field.in_evening", noun=term(noun))
    return (
        required(number(f"{prefix}_day", None, 0, most, example, Message("field.in_day", noun=term(noun)))),
        required(number(f"{prefix}_night", None, 0, most, example / 5, Message("field.in_night", noun=term(noun)))),
        number(f"{prefix}_evening", None, 0, most, example / 5, evening),
    )


AUTO = "auto"
NAME = descriptive(Field("name", "text", Message("field.name")))
STRUCTURE = choice("structure", (*STRUCTURES, TUNNEL, AUTO), Message("field.structure"))
LINE_HEIGHT = number("height_m", "m", -60, 200, 7, Message("field.line_height"))
PARAPET = per_method(number("parapet_m", "m", 0, 15, 1.5, Message("field.parapet")))
DECAY = per_method(number("decay_db", "dB", 1, 12, 6, Message("field.decay")))
CORRECTION = number("correction_db", "dB", -40, 40, 2, Message("field.correction"))
ABSORPTION = number("absorption", None, 0, 1, 0.2, Message("field.absorption"))
SHARE = number("share_pct", "%", 0, 100, 50, Message("field.share"))
GUESSED = descriptive(Field("guessed", "text", Message("field.guessed")))
BASE = lenient(choice("base", ("ground", "z"), Message("field.elevation_base")))
STATUS = lenient(descriptive(choice("status", ("new", "upgraded", "existing"), Message("field.source_status"))))
USE = descriptive(Field("use", "text", Message("field.use")))
AREA_TYPES = ("AA", "A", "B", "C", "I", "II")  # the strictest of each standard first
CHAINAGE = number("start_chainage_m", "m", -1e6, 1e8, 1080, Message("field.start_chainage"))
DESIGN_FIELDS = (
    BASE,
    per_method(number("side_slope", None, 0, 10, 1.5, Message("field.side_slope"))),
    descriptive(CHAINAGE),
    descriptive(number("clearance_m", "m", 0, 200, 8, Message("field.clearance"))),
)
SPECTRUM_FIELDS = tuple(f"lw_{band}" for band in BANDS_HZ)
ABSORPTION_FIELDS = tuple(f"alpha_{band}" for band in BANDS_HZ)
BAND_ABSORPTION = tuple(
    number(name, None, 0, 1, 0.2, Message("field.band_absorption", band=band))
    for name, band in zip(ABSORPTION_FIELDS, BANDS_HZ, strict=True)
)

# What a row of the table of services can say in place of its line.
TRAIN_FIELDS = in_emission(
    *counts("trains", "Trains", 20_000, 200),
    required(number("speed_kmh", "km/h", 1, 600, 80, Message("field.speed"))),
    choice("train", TRAIN_TYPES, Message("field.train")),
    number("cars", None, 0, 300, 8, Message("field.cars")),
    number("locomotives", None, 0, 10, 1, Message("field.locomotives")),
    number("car_length_m", "m", 2, 50, 20, Message("field.car_length")),
    number("lae_db", "dB", 30, 130, 82, Message("field.lae")),
    number("lamax_db", "dB", 30, 130, 75, Message("field.lamax")),
    number("lae_distance_m", "m", 3, 200, 25, Message("field.lae_distance")),
    CORRECTION,
    number("lae_speed_kmh", "km/h", 1, 600, 80, Message("field.lae_speed")),
    number("lae_cars", None, 1, 300, 8, Message("field.lae_cars")),
    choice("lae_structure", tuple(STRUCTURES), Message("field.lae_structure")),
    number("lae_height_m", "m", -60, 200, 7, Message("field.lae_height")),
    per_method(number("lae_parapet_m", "m", 0, 15, 1.5, Message("field.lae_parapet"))),
    per_method(number("lae_width_m", "m", 2, 100, 10, Message("field.lae_width"))),
    per_method(number("lae_side_slope", None, 0, 10, 1.5, Message("field.lae_side_slope"))),
    number("throttle", None, 1, 8, 8, Message("field.throttle")),
    per_method(number("source_height_m", "m", 0, 8, 4, Message("field.train_source_height"))),
)
MEASURED_SITE_FIELDS = (
    "lae_speed_kmh",
    "lae_cars",
    "lae_structure",
    "lae_height_m",
    "lae_parapet_m",
    "lae_width_m",
    "lae_side_slope",
)

RAIL = Layer(
    "rail",
    ("line",),
    Message("field.rail_layer"),
    (
        NAME,
        *TRAIN_FIELDS,
        STRUCTURE,
        LINE_HEIGHT,
        PARAPET,
        number("width_m", "m", 2, 100, 10, Message("field.track_width")),
        *in_emission(choice("track", tuple(CNOSSOS_TRACKS), Message("field.track"))),
        *in_emission(number("curve_radius_m", "m", 10, 100_000, 300, Message("field.curve_radius"))),
        per_method(Field("resilient", "flag", Message("field.resilient"))),
        DECAY,
        *in_emission(Field("line_id", "text", Message("field.line_id"))),
        descriptive(choice("status", ("new", "upgraded", "existing", "exempt"), Message("field.status"))),
        *in_emission(choice("line_class", tuple(CLASSES["rail"]), Message("field.class")), SHARE),
        *in_emission(number("speed_limit_kmh", "km/h", 1, 600, 80, Message("field.speed_limit"))),
        *DESIGN_FIELDS,
        GUESSED,
    ),
)

ROAD = Layer(
    "road",
    ("line",),
    Message("field.road_layer"),
    (
        NAME,
        *in_emission(
            *counts("light", Message("field.light"), 1e6, 10_000),
            *counts("heavy", Message("field.heavy"), 1e6, 1000),
            number("vehicles_daily", None, 0, 1e6, 12_000, Message("field.vehicles_daily")),
            number("heavy_pct", "%", 0, 100, 10, Message("field.heavy_pct")),
            number("night_pct", "%", 0, 100, 15, Message("field.night_pct")),
            required(number("speed_kmh", "km/h", 1, 250, 50, Message("field.speed"))),
            choice("flow", ROAD_FLOWS, Message("field.flow")),
            choice("surface", tuple(CNOSSOS_SURFACES), Message("field.surface")),
            number("age_years", None, 0, 50, 5, Message("field.age")),
            number("medium_pct", "%", 0, 100, 50, Message("field.medium_pct")),
            number("gradient_pct", "%", -40, 40, 3, Message("field.gradient")),
            choice("junction", JUNCTIONS, Message("field.junction")),
            number("junction_distance_m", "m", 0, 10_000, 30, Message("field.junction_distance")),
        ),
        STRUCTURE,
        LINE_HEIGHT,
        PARAPET,
        number("lanes", None, 1, 20, 2, Message("field.lanes")),
        number("width_m", "m", 2, 100, 7, Message("field.road_width")),
        descriptive(Field("trunk", "flag", Message("field.trunk"))),
        descriptive(Field("section", "text", Message("field.section"))),
        STATUS,
        DECAY,
        *in_emission(CORRECTION, choice("road_class", tuple(CLASSES["road"]), Message("field.class")), SHARE),
        *DESIGN_FIELDS,
        GUESSED,
    ),
)

SOURCES = Layer(
    "sources",
    ("point", "line"),
    Message("field.sources_layer"),
    (
        NAME,
        *(
            required(number(name, "dB", -50, 200, 90, Message("field.band_power", band=band)))
            for name, band in zip(SPECTRUM_FIELDS, BANDS_HZ, strict=True)
        ),
        number("height_m", "m", 0, 500, 1, Message("field.source_height")),
        number("gs", None, 0, 1, 0, Message("field.gs")),
        BASE,
        Field("hours", "text", Message("field.hours")),
        number("on_pct", "%", 0, 100, 50, Message("field.on_pct")),
        STATUS,
    ),
)

BUILDINGS = Layer(
    "buildings",
    ("polygon",),
    Message("field.buildings_layer"),
    (
        NAME,
        number("height_m", "m", 0, 1000, 7.5, Message("field.building_height")),
        number("floors", None, 0, 250, 2, Message("field.floors")),
        USE,
        descriptive(number("dwellings", None, 0, 20_000, 1, Message("field.dwellings"))),
        descriptive(number("population", None, 0, 100_000, 2, Message("field.population"))),
        ABSORPTION,
        *BAND_ABSORPTION,
        GUESSED,
    ),
)

BARRIERS = Layer(
    "barriers",
    ("line",),
    Message("field.barriers_layer"),
    (
        NAME,
        required(number("height_m", "m", 0, 100, 3, Message("field.barrier_height"))),
        choice(
            "base",
            ("ground", "deck", "z"),
            Message("field.base"),
        ),
        ABSORPTION,
        *BAND_ABSORPTION,
        GUESSED,
    ),
)

GROUND = Layer(
    "ground",
    ("polygon",),
    Message("field.ground_layer"),
    (required(number("g", None, 0, 1, 1, Message("field.g"))), GUESSED),
)

ZONES = Layer(
    "zones",
    ("polygon",),
    Message("field.zones_layer"),
    (NAME, required(descriptive(choice("area_type", AREA_TYPES, Message("field.area_type"))))),
)

RECEIVERS = Layer(
    "receivers",
    ("point",),
    Message("field.receivers_layer"),
    (
        descriptive(Field("id", "text", Message("field.id"))),
        number("height_m", "m", 0, 1000, 1.2, Message("field.receiver_height")),
        BASE,
        USE,
    ),
)

AREA = Layer("area", ("polygon",), Message("field.area_layer"), (GUESSED,))

LAND_TAKE = Layer("land_take", ("polygon",), Message("field.land_take_layer"), (NAME,))

TRACK_POINTS = Layer(
    "track_points",
    ("point",),
    Message("field.track_points_layer"),
    (
        NAME,
        required(choice("kind", ("station", "turnout", "joint", "level_crossing"), Message("field.kind"))),
        Field("line", "text", Message("field.point_line")),
        choice("horn", ("none", "locomotive", "transit", "whistle"), Message("field.horn")),
        number("bell_s", "s", 0, 600, 25, Message("field.bell")),
        CORRECTION,
    ),
)

LAYERS = {
    layer.name: layer
    for layer in (RAIL, ROAD, SOURCES, BUILDINGS, BARRIERS, GROUND, ZONES, RECEIVERS, AREA, LAND_TAKE, TRACK_POINTS)
}
OBSTACLE_LAYERS = ("buildings", "barriers", "terrain", "ground")
SOURCE_LAYERS = {"rail": "rail", "road": "road", "sources": "other"}  # and the name each has in the outputs

HOUR_COLUMNS = tuple(f"h{hour:02}" for hour in range(24))
SERVICES = Layer(
    "services",
    (),
    Message("field.services_layer"),
    (
        required(Field("line", "text", Message("field.line"))),
        descriptive(Field("service", "text", Message("field.service"))),
        *(replace(field, required=False) for field in TRAIN_FIELDS),
        *(
            number(name, None, 0, 1000, 10, Message("field.hour", hour=hour, hour_2=hour + 1))
            for hour, name in enumerate(HOUR_COLUMNS)
        ),
        Field("stops", "flag", Message("field.stops")),
    ),
)

LINE = required(Field("line", "text", Message("field.table_line")))
PROFILE = Layer(
    "profile",
    (),
    Message("field.profile_layer"),
    (
        LINE,
        required(replace(CHAINAGE, name="chainage_m", help=Message("field.chainage"))),
        number("elevation_m", "m", -500, 9000, 35.2, Message("field.elevation")),
        number("speed_kmh", "km/h", 0, 600, 80, Message("field.profile_speed")),
        Field("service", "text", Message("field.profile_service")),
    ),
)

# What can vary along a line: all but what names it and places it.
STRETCH_FIELDS = {
    field.name: replace(field, required=False)
    for field in (*ROAD.fields, *RAIL.fields)
    if field.name not in ("name", "line_id", "base", "start_chainage_m", "guessed")
}
STRETCHES = Layer(
    "stretches",
    (),
    Message("field.stretches_layer"),
    (
        LINE,
        required(replace(CHAINAGE, name="from_m", help=Message("field.from"))),
        required(replace(CHAINAGE, name="to_m", help=Message("field.to"))),
        *STRETCH_FIELDS.values(),
    ),
)
TABLES = {table.name: table for table in (SERVICES, PROFILE, STRETCHES)}
