"""What every method starts from: traffic flows, and steady sources."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import FloatArray
from noisemap.emission.equivalent_sources import EquivalentSource
from noisemap.inputs.layers.fields import is_empty
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some

Feature = tuple[str, int]  # a source layer, and an index in it
RUNNING = "running"


class MeasuredSite(NamedTuple):
    """The line beside which a level was measured. NaN and "" stand for the value of the flow's own line."""

    structure: str
    height_m: float
    parapet_m: float
    width_m: float
    side_slope: float
    equivalent_sources: tuple[EquivalentSource, ...]  # with the spectrum that it had there, at the flow's level


@dataclass(frozen=True, eq=False)
class Flow:
    """One kind of vehicle on one line, or on the `span` of it where its speed is about the same.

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
    kind: tuple[str, int]  # its label, and its rank among those with that label on its line
    span: tuple[
        float, ...
    ] = ()  # from and to along the line, or a portal's number. It tells the shapes on a line apart
    part: str = RUNNING  # or the local source that it stands for, which the same vehicles set off
    measured_on: MeasuredSite | None = None  # if that is not its own line
    # A local source that radiates evenly has its lae_db in the open, abreast of the middle of this much track.
    lae_length_m: float | None = None
    # A portal radiates evenly too, but has the power of this flow in the open, whatever a method makes of that.
    parent: "Flow | None" = None

    @property
    def radiates_evenly(self) -> bool:
        return bool(self.lae_length_m or self.parent)

    @property
    def from_wheels(self) -> bool:
        return not self.radiates_evenly or self.part == "turnout"

    @property
    def feature(self) -> Feature:
        return self.source, self.line

    @cached_property
    def digest(self) -> int:
        """Equal for two flows whose vehicles would sound alike at one place, however many they are."""
        spectra = [(each.height_m, each.pattern, each.power.tobytes()) for each in self.equivalent_sources]
        values = (getattr(self, field.name) for field in fields(self) if field.name != "line")
        numbers = np.array([value for value in values if isinstance(value, int | float)], float)
        return hash(
            (
                self.family,
                numbers.tobytes(),
                self.part,
                repr(self.measured_on),
                *spectra,
            )
        )


@dataclass(frozen=True, eq=False)
class SteadySource:
    """A feature of the sources layer."""

    index: int
    shape: shapely.Geometry
    height_m: float
    ground_factor: float  # under it, or −1 for that of the ground there
    power: FloatArray  # A-weighted energy in each band; per metre on a line
    hourly: FloatArray  # the share of each hour in which it sounds
    on_deck: bool = False  # its shape's Z is then the surface of that closed deck
    start_m: float = 0.0  # along its feature, if it is only a part of that

    @property
    def feature(self) -> Feature:
        return "sources", self.index


def flows_of(rows: pd.DataFrame, hourly: FloatArray) -> tuple[Flow, ...]:
    """Return a flow for each row that has any traffic. A row's `row` is its position in `hourly`."""
    rows = pd.DataFrame(rows).rename(columns={"geometry": "shape"}).fillna({"correction_db": 0.0})
    rows = rows[hourly.sum(axis=1)[rows.row.to_numpy(int)] > 0]
    # Ranked by what they are like, so that the order of the rows does not matter.
    alike = (
        rows.assign(daily=hourly.sum(axis=1)[rows.row.to_numpy(int)])
        .sort_values(["length_m", "daily", "speed_kmh"])
        .drop_duplicates("row")
    )
    rank = alike.groupby(["line", "label"]).cumcount().set_axis(alike.row)
    rows = rows.assign(kind=list(zip(rows.label, rank[rows.row].tolist(), strict=True)))
    columns = {field.name: rows[field.name].tolist() for field in fields(Flow) if field.name in rows}
    return tuple(
        Flow(hourly=hourly[row], **{name: values[at] for name, values in columns.items()})
        for at, row in enumerate(rows.row)
    )


def hourly_counts(flows: Iterable[Flow]) -> FloatArray:
    """Return the counts by (flow, hour)."""
    return np.array([flow.hourly for flow in flows], float).reshape(-1, 24)


def report_unused(rows: pd.DataFrame, fields: list[str], reason: str, findings: Findings) -> None:
    for field in fields:
        if names := rows.origin[~is_empty(rows[field])].unique().tolist():
            findings.note(
                "warning",
                "unused_field",
                Message("emission.unused_field", field=field, reason=reason, names=some(names)),
                names,
            )


def report_corrections(rows: pd.DataFrame, findings: Findings) -> None:
    """One that lowers a level can make a line pass, so a reviewer must see it."""
    corrected = rows[rows.correction_db.fillna(0) != 0]
    if names := corrected.origin.unique().tolist():
        low_db, high_db = corrected.correction_db.min(), corrected.correction_db.max()
        amount = f"{low_db:+g}" if low_db == high_db else f"{low_db:+g} … {high_db:+g}"
        message = Message("emission.corrected", amount=amount, names=some(names))
        findings.note("warning" if low_db < 0 else "assumption", "correction", message, names)


def report_speeds(rows: pd.DataFrame, valid_kmh: Sequence[float], formula: str, findings: Findings) -> None:
    low, high = valid_kmh
    if names := rows.origin[(rows.speed_kmh < low) | (rows.speed_kmh > high)].unique().tolist():
        message = Message(
            "emission.speed_range", low=low, high=high, formula=formula, count=len(names), names=some(names)
        )
        findings.note("warning", "speed_range", message, names)
