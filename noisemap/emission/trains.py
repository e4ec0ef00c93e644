"""The exposure level of one train, from the catalogue."""

import math
from dataclasses import dataclass
from typing import Literal

from noisemap.catalogues import load

FREE_NOTCH = 5
TRACK_DB: dict[str, float] = {name: track["adjustment_db"] for name, track in load("tracks").items()}


@dataclass(frozen=True)
class NoiseComponent:
    per: Literal["car", "locomotive", "metre"]
    lae_db: float
    speed_coefficient: float
    reference_amount: float = 1.0
    throttled: bool = False  # a diesel engine
    stand_in: str | None = None  # the CNOSSOS-EU vehicle whose spectrum and heights it has, if not rolling noise alone
    height_m: float | None = None  # of all its sound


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
    steel_wheels: bool = True
    horn: str = "none"  # at a level crossing

    def parts_db(
        self,
        *,
        speed_kmh: float,
        cars: float,
        car_length_m: float,
        locomotives: float,
        throttle: float,
        rolling_db: float,
    ) -> dict[NoiseComponent, float]:
        """Return each part's LAE at `distance_m` from a track at grade: FTA (2006), table 6-4.

        `rolling_db` is what the track and its curve add, which a locomotive's own sound does not get.
        """
        amounts = {"car": cars, "locomotive": locomotives, "metre": (cars + locomotives) * car_length_m}
        return {
            part: part.lae_db
            + 10 * math.log10(amounts[part.per] / part.reference_amount)
            + part.speed_coefficient * math.log10(speed_kmh / self.reference_speed_kmh)
            + (0 if part.per == "locomotive" else rolling_db)
            + (2 * (throttle - FREE_NOTCH) if part.throttled and throttle > FREE_NOTCH else 0)
            for part in self.parts
            if amounts[part.per] > 0
        }


TRAINS = {
    name: TrainType(**entry | {"parts": [NoiseComponent(**part) for part in entry["parts"]]})
    for name, entry in load("trains").items()
}
DEFAULT_TRAIN = "commuter"
