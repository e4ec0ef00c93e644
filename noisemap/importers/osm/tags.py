"""What a way's tags say, in the schema's fields. The tags are as the OpenStreetMap wiki describes them."""

import re
from typing import Any

import numpy as np

from noisemap.importers.osm.elements import Tags
from noisemap.inputs.layers.spellings import inverted
from noisemap.inputs.schema import BARRIERS, BUILDINGS, RAIL, ROAD, Field
from noisemap.inputs.tables import parse_number
from noisemap.messages.text import Message, term

Fields = dict[str, Any]

STAGES = inverted(disused="disused abandoned razed dismantled", planned="proposed construction planned")
RAILWAYS = inverted(
    main="rail",
    branch="narrow_gauge preserved",
    subway="subway",
    light_rail="light_rail",
    tram="tram",
    monorail="monorail",
    funicular="funicular",
)
USAGES = inverted(branch="branch tourism", industrial="industrial military test")
HIGHWAYS = inverted(
    motorway="motorway",
    trunk="trunk",
    primary="primary",
    secondary="secondary",
    tertiary="tertiary",
    link="motorway_link trunk_link primary_link secondary_link tertiary_link",
    minor="unclassified road busway",
    residential="residential living_street",
    service="service",
)
USES = inverted(
    residential="house detached semidetached_house terrace bungalow residential farm static_caravan",
    apartments="apartments dormitory",
    school="school kindergarten university college",
    hospital="hospital",
    care_home="nursing_home retirement_home social_facility",
    worship="church cathedral chapel temple shrine mosque synagogue place_of_worship",
    museum="museum",
    library="library",
    theatre="theatre",
    office="office",
    commercial="commercial retail supermarket kiosk",
    hotel="hotel motel hostel guest_house",
    industrial="industrial warehouse factory manufacture",
    public="public civic government fire_station",
    transport="train_station transportation parking hangar",
    outbuilding="garage garages shed hut barn greenhouse service toilets",
)
SENSITIVE_USES = ("school", "hospital", "care_home", "hotel", "worship", "museum", "library", "theatre")
GROUND_FACTORS = {
    **dict.fromkeys(("grass", "meadow", "forest", "farmland", "orchard", "vineyard", "allotments"), 1.0),
    **dict.fromkeys(("wood", "scrub", "heath", "grassland", "village_green", "golf_course", "greenfield"), 1.0),
    **dict.fromkeys(("park", "garden", "cemetery", "recreation_ground"), 0.7),
    **dict.fromkeys(("water", "basin", "reservoir", "pond", "riverbank", "bare_rock"), 0.0),
}
ROUGH_SURFACES = ("sett", "cobblestone", "unhewn_cobblestone", "paving_stones")


class LeftOut(Exception):
    """The feature is of a wanted kind, but is not imported. The argument names the reason."""


def number(tags: Tags, key: str, field: Field) -> float:
    """Return a tag's value in the field's unit, the largest of a list, or NaN if it is no value of that field."""
    values = []
    for text in tags.get(key, "").split(";") if key in tags else ():
        feet = re.fullmatch(r"\s*(\d+)'\s*(\d+)\"\s*", text)
        try:
            values.append(0.0254 * (12 * int(feet[1]) + int(feet[2])) if feet else parse_number(text, unit=field.unit))
        except ValueError:
            continue
    low, high = field.limits
    return max((value for value in values if low <= value <= high and value > 0), default=np.nan)


def _is(tags: Tags, key: str) -> bool:
    return tags.get(key, "no") != "no"


def _layer(tags: Tags) -> int:
    return int(tags["layer"]) if re.fullmatch(r"[-+]?[0-5]", tags.get("layer", "")) else 0


def _check_in_use(tags: Tags, key: str, noun: str) -> None:
    stages = [STAGES[stage] for stage in STAGES if tags.get(key) == stage or tags.get(stage) == "yes"]
    stages += [STAGES[stage] for stage in STAGES if key not in tags and f"{stage}:{key}" in tags]
    if stages and (key in tags or any(f"{stage}:{key}" in tags for stage in STAGES)):
        raise LeftOut(Message("osm.at_stage", stages=term(stages[0]), noun=term(noun)))


