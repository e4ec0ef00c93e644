"""What a project file can say."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from noisemap.acoustics.indicators import LDN, LEQ24H, Leq, Percentile, Span, hours, lden
from noisemap.arrays import MAX_SECTORS
from noisemap.inputs.map_settings import MapSettings
from noisemap.inputs.settings_base import Language, SettingsTable, folded, suggestion
from noisemap.messages.text import (
    Message,
)

FORMAT_VERSION = 1
DEFAULT_RANGE_M = 500.0
PERCENTS = (5, 50, 95)
LDEN_STARTS = (7, 19, 23)


def _refuse_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(Message("project.flag_for_number"))
    return value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Number = Annotated[float, BeforeValidator(_refuse_flag)]
Hour = Annotated[int, Field(ge=0, le=24)]
Rose = Annotated[
    tuple[Annotated[Number, Field(ge=0, le=1)], ...],
    Field(min_length=1, max_length=MAX_SECTORS),
    BeforeValidator(_listed),
]
ExposureRule = Literal["most_exposed", "by_floor", "louder_half"]


class LayerFile(SettingsTable):
    """Where one part of a layer comes from: a file, or a frame handed over in Python."""

    path: Path | pd.DataFrame
    layer: str | None = None
    crs: str | int | None = None
    encoding: str | None = None
    credit: str | None = None
    swap_xy: bool | None = None
    fields: dict[str, str] = {}
    defaults: dict[str, Any] = {}

    @model_validator(mode="before")
    @classmethod
    def _from_bare_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | Path | pd.DataFrame) else value


LayerFiles = Annotated[list[LayerFile], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]


class Layers(SettingsTable):
    rail: LayerFiles = []
    road: LayerFiles = []
    services: LayerFiles = []
    sources: LayerFiles = []
    buildings: LayerFiles = []
    barriers: LayerFiles = []
    ground: LayerFiles = []
    terrain: LayerFiles = []
    zones: LayerFiles = []
    receivers: LayerFiles = []
    area: LayerFiles = []
    profile: LayerFiles = []
    stretches: LayerFiles = []
    track_points: LayerFiles = []
    land_take: LayerFiles = []

    def given(self) -> dict[str, list[LayerFile]]:
        return {name: files for name, files in self if files}


class GridSettings(SettingsTable):
    spacing_m: Annotated[Number, Field(gt=0, le=1000)] = 5.0
    height_m: Annotated[Number, Field(ge=0, le=500)] = 1.2
    margin_m: Annotated[Number, Field(gt=0, le=20_000)] | None = None


class Propagation(SettingsTable):
    max_distance_m: Annotated[Number, Field(ge=10, le=100_000)] | None = None
    ground_factor: Annotated[Number, Field(ge=0, le=1)] = 0.0
    temperature_c: Annotated[Number, Field(ge=-40, le=50)] = 15.0
    humidity_pct: Annotated[Number, Field(ge=5, le=100)] = 70.0
    favourable_share: Annotated[Number, Field(ge=0, le=1)] = 0.5
    favourable_day: Rose | None = None
    favourable_evening: Rose | None = None
    favourable_night: Rose | None = None
    reflections: Annotated[int, Field(ge=0, le=2)] = 0
    lateral_diffraction: bool = True
    sampling: Literal["draft", "standard", "fine", "converged"] = "standard"

    @property
    def roses(self) -> tuple[tuple[float, ...], ...]:
        """The share of favourable weather by day, evening and night, for equal sectors clockwise from north."""
        given = self.favourable_day, self.favourable_evening, self.favourable_night
        return tuple(rose or (self.favourable_share,) for rose in given)

    @model_validator(mode="after")
    def _same_sectors(self) -> Self:
        if len({len(rose) for rose in self.roses} - {1}) > 1:
            raise ValueError(Message("project.roses_differ"))
        return self


def _in_order(day: int, evening: int, night: int) -> bool:
    return 0 < (evening - day) % 24 < (night - day) % 24


class PeriodSettings(SettingsTable):
    day: tuple[Hour, Hour] = (7, 22)
    night: tuple[Hour, Hour] = (22, 7)
    evening: tuple[Hour, Hour] | None = None
    lden: tuple[Hour, Hour, Hour] | None = None  # where its day, evening and night start

    @property
    def lden_starts(self) -> tuple[int, int, int]:
        """A project whose evening is a third period has given Lden's hours already."""
        own = (self.day[0], self.evening_span[0], self.night[0])
        return self.lden or (own if self.separate_evening and _in_order(*own) else LDEN_STARTS)

    @property
    def lden_average(self) -> Leq:
        return lden(*self.lden_starts)

    @property
    def evening_span(self) -> Span:
        return self.evening or (19, self.day[1])

    @property
    def of_hour(self) -> tuple[int, ...]:
        """0 for each hour of the day, 1 of the evening and 2 of the night."""
        evening = hours(self.evening_span) & (self.separate_evening or self.evening_in_day)
        return tuple(np.select([hours(self.night), evening], [2, 1], 0).tolist())

    @property
    def separate_evening(self) -> bool:
        """Whether the evening is a third period, rather than the last hours of the day."""
        return not (hours(self.day) | hours(self.night)).all()

    @model_validator(mode="after")
    def _cover_the_clock(self) -> Self:
        spans = [self.day, self.night] + ([self.evening] if self.separate_evening and self.evening else [])
        if (np.sum([hours(span) for span in spans], axis=0) != 1).any():
            raise ValueError(Message("project.periods_cover"))
        if self.evening and not self.separate_evening and not self.evening_in_day:
            raise ValueError(Message("project.evening_place"))
        if self.lden and not _in_order(*self.lden):
            raise ValueError(Message("project.lden_order"))
        return self

    @property
    def evening_in_day(self) -> bool:
        day, evening = hours(self.day), hours(self.evening_span)
        return bool(day[evening].all() and evening.sum() < day.sum())


