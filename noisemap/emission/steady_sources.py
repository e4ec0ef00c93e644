"""The sources layer: sound that does not come from traffic."""

import re
import unicodedata

import geopandas as gpd
import numpy as np

from noisemap.acoustics.bands import A_WEIGHTING_DB
from noisemap.acoustics.levels import to_energy
from noisemap.arrays import FloatArray
from noisemap.emission.flows import SteadySource, report_unused
from noisemap.inputs.layers import fill_default
from noisemap.inputs.schema import SPECTRUM_FIELDS
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message

DEFAULT_HEIGHT_M = 1.0
_TIME = r"(\d\d?)(?:[:時h](?:([0-5]\d)分?)?)?"
_SPAN = re.compile(rf"{_TIME} ?(?:[-–—~〜]|to) ?{_TIME}")


def steady_sources(layer: gpd.GeoDataFrame, findings: Findings) -> tuple[SteadySource, ...]:
    placed = layer[["origin", "height_m", "gs", "hours", "on_pct", "geometry"]].fillna({"gs": -1, "on_pct": 100})
    report_unused(layer[layer["base"] == "z"], ["height_m"], Message("emission.with_base_z"), findings)
    fill_default(placed, "height_m", DEFAULT_HEIGHT_M, findings, what="source", among=layer["base"] != "z")
    powers = to_energy(layer[list(SPECTRUM_FIELDS)].to_numpy(float) + A_WEIGHTING_DB)
    sources = []
    for row, power in zip(placed.itertuples(), powers, strict=True):
        if (shares := _shares_of_hours(row.hours)) is None:
            findings.error(Message("emission.bad_hours", origin=row.origin, hours=row.hours))
        else:
            sources.append(
                SteadySource(row.Index, row.geometry, row.height_m, row.gs, power, shares * row.on_pct / 100)
            )
    return tuple(sources)


def _shares_of_hours(text: str) -> FloatArray | None:
    """Return the share of each hour that spans such as "6:30-9, 22-1" cover, or None if they cannot be read."""
    running = np.zeros(24 * 60, bool)
    for span in re.split("[,;、]", unicodedata.normalize("NFKC", text or "0-24").lower()):
        if not (found := _SPAN.fullmatch(span.strip())):
            return None
        start, end = (60 * int(found[at]) + int(found[at + 1] or 0) for at in (1, 3))
        if start == end or max(start, end) > len(running):
            return None
        running[np.arange(start, end if end > start else end + len(running)) % len(running)] = True
    return np.asarray(running.reshape(24, 60).mean(axis=1))
