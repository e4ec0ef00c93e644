"""From percentile levels to Leq, after Kitamura and Kanno. Lx is exceeded for x per cent of the time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noisemap.acoustics.levels import to_db
from noisemap.arrays import FloatArray

PERCENTS = (1, 5, 10, 50, 90, 95)
NORMAL_EXCESS = np.log(10) / 20  # Leq − L50 over σ²

# The widest spreads among the paper's 28 sites.
FITTED_L5_L50_DB = 14.0
FITTED_L1_L5_DB = 13.0


def leq_normal(*, l50: ArrayLike, sigma_db: ArrayLike) -> FloatArray:
    """Equation 5: exact for normally distributed levels."""
    return np.asarray(np.asarray(l50) + NORMAL_EXCESS * np.square(sigma_db))


def leq_kitamura_6(*, l5: ArrayLike, l50: ArrayLike, l95: ArrayLike) -> FloatArray:
    """Equation 6, after JIS Z 8731: a normal distribution over the 90% range. Poor where levels are skewed."""
    return np.asarray(np.asarray(l50) + np.subtract(l5, l95) ** 2 / 94)


def leq_kitamura_7(*, l10: ArrayLike, l50: ArrayLike, l90: ArrayLike) -> FloatArray:
    """Equation 7, after JIS Z 8731: a normal distribution over the 80% range. The paper does not test it."""
    return np.asarray(np.asarray(l50) + np.subtract(l10, l90) ** 2 / 57)


def leq_kitamura_10(*, l5: ArrayLike, l50: ArrayLike) -> FloatArray:
    """Equation 10: a normal distribution fitted to the louder half."""
    return np.asarray(np.asarray(l50) + np.subtract(l5, l50) ** 2 / 23.5)


def leq_kitamura_13(*, l5: ArrayLike, l50: ArrayLike) -> FloatArray:
    """Equation 13: a uniform distribution fitted to the louder half."""
    return np.asarray(np.asarray(l50) + _uniform_excess(1.95, np.subtract(l5, l50)))


def leq_kitamura_16(*, l1: ArrayLike, l5: ArrayLike, l50: ArrayLike) -> FloatArray:
    """Equation 16: a normal distribution, with σ from both L5 and L1."""
    return np.asarray(np.asarray(l50) + 0.03 * np.subtract(l5, l50) * np.subtract(l1, l50))


def leq_kitamura_17(*, l1: ArrayLike, l5: ArrayLike, l50: ArrayLike) -> FloatArray:
    """Equation 17: a uniform distribution, corrected for the loudest moments. The best on the paper's sites."""
    return np.asarray(np.asarray(l50) + np.subtract(l1, l5) ** 2 / 50 + _uniform_excess(1.74, np.subtract(l5, l50)))


def _uniform_excess(factor: float, spread_db: ArrayLike) -> FloatArray:
    """10 lg[(c/d)(10^(d/9) − 10^(−d/9))], written with sinh(x)/x, whose limit at d = 0 is 1."""
    x = np.maximum(np.abs(spread_db) * np.log(10) / 9, 1e-12)
    return to_db(2 * factor * np.log(10) / 9 * np.sinh(x) / x)


class Equation(NamedTuple):
    number: int
    needs: tuple[str, ...]
    leq: Callable[..., FloatArray]


# Best first, by the mean error on the paper's sites.
EQUATIONS = (
    Equation(17, ("l1", "l5", "l50"), leq_kitamura_17),
    Equation(16, ("l1", "l5", "l50"), leq_kitamura_16),
    Equation(13, ("l5", "l50"), leq_kitamura_13),
    Equation(10, ("l5", "l50"), leq_kitamura_10),
    Equation(6, ("l5", "l50", "l95"), leq_kitamura_6),
    Equation(7, ("l10", "l50", "l90"), leq_kitamura_7),
)
