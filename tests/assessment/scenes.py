"""Small scenes whose levels follow from the decay law by hand."""

import numpy as np
import shapely

import noisemap
from tests.support import layer

LDN_DB = 10 * np.log10((200 + 10 * 40) / 86400)  # of TRAIN, over its LAE
NEARBY = layer([shapely.box(-100, -150, 300, 150)])


def houses(fronts_m, **fields):
    """Return 8 m squares, side by side, whose façade receivers are this far north of the line LONG."""
    shapes = [shapely.box(20 * i, y + 0.1, 20 * i + 8, y + 8.1) for i, y in enumerate(fronts_m)]
    return layer(shapes, **{"height_m": 6, "dwellings": 1} | fields)


def run(standards, assessment=None, scenarios=None, settings=None, **layers):
    chosen = {"standards": standards} | (assessment or {})
    settings = {"method": "decay", "assessment": chosen, "scenarios": scenarios or {}} | (settings or {})
    return noisemap.run(settings=settings, **{"grid": False} | layers)


def verdict(result, standard, scenario="base"):
    return result.summary["scenarios"][scenario]["assessment"]["standards"][standard]


def road_db(distance_m, per_hour):
    """ASJ's light vehicles in steady flow at 50 km/h, beside an endless road."""
    return 45.8 + 30 * np.log10(50) - 10 * np.log10(np.asarray(distance_m) * 50) - 33.03 + 10 * np.log10(per_hour)


def cars(per_hour):
    return {
        "light_day": 15 * per_hour,
        "light_night": 9 * per_hour,
        "heavy_day": 0,
        "heavy_night": 0,
        "speed_kmh": 50,
        "flow": "steady",
    }
