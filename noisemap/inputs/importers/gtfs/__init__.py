"""Hourly train counts from a GTFS timetable."""

from noisemap.inputs.importers.gtfs.counts import read_gtfs
from noisemap.inputs.importers.gtfs.tracks import Tracks

__all__ = ["Tracks", "read_gtfs"]
