"""What a standard's file can say."""

import re
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from noisemap.acoustics.indicators import HourlyLeq, Indicator, Leq, Lmax, hours
from noisemap.arrays import FloatArray
from noisemap.inputs.schema import AREA_TYPES, SOURCE_LAYERS
from noisemap.inputs.settings import ExposureRule, Hour, Number, PeriodSettings
from noisemap.inputs.settings_base import Language, SettingsTable
from noisemap.messages.text import (
    LANGUAGES,
    Message,
    Text,
    listed,
    translated,
)

TAKEN_NAMES = ("rail", "road", "other", "total", "margin")  # these begin other columns of the outputs


def _column_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name) or name in TAKEN_NAMES:
        raise ValueError(Message("standard.bad_name", name=name))
    return name


Name = Annotated[str, AfterValidator(_column_name)]
Level = Annotated[Number, Field(ge=0, le=140)]
# assessed_lines are the tracks that `lines` names, and project is what a scenario adds to the base.
Sources = Literal["total", "rail", "road", "other", "all_but_rail", "assessed_lines", "project"]
LAYERS_OF = {
    "rail": ("rail",),
    "assessed_lines": ("rail",),
    "road": ("road",),
    "other": ("sources",),
    "all_but_rail": ("road", "sources"),
}
Status = Literal["new", "upgraded", "existing"]
LineKind = Literal["conventional", "high_speed", "guideway"]
AreaType = Literal["AA", "A", "B", "C", "I", "II"]
Use = Literal["home", "hospital", "care_home", "hotel", "school", "institution", "park", "quiet_place"]


def _plain(words: object) -> object:
    return _in_every_language(words) if isinstance(words, str) else words


def _in_every_language(words: Text) -> dict[str, str]:
    return {language: str(translated(words, language)) for language in LANGUAGES}


# Words by language. A plain string serves for all, and English for a language that is not given.
Wording = Annotated[
    Annotated[dict[Language, str], Field(min_length=1)], BeforeValidator(_plain), AfterValidator(_in_every_language)
]


class Penalty(SettingsTable):
    hours: tuple[Hour, Hour]
    add_db: Annotated[Number, Field(ge=-30, le=30)]


class Piece(SettingsTable):
    """A polynomial in the existing level, lowest power first, that holds below or up to an existing level."""

    coefficients: Annotated[list[Number], Field(min_length=1)]
    below_db: Level | None = None
    up_to_db: Level | None = None


class Measure(SettingsTable):
    """One level of some sources. Lden and Lnight take their hours from the project."""

    name: Name
    title: Wording
    sources: Sources
    metric: Literal["leq", "lden", "lnight", "lamax", "peak_hour"] = "leq"
    hours: tuple[Hour, Hour] = (0, 24)
    penalties: list[Penalty] = []

    @model_validator(mode="before")
    @classmethod
    def _titled(cls, value: Any) -> Any:
        return {"title": str(value.get("name"))} | value if isinstance(value, dict) else value

    @model_validator(mode="after")
    def _fits_its_metric(self) -> Self:
        given = {"penalties", "hours"} if self.metric in ("lden", "lnight") else {"penalties"}
        if self.metric != "leq" and (keys := given & self.model_fields_set):
            raise ValueError(Message("standard.not_for_metric", name=self.name, key=min(keys), metric=self.metric))
        if self.metric == "lamax" and "rail" not in self.layers:
            raise ValueError(Message("standard.peak_of_trains", name=self.name))
        return self

    def within(self, periods: PeriodSettings) -> Self:
        day, _, night = periods.lden_starts
        penalties = [Penalty(hours=span, add_db=add_db) for span, add_db in periods.lden_average.penalties_db]
        updates: dict[str, dict[str, Any]] = {"lden": {"penalties": penalties}, "lnight": {"hours": (night, day)}}
        return self.model_copy(update=updates.get(self.metric))

    @property
    def layers(self) -> tuple[str, ...]:
        return LAYERS_OF.get(self.sources, tuple(SOURCE_LAYERS))

    @property
    def indicators(self) -> tuple[Indicator, ...]:
        """Its level is the highest of these. Only a peak hour has more than one."""
        if self.metric == "peak_hour":
            return tuple(HourlyLeq(self.name, int(hour)) for hour in np.flatnonzero(hours(self.hours)))
        if self.metric == "lamax":
            return (Lmax(self.name, self.hours),)
        return (Leq(self.name, self.hours, tuple((penalty.hours, penalty.add_db) for penalty in self.penalties)),)


