"""The structures that a track or road runs on."""

from dataclasses import dataclass

from noisemap.catalogues import load


@dataclass(frozen=True)
class Structure:
    decay_db: float
    flat_within_m: float
    offset_db: dict[str, float]
    height_m: float
    measured: bool
    parapet_m: float = 0.0


STRUCTURES = {name: Structure(**entry) for name, entry in load("structures").items()}
TUNNEL = "tunnel"  # silent, so it needs no entry
DECKS = ("viaduct", "steel_bridge")
EARTHWORKS = ("embankment", "cutting")
