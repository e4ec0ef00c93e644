"""The terrain layer: rasters or 3D vectors in, ground heights in the project's CRS out."""

from noisemap.inputs.terrain.model import FLAT, Terrain
from noisemap.inputs.terrain.opening import open_terrain, read_terrain, require_files, terrain_from_frame

__all__ = ["FLAT", "Terrain", "open_terrain", "read_terrain", "require_files", "terrain_from_frame"]
