"""The one description of every layer. It validates input, and generates the blank layers and their reference."""

from dataclasses import dataclass, replace
from typing import Literal

from noisemap.acoustics.bands import BANDS_HZ
from noisemap.catalogues.names import CLASSES, CNOSSOS_SURFACES, CNOSSOS_TRACKS, JUNCTIONS, ROAD_FLOWS, TRAIN_TYPES
from noisemap.catalogues.structures import STRUCTURES, TUNNEL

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


def per_method(field: Field) -> Field:
    return replace(field, per_method=True)


def in_emission(*fields: Field) -> tuple[Field, ...]:
    return tuple(replace(field, in_emission=True) for field in fields)


def counts(prefix: str, noun: str, most: float, example: float) -> tuple[Field, ...]:
    evening = f"{noun} in the evening: part of the day's count, unless [periods] makes the evening a third period"
    return (
        required(number(f"{prefix}_day", None, 0, most, example, f"{noun} in the whole day period, both directions")),
        required(number(f"{prefix}_night", None, 0, most, example / 5, f"{noun} in the whole night period")),
        number(f"{prefix}_evening", None, 0, most, example / 5, evening),
    )


NAME = descriptive(Field("name", "text", "Shown in messages and on the map"))
STRUCTURE = choice("structure", (*STRUCTURES, TUNNEL), "Default at_grade. A tunnel is silent")
LINE_HEIGHT = number("height_m", "m", -60, 200, 7, "Rail or road surface above the local ground; negative in a cutting")
PARAPET = per_method(
    number("parapet_m", "m", 0, 15, 1.5, "Height of a deck's side walls above the rail or road surface")
)
DECAY = per_method(number("decay_db", "dB", 1, 12, 6, "Fall per doubling of distance in the decay method"))
CORRECTION = number("correction_db", "dB", -40, 40, 2, "Added to the source level")
ABSORPTION = number("absorption", None, 0, 1, 0.2, "Share of sound that the faces absorb. Default 0.1")
SHARE = number("share_pct", "%", 0, 100, 50, "Part of the counts that runs here, as on one of two tracks. Default 100")
GUESSED = descriptive(
    Field("guessed", "text", "Values that an importer guessed, as height_m=7. A mark lapses when its value changes")
)
SPECTRUM_FIELDS = tuple(f"lw_{band}" for band in BANDS_HZ)
ABSORPTION_FIELDS = tuple(f"alpha_{band}" for band in BANDS_HZ)
BAND_ABSORPTION = tuple(
    number(name, None, 0, 1, 0.2, f"Absorption at {band} Hz, in place of absorption")
    for name, band in zip(ABSORPTION_FIELDS, BANDS_HZ, strict=True)
)

# What a row of the table of services can say in place of its line.
TRAIN_FIELDS = in_emission(
    *counts("trains", "Trains", 20_000, 200),
    required(number("speed_kmh", "km/h", 1, 600, 80, "Running speed")),
    choice("train", TRAIN_TYPES, "Type from the catalogue. Default commuter"),
    number("cars", None, 0, 300, 8, "Cars in a train, not counting locomotives. Default from the type"),
    number("locomotives", None, 0, 10, 1, "Locomotives in a train. Default from the type"),
    number("car_length_m", "m", 2, 50, 20, "Length of one car. Default from the type"),
    number(
        "lae_db", "dB", 30, 130, 82, "Measured LAE of one train beside the line as built; replaces the type's level"
    ),
    number("lae_distance_m", "m", 3, 200, 25, "Where lae_db was measured, 1.2 m above open ground. Default 25"),
    CORRECTION,
)

RAIL = Layer(
    "rail",
    ("line",),
    "Track centrelines: one line per track, or one for a pair with their trains added up",
    (
        NAME,
        *TRAIN_FIELDS,
        STRUCTURE,
        LINE_HEIGHT,
        PARAPET,
        number("width_m", "m", 2, 100, 10, "Width of the deck or formation"),
        *in_emission(
            choice("track", tuple(CNOSSOS_TRACKS), "Default welded (on ballast). After slab: cnossos_ trains only")
        ),
        *in_emission(number("curve_radius_m", "m", 10, 100_000, 300, "Adds squeal to cnossos_ trains")),
        per_method(
            Field("resilient", "flag", "Resilient track: 8 dB less structure-borne sound from a deck (detailed method)")
        ),
        DECAY,
        *in_emission(
            Field("line_id", "text", "What the table of services calls this line, if not its name. Part several with ;")
        ),
        descriptive(
            choice("status", ("new", "upgraded", "existing", "exempt"), "For assessment. An unmarked line is assessed")
        ),
        *in_emission(choice("line_class", tuple(CLASSES["rail"]), "Chooses the traffic under assume_traffic"), SHARE),
        GUESSED,
    ),
)

