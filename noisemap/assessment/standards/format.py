"""What a standard's file can say."""

import re
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from noisemap.acoustics.indicators import Indicator, Leq
from noisemap.arrays import FloatArray
from noisemap.inputs.settings import Hour, Number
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
Sources = Literal["total", "rail", "road", "all_but_rail", "assessed_lines", "project"]
Status = Literal["new", "upgraded", "existing"]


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


class Criterion(SettingsTable):
    """One level and its limit: `limit_db`, a `curve` of the existing level, or else the standard's `areas`."""

    name: Name
    title: Wording
    sources: Sources
    hours: tuple[Hour, Hour] = (0, 24)
    penalties: list[Penalty] = []
    limit_db: Level | None = None
    curve: list[Piece] = []
    strict: bool = False  # whether a level equal to the limit fails
    clear_by_db: Annotated[Number, Field(ge=0, le=10)] = 0.0  # a level must be this far below the limit to meet it

    @model_validator(mode="before")
    @classmethod
    def _titled(cls, value: Any) -> Any:
        return {"title": str(value.get("name"))} | value if isinstance(value, dict) else value

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if self.curve and self.limit_db is not None:
            raise ValueError(Message("standard.limit_and_curve", name=self.name))
        if self.curve and (self.curve[-1].below_db, self.curve[-1].up_to_db) != (None, None):
            raise ValueError(Message("standard.last_piece_bounded", name=self.name))
        if any((piece.below_db is None) == (piece.up_to_db is None) for piece in self.curve[:-1]):
            raise ValueError(Message("standard.piece_unbounded", name=self.name))
        return self

    @property
    def indicator(self) -> Indicator:
        return Leq(self.name, self.hours, tuple((penalty.hours, penalty.add_db) for penalty in self.penalties))

    def limit_from(self, existing_db: ArrayLike) -> FloatArray:
        """Return the curve's limit, which is NaN where there is no existing level."""
        known = np.isfinite(existing_db)
        level_db = np.where(known, existing_db, 0.0)
        holds = [
            level_db < piece.below_db if piece.up_to_db is None else level_db <= piece.up_to_db
            for piece in self.curve[:-1]
        ]
        limits = [np.polynomial.polynomial.polyval(level_db, piece.coefficients) for piece in self.curve]
        return np.where(known, np.select([*holds, np.ones_like(known)], limits), np.nan)


class Roadside(SettingsTable):
    """The strip beside some roads, measured from their edge."""

    within_m: Annotated[Number, Field(gt=0, le=1000)]
    min_lanes: Annotated[int, Field(ge=1)] = 1
    trunk: bool = False


class AreaRule(SettingsTable):
    """The limits in some area types. The first rule that fits a place applies."""

    area_types: Annotated[list[Literal["AA", "A", "B", "C"]], Field(min_length=1)]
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
    criteria: Annotated[list[Criterion], Field(min_length=1)]
    areas: list[AreaRule] = []
    roadside_evaluation_m: Annotated[Number, Field(gt=0, le=1000)] | None = None

    @model_validator(mode="after")
    def _every_limit_given(self) -> Self:
        names = [criterion.name for criterion in self.criteria]
        if len(set(names)) < len(names):
            raise ValueError(Message("standard.repeated_criterion"))
        by_area = {c.name for c in self.criteria if c.limit_db is None and not c.curve}
        if by_area and not self.areas:
            raise ValueError(Message("standard.no_limit", min=min(by_area)))
        if any(set(rule.limit_db) != by_area for rule in self.areas):
            raise ValueError(Message("standard.area_limits", names=listed(sorted(by_area))))
        if self.roadside_evaluation_m and (len(names) != 2 or len(by_area) != 2):
            raise ValueError(Message("standard.roadside_criteria"))
        return self
