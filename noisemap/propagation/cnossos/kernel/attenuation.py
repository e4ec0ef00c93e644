"""The formulas of CNOSSOS-EU section 2.5, as factors of energy in eight bands rather than decibels."""

import math
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.bands import BANDS_HZ
from noisemap.propagation.jit.compiler import inline, kernel
from noisemap.propagation.jit.simd import Vec, constant, exp_neg, maximum, minimum, splat, sqrt, where

_HZ = np.array(BANDS_HZ, float)
_WAVELENGTH_M = 340 / _HZ
wavelength_m = constant(_WAVELENGTH_M)
_forty_per_wavelength = constant(40 / _WAVELENGTH_M)
_five_wavelengths_squared = constant((5 * _WAVELENGTH_M) ** 2)
_per_wavenumber = constant(_WAVELENGTH_M / (2 * np.pi))
_f_25, _f_15, _f_075 = (constant(_HZ**power) for power in (2.5, 1.5, 0.75))

DIVERGENCE = 10**-1.1  # Adiv = 20 lg d + 11
DIFFRACTION_CAP = 10**2.5
NO_DIFFRACTION_M = -float(_WAVELENGTH_M[0]) / 20  # a path difference below this leaves every band alone
HARD_GROUND = 1e-6


class Plane(NamedTuple):
    """A stretch of path over its mean plane. The "outer" end is the source or receiver; the other may be an edge."""

    outer_m: float  # height over the plane, negative below it
    inner_m: float
    length_m: float  # dp
    g: float  # Gpath
    image_u: float  # the outer end's mirror image, from that end
    image_z: float


@inline
def mean_plane(
    area: float, moment: float, g_integral: float, span_m: float, z: tuple[float, float], outer: int
) -> Plane:
    """Fit the ground of a stretch (2.5.3). The moment is about its start, and z[outer] is the outer end."""
    per_span = 1 / max(span_m, 1e-6)
    slope = 12 * (moment - span_m * area / 2) * per_span * per_span * per_span if span_m > 0.05 else 0.0
    offset = area * per_span - slope * span_m / 2
    over = z[0] - offset, z[1] - offset - slope * span_m
    cos2 = 1 / (1 + slope * slope)
    cos, mirror = math.sqrt(cos2), 2 * over[outer] * cos2
    length_m = abs(span_m + slope * (z[1] - z[0])) * cos
    return Plane(over[outer] * cos, over[1 - outer] * cos, length_m, g_integral * per_span, mirror * slope, -mirror)


@inline
def _pressure_gain(multiple: float) -> float:
    """Return 10^(3·multiple/20), for a multiple from 0 to 3, to 1 part in 10,000."""
    x = 0.3453878 / 4 * multiple
    root = 1 + x * (1 + x * (0.5 + x * (1 / 6 + x / 24)))
    return (root * root) ** 2


@inline
def ground_gain(plane: Plane, gs: float, favourable: bool) -> Vec:
    """Return 10^(−Aground/20) (2.5.6). `gs` is G at the source, or the plane's own G on the receiver's side."""
    z1, z2, length_m = max(plane.outer_m, 0.0), max(plane.inner_m, 0.0), max(plane.length_m, 1e-3)
    heights_m = max(z1 + z2, 1e-3)
    if plane.g < HARD_GROUND and not favourable:
        return splat(_pressure_gain(1.0))
    tau = length_m / (30 * heights_m)
    g_near = gs + min(tau, 1.0) * (plane.g - gs)
    most = _pressure_gain((1 - g_near) * (3 - 2 / max(tau, 1.0) if favourable else 1.0))
    if plane.g < HARD_GROUND:
        return splat(most)
    if favourable:
        bend, turbulence_m = 1e-4 * (length_m / heights_m) ** 2, 6e-3 * length_m / heights_m
        z1, z2 = z1 + bend * z1 * z1 + turbulence_m, z2 + bend * z2 * z2 + turbulence_m
    return minimum(_interference(z1, z2, length_m, plane.g if favourable else g_near), most)


@kernel
def _interference(z1: float, z2: float, length_m: float, g: float) -> Vec:
    g13 = np.float32(max(g, 1e-6)) ** np.float32(1.3)
    w_dp = _f_25() * (0.0185 * g13 * g13 * length_m) / (_f_15() * (g13 * g13) + _f_075() * (1300 * g13) + 1.16e6)
    cf_per_k = (1 + 3 * w_dp * exp_neg(sqrt(w_dp))) / (1 + w_dp) * length_m * _per_wavenumber()
    root = sqrt(2 * cf_per_k)
    product = (z1 * z1 - z1 * root + cf_per_k) * (z2 * z2 - z2 * root + cf_per_k)
    return sqrt(product) * (2 / length_m) / _per_wavenumber()


@inline
def diffraction_scale(between_m: float) -> Vec:
    """Return 40·C″/λ (2.5.7), where `between_m` runs from the first edge to the last."""
    e2 = between_m * between_m if between_m > 0.3 else 0.0
    return _forty_per_wavelength() * (e2 + _five_wavelengths_squared()) / (e2 / 3 + _five_wavelengths_squared())


@inline
def diffraction_loss(scale: Vec, path_difference_m: float) -> Vec:
    """Return 10^(Δdif/10)."""
    return maximum(3 + scale * path_difference_m, 1.0)


@inline
def ground_beside_edge(gain: Vec, loss: Vec, image_loss: Vec) -> Vec:
    """Return 10^(−Δground/20) for one side of the edges."""
    mixed = 1 + (gain - 1) * sqrt(loss / image_loss)
    return where(mixed > 0, mixed, gain)


@inline
def curvature_of(distance_m: float) -> float:
    """Return 1/Γ of a ray in favourable conditions."""
    return 1 / max(1000.0, 8 * distance_m)


@inline
def sag_m(from_start_m: float, to_end_m: float, curvature: float) -> float:
    """Return how far a curved ray lies above its chord."""
    return 0.5 * from_start_m * to_end_m * curvature


@inline
def chord_m(a: tuple[float, float], b: tuple[float, float]) -> float:
    return math.sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2)


@inline
def arc_m(chord: float, curvature: float) -> float:
    """Return 2Γ·asin(chord/2Γ) by two terms of its series. docs/validation.md says what the next would change."""
    return chord + chord**3 * bulge(curvature)


@inline
def bulge(curvature: float) -> float:
    return curvature * curvature / 24


@inline
def path_difference_m(
    a: tuple[float, float], edge: tuple[float, float], b: tuple[float, float], curvature: float
) -> float:
    """Return the path difference δ over one edge, negative where the ray from a to b is free. u grows from a to b."""
    direct_m = chord_m(a, b)
    over_m = arc_m(chord_m(a, edge), curvature) + arc_m(chord_m(edge, b), curvature)
    if (edge[1] - a[1]) * (b[0] - a[0]) >= (b[1] - a[1]) * (edge[0] - a[0]):
        return over_m - arc_m(direct_m, curvature)
    part_m = direct_m * min(max((edge[0] - a[0]) / (b[0] - a[0] + 1e-30), 0.0), 1.0)
    return 2 * (arc_m(part_m, curvature) + arc_m(direct_m - part_m, curvature)) - over_m - arc_m(direct_m, curvature)
