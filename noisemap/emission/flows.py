"""What every method starts from: traffic flows, and steady sources."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import FloatArray
from noisemap.emission.equivalent_sources import EquivalentSource
from noisemap.inputs.layers.fields import is_empty
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some

REFERENCE_DISTANCE_M = 25.0

Feature = tuple[str, int]  # a source layer, and an index in it


@dataclass(frozen=True, eq=False)
class Flow:
    """One kind of vehicle on one line.

    `lae_db` is one vehicle's level at `lae_distance_m`, without `correction_db`: beside the line as built if it is
    `measured`, and else beside a line at grade. The `equivalent_sources` have their true power for a road vehicle and
    a CNOSSOS-EU train. For other trains they give only the spectrum.
    """

    source: str  # rail or road
    line: int  # the feature's index in that layer
    origin: str  # the feature or the service, for messages
    label: str  # the service, the train type, or light or heavy
    shape: shapely.Geometry
    structure: str
    family: str  # of the emission model
    hourly: FloatArray  # the 24 counts
    speed_kmh: float
    length_m: float  # of a train
    ground_factor: float  # under the source
    lae_db: float
    lae_distance_m: float
    measured: bool
    correction_db: float
    decay_db: float  # NaN unless it is given
    equivalent_sources: tuple[EquivalentSource, ...]

    @property
    def feature(self) -> Feature:
        return self.source, self.line

    @cached_property
    def digest(self) -> int:
        """Equal for two flows that would sound alike on one line."""
        spectra = [(each.height_m, each.pattern, each.power.tobytes()) for each in self.equivalent_sources]
        values = (getattr(self, field.name) for field in fields(self) if field.name != "line")
        numbers = np.array([value for value in values if isinstance(value, int | float)], float)
        return hash((self.family, numbers.tobytes(), self.hourly.tobytes(), *spectra))


@dataclass(frozen=True, eq=False)
class SteadySource:
    """A feature of the sources layer."""

    index: int
    shape: shapely.Geometry
    height_m: float
    ground_factor: float  # under it, or −1 for that of the ground there
    power: FloatArray  # A-weighted energy in each band; per metre on a line

    @property
    def feature(self) -> Feature:
        return "sources", self.index


def flows_of(rows: pd.DataFrame, hourly: FloatArray) -> tuple[Flow, ...]:
    """Return a flow for each row that has any traffic. The rows have a column for each field but `hourly`."""
    rows = pd.DataFrame(rows).rename(columns={"geometry": "shape"}).fillna({"correction_db": 0.0})
    columns = {field.name: rows[field.name].tolist() for field in fields(Flow) if field.name != "hourly"}
    return tuple(
        Flow(hourly=hourly[row], **{name: values[row] for name, values in columns.items()})
        for row in np.flatnonzero(hourly.sum(axis=1) > 0)
    )


def hourly_counts(flows: Iterable[Flow]) -> FloatArray:
    """Return the counts by (flow, hour)."""
    return np.array([flow.hourly for flow in flows], float).reshape(-1, 24)


def report_unused(rows: pd.DataFrame, fields: list[str], reason: str, findings: Findings) -> None:
    for field in fields:
        if names := rows.origin[~is_empty(rows[field])].tolist():
            findings.note(
                "warning",
                "unused_field",
                Message("emission.unused_field", field=field, reason=reason, names=some(names)),
                names,
            )


def report_speeds(rows: pd.DataFrame, valid_kmh: Sequence[float], formula: str, findings: Findings) -> None:
    low, high = valid_kmh
    if names := rows.origin[(rows.speed_kmh < low) | (rows.speed_kmh > high)].tolist():
        message = Message(
            "emission.speed_range", low=low, high=high, formula=formula, count=len(names), names=some(names)
        )
        findings.note("warning", "speed_range", message, names)
