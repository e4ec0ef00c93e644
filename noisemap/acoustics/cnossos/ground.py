"""The ground effect: sections 2.5.3 and 2.5.6."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.bands import BANDS_HZ
from noisemap.arrays import FloatArray

SOUND_SPEED_M_S = 340.0
FREQUENCY_HZ = np.array(BANDS_HZ, float)

Point = tuple[float, float]  # u, z


class Profile(NamedTuple):
    """The ground under a path: a line through (u_m, z_m), with `g` for each piece. A roof is ground with G = 0."""

    u_m: FloatArray  # never falling, so that two points can make a vertical face
    z_m: FloatArray
    g: FloatArray

    def pieces(self, from_m: float, to_m: float) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return u and z at both ends of each piece within a stretch, by (end, piece), and each piece's G."""
        u_m = np.clip([self.u_m[:-1], self.u_m[1:]], from_m, to_m)
        kept = u_m[1] > u_m[0]
        slope = np.diff(self.z_m)[kept] / np.diff(self.u_m)[kept]
        z_m = self.z_m[:-1][kept] + slope * (u_m[:, kept] - self.u_m[:-1][kept])
        return u_m[:, kept], z_m, self.g[kept]


class MeanPlane(NamedTuple):
    """The line z = a·u + b."""

    a: float
    b: float

    def height_m(self, point: Point) -> float:
        """Return the height over the plane, at right angles to it. It is negative below."""
        return float((point[1] - self.a * point[0] - self.b) / np.hypot(1, self.a))

    def projected_distance_m(self, start: Point, end: Point) -> float:
        """Return dp, the distance between the feet of two points."""
        return float(abs(end[0] - start[0] + self.a * (end[1] - start[1])) / np.hypot(1, self.a))

    def image(self, point: Point) -> Point:
        step_m = 2 * self.height_m(point) / float(np.hypot(1, self.a))
        return point[0] + self.a * step_m, point[1] - step_m


def mean_plane(profile: Profile, from_m: float, to_m: float) -> MeanPlane:
    """Return the least-squares line through the whole of the ground of a stretch, not just through its points."""
    u_m, (z1, z2), _ = profile.pieces(from_m, to_m)
    (x1, x2), length_m = u_m - from_m, to_m - from_m
    area = np.sum((x2 - x1) * (z1 + z2) / 2)
    moment = np.sum((x2 - x1) * (x1 * (2 * z1 + z2) + x2 * (z1 + 2 * z2)) / 6)
    a = 12 * (moment - length_m * area / 2) / length_m**3
    return MeanPlane(float(a), float(area / length_m - a * length_m / 2 - a * from_m))


def path_ground_factor(profile: Profile, from_m: float, to_m: float) -> float:
    """Return Gpath, the mean of G by horizontal length."""
    u_m, _, g = profile.pieces(from_m, to_m)
    return float(np.average(g, weights=u_m[1] - u_m[0]))


def interference_db(*, zs_m: float, zr_m: float, dp_m: float, gw: float) -> FloatArray:
    """Return Aground before its lower bound is applied."""
    f = FREQUENCY_HZ
    k = 2 * np.pi * f / SOUND_SPEED_M_S
    w = 0.0185 * f**2.5 * gw**2.6 / (f**1.5 * gw**2.6 + 1.3e3 * f**0.75 * gw**1.3 + 1.16e6)
    cf = dp_m * (1 + 3 * w * dp_m * np.exp(-np.sqrt(w * dp_m))) / (1 + w * dp_m)
    source, receiver = (z**2 - np.sqrt(2 * cf / k) * z + cf / k for z in (zs_m, zr_m))
    return np.asarray(-10 * np.log10(4 * k**2 / dp_m**2 * source * receiver))


def ground_attenuation_db(
    *, zs_m: float, zr_m: float, dp_m: float, g_path: float, g_source: float, favourable: bool
) -> FloatArray:
    """Return Aground. On the receiver's side of an edge, `g_source` is Gpath itself."""
    zs_m, zr_m = max(zs_m, 0.0), max(zr_m, 0.0)
    heights_m = max(zs_m + zr_m, 1e-3)
    tau = dp_m / (30 * heights_m)
    g_corrected = g_path if tau > 1 else g_path * tau + g_source * (1 - tau)  # G′path
    least_db = -3 * (1 - g_corrected)
    if not favourable:
        if g_path == 0:
            return np.full(len(FREQUENCY_HZ), -3.0)
        return np.maximum(interference_db(zs_m=zs_m, zr_m=zr_m, dp_m=dp_m, gw=g_corrected), least_db)
    if tau > 1:
        least_db *= 1 + 2 * (1 - 1 / tau)
    if g_path == 0:
        return np.full(len(FREQUENCY_HZ), least_db)
    # A curved ray counts as a straight one between higher ends.
    turbulence_m = 6e-3 * dp_m / heights_m
    zs_m, zr_m = (z + 2e-4 * (z / heights_m) ** 2 * dp_m**2 / 2 + turbulence_m for z in (zs_m, zr_m))
    return np.maximum(interference_db(zs_m=zs_m, zr_m=zr_m, dp_m=dp_m, gw=g_path), least_db)
