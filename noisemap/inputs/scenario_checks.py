"""Differences between a scenario and base that may not do what the user means."""

from pathlib import Path

import geopandas as gpd
import pandas as pd

from noisemap.inputs.layers.fields import is_empty
from noisemap.inputs.layers.files import label_of
from noisemap.inputs.schema import SOURCE_LAYERS
from noisemap.inputs.services import with_services
from noisemap.inputs.settings import LayerFile, Settings
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some

Tracks = tuple[gpd.GeoDataFrame, pd.DataFrame | None]  # with their services
IN_MEASURED_LEVEL = ("speed_kmh", "cars", "track", "structure")


def report_dropped_sources(base: Settings, scenario: Settings, findings: Findings) -> None:
    for layer in SOURCE_LAYERS:
        files, kept = (each.layers.given().get(layer, []) for each in (base, scenario))
        if dropped := [label_of(layer, file) for file in files if not any(_same(file, each) for each in kept)]:
            message = Message("project.sources_dropped", names=some(dropped, 10), layer=layer)
            in_place = [label_of(layer, file) for file in kept]
            findings.note("assumption", "sources_dropped", message, in_place)


def _same(file: LayerFile, other: LayerFile) -> bool:
    if isinstance(file.path, Path):
        return isinstance(other.path, Path) and (file.path, file.layer) == (other.path, other.layer)
    return file.path is other.path or bool(file.path.equals(other.path))


def report_stale_levels(base: Tracks, scenario: Tracks, findings: Findings) -> None:
    """Warn of a line, known by its name or its course, that is changed while its measured level is not."""
    before, after = _measured(*base), _measured(*scenario)
    for field in IN_MEASURED_LEVEL:
        stale, follows = pd.Series(False, after.index), f"lae_{field}"
        for key in ("name", "course"):
            same = [key, "service", "lae_db"]
            stale |= (after[key] != "") & _among(after, before, same) & ~_among(after, before, [*same, field])
        if follows in after:
            stale &= is_empty(after[follows])
        peaks = stale & after.lamax_db.notna() & (field in ("speed_kmh", "cars"))
        if names := after.origin[peaks].unique().tolist():
            findings.note(
                "warning", "level_unchanged", Message("project.peak_unchanged", field=field, names=some(names)), names
            )
        if names := after.origin[stale & ~peaks].unique().tolist():
            message = Message("project.level_unchanged", field=field, names=some(names))
            findings.note("warning", "level_unchanged", message, names)


def _measured(rail: gpd.GeoDataFrame, services: pd.DataFrame | None) -> pd.DataFrame:
    trains = with_services(rail.assign(course=rail.geometry.to_wkb(hex=True)), services, Findings())
    trains = pd.DataFrame(trains[trains.lae_db.notna() & (trains.structure != "tunnel")]).reset_index(drop=True)
    return trains.assign(track=trains.track.replace("", "welded"), cars=trains.cars.fillna(-1))


def _among(rows: pd.DataFrame, others: pd.DataFrame, fields: list[str]) -> pd.Series:
    known = set(others[fields].itertuples(index=False, name=None))
    return pd.Series([row in known for row in rows[fields].itertuples(index=False, name=None)], rows.index, bool)
