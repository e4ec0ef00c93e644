"""Lines without any counts: refused, or given the traffic of their class if the user asks for that."""

import numpy as np
import pandas as pd

from noisemap.acoustics.indicators import hours
from noisemap.catalogues.names import CLASSES
from noisemap.inputs.layers.fields import fill_default
from noisemap.inputs.services import COUNTS, line_keys
from noisemap.inputs.settings import PeriodSettings
from noisemap.inputs.traffic import ROAD_COUNTS
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, listed, some, term

CLASS_FIELDS = {"rail": "line_class", "road": "road_class"}
NOUNS = {"rail": "track", "road": "road"}
NIGHT = (22, 7)  # of the classes' night_pct
ADVICE = {
    "rail": Message("traffic.give_trains"),
    "road": Message("traffic.give_vehicles"),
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
    lines["traffic_assumed"] = assumed
    for name, rows in lines[assumed].groupby(classes[assumed]):
        for field, count in _counts(CLASSES[layer][str(name)], periods).items():
            lines.loc[rows.index, field] = count
    if assumed.any():
        speeds_kmh = classes.map({name: float(each["speed_kmh"]) for name, each in CLASSES[layer].items()})
        fill_default(
            lines, "speed_kmh", speeds_kmh, findings, what=noun, among=assumed, shown=Message("traffic.speed_of_class")
        )
        used = [
            Message("traffic.daily_of_class", name=term(name), daily=each["daily"])
            for name, each in CLASSES[layer].items()
            if name in set(classes[assumed])
        ]
        message = Message(
            "traffic.assumed",
            count=int(assumed.sum()),
            noun=term(noun),
            value=term("Trains" if layer == "rail" else "Vehicles"),
            names=listed(used),
        )
        findings.note("warning", "assumed_traffic", message, lines.origin[assumed])
    refused = lacking & ~assumed
    for _, rows in lines[refused].groupby("file", sort=False):
        findings.error(_refusal(rows, layer, assuming))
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


def _refusal(rows: pd.DataFrame, layer: str, assuming: bool) -> Message:
    field = CLASS_FIELDS[layer]
    first = some(rows.origin, 2)
    fault = Message("traffic.none_given", count=len(rows), noun=term(NOUNS[layer]), first=first, advice=ADVICE[layer])
    if assuming or (rows[field] == "").all():
        return Message("traffic.or_give_class", fault=fault, field=field, names=listed(CLASSES[layer]))
    return Message("traffic.or_assume", fault=fault)
