"""The change that a calibration makes to some lines: in the scene while it is fitted, and in the layer at the end."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import pandas as pd

from noisemap.acoustics.levels import to_db
from noisemap.arrays import IntArray
from noisemap.emission.flows import REFERENCE_DISTANCE_M, Flow
from noisemap.inputs.layers.fields import fold, match_columns
from noisemap.inputs.layers.files import label_of, open_frame
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import LAYERS
from noisemap.inputs.settings import LayerFile
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, some
from noisemap.propagation.decay.builder import exposure_of, law_of
from noisemap.site.model import Site
from noisemap.survey.calibrated_layer import MARK


@dataclass(frozen=True, eq=False)
class Adjustment:
    """All of `lines` change by the same decibels, so differences of speed and length between them are kept.

    With `as_lae` the change is stored as `lae_db`, and otherwise in `correction_db`.
    """

    site: Site
    layer: str
    lines: IntArray
    as_lae: bool

    @property
    def scene(self) -> Scene:
        return self.site.scene

    @property
    def features(self) -> gpd.GeoDataFrame:
        return self.scene.layers[self.layer].loc[self.lines]

    @property
    def flows(self) -> list[Flow]:
        return [flow for flow in self.site.flows_of(self.layer) if flow.line in self.lines]

    @property
    def has_services(self) -> bool:
        return not {flow.origin for flow in self.flows} <= set(self.features.origin)

    @cached_property
    def file(self) -> LayerFile:
        labels = self.features.file.unique().tolist()
        files = [
            file for file in getattr(self.scene.settings.layers, self.layer) if label_of(self.layer, file) in labels
        ]
        if len(files) > 1:
            raise InputError(Message("survey.lines_in_several_files", names=some(labels)))
        file: LayerFile = files[0]
        return file

    @cached_property
    def start_db(self) -> pd.Series:
        """Each line's present LAE at the reference distance, by the decay law."""
        levels = [to_db(exposure_of(flow) * law_of(flow).beside_line(REFERENCE_DISTANCE_M)) for flow in self.flows]
        return pd.Series(levels, [flow.line for flow in self.flows], dtype=float)

    def fields(self, change_db: float, decay_db: float | None) -> dict[str, pd.Series | float]:
        """Return the lines' new values."""
        values: dict[str, pd.Series | float] = {"correction_db": self.features.correction_db.fillna(0) + change_db}
        if self.as_lae:
            values = {"lae_db": self.start_db + change_db, "lae_distance_m": REFERENCE_DISTANCE_M, "correction_db": 0.0}
        return values | ({} if decay_db is None else {"decay_db": decay_db})

    def trial(self, decay_db: float | None) -> Site:
        """Return the site with this decay rate, and no change of level."""

        def tried(flow: Flow) -> Flow:
            if self.as_lae:
                lae_db = float(self.start_db[flow.line])
                flow = replace(
                    flow, lae_db=lae_db, lae_distance_m=REFERENCE_DISTANCE_M, correction_db=0.0, measured=True
                )
            return flow if decay_db is None else replace(flow, decay_db=decay_db)

        own = set(self.flows)
        return replace(self.site, flows=tuple(tried(flow) if flow in own else flow for flow in self.site.flows))

    def calibrated(self, change_db: float, decay_db: float | None, remark: str) -> gpd.GeoDataFrame:
        """Return the lines' whole file with the new values. It needs none of the project's `fields` or `defaults`."""
        assert isinstance(self.file.path, Path)
        raw = open_frame(self.layer, self.file, self.scene.folder, Findings())
        attributes = [column for column in raw.columns if column != raw.active_geometry_name]
        columns = match_columns(LAYERS[self.layer], attributes, self.file, "", Findings())
        shadowed = {c: f"{c}_input" for c in attributes if fold(c) in columns and c not in columns.values()}
        raw = raw.rename(columns=shadowed | {column: name for name, column in columns.items()})
        frame = self.scene.layers[self.layer]
        frame = frame[frame.file == label_of(self.layer, self.file)].copy()
        values = self.fields(change_db, decay_db)
        for name, value in values.items():
            frame.loc[self.lines, name] = round(value, 2)
        for name in (*values, *self.file.defaults):
            raw[name] = frame.set_index("feature")[name]
        raw[MARK] = raw[MARK].astype(object) if MARK in raw else None
        raw.loc[self.features.feature, MARK] = remark
        return raw
