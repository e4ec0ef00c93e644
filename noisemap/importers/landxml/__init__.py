"""A design alignment from LandXML, and the structure that it needs over the terrain."""

from noisemap.importers.landxml.lines import read_landxml

__all__ = ["read_landxml"]
