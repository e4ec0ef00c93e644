"""Lines without any counts: refused, or given the traffic of their class if the user asks for that."""

import numpy as np
import pandas as pd

from noisemap.acoustics.indicators import hours
from noisemap.catalogues.names import CLASSES
from noisemap.inputs.layers.fields import fill_default
from noisemap.inputs.services import COUNTS, line_keys
from noisemap.inputs.settings import PeriodSettings
from noisemap.inputs.traffic import ROAD_COUNTS
from noisemap.messages.findings import Findings, counted, some

CLASS_FIELDS = {"rail": "line_class", "road": "road_class"}
NOUNS = {"rail": "track", "road": "road"}
NIGHT = (22, 7)  # of the classes' night_pct
ADVICE = {
    "rail": "Give trains_day and trains_night, a table of services or a timetable (noisemap import gtfs)",
    "road": "Give light_day, heavy_day, light_night and heavy_night, or vehicles_daily and heavy_pct",
}


def settle_traffic(
    lines: pd.DataFrame,
    layer: str,
    services: pd.DataFrame | None,
    periods: PeriodSettings,
    assuming: bool,
    findings: Findings,
) -> None:
    """Fill in, in place, the lines that have no count at all. A refused line gets zeros, so it is reported once."""
    counts = list(COUNTS) if layer == "rail" else [*ROAD_COUNTS, "vehicles_daily"]
    lacking = lines[counts].isna().all(axis=1) & (lines.structure != "tunnel")
    if layer == "rail" and services is not None:
        lacking &= ~lines.index.isin(line_keys(lines)[lambda keys: keys.isin(services.line)].index)
    classes, noun = lines[CLASS_FIELDS[layer]], NOUNS[layer]
    assumed = lacking & (classes != "") & assuming
    for name, rows in lines[assumed].groupby(classes[assumed]):
        for field, count in _counts(CLASSES[layer][str(name)], periods).items():
            lines.loc[rows.index, field] = count
    if assumed.any():
        speeds_kmh = classes.map({name: float(each["speed_kmh"]) for name, each in CLASSES[layer].items()})
        fill_default(lines, "speed_kmh", speeds_kmh, findings, what=noun, among=assumed, shown="that of its class")
        used = [f"{name} {each['daily']:,}" for name, each in CLASSES[layer].items() if name in set(classes[assumed])]
        message = (
            f"Traffic on {counted(int(assumed.sum()), noun)} is assumed from the class, not counted, so the levels "
            f"are only a first look. {'Trains' if layer == 'rail' else 'Vehicles'} a day: {', '.join(used)}."
        )
        findings.note("warning", "assumed_traffic", message, lines.origin[assumed])
    refused = lacking & ~assumed
    for file, rows in lines[refused].groupby("file", sort=False):
        findings.error(_refusal(str(file), rows, layer, assuming))
    lines.loc[refused, [name for name in counts if name != "vehicles_daily"]] = 0.0


def _counts(of_class: dict[str, float], periods: PeriodSettings) -> dict[str, float]:
    night, share = hours(NIGHT), of_class["night_pct"] / 100
    hourly = of_class["daily"] * np.where(night, share / night.sum(), (1 - share) / (~night).sum())
    spans = {"day": periods.day, "night": periods.night}
    spans |= {"evening": periods.evening_span} if periods.separate_evening else {}
    heavy = of_class.get("heavy_pct", 0) / 100
    kinds = {"light": 1 - heavy, "heavy": heavy} if "heavy_pct" in of_class else {"trains": 1.0}
    return {
        f"{kind}_{name}": part * hourly[hours(span)].sum()
        for kind, part in kinds.items()
        for name, span in spans.items()
    }


def _refusal(file: str, rows: pd.DataFrame, layer: str, assuming: bool) -> str:
    field = CLASS_FIELDS[layer]
    first = some([origin.removeprefix(f"{file}, ") for origin in rows.origin], 2)
    fault = f"{file}: no traffic is given on {counted(len(rows), NOUNS[layer])} ({first}). {ADVICE[layer]}"
    if assuming or (rows[field] == "").all():
        return f"{fault}. Or give each a {field}, from which --assume-traffic takes it: {', '.join(CLASSES[layer])}."
    return f"{fault}. Or, for a first look, add --assume-traffic to take assumed traffic by class."
