"""From levels and limits to verdicts. What cannot be assessed never meets a limit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from noisemap.arrays import BoolArray, FloatArray, RecordArray
from noisemap.assessment.standards import Criterion
from noisemap.assessment.verdicts import (
    FAILS,
    IN_BUILDING,
    MEETS,
    NO_EXISTING,
    NO_ZONE,
    NOT_ASSESSED,
    OUT_OF_RANGE,
    Tally,
)

EQUAL_DB = 1e-3  # levels closer than this differ only by rounding in the kernel


def excess_db(level_db: FloatArray, limit_db: FloatArray, criterion: Criterion) -> FloatArray:
    """Return a number that is above 0 exactly where the level fails."""
    return np.asarray(level_db - limit_db + criterion.clear_by_db + (EQUAL_DB if criterion.strict else 0))


@dataclass(frozen=True)
class Compliance:
    """One criterion at some places. `reason` is empty where the place is assessed."""

    criterion: Criterion
    level_db: FloatArray
    limit_db: FloatArray
    reason: RecordArray

    @classmethod
    def of(
        cls, criterion: Criterion, level_db: FloatArray, limit_db: FloatArray, in_range: BoolArray, known: RecordArray
    ) -> "Compliance":
        """`known` holds the reasons that are known beforehand."""
        reason = np.select(
            [known != "", np.isnan(level_db), ~in_range, np.isnan(limit_db)],
            [known, IN_BUILDING, OUT_OF_RANGE, NO_EXISTING if criterion.curve else NO_ZONE],
            "",
        )
        return cls(criterion, np.where(known != "", np.nan, level_db), limit_db, reason.astype(object))

    @property
    def verdict(self) -> RecordArray:
        fails = excess_db(self.level_db, self.limit_db, self.criterion) > 0
        return np.select([self.reason != "", fails], [NOT_ASSESSED, FAILS], MEETS).astype(object)

    def columns(self, prefix: str) -> dict[str, FloatArray]:
        level_db = finite(self.level_db)
        return {
            f"{prefix}_db": level_db,
            f"{prefix}_limit_db": self.limit_db,
            f"{prefix}_margin_db": self.limit_db - level_db,
        }

    def with_verdict(self, prefix: str) -> dict[str, Any]:
        return self.columns(prefix) | {f"{prefix}_verdict": self.verdict, f"{prefix}_reason": self.reason}


def finite(level_db: FloatArray) -> FloatArray:
    """Outputs hold no number for silence."""
    return np.where(np.isfinite(level_db), level_db, np.nan)


def combine_verdicts(judged: list[Compliance]) -> pd.DataFrame:
    """Return each place's verdict on all criteria: one failure fails, and one gap leaves the rest not assessed."""
    verdicts, reasons = np.array([each.verdict for each in judged]), np.array([each.reason for each in judged])
    verdict = np.select(
        [(verdicts == FAILS).any(axis=0), (verdicts == MEETS).all(axis=0)], [FAILS, MEETS], NOT_ASSESSED
    )
    reason = reasons[(reasons != "").argmax(axis=0), np.arange(reasons.shape[1])]
    margin_db = np.fmin.reduce([each.limit_db - finite(each.level_db) for each in judged])
    reason = np.where(verdict == NOT_ASSESSED, reason, "")
    return pd.DataFrame({"margin_db": margin_db, "meets": verdict == MEETS, "verdict": verdict, "reason": reason})


def tally(verdicts: pd.DataFrame, weights: pd.Series | None = None) -> Tally:
    """Return how many places, or dwellings, meet, fail and are not assessed, and why not."""
    weights = pd.Series(1, verdicts.index) if weights is None else weights
    by_verdict, by_reason = (weights[weights > 0].groupby(verdicts[key]).sum() for key in ("verdict", "reason"))
    meets, fails, not_assessed = (json_number(by_verdict.get(name, 0)) for name in (MEETS, FAILS, NOT_ASSESSED))
    return Tally(
        meets, fails, not_assessed, {str(reason): json_number(count) for reason, count in by_reason.items() if reason}
    )


def json_number(count: float) -> float:
    return int(count) if float(count).is_integer() else round(float(count), 3)