class Steps(SettingsTable):
    """The lowest whole level that fails, for each whole existing level from `existing_from_db` up."""

    existing_from_db: int
    fails_from_db: Annotated[list[int], Field(min_length=1)]


class Criterion(Measure):
    """A level and its limit: `limit_db`, a `curve` of the existing level, or else the standard's `areas`."""

    uses: list[Use] = []  # the places that it covers. Empty: dwellings, and all receivers
    limit_db: Level | None = None
    curve: list[Piece] = []
    strict: bool = False  # whether a level equal to the limit fails
    clear_by_db: Annotated[Number, Field(ge=0, le=10)] = 0.0  # a level must be this far below the limit to meet it
    whole_db: bool = False  # levels are rounded to whole decibels, and fail if they are then above the limit
    steps: Steps | None = None  # with whole_db, a published table that takes the curve's place where it has a row
    add_db: Annotated[Number, Field(ge=-30, le=30)] = 0.0  # to the curve and the steps

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if self.curve and self.limit_db is not None:
            raise ValueError(Message("standard.limit_and_curve", name=self.name))
        if self.steps and not (self.whole_db and self.curve):
            raise ValueError(Message("standard.steps_alone", name=self.name))
        if self.curve and (self.curve[-1].below_db, self.curve[-1].up_to_db) != (None, None):
            raise ValueError(Message("standard.last_piece_bounded", name=self.name))
        if any((piece.below_db is None) == (piece.up_to_db is None) for piece in self.curve[:-1]):
            raise ValueError(Message("standard.piece_unbounded", name=self.name))
        return self

    @property
    def covers_homes(self) -> bool:
        return not self.uses or "home" in self.uses

    @property
    def limits_a_change(self) -> bool:
        """It sets a sound against its own earlier level, so an error that is common to both cancels."""
        return bool(self.curve) and self.sources != "project"

    def threshold_db(self, limit_db: ArrayLike) -> FloatArray:
        """Return the unrounded level at which failure starts, so that a margin has the sign of its verdict."""
        if self.whole_db:
            limit_db = np.ceil(limit_db) - 0.5 if self.strict and not self.curve else np.floor(limit_db) + 0.5
        return np.asarray(np.asarray(limit_db) - self.clear_by_db)

    def limit_from(self, existing_db: ArrayLike) -> FloatArray:
        """Return the curve's limit, which is NaN where there is no existing level."""
        known = np.isfinite(existing_db)
        level_db = np.where(known, existing_db, 0.0)
        level_db = np.floor(level_db + 0.5) if self.whole_db else level_db
        holds = [
            level_db < piece.below_db if piece.up_to_db is None else level_db <= piece.up_to_db
            for piece in self.curve[:-1]
        ]
        limits = [np.polynomial.polynomial.polyval(level_db, piece.coefficients) for piece in self.curve]
        limit_db = np.select([*holds, np.ones_like(known)], limits)
        if self.steps:
            row, fails_from_db = level_db.astype(int) - self.steps.existing_from_db, self.steps.fails_from_db
            listed_db = np.take(fails_from_db, row, mode="clip") - 1
            limit_db = np.where((row >= 0) & (row < len(fails_from_db)), listed_db, limit_db)
        return np.where(known, limit_db + self.add_db, np.nan)


