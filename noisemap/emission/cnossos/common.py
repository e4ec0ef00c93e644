"""What road and railway emission have in common."""

import math
from collections.abc import Mapping
from typing import TypeVar

from noisemap.messages.findings import InputError
from noisemap.messages.text import Message, listed, term

T = TypeVar("T")


def choose(options: Mapping[str, T], name: str, what: str) -> T:
    """Return the entry called `name`, or say which names there are."""
    if name not in options:
        raise InputError(Message("emission.unknown_entry", what=term(what), name=name, names=listed(options)))
    return options[name]


def one_per_hour_db(speed_kmh: float) -> float:
    """Return what turns a vehicle's power into power per metre, at one vehicle an hour (sections 2.2.1 and 2.3.1)."""
    if not 0 < speed_kmh < math.inf:
        raise InputError(Message("emission.bad_speed", speed_kmh=speed_kmh))
    return -10 * math.log10(1000 * speed_kmh)
