"""The places at which a standard is judged: buildings, receivers or guideline points."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.arrays import BoolArray, IntArray, RecordArray
from noisemap.assessment.facades import Facades
from noisemap.assessment.standards import Criterion
from noisemap.assessment.verdicts import IN_BUILDING, REMOVED
from noisemap.catalogues.uses import HOME, HOSPITAL, KINDS, OTHER, PARK, SCHOOL, SCHOOL_OR_HOSPITAL, UNKNOWN, kinds_of
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some
from noisemap.propagation.model import Points
from noisemap.site.model import Site

AT_BUILDING_M = 2.01


@dataclass(frozen=True, eq=False)
class Places:
    """A point is like a building with one façade point. `uses` has a column of flags for each kind of use."""

    facades: Facades
    shapes: RecordArray
    reason: RecordArray  # why it cannot be assessed, as far as is known beforehand
    uses: pd.DataFrame
    flats: BoolArray | None = None  # the buildings whose dwellings are spread over several points. None for points
    in_the_open: bool = False  # they are judged as if there were no buildings

    def __len__(self) -> int:
        return len(self.shapes)

    def of(self, chosen: IntArray) -> "Places":
        flats = None if self.flats is None else self.flats[chosen]
        own = self.facades.of(chosen), self.shapes[chosen], self.reason[chosen], self.uses.iloc[chosen]
        return Places(*own, flats, self.in_the_open)

    def sensitive_to(self, criterion: Criterion) -> pd.DataFrame:
        """Return the flags of the uses that a criterion names, apart from dwellings, which are counted."""
        either = [SCHOOL_OR_HOSPITAL] if {SCHOOL, HOSPITAL}.intersection(criterion.uses) else []
        asked = [*criterion.uses, *either] or [HOME]
        named = self.uses[[use for use in asked if use != HOME or self.flats is None]]
        return named & ~self.uses[[UNKNOWN]].to_numpy().repeat(named.shape[1], axis=1)

    def covered_by(self, criterion: Criterion) -> BoolArray:
        if not criterion.uses and self.flats is None:
            return np.ones(len(self), bool)
        return np.asarray(self.sensitive_to(criterion).any(axis=1) | (self.uses[HOME] & criterion.covers_homes))

    def shown_for(self, criterion: Criterion) -> BoolArray:
        """A point whose use is not known gets the verdict that it would have with each use."""
        return np.asarray(self.covered_by(criterion) | self.uses[UNKNOWN] | (not criterion.uses))


def flags_of(use: pd.Series) -> pd.DataFrame:
    codes, words = pd.factorize(use)
    flags = np.array([[kind in kinds_of(word) for kind in KINDS] for word in words], bool).reshape(-1, len(KINDS))
    return pd.DataFrame(flags[codes], columns=list(KINDS))


def point_places(
    site: Site, layer: gpd.GeoDataFrame, *, in_the_open: bool = False, findings: Findings | None = None
) -> Places:
    """A point without a use stands for a dwelling. One `in_the_open` is still to be placed, as a receiver is."""
    if in_the_open:
        layer = site.in_the_open().placed(layer.assign(origin=layer.get("origin", "")), findings or Findings())
    points, count = Points.at(layer.get_coordinates().to_numpy(), layer.height_m.to_numpy()), len(layer)
    indoors = np.zeros(count, bool) if in_the_open else site.indoors(points.xy, points.height_m)
    uses = flags_of(layer.get("use", pd.Series([""] * count)))
    uses[HOME] |= uses[UNKNOWN]
    gone = np.zeros(count, bool) if in_the_open else _at_removed(site, layer)
    uses[gone] = False
    facades = Facades(points, np.arange(count), np.ones(count, int), count)
    return Places(
        facades,
        layer.geometry.to_numpy(),
        np.select([gone, indoors], [REMOVED, IN_BUILDING], ""),
        uses,
        None,
        in_the_open,
    )


def _at_removed(site: Site, receivers: gpd.GeoDataFrame) -> BoolArray:
    """Return which receivers stand for a building that is gone, and for none that stays."""
    if (removed := site.scene.removed) is None:
        return np.zeros(len(receivers), bool)
    gone, staying = (
        np.isin(np.arange(len(receivers)), each.sindex.query(receivers.geometry, "dwithin", distance=AT_BUILDING_M)[0])
        for each in (removed, site.scene.layers["buildings"])
    )
    return np.asarray(gone & ~staying)


def report_removed(site: Site, findings: Findings) -> None:
    if site.receivers is not None and (names := site.receivers.origin[_at_removed(site, site.receivers)].tolist()):
        findings.note("warning", "receiver_removed", Message("use.receiver_removed", names=some(names)), names)


def report_uses(site: Site, findings: Findings) -> None:
    """Say where a use is missing or unclear, for a standard that tells uses apart."""
    for name in ("buildings", "receivers"):
        if (layer := site.scene.layers.get(name)) is None:
            continue
        uses = flags_of(layer.use)
        cases = {"school_or_hospital": uses[SCHOOL_OR_HOSPITAL]}
        if name == "buildings":
            cases["park_as_building"] = uses[PARK]
            if (others := uses[OTHER].to_numpy()).any():
                message = Message("use.not_sensitive", listed=some(layer.use[others].value_counts().index.tolist(), 30))
                findings.note("assumption", "not_sensitive", message, layer.origin[others])
        else:
            named = flags_of(layer["id"]).drop(columns=[HOME, UNKNOWN, OTHER]).any(axis=1)
            cases |= {"receiver_without_use": uses[UNKNOWN] & named, "receiver_not_sensitive": uses[OTHER]}
        for code, among in cases.items():
            if names := layer.origin[among.to_numpy()].unique().tolist():
                findings.note("warning", code, Message(f"use.{code}", names=some(names)), names)
