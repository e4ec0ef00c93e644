"""The terrain layer: rasters or 3D vectors in, ground heights in the project's CRS out."""

from noisemap.inputs.terrain.model import FlatTerrain, Terrain
from noisemap.inputs.terrain.opening import open_terrain, terrain_from_frame

__all__ = ["FlatTerrain", "Terrain", "open_terrain", "terrain_from_frame"]
