"""The exposure level of one train, from the catalogue."""

import math
from dataclasses import dataclass
from typing import Literal

from noisemap.acoustics.levels import energy_sum
from noisemap.catalogues import load

TRACK_DB: dict[str, float] = {name: track["adjustment_db"] for name, track in load("tracks").items()}


@dataclass(frozen=True)
class NoiseComponent:
    per: Literal["car", "locomotive", "metre"]
    lae_db: float
    speed_coefficient: float
    reference_amount: float = 1.0


@dataclass(frozen=True)
class TrainType:
    title: str
    source: str
    family: str
    distance_m: float
    reference_speed_kmh: float
    valid_speed_kmh: list[float]
    cars: int
    car_length_m: float
    parts: list[NoiseComponent]
    locomotives: int = 0

    def lae_db(self, *, speed_kmh: float, cars: float, car_length_m: float, locomotives: float) -> float:
        """Return LAE at `distance_m` from straight, welded track at grade."""
        amounts = {"car": cars, "locomotive": locomotives, "metre": (cars + locomotives) * car_length_m}
        levels_db = [
            part.lae_db
            + 10 * math.log10(amounts[part.per] / part.reference_amount)
            + part.speed_coefficient * math.log10(speed_kmh / self.reference_speed_kmh)
            for part in self.parts
            if amounts[part.per] > 0
        ]
        return float(energy_sum(levels_db))


TRAINS = {
    name: TrainType(**entry | {"parts": [NoiseComponent(**part) for part in entry["parts"]]})
    for name, entry in load("trains").items()
}
DEFAULT_TRAIN = "commuter"
