"""What a design may build."""

from dataclasses import dataclass

from noisemap.messages.findings import InputError
from noisemap.messages.text import Message
from noisemap.site.obstacles import DEFAULT_ABSORPTION

MAX_HEIGHT_M = 20.0


@dataclass(frozen=True)
class Rules:
    """What may be built. Heights are above the ground, or above a deck's running surface."""

    step_m: float = 0.5
    max_height_m: float = 5.0
    stretch_m: float = 20.0
    offset_m: float = 3.5  # from the centre of a track at grade
    margin_db: float = 0.0
    absorption: float = DEFAULT_ABSORPTION

    def __post_init__(self) -> None:
        ranges = {
            "step_m": (0.1, 5),
            "max_height_m": (self.step_m, MAX_HEIGHT_M),
            "stretch_m": (5, 5000),
            "offset_m": (1, 25),
        }
        ranges |= {"margin_db": (0, 20), "absorption": (0, 1)}
        if faults := [
            Message("barrier.out_of_range", name=name, value=getattr(self, name), low=low, high=high)
            for name, (low, high) in ranges.items()
            if not low <= getattr(self, name) <= high
        ]:
            raise InputError(*faults)