ROAD = Layer(
    "road",
    ("line",),
    "Road centrelines",
    (
        NAME,
        *in_emission(
            *counts("light", "Cars and vans", 1e6, 10_000),
            *counts("heavy", "Lorries and buses", 1e6, 1000),
            number("vehicles_daily", None, 0, 1e6, 12_000, "All vehicles in 24 hours, in place of the four counts"),
            number("heavy_pct", "%", 0, 100, 10, "Heavy share of vehicles_daily"),
            number("night_pct", "%", 0, 100, 15, "Night share of vehicles_daily. Default 15"),
            required(number("speed_kmh", "km/h", 1, 250, 50, "Running speed")),
            choice("flow", ROAD_FLOWS, "Default non_steady (signals and junctions) up to 60 km/h, steady above"),
            choice(
                "surface", tuple(CNOSSOS_SURFACES), "Default dense (asphalt). After porous: CNOSSOS-EU emission only"
            ),
            number("age_years", None, 0, 50, 5, "Age of porous asphalt. Default 0"),
            number("medium_pct", "%", 0, 100, 50, "CNOSSOS-EU emission: two-axle share of heavy vehicles. Default 50"),
            number("gradient_pct", "%", -40, 40, 3, "CNOSSOS-EU emission: slope; half the traffic goes up. Default 0"),
            choice("junction", JUNCTIONS, "CNOSSOS-EU emission: a junction within 100 m"),
            number(
                "junction_distance_m", "m", 0, 10_000, 30, "CNOSSOS-EU emission: from this stretch to that junction"
            ),
            CORRECTION,
        ),
        STRUCTURE,
        LINE_HEIGHT,
        PARAPET,
        number("lanes", None, 1, 20, 2, "Lanes in both directions"),
        number("width_m", "m", 2, 100, 7, "Width from edge to edge"),
        descriptive(Field("trunk", "flag", "A trunk road in Japan's environmental quality standard")),
        DECAY,
        *in_emission(choice("road_class", tuple(CLASSES["road"]), "Chooses the traffic under assume_traffic"), SHARE),
        GUESSED,
    ),
)

SOURCES = Layer(
    "sources",
    ("point", "line"),
    "Other sources: steady over 24 hours and omnidirectional (detailed method)",
    (
        NAME,
        *(
            required(number(name, "dB", -50, 200, 90, f"Unweighted sound power at {band} Hz; per metre on a line"))
            for name, band in zip(SPECTRUM_FIELDS, BANDS_HZ, strict=True)
        ),
        number("height_m", "m", 0, 500, 1, "Above the ground. Default 1"),
        number("gs", None, 0, 1, 0, "Ground factor under the source. Default: that of the ground there"),
    ),
)

BUILDINGS = Layer(
    "buildings",
    ("polygon",),
    "Building footprints",
    (
        NAME,
        number("height_m", "m", 0, 1000, 7.5, "Flat roof above the ground at the footprint's centre"),
        number("floors", None, 0, 250, 2, "Floors above ground; gives the height where height_m is empty"),
        descriptive(Field("use", "text", "Such as residential, school or office")),
        descriptive(number("dwellings", None, 0, 20_000, 1, "Dwellings in the building")),
        descriptive(number("population", None, 0, 100_000, 2, "People who live there")),
        ABSORPTION,
        *BAND_ABSORPTION,
        GUESSED,
    ),
)

BARRIERS = Layer(
    "barriers",
    ("line",),
    "Noise barriers and other thin walls (detailed method)",
    (
        NAME,
        required(number("height_m", "m", 0, 100, 3, "Top above the base")),
        choice(
            "base",
            ("ground", "deck", "z"),
            "What height_m is measured from; z is the line's own Z values. Default: a deck that it is on, or ground",
        ),
        ABSORPTION,
        *BAND_ABSORPTION,
        GUESSED,
    ),
)

GROUND = Layer(
    "ground",
    ("polygon",),
    "Ground cover (detailed method)",
    (required(number("g", None, 0, 1, 1, "Ground factor, from 0 (paving, water) to 1 (grass, fields)")), GUESSED),
)

ZONES = Layer(
    "zones",
    ("polygon",),
    "Area types of Japan's environmental quality standard",
    (NAME, required(descriptive(choice("area_type", ("AA", "A", "B", "C"), "Area type")))),
)

RECEIVERS = Layer(
    "receivers",
    ("point",),
    "Points at which to report levels",
    (
        descriptive(Field("id", "text", "Names the row in receivers.csv. Default: the feature's number")),
        number("height_m", "m", 0, 1000, 1.2, "Above the ground. Default: the grid's height"),
    ),
)

AREA = Layer("area", ("polygon",), "The extent to map. Without it, the map follows the sources", (GUESSED,))

LAYERS = {layer.name: layer for layer in (RAIL, ROAD, SOURCES, BUILDINGS, BARRIERS, GROUND, ZONES, RECEIVERS, AREA)}
OBSTACLE_LAYERS = ("buildings", "barriers", "terrain", "ground")
SOURCE_LAYERS = {"rail": "rail", "road": "road", "sources": "other"}  # and the name each has in the outputs

HOUR_COLUMNS = tuple(f"h{hour:02}" for hour in range(24))
SERVICES = Layer(
    "services",
    (),
    "A CSV or Excel table with one row per kind of train on a line",
    (
        required(Field("line", "text", "The line_id of the tracks, or their name if they have none")),
        descriptive(Field("service", "text", "A name for this kind of train")),
        *(replace(field, required=False) for field in TRAIN_FIELDS),
        *(
            number(name, None, 0, 1000, 10, f"Trains from {hour:02}:00 to {hour + 1:02}:00")
            for hour, name in enumerate(HOUR_COLUMNS)
        ),
    ),
)
