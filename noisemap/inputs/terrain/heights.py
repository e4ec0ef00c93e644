"""What a terrain file's numbers mean: its CRS, and which of them can be heights at all."""

import numpy as np
from pyproj import CRS

from noisemap.arrays import BoolArray, FloatArray
from noisemap.inputs.crs import crs_label
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message

MIN_HEIGHT_M, MAX_HEIGHT_M = -500.0, 9000.0  # all land lies between
SENTINELS = (-9999, -32767, -32768)  # common marks for "no value", which a scale could bring into that range


def plausible(stored: FloatArray, height_m: FloatArray) -> BoolArray:
    """Say which heights can be those of land."""
    return (height_m >= MIN_HEIGHT_M) & (height_m <= MAX_HEIGHT_M) & ~np.isin(stored, SENTINELS)


def required_crs(crs: CRS | None, where: str) -> CRS:
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(Message("terrain.no_crs", where=where))
    return crs


def chosen_crs(declared: str | None, given: CRS | None, where: str, findings: Findings) -> CRS:
    """Return the CRS that the project gives for a file, else the file's own."""
    own = CRS(declared) if declared else None
    if own and given and not own.equals(given, ignore_axis_order=True):
        message = Message("terrain.crs_override", where=where, crs=crs_label(own), crs_2=crs_label(given))
        findings.note("assumption", "crs_override", message)
    return required_crs(given or own, where)
