"""The paths to one receiver, term by term."""

import numpy as np
import pandas as pd

from noisemap.acoustics.indicators import Leq
from noisemap.acoustics.levels import to_db
from noisemap.propagation.cnossos.kernel.attenuation import DIVERGENCE
from noisemap.propagation.cnossos.kernel.records import UNDER_DECK
from noisemap.propagation.cnossos.model import DetailedModel
from noisemap.propagation.model import Points

ROUTES = np.array(["direct", "reflected", "lateral"])


def paths_to(model: DetailedModel, point: Points, metric: Leq) -> pd.DataFrame:
    """Return one row per path, loudest first. The levels sum to the receiver's own.

    All terms are A-weighted, and level_db = power_db + directivity_db − divergence_db − air_db − boundary_db.
    `boundary_db` holds ground, diffraction, reflection and any vertical pattern, over both kinds of weather.
    `edges` and `detour_m` (the path difference δ) are for straight rays. For a reflected path, x and y are the
    source's. `length_m` is the line that a path stands for, with its share of the faint pieces that were skipped.
    """
    job, numbers = model.job_with_emitters(point)
    paths = job.paths()
    power = np.einsum("epb,p->eb", job.power[paths["emitter"]].astype(float), model.channels.periods.weights(metric))
    length_m = np.where(paths["length_m"] > 0, paths["length_m"], 1)
    through_air = power * np.exp(-np.outer(paths["travel_m"], job.settings[0]["air"]))
    received = (through_air * paths["boundary"]).sum(axis=1)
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