class Emission(SettingsTable):
    road: Literal["asj", "cnossos"] = "asj"
    # Both assumed, as for a commuter train.
    acceleration_m_s2: Annotated[Number, Field(ge=0.05, le=3)] = 0.7
    braking_m_s2: Annotated[Number, Field(ge=0.05, le=3)] = 0.8


class OutputSettings(SettingsTable):
    lden: bool = False
    lamax: bool = False
    percentiles: bool = False


class AssessmentSettings(SettingsTable):
    standards: Annotated[list[str], BeforeValidator(_listed)] = []
    exposure: bool | None = None  # left out: wherever there are standards and buildings
    point_spacing_m: Annotated[Number, Field(ge=1, le=500)] = 10.0
    facade_spacing_m: Annotated[Number, Field(ge=1, le=100)] = 10.0
    uncertainty_db: Annotated[Number, Field(ge=0, le=20)] | None = None
    background_ldn_db: Annotated[Number, Field(ge=0, le=100)] | None = None
    background_leq_db: Annotated[Number, Field(ge=0, le=100)] | None = None  # in the peak hour
    exposure_rule: ExposureRule = "most_exposed"
    point_heights_m: Annotated[list[Annotated[Number, Field(gt=0, le=500)]], BeforeValidator(_listed)] = [5, 10, 15, 20]
    dwelling_area_m2: Annotated[Number, Field(ge=10, le=1000)] = 80.0
    people_per_dwelling: Annotated[Number, Field(gt=0, le=20)] = 2.2

    @property
    def counts_dwellings(self) -> bool:
        return bool(self.standards) if self.exposure is None else self.exposure


class ReportSettings(SettingsTable):
    language: Language = "en"


class Settings(SettingsTable):
    """One scenario's settings, with everything that it inherits filled in."""

    format_version: int = FORMAT_VERSION
    title: str | None = None
    method: Annotated[str, AfterValidator(folded)] | None = None  # propagation/registry.py checks it, and fills it in
    crs: str | int | None = None
    assume_traffic: bool = False
    layers: Layers = Layers()
    grid: GridSettings = GridSettings()
    propagation: Propagation = Propagation()
    emission: Emission = Emission()
    periods: PeriodSettings = PeriodSettings()
    outputs: OutputSettings = OutputSettings()
    assessment: AssessmentSettings = AssessmentSettings()
    report: ReportSettings = ReportSettings()
    map: MapSettings = MapSettings()
    scenarios: dict[str, dict[str, Any]] = {}

    @field_validator("format_version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if not 1 <= version <= FORMAT_VERSION:
            raise ValueError(Message("project.later_version", format_version=FORMAT_VERSION, version=version))
        return version

    @model_validator(mode="after")
    def _labels_name_scenarios(self) -> Self:
        known = ["base", *self.scenarios]
        for name in (name for name in self.map.scenario_labels if name not in known):
            raise ValueError(Message("project.label_without_scenario", name=name, advice=suggestion(name, known)))
        return self

    @property
    def averages(self) -> list[Leq]:
        """The averages that are written out."""
        usual = [LEQ24H, LDN, Leq("leq_day", self.periods.day), Leq("leq_night", self.periods.night)]
        return usual + ([self.periods.lden_average] if self.outputs.lden else [])

    @property
    def percentiles(self) -> list[Percentile]:
        """The percentile levels that are written out."""
        spans = {"day": self.periods.day, "night": self.periods.night} if self.outputs.percentiles else {}
        return [Percentile(f"l{percent}_{name}", percent, span) for name, span in spans.items() for percent in PERCENTS]
