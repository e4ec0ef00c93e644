"""OpenStreetMap: tracks, roads, buildings, noise barriers and ground."""

from noisemap.importers.osm.layers import LAYER_NAMES, read_osm

__all__ = ["LAYER_NAMES", "read_osm"]
