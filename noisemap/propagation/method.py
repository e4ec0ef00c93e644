"""What a propagation method says of itself. Nothing outside a method's folder knows more of it than this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from noisemap.acoustics.indicators import Leq
from noisemap.inputs.settings import DEFAULT_RANGE_M, Settings
from noisemap.memo import Memo
from noisemap.messages.findings import Findings
from noisemap.messages.text import Text
from noisemap.propagation.model import Channels, Model, Points
from noisemap.site.model import Site


@dataclass(frozen=True, kw_only=True)
class Audit:
    """How `explain` takes a level apart.

    `paths` returns a row for each path to one point, with source, line (its index), type and level_db. The levels
    sum to the point's own. `terms` gives the columns to print with their headings, and `legend` explains them.
    """

    paths: Callable[[Site, Channels, Points, Leq], pd.DataFrame]
    terms: Mapping[str, str] = field(default_factory=dict)
    legend: Text = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class Method:
    name: str  # as the project file has it
    title: Text
    build: Callable[[Site, Channels, Memo], Model]  # the memo can keep the parts that an edit does not change
    check: Callable[[Site, Findings], None] = lambda site, findings: None  # its own errors and assumptions
    audit: Audit | None = None  # without one, `explain` computes each flow on its own

    # What it reads. Whatever else a project gives is reported as unused, or refused.
    uses_obstacles: bool  # buildings, barriers, ground, terrain and the shapes of structures
    uses_height: bool  # of a receiver
    uses_steady_sources: bool  # the sources layer
    settings: tuple[str, ...] = ()  # keys of [propagation], besides max_distance_m
    fields: tuple[str, ...] = ()  # of those that the schema marks per_method

    # How far it reaches, unless max_distance_m is given.
    default_range_m: float = DEFAULT_RANGE_M  # from the nearest source to the last level
    horizon_m: float | None = None  # if it also sums sources beyond that range, up to here

    # How far to trust it.
    uncertainty_db: float
    measured_range_m: tuple[float, float] | None = None  # from a track. Rail levels elsewhere are extrapolated
    about: Text  # for the report
    plain_about: Text = ""  # for residents, if `about` is too technical
    validity: Text  # its limits, for the report

    def range_m(self, settings: Settings) -> float:
        return settings.propagation.max_distance_m or self.default_range_m

    def cutoff_m(self, settings: Settings) -> float:
        """Return the distance beyond which a source is left out."""
        return settings.propagation.max_distance_m or self.horizon_m or self.default_range_m
