"""The formulas of the five survey papers, as public functions. docs/papers.md maps them to the equations.

Levels are A-weighted decibels. Arguments are numbers or NumPy arrays, and are not checked against a range.
"""

from noisemap.acoustics.composite import (
    LevelDistribution,
    combine,
    median_with_trains,
    rail_distribution,
    road_distribution,
    road_l5,
    road_sigma,
    step_distribution,
)
from noisemap.acoustics.levels import energy_sum, equivalent_level
from noisemap.acoustics.passby import (
    Passby,
    directional_line_level,
    duration_ratio,
    line_level,
    passing_time,
    peak_over_lae,
    point_row_level,
)
from noisemap.acoustics.peaks import (
    lae_from_samples,
    lae_imaizumi_41,
    lae_imaizumi_42,
    lae_kaku,
    mean_peak,
    shinkansen_rating,
    wecpnl,
)
from noisemap.acoustics.percentiles import (
    leq_kitamura_6,
    leq_kitamura_7,
    leq_kitamura_10,
    leq_kitamura_13,
    leq_kitamura_16,
    leq_kitamura_17,
    leq_normal,
)
from noisemap.acoustics.rail_joint import RailJoint
from noisemap.acoustics.track import Track, gear_tone, motor_tone

__all__ = [
    "LevelDistribution",
    "Passby",
    "RailJoint",
    "Track",
    "combine",
    "directional_line_level",
    "duration_ratio",
    "energy_sum",
    "equivalent_level",
    "gear_tone",
    "lae_from_samples",
    "lae_imaizumi_41",
    "lae_imaizumi_42",
    "lae_kaku",
    "leq_kitamura_6",
    "leq_kitamura_7",
    "leq_kitamura_10",
    "leq_kitamura_13",
    "leq_kitamura_16",
    "leq_kitamura_17",
    "leq_normal",
    "line_level",
    "mean_peak",
    "median_with_trains",
    "motor_tone",
    "passing_time",
    "peak_over_lae",
    "point_row_level",
    "rail_distribution",
    "road_distribution",
    "road_l5",
    "road_sigma",
    "shinkansen_rating",
    "step_distribution",
    "wecpnl",
]