def _line(tags: Tags, speed: Field) -> Fields:
    steel = tags.get("bridge:structure") == "truss" or "steel" in tags.get("bridge:material", tags.get("material", ""))
    structures = {
        "tunnel": _is(tags, "tunnel") or tags.get("location") == "underground",
        "steel_bridge": _is(tags, "bridge") and steel,
        "viaduct": _is(tags, "bridge"),
        "embankment": _is(tags, "embankment"),
        "cutting": _is(tags, "cutting"),
        "at_grade": True,
    }
    structure = next(name for name, tagged in structures.items() if tagged)
    speeds_kmh = [number(tags, f"maxspeed{side}", speed) for side in ("", ":forward", ":backward")]
    raised = structure in ("steel_bridge", "viaduct", "embankment")
    return {
        "name": tags.get("name", tags.get("ref", "")),
        "speed_kmh": round(float(np.fmax.reduce(speeds_kmh)), 1),
        "structure": structure,
        "height_m": number(tags, "height", RAIL["height_m"]) if raised else np.nan,
        "osm_layer": _layer(tags),
        "guessed": "",
    }


def track(tags: Tags) -> Fields | None:
    _check_in_use(tags, "railway", "tracks")
    if (line_class := RAILWAYS.get(tags.get("railway", ""))) is None or _is(tags, "area"):
        return None
    if line_class in ("main", "branch"):
        line_class = "high_speed" if _is(tags, "highspeed") else USAGES.get(tags.get("usage", ""), line_class)
    fields = _line(tags, RAIL["speed_kmh"])
    if line_class == "subway" and fields["structure"] == "at_grade" and _layer(tags) < 0:
        fields |= {"structure": "tunnel", "guessed": "structure=tunnel"}
    if fields["structure"] == "viaduct" and tags["bridge"] != "viaduct":  # a plain bridge may be of steel
        fields["guessed"] = "structure=viaduct"
    side = {"siding": "siding", "yard": "siding", "crossover": "siding", "spur": "industrial"}
    return fields | {"line_class": side.get(tags.get("service", ""), line_class)}


def road(tags: Tags) -> Fields | None:
    _check_in_use(tags, "highway", "roads")
    if "highway" not in tags:
        return None
    if (road_class := HIGHWAYS.get(tags["highway"])) is None or _is(tags, "area"):
        raise LeftOut(Message("osm.paths"))
    if tags.get("service") in ("driveway", "parking_aisle", "drive-through", "emergency_access"):
        raise LeftOut(Message("osm.driveways"))
    round_about = tags.get("junction") in ("roundabout", "circular")
    implied = "yes" if round_about or road_class == "motorway" else "no"
    return _line(tags, ROAD["speed_kmh"]) | {
        "road_class": road_class,
        "lanes": number(tags, "lanes", ROAD["lanes"]),
        "width_m": number(tags, "width", ROAD["width_m"]),
        "oneway": {"yes": 1, "true": 1, "1": 1, "-1": -1}.get(tags.get("oneway", implied), 0),
        "roundabout": round_about,
        "rough": tags.get("surface") in ROUGH_SURFACES,
    }


def building(tags: Tags) -> Fields | None:
    if not _is(tags, "building"):
        return None
    kind = tags["building"]
    if kind in ("construction", "proposed", "ruins", "demolished", "collapsed"):
        raise LeftOut(Message("osm.unfinished"))
    if tags.get("location") == "underground" or (_layer(tags) < 0 and tags.get("building:levels") == "0"):
        raise LeftOut(Message("osm.underground"))
    if kind in ("roof", "carport", "bridge") or number(tags, "min_height", BUILDINGS["height_m"]) > 2:
        raise LeftOut(Message("osm.roofs"))
    own, *served = (USES.get(tags.get(key, ""), "") for key in ("building", "amenity", "tourism", "healthcare"))
    sensitive = [use for use in served if use in SENSITIVE_USES and use != own]
    return {
        "name": tags.get("name", ""),
        "height_m": number(tags, "height", BUILDINGS["height_m"]),
        "floors": number(tags, "building:levels", BUILDINGS["floors"]),
        "use": ";".join(dict.fromkeys(filter(None, [own, *sensitive]))),
        "dwellings": number(tags, "building:flats", BUILDINGS["dwellings"]),
        "guessed": "",
    }


def barrier(tags: Tags) -> Fields | None:
    if "barrier" in tags and "noise_barrier" in (tags["barrier"], tags.get("wall"), tags.get("fence_type")):
        return {"name": tags.get("name", ""), "height_m": number(tags, "height", BARRIERS["height_m"])}
    if tags.get("barrier") == "wall":
        raise LeftOut(Message("osm.other_walls"))
    return None


def ground(tags: Tags) -> Fields | None:
    covers = [tags[key] for key in ("natural", "landuse", "leisure", "waterway") if tags.get(key) in GROUND_FACTORS]
    return {"cover": covers[0]} if covers else None
