"""What a method builds: a model, which cuts out jobs, which give energies at receivers."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from noisemap.acoustics.indicators import Leq, Periods
from noisemap.arrays import Bounds, FloatArray, IntArray

TOTAL = "total"
Stopped = Callable[[], bool]


@dataclass(frozen=True)
class Channels:
    """The last two axes of every array of energies: sources ("rail", "road", "other") and periods."""

    sources: tuple[str, ...]
    periods: Periods
    by_clock: bool = True  # false where the periods only keep things apart, and say nothing of the time

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sources), self.periods.members.shape[1]

    def energy_of(self, energy: FloatArray, source: str, average: Leq) -> FloatArray:
        """Return 10^(L/10) of one average, for one source or the total."""
        chosen = energy.sum(axis=-2) if source == TOTAL else energy[..., self.sources.index(source), :]
        return np.asarray(chosen @ self.periods.weights(average))


@dataclass(frozen=True)
class Points:
    """Receivers. `facade_m` is the distance to a wall whose reflection is left out, or 0 in the open."""

    xy: FloatArray
    height_m: FloatArray
    facade_m: FloatArray

    @classmethod
    def at(cls, xy: FloatArray, height_m: FloatArray | float, facade_m: FloatArray | float = 0.0) -> "Points":
        xy = np.ascontiguousarray(xy, dtype=float).reshape(-1, 2)
        return cls(xy, np.full(len(xy), height_m, dtype=float), np.full(len(xy), facade_m, dtype=float))

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, which: IntArray | slice) -> "Points":
        return Points(self.xy[which], self.height_m[which], self.facade_m[which])

    def digest(self) -> bytes:
        return hashlib.sha256(np.column_stack([self.xy, self.height_m, self.facade_m]).data).digest()

    def bounds(self, margin_m: float = 0.0) -> Bounds:
        (west, south), (east, north) = self.xy.min(axis=0) - margin_m, self.xy.max(axis=0) + margin_m
        return float(west), float(south), float(east), float(north)


def never() -> bool:
    return False


class Job(Protocol):
    """Some receivers and all that can reach them: a frozen dataclass of arrays and numbers, free of files."""

    def run(self, stopped: Stopped = never) -> FloatArray:
        """Return float32 energy by (receiver, source, period): 0 with no source in range, NaN inside a building.

        A long job asks `stopped` now and then, and raises InterruptedError if it answers yes.
        """


class Model(Protocol):
    """One scenario, ready to be computed anywhere."""

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one receiver's energies. For the model that a method builds, it is that of the channels."""

    def job(self, points: Points) -> Job:
        """Return the job for receivers that lie close together. Threads call this at the same time."""

    def with_range(self, max_distance_m: float) -> "Model":
        """Return the same model with another cut-off distance."""


@runtime_checkable
class Comparable(Protocol):
    """A model that can tell where an edit acts. Without this, every job is cut out and hashed to find that."""

    def changes_from(self, earlier: Model) -> FloatArray | None:
        """Return boxes outside which every receiver has the levels of `earlier`, or None if that is not known."""
