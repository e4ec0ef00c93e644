"""Time-averaged metrics, each a weighted sum of the 24 hourly energies."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from noisemap.acoustics.levels import to_energy
from noisemap.arrays import BoolArray, FloatArray

Span = tuple[int, int]  # start and end on the clock; (22, 7) runs through midnight


def hours(span: Span) -> BoolArray:
    """Return which of the 24 hours lie in the span. Equal ends mean the whole day."""
    start, end = span
    return np.asarray((np.arange(24) - start) % 24 < ((end - start) % 24 or 24))


@dataclass(frozen=True)
class Leq:
    """A level whose energy is Σ weights[hour] × that hour's LAeq energy."""

    name: str
    weights: tuple[float, ...]


def leq(name: str, span: Span = (0, 24), penalties_db: Iterable[tuple[Span, float]] = ()) -> Leq:
    """Return the LAeq over a span, with penalties added to some of its hours."""
    weights = hours(span) / hours(span).sum()
    for penalised, penalty_db in penalties_db:
        weights[hours(penalised)] *= to_energy(penalty_db)
    return Leq(name, tuple(weights.tolist()))


LEQ24H = leq("leq24h")
LDN = leq("ldn", penalties_db=[((22, 7), 10)])  # Imaizumi et al., and the FTA manual
LDEN = leq("lden", penalties_db=[((19, 23), 5), ((23, 7), 10)])  # WHO 2018


@dataclass(frozen=True)
class Periods:
    """The fewest groups of hours from which a set of metrics can be summed exactly.

    The engines carry one energy per period: the sum of its hours' LAeq energies.
    """

    of_hour: tuple[int, ...]

    @classmethod
    def serving(cls, metrics: Iterable[Leq]) -> "Periods":
        seen: dict[tuple[float, ...], int] = {}
        columns = zip(*(metric.weights for metric in metrics), strict=True)
        return cls(tuple(seen.setdefault(column, len(seen)) for column in columns))

    @property
    def members(self) -> FloatArray:
        """The (24, periods) matrix that sums hours into periods."""
        return np.eye(max(self.of_hour) + 1)[list(self.of_hour)]

    def weights(self, metric: Leq) -> FloatArray:
        """Return the metric's weight for each period."""
        weights = np.array(metric.weights)[self.members.argmax(axis=0)]
        if not np.allclose(self.members @ weights, metric.weights):
            raise ValueError(f"{metric.name} divides the day at hours that were not computed separately.")
        return np.asarray(weights)
