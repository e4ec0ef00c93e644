"""The level at one receiver, term by term."""

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.indicators import WHOLE_DAY, Leq
from noisemap.acoustics.levels import HOUR_S, to_db
from noisemap.memo import Memo
from noisemap.propagation.decay.builder import build, exposure_of, law_of, place_of
from noisemap.propagation.decay.model import DecayModel
from noisemap.propagation.model import Channels, Points
from noisemap.site.model import Site

ONE_CHANNEL = Channels(("rail",), WHOLE_DAY)
TERMS = {
    "distance_m": "m",
    "lae_db": "LAE",
    "adjustment_db": "+adjust",
    "decay_db": "−decay",
    "extent_db": "+extent",
    "traffic_db": "+traffic",
}


def paths_to(site: Site, channels: Channels, point: Points, average: Leq) -> pd.DataFrame:
    """Return a row for each flow: level_db = lae_db + adjustment_db − decay_db + extent_db + traffic_db."""
    cutoff_m, place = build(site, channels, Memo()).cutoff_m, shapely.Point(point.xy[0])
    integrals: dict[object, float] = {}
    rows = []
    for flow in site.flows:
        distance_m, vehicles = flow.shape.distance(place), float(flow.hourly @ average.weights)
        if distance_m >= cutoff_m or vehicles == 0:
            continue
        law, exposure = law_of(flow), exposure_of(flow)
        if place_of(flow) not in integrals:
            shapes = np.array([flow.shape])
            alone = DecayModel.of_lines(ONE_CHANNEL, shapes, [law], np.ones(1), range_m=cutoff_m, cutoff_m=cutoff_m)
            integrals[place_of(flow)] = float(alone.job(point).run().sum())
        at_reference, endless = law.beside_line(flow.lae_distance_m), law.beside_line(distance_m)
        terms = {
            "lae_distance_m": flow.lae_distance_m,
            "distance_m": distance_m,
            "lae_db": flow.lae_db,
            "adjustment_db": to_db(exposure * at_reference) - flow.lae_db,
            "decay_db": to_db(at_reference / endless),
            "extent_db": to_db(integrals[place_of(flow)] / endless),
            "traffic_db": to_db(vehicles / HOUR_S),
            "level_db": to_db(exposure * integrals[place_of(flow)] * vehicles / HOUR_S),
        }
        rows.append({"source": flow.source, "line": flow.line, "type": flow.label} | terms)
    table = pd.DataFrame(rows, columns=None if rows else ["source", "line", "type", "level_db"])
    return table.astype(dict.fromkeys(table.columns[3:], float))
