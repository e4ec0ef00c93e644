"""Indicators: the ways in which a level is formed from the sound of a day. compute/indicators.py evaluates them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np

from noisemap.acoustics.levels import to_energy
from noisemap.arrays import BoolArray, FloatArray
from noisemap.messages.text import Message

Span = tuple[int, int]  # start and end on the clock; (22, 7) runs through midnight


def hours(span: Span) -> BoolArray:
    """Return which of the 24 hours lie in the span. Equal ends mean the whole day."""
    start, end = span
    return np.asarray((np.arange(24) - start) % 24 < ((end - start) % 24 or 24))


class Indicator(Protocol):
    """Whatever takes one can map it, judge it, compare it and design for it."""

    @property
    def name(self) -> str:
        """What follows the source in the name of an output, as in rail_ldn."""

    @property
    def averages(self) -> "tuple[Leq, ...]":
        """The averages that it is formed from, whose hours must be computed apart."""


@dataclass(frozen=True)
class Leq:
    """The LAeq over a span, with penalties added to some of its hours."""

    name: str
    span: Span = (0, 24)
    penalties_db: tuple[tuple[Span, float], ...] = ()

    @property
    def averages(self) -> "tuple[Leq, ...]":
        return (self,)

    @cached_property
    def weights(self) -> tuple[float, ...]:
        """Its energy is Σ weights[hour] × that hour's LAeq energy."""
        weights = hours(self.span) / hours(self.span).sum()
        for penalised, penalty_db in self.penalties_db:
            weights[hours(penalised)] *= to_energy(penalty_db)
        return tuple(weights.tolist())


@dataclass(frozen=True)
class Lmax:
    """The peak level of the loudest kind of train that runs within a span, on its own."""

    name: str = "lamax"
    span: Span = (0, 24)
    averages: ClassVar[tuple[Leq, ...]] = ()


@dataclass(frozen=True)
class HourlyLeq:
    """The LAeq of one hour. It is wanted at few places, so it does not add to the periods of the whole map."""

    name: str
    hour: int
    averages: ClassVar[tuple[Leq, ...]] = ()


@dataclass(frozen=True)
class Percentile:
    """The level that is exceeded for `percent` of the time within a span."""

    name: str
    percent: float
    span: Span

    @property
    def averages(self) -> tuple[Leq, ...]:
        return (Leq(self.name, self.span),)


LEQ24H = Leq("leq24h")
LDN = Leq("ldn", penalties_db=(((22, 7), 10),))  # Imaizumi et al., and the FTA manual
LAMAX = Lmax()


def lden(day: int, evening: int, night: int) -> Leq:
    """Return Lden for the hours at which its periods start. Directive 2002/49/EC, Annex I."""
    return Leq("lden", penalties_db=(((evening, night), 5), ((night, day), 10)))


@dataclass(frozen=True)
class Periods:
    """The fewest groups of hours from which some averages can be summed exactly.

    The kernels carry one energy per period: the sum of its hours' LAeq energies.
    """

    of_hour: tuple[int, ...]

    @classmethod
    def serving(cls, indicators: Iterable[Indicator]) -> "Periods":
        seen: dict[tuple[float, ...], int] = {}
        columns = zip(*(average.weights for each in indicators for average in each.averages), strict=True)
        return cls(tuple(seen.setdefault(column, len(seen)) for column in columns))

    @property
    def members(self) -> FloatArray:
        """The (24, periods) matrix that sums hours into periods."""
        return np.eye(max(self.of_hour) + 1)[list(self.of_hour)]

    def weights(self, average: Leq) -> FloatArray:
        """Return an average's weight for each period."""
        weights = np.array(average.weights)[self.members.argmax(axis=0)]
        if not np.allclose(self.members @ weights, average.weights):
            raise ValueError(Message("formula.hours_not_apart", average=average.name))
        return np.asarray(weights)


WHOLE_DAY, EVERY_HOUR = Periods((0,) * 24), Periods(tuple(range(24)))
