"""The energies that a study has computed, kept for as long as no edit reaches them."""

import weakref
from collections.abc import Hashable, Mapping
from itertools import compress, islice
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.arrays import Bounds, FloatArray
from noisemap.compute.scratch import ScratchFile
from noisemap.propagation.model import Comparable, Model

MAX_SPARE_BATCHES = 256  # of one model, besides those of the last whole run


class Stored:
    """One job's energies on disk. Their place is free again once nothing refers to them."""

    def __init__(self, scratch: ScratchFile, content: bytes) -> None:
        self._scratch, self._slot = scratch, scratch.put(content)
        weakref.finalize(self, scratch.release, self._slot).atexit = False

    def read(self, shape: tuple[int, ...]) -> FloatArray:
        return np.frombuffer(self._scratch.get(self._slot), np.float32).reshape(-1, *shape)


class Batch(NamedTuple):
    """The receivers of one job. For a tile, `mapped` has a bit for each cell, unless all of them are receivers."""

    energy: Stored
    bounds: Bounds
    mapped: bytes | None = None


class Batches:
    """What one model has computed, by a key that names the receivers."""

    def __init__(self, model: Model, earlier: "Batches | None" = None) -> None:
        self.model = model
        self.known = earlier._untouched_in(model) if earlier else {}
        self.of_last_run: set[Hashable] = earlier.of_last_run if earlier else set()
        # Held a little longer, since a job that an edit may have reached often turns out to be the same.
        self._doubtful = list(earlier.known.values()) if earlier else []

    def _untouched_in(self, model: Model) -> dict[Hashable, Batch]:
        boxes = model.changes_from(self.model) if isinstance(model, Comparable) else None
        if boxes is None:
            return {}
        places = np.array([batch.bounds for batch in self.known.values()]).reshape(-1, 4)
        untouched = np.ones(len(places), bool)
        untouched[shapely.STRtree(_extents(boxes)).query(_extents(places))[0]] = False
        return dict(compress(self.known.items(), untouched))

    def trim(self) -> None:
        spare = [key for key in self.known if key not in self.of_last_run]
        for key in islice(spare, max(len(spare) - MAX_SPARE_BATCHES, 0)):
            del self.known[key]


class EnergyStore:
    def __init__(self) -> None:
        self._scratch = ScratchFile()
        self._by_job: weakref.WeakValueDictionary[str, Stored] = weakref.WeakValueDictionary()
        self._by_role: dict[Hashable, Batches] = {}

    def of_job(self, fingerprint: str) -> Stored | None:
        return self._by_job.get(fingerprint)

    def put(self, fingerprint: str | None, content: bytes) -> Stored:
        stored = Stored(self._scratch, content)
        if fingerprint:
            self._by_job[fingerprint] = stored
        return stored

    def batches(self, role: Hashable, model: Model) -> Batches:
        """A model takes over from the last one in its role all that the edits in between cannot have reached."""
        earlier = self._by_role.get(role)
        if earlier is None or earlier.model is not model:
            self._by_role[role] = Batches(model, earlier)
        return self._by_role[role]

    def trim(self) -> None:
        for batches in self._by_role.values():
            batches.trim()

    def keep_run(self, used: Mapping[Hashable, set[Hashable]]) -> None:
        """Keep the batches that a whole run used, by role, and forget the roles that it had no use for."""
        self._by_role = {role: self._by_role[role] for role in used}
        for role, keys in used.items():
            self._by_role[role].of_last_run = keys


def _extents(boxes: FloatArray) -> FloatArray:
    """Return a diagonal of each box, since a tree compares only their bounds."""
    return np.asarray(shapely.linestrings(boxes.reshape(-1, 2, 2)))