class Effect(SettingsTable):
    """The percentage of people affected: a polynomial in the level, lowest power first."""

    name: Literal["highly_annoyed", "highly_sleep_disturbed"]
    coefficients: Annotated[list[Number], Field(min_length=1)]


class BandTable(Measure):
    """People by band of a level, without any limit. `effect` is counted from the lowest edge up."""

    edges_db: Annotated[list[int], Field(min_length=1), AfterValidator(lambda edges: sorted(set(edges)))]
    reported_from_db: int
    effect: Effect | None = None


class Roadside(SettingsTable):
    """The strip beside some roads, measured from their edge."""

    within_m: Annotated[Number, Field(gt=0, le=1000)]
    min_lanes: Annotated[int, Field(ge=1)] = 1
    trunk: bool = False


class AreaRule(SettingsTable):
    """The limits in some area types. The first rule that fits a place applies."""

    area_types: Annotated[list[AreaType], Field(min_length=1)]
    roadside: Roadside | None = None
    limit_db: dict[str, Level]


class Standard(SettingsTable):
    name: Name
    title: Wording
    source: Wording
    remark: Wording | None = None
    positions: Literal["guideline_points", "dwellings"] = "dwellings"
    distance_m: Annotated[Number, Field(ge=1, le=500)] = 12.5
    height_m: Annotated[Number, Field(ge=0, le=100)] = 1.2
    lines: list[Status] = ["new", "upgraded"]  # unmarked tracks are always assessed
    line_kinds: list[LineKind] = ["conventional", "high_speed", "guideway"]
    trains_factor: Annotated[Number, Field(gt=1)] | None = None  # more trains alone are covered from this many times
    related: list[str] = []  # built-in standards that may cover what this one leaves out
    homes_decide: bool = False  # as well as the guideline points
    facade_height_m: Annotated[Number, Field(gt=0, le=100)] | None = None  # above the ground, in place of every floor
    annex_ii_spacing: bool = False
    exposure_rule: ExposureRule | None = None
    criteria: list[Criterion] = []
    tables: list[BandTable] = []
    areas: list[AreaRule] = []
    default_area_type: AreaType | None = None  # everywhere, if no zone has one of its types
    roadside_evaluation_m: Annotated[Number, Field(gt=0, le=1000)] | None = None

    @model_validator(mode="after")
    def _every_limit_given(self) -> Self:
        if not (names := [each.name for each in (*self.criteria, *self.tables)]):
            raise ValueError(Message("standard.no_criteria"))
        if len(set(names)) < len(names):
            raise ValueError(Message("standard.repeated_criterion"))
        by_area = {c.name for c in self.criteria if c.limit_db is None and not c.curve}
        if by_area and not self.areas:
            raise ValueError(Message("standard.no_limit", min=min(by_area)))
        if any(set(rule.limit_db) != by_area for rule in self.areas):
            raise ValueError(Message("standard.area_limits", names=listed(sorted(by_area))))
        if self.roadside_evaluation_m and (len(names) != 2 or len(by_area) != 2):
            raise ValueError(Message("standard.roadside_criteria"))
        if any(table.metric == "peak_hour" or table.reported_from_db not in table.edges_db for table in self.tables):
            raise ValueError(Message("standard.bad_table"))
        return self

    @property
    def area_types(self) -> list[str]:
        """The strictest comes first, and wins where zones overlap. The two Japanese systems of zones do not mix."""
        named = {name for rule in self.areas for name in rule.area_types}
        systems = (AREA_TYPES[:4], AREA_TYPES[4:])
        return [name for system in systems if named.intersection(system) for name in system]

    def within(self, periods: PeriodSettings) -> Self:
        parts: dict[str, list[Any]] = {"criteria": self.criteria, "tables": self.tables}
        return self.model_copy(update={key: [each.within(periods) for each in own] for key, own in parts.items()})
