"""What road and railway emission have in common."""

import math
from collections.abc import Mapping
from typing import TypeVar

from noisemap.messages.findings import InputError

T = TypeVar("T")


def choose(options: Mapping[str, T], name: str, what: str) -> T:
    """Return the entry called `name`, or say which names there are."""
    if name not in options:
        raise InputError(f'CNOSSOS-EU has no {what} "{name}". Use one of: {", ".join(options)}.')
    return options[name]


def one_per_hour_db(speed_kmh: float) -> float:
    """Return what turns a vehicle's power into power per metre, at one vehicle an hour (sections 2.2.1 and 2.3.1)."""
    if not 0 < speed_kmh < math.inf:
        raise InputError(f"speed_kmh is {speed_kmh:g}. Give a speed above 0 km/h.")
    return -10 * math.log10(1000 * speed_kmh)
