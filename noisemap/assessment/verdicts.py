"""A standard's verdict on one scenario, and the figures behind it."""

from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

MEETS, FAILS, NOT_ASSESSED = "meets", "fails", "not assessed"
MEETS_IN_PART = "meets where assessed"  # only a whole standard gets this verdict
REMOVED = "removed"

# Why something is not assessed.
IN_BUILDING = "inside a building"
OUT_OF_RANGE = "no source in range"
NO_ZONE = "no zone"
NO_EXISTING = "no existing level"
OUTSIDE_AREA = "outside the area"
NO_FACADE = "no open facade"
NO_SOURCES = "no source that it covers"
NO_LINES = "no line that it covers"
NO_PROJECT = "no project in this scenario"
OTHER_METHOD = "a different method from the base"
NO_DWELLINGS = "no dwellings"
NO_BUILDINGS = "no buildings or receivers"
NO_EXPOSURE = "exposure is switched off"
OTHER_USE = "not a place that it covers"
AWAY_FROM_ROADS = "not by a road"
ONLY_BUSIER = "only the number of trains changes"
NO_LIMITS = "it sets no limits"

# Why a verdict is a close call.
UNCERTAINTY = "within the uncertainty"
ASSUMED_TRAFFIC = "rests on assumed traffic"
ASSUMED_LEVEL = "rests on an unmeasured train"
DATA_EDGE = "near the edge of the data"
DOUBTFUL_LIMIT = "another limit may apply"


@dataclass(frozen=True)
class Tally:
    """How many places, dwellings or people have each verdict, and why some are not assessed."""

    meets: float
    fails: float
    not_assessed: float
    reasons: dict[str, float]
    close: float = 0  # of those that meet or fail
    removed: float | None = None  # by the scenario. They are in none of the other counts

    @property
    def assessed(self) -> float:
        return self.meets + self.fails

    @property
    def total(self) -> float:
        return self.assessed + self.not_assessed

    @property
    def verdict(self) -> str:
        if self.fails:
            return FAILS
        if not self.meets:
            return NOT_ASSESSED
        return MEETS_IN_PART if self.not_assessed else MEETS


@dataclass(frozen=True)
class ZoneSize:
    """The low and high areas hold if all levels were lower or higher by the uncertainty."""

    area_ha: float
    area_low_ha: float
    area_high_ha: float
    uncertainty_db: float
    reach_m: float | None  # from the tracks, where they are the only sources
    cut_off: bool  # it ends only because the map does
    not_assessed_ha: float

    def rounded(self) -> "ZoneSize":
        figures: dict[str, Any] = {name: round(each, 3) for name, each in vars(self).items() if isinstance(each, float)}
        return replace(self, **figures)


@dataclass(frozen=True)
class CriterionVerdict:
    limit_db: float | None  # None where it varies from place to place
    zone: ZoneSize | None = None
    dwellings: Tally | None = None
    people: Tally | None = None
    places: Tally | None = None  # other sensitive places
    at_homes_db: float | None = None  # the highest level, where guideline points decide
    by_height_db: dict[str, float | None] | None = None  # the highest level above those points


@dataclass(frozen=True)
class TableTotals:
    """Of a table without limits: all that lies at or above the level from which it is reported."""

    from_db: float
    people: float
    people_rounded: int  # to the nearest hundred, as Annex VI asks
    dwellings: float
    schools: int
    hospitals: int
    schools_or_hospitals: int
    highly_annoyed: float | None = None
    highly_sleep_disturbed: float | None = None


@dataclass(frozen=True)
class Verdict:
    """A part is None where the scenario has no such places. `criteria` is None if none of them applies."""

    verdict: str
    reason: str  # why it is not assessed
    positions: str
    criteria: dict[str, CriterionVerdict] | None = None
    close_call: list[str] | None = None  # why the verdict could go the other way
    see_instead: list[str] | None = None  # the standards that cover what it leaves out
    tracks_outside_scope: int | None = None
    tables: dict[str, TableTotals] | None = None
    places: Tally | None = None  # sensitive places, apart from the dwellings of buildings
    failing_uses: dict[str, int] | None = None  # those of them that fail, by use
    dwellings: Tally | None = None
    people: Tally | None = None
    roadside: dict[str, float] | None = None  # dwellings, by their class in the areal evaluation
    fails_beyond_roadside: float | None = None
    receivers: Tally | None = None
    points: Tally | None = None
    failing_m: float | None = None
    least_margin_db: float | None = field(default=None, metadata={"written_with": "points"})


def as_json(value: Any) -> Any:
    """Return a verdict as summary.json has it, which leaves out the parts that do not apply."""
    if isinstance(value, dict):
        return {key: as_json(each) for key, each in value.items()}
    if not is_dataclass(value):
        return value
    return {
        each.name: as_json(getattr(value, each.name))
        for each in fields(value)
        if each.default is not None or getattr(value, each.metadata.get("written_with", each.name)) is not None
    }
