"""The paths to one receiver, term by term."""

from dataclasses import replace

import numpy as np
import pandas as pd

from noisemap.acoustics.indicators import Leq
from noisemap.acoustics.levels import to_db
from noisemap.arrays import FloatArray
from noisemap.memo import Memo
from noisemap.propagation.cnossos.builder import build, emitter_powers
from noisemap.propagation.cnossos.kernel.attenuation import DIVERGENCE
from noisemap.propagation.cnossos.kernel.records import UNDER_DECK
from noisemap.propagation.cnossos.model import DetailedModel
from noisemap.propagation.cnossos.weather import mean_weather
from noisemap.propagation.model import Channels, Points
from noisemap.site.model import Site

ROUTES = np.array(["direct", "reflected", "lateral"])
TERMS = {
    "distance_m": "m",
    "detour_m": "δ",
    "power_db": "Lw",
    "directivity_db": "+dir",
    "divergence_db": "−div",
    "air_db": "−air",
    "boundary_db": "−bound",
}


def paths_to(site: Site, channels: Channels, point: Points, average: Leq) -> pd.DataFrame:
    """Trace the paths once for each type of vehicle, with the power of that type alone."""
    model = build(site, channels, Memo())
    number = {emitter: index for index, emitter in enumerate(model.emitters.names)}
    powers: dict[str, FloatArray] = {}
    for part in emitter_powers(
        site.flows, site.silenced, site.steady, site.lines, site.topography.cover, mean_weather(site.settings), channels
    ):
        powers.setdefault(part.label, np.zeros_like(model.emitters.power))[number[part.emitter]] += part.power
    tables = []
    for label, power in powers.items():
        tables.append(traced_paths(replace(model, emitters=replace(model.emitters, power=power)), point, average))
        tables[-1].insert(2, "type", label)
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def traced_paths(model: DetailedModel, point: Points, average: Leq) -> pd.DataFrame:
    """Return one row per path, loudest first. The levels sum to the receiver's own.

    All terms are A-weighted, and level_db = power_db + directivity_db − divergence_db − air_db − boundary_db.
    `boundary_db` holds ground, diffraction, reflection and any vertical pattern, over both kinds of weather.
    `edges` and `detour_m` (the path difference δ) are for straight rays. For a reflected path, x and y are the
    source's. `length_m` is the line that a path stands for, with its share of the faint pieces that were skipped.
    """
    job, numbers = model.job_with_emitters(point)
    paths = job.paths()
    by_period = job.power[paths["emitter"]] * model.channels.periods.weights(average)[:, None]
    power, favoured = by_period.sum(axis=1), np.einsum("epb,ep->eb", by_period, paths["shares"][:, : model.shape[1]])
    length_m = np.where(paths["length_m"] > 0, paths["length_m"], 1)
    through_air = power * (air := np.exp(-np.outer(paths["travel_m"], job.settings[0]["air"])))
    received = (air * ((power - favoured) * paths["homogeneous"] + favoured * paths["favourable"])).sum(axis=1)
    paths, power, through_air, length_m, received = (
        each[received > 0] for each in (paths, power, through_air, length_m, received)
    )
    emitters = [model.emitters.names[number] for number in numbers[paths["emitter"]]]
    table = pd.DataFrame(
        {
            "source": [emitter.source for emitter in emitters],
            "line": [emitter.line for emitter in emitters],
            "part": ["structure" if emitter.mount == UNDER_DECK else "traffic" for emitter in emitters],
            "route": ROUTES[paths["route"]],
            **{name: paths[name] for name in ("x", "y", "z", "length_m", "distance_m", "edges")},
            "detour_m": paths["path_difference_m"],
            "power_db": to_db(power.sum(axis=1) * length_m),
            "directivity_db": to_db(paths["directivity"]),
            "divergence_db": to_db(length_m / paths["spread"] / DIVERGENCE),
            "air_db": to_db(power.sum(axis=1) / through_air.sum(axis=1)),
            "boundary_db": to_db(through_air.sum(axis=1) / received),
            "level_db": to_db(received * paths["spread"] * paths["directivity"] * DIVERGENCE),
        }
    )
    return table.sort_values("level_db", ascending=False, ignore_index=True)
