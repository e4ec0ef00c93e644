"""The change that a calibration makes to some lines: in the scene while it is fitted, and in the layer at the end."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.acoustics.levels import to_db
from noisemap.arrays import IntArray
from noisemap.catalogues.structures import DECKS, STRUCTURES
from noisemap.emission.equivalent_sources import REFERENCE_DISTANCE_M
from noisemap.emission.flows import Flow
from noisemap.emission.trains import DEFAULT_TRAIN, TRAINS
from noisemap.inputs.layers.fields import fold, is_empty, match_columns
from noisemap.inputs.layers.files import label_of, open_frame
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import LAYERS, MEASURED_SITE_FIELDS, RAIL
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
    with_site: bool = False  # whether the lae_ fields are stored too, so that the level follows later changes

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
    def is_plain(self) -> bool:
        """One lae_db can stand for a whole feature that has one kind of train at one speed."""
        whole = not self.scene.layers[self.layer].duplicated(["file", "feature"], keep=False)[self.lines].any()
        own = {flow.origin for flow in self.flows} <= set(self.features.origin)
        return whole and own and not any(flow.span for flow in self.flows)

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
            values |= self._site_fields()
        return values | ({} if decay_db is None else {"decay_db": decay_db})

    def _site_fields(self) -> dict[str, pd.Series]:
        """The level is now that of these lines, so what was said of another site must go."""
        features, flows = self.features, {flow.line: flow for flow in self.flows}
        if not self.with_site:
            given = (name for name in MEASURED_SITE_FIELDS if not is_empty(features[name]).all())
            return {name: pd.Series("" if RAIL[name].choices else np.nan, features.index) for name in given}
        if names := features.origin[features.resilient.eq(True) & features.structure.isin(DECKS)].tolist():
            raise InputError(Message("survey.site_resilient", names=some(names)))
        usual_cars = features.train.replace("", DEFAULT_TRAIN).map({name: kind.cars for name, kind in TRAINS.items()})
        usual = [STRUCTURES[name] for name in features.structure]
        return {
            "lae_speed_kmh": pd.Series([flows[line].speed_kmh for line in features.index], features.index),
            "lae_cars": features.cars.fillna(usual_cars),
            "lae_structure": features.structure,
            "lae_height_m": features.height_m.fillna(pd.Series([each.height_m for each in usual], features.index)),
            "lae_parapet_m": features.parapet_m.fillna(pd.Series([each.parapet_m for each in usual], features.index)),
            "lae_width_m": features.width_m,
            "lae_side_slope": features.side_slope,
        }

    def trial(self, decay_db: float | None) -> Site:
        """Return the site with this decay rate, and no change of level."""

        def tried(flow: Flow) -> Flow:
            if flow.parent:
                new = tried(flow.parent)
                return replace(
                    flow, parent=new, correction_db=flow.correction_db + new.correction_db - flow.parent.correction_db
                )
            if self.as_lae:
                lae_db = float(self.start_db[flow.line])
                flow = replace(
                    flow,
                    lae_db=lae_db,
                    lae_distance_m=REFERENCE_DISTANCE_M,
                    correction_db=0.0,
                    measured=True,
                    measured_on=None,
                )
            return flow if decay_db is None else replace(flow, decay_db=decay_db)

        own = set(self.flows)
        return replace(
            self.site, flows=tuple(tried(flow) if (flow.parent or flow) in own else flow for flow in self.site.flows)
        )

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
            frame.loc[self.lines, name] = value if name == "lae_structure" else round(value, 2)
        if frame.groupby("feature")[list(values)].nunique(dropna=False).max(axis=None) > 1:
            raise InputError(Message("survey.part_of_feature", file=label_of(self.layer, self.file)))
        whole, frame = frame.feature.is_unique, frame.drop_duplicates("feature")
        for name, default in self.file.defaults.items():
            cells = raw[name] if name in raw else pd.Series(None, raw.index, object)
            raw[name] = frame.set_index("feature")[name] if whole else cells.mask(cells.isna() | (cells == ""), default)
        for name in values:
            raw[name] = frame.set_index("feature")[name]
        raw[MARK] = raw[MARK].astype(object) if MARK in raw else None
        raw.loc[self.features.feature, MARK] = remark
        return raw
