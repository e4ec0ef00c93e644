"""How often the weather favours sound, by period and direction (CNOSSOS-EU section 2.5)."""

import numpy as np

from noisemap.arrays import FloatArray
from noisemap.inputs.settings import Propagation, Settings
from noisemap.propagation.model import Channels


def _by_hour(settings: Settings) -> FloatArray:
    return np.array(np.broadcast_arrays(*settings.propagation.roses))[list(settings.periods.of_hour)]


def favourable_shares(settings: Settings, channels: Channels) -> tuple[tuple[float, ...], ...]:
    """Return the shares by (period, sector)."""
    members = channels.periods.members if channels.by_clock else np.ones_like(channels.periods.members)
    return tuple(map(tuple, (members.T @ _by_hour(settings) / members.sum(axis=0)[:, None]).round(9).tolist()))


def mean_weather(settings: Settings) -> Propagation:
    """Return the conditions with one share, for a measurement whose hours and direction are not known."""
    roses = dict.fromkeys(("favourable_day", "favourable_evening", "favourable_night"))
    return settings.propagation.model_copy(update=roses | {"favourable_share": round(_by_hour(settings).mean(), 9)})
