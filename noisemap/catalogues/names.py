"""The names by which input chooses from the catalogues."""

from typing import Any

from noisemap.catalogues import load

CNOSSOS_PREFIX = "cnossos_"

# Each name in the input, with its entry in the CNOSSOS-EU catalogue.
CNOSSOS_TRAINS = {CNOSSOS_PREFIX + name: name for name in load("cnossos_rail")["vehicle"]}
CNOSSOS_TRACKS = {name: track["cnossos"] for name, track in load("tracks").items()}
CNOSSOS_TRACKS |= {name: name for name in load("cnossos_rail")["track"]}
CNOSSOS_SURFACES = {"dense": "reference", "porous": "porous_1_layer"}
CNOSSOS_SURFACES |= {name: name for name in load("cnossos_road_tables")["surface"]}

TRAIN_TYPES = (*load("trains"), *CNOSSOS_TRAINS)
ROAD_FLOWS = ("steady", "non_steady")
JUNCTIONS = ("traffic_lights", "roundabout")

# What is assumed of each class of line, where data gives its class and little else.
CLASSES: dict[str, dict[str, dict[str, Any]]] = load("classes")
