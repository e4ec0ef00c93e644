"""Hourly train counts from a GTFS timetable."""

from noisemap.importers.gtfs.counts import read_gtfs
from noisemap.importers.gtfs.tracks import Tracks

__all__ = ["Tracks", "read_gtfs"]
