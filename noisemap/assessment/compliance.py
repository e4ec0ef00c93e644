"""From levels and limits to verdicts. What cannot be assessed never meets a limit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from noisemap.arrays import BoolArray, FloatArray, RecordArray
from noisemap.assessment.facades import Shares
from noisemap.assessment.standards import Criterion
from noisemap.assessment.verdicts import FAILS, MEETS, NOT_ASSESSED, OTHER_USE, Tally
from noisemap.propagation.model import Points

EQUAL_DB = 1e-3  # levels closer than this differ only by rounding in the kernel
BETWEEN_CAUSES = "; "


def excess_db(level_db: FloatArray, limit_db: FloatArray, criterion: Criterion) -> FloatArray:
    """Return a number that is above 0 exactly where the level fails."""
    return np.asarray(level_db - limit_db + (EQUAL_DB if criterion.strict else 0))


@dataclass(frozen=True)
class Compliance:
    """One criterion at some places, or at their `shares`. `limit_db` is the level at which failure starts."""

    criterion: Criterion
    shares: Shares
    points: Points  # from which the shares pick
    level_db: FloatArray
    limit_db: FloatArray
    reason: RecordArray  # empty where it is assessed
    applies: BoolArray  # whether it counts in the standard's verdict
    close_call: RecordArray  # the causes, if they have been looked for

    @property
    def verdict(self) -> RecordArray:
        fails = excess_db(self.level_db, self.limit_db, self.criterion) > 0
        return np.select([self.reason != "", fails], [NOT_ASSESSED, FAILS], MEETS).astype(object)

    @property
    def margin_db(self) -> FloatArray:
        margin_db = np.where(self.reason == "", self.limit_db - finite(self.level_db), np.nan)
        return np.where(self.verdict == FAILS, np.minimum(margin_db, 0), margin_db)

    def columns(self, prefix: str) -> dict[str, FloatArray]:
        figures = {"db": finite(self.level_db), "limit_db": self.limit_db, "margin_db": self.margin_db}
        return {f"{prefix}_{name}": values for name, values in figures.items()}

    def with_verdict(self, prefix: str) -> dict[str, Any]:
        words = {"verdict": self.verdict, "reason": self.reason, "close_call": self.close_call}
        return self.columns(prefix) | {f"{prefix}_{name}": values for name, values in words.items()}


def finite(level_db: FloatArray) -> FloatArray:
    """Outputs hold no number for silence."""
    return np.where(np.isfinite(level_db), level_db, np.nan)


def combine_verdicts(judged: list[Compliance]) -> pd.DataFrame:
    """Return each place's verdict on the criteria that apply to it: one failure fails, and one gap leaves a gap."""
    applies, verdicts, reasons, causes, margins_db = (
        np.array([getattr(each, name) for each in judged])
        for name in ("applies", "verdict", "reason", "close_call", "margin_db")
    )
    fails, gaps = applies & (verdicts == FAILS), applies & (verdicts == NOT_ASSESSED)
    verdict = np.select([fails.any(axis=0), gaps.any(axis=0) | ~applies.any(axis=0)], [FAILS, NOT_ASSESSED], MEETS)
    reason = np.where(applies.any(axis=0), reasons[gaps.argmax(axis=0), np.arange(len(verdict))], OTHER_USE)
    # One sure failure settles it, but a pass needs every criterion.
    doubted = applies & (verdicts == verdict) & (causes != "") & ~(fails & (causes == "")).any(axis=0)
    together = pd.Series(np.where(doubted, causes + BETWEEN_CAUSES, "").sum(axis=0), dtype=object)
    return pd.DataFrame(
        {
            "margin_db": np.fmin.reduce(np.where(applies, margins_db, np.nan)),
            "meets": verdict == MEETS,
            "verdict": verdict,
            "reason": np.where(verdict == NOT_ASSESSED, reason, ""),
            "close_call": together.map({each: BETWEEN_CAUSES.join(causes_in([each])) for each in set(together)}),
        }
    )


def causes_in(close_calls: Any) -> list[str]:
    return sorted({cause for each in set(close_calls) for cause in each.split(BETWEEN_CAUSES) if cause})


def why_close(verdicts: pd.DataFrame) -> list[str]:
    """Return why the verdict on all these places could go the other way."""
    failing = verdicts.close_call[verdicts.verdict == FAILS]
    return [] if (failing == "").any() else causes_in(failing if len(failing) else verdicts.close_call)


def tally(verdicts: pd.DataFrame, weights: pd.Series | None = None) -> Tally:
    """Return how many places, or dwellings, meet, fail and are not assessed, and why not."""
    weights = pd.Series(1, verdicts.index) if weights is None else weights
    by_verdict, by_reason = (weights[weights > 0].groupby(verdicts[key]).sum() for key in ("verdict", "reason"))
    meets, fails, not_assessed = (json_number(by_verdict.get(name, 0)) for name in (MEETS, FAILS, NOT_ASSESSED))
    reasons = {str(reason): json_number(count) for reason, count in by_reason.items() if reason}
    return Tally(meets, fails, not_assessed, reasons, json_number(weights[verdicts.close_call != ""].sum()))


def json_number(count: float) -> float:
    count = round(float(count), 3)
    return int(count) if count.is_integer() else count
