"""The level that one path gives: section 2.5.5."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.cnossos import diffraction
from noisemap.acoustics.cnossos.diffraction import path_difference_m, pure_diffraction_db
from noisemap.acoustics.cnossos.ground import Point, Profile, ground_attenuation_db, mean_plane, path_ground_factor
from noisemap.acoustics.levels import to_db, to_energy
from noisemap.arrays import FloatArray


class VerticalPath(NamedTuple):
    """`edges` are all that could diffract: the tops of walls, the corners of roofs, and convex points of the ground."""

    source: Point
    receiver: Point
    profile: Profile
    edges: Sequence[Point]
    g_source: float

    @property
    def distance_m(self) -> float:
        return math.dist(self.source, self.receiver)


def divergence_db(distance_m: float) -> float:
    """Return Adiv."""
    return 20 * math.log10(distance_m) + 11


def path_level_db(
    power_db: FloatArray, path: VerticalPath, air_db_per_km: FloatArray, *, favourable: bool
) -> FloatArray:
    """Return LF or LH."""
    air_db = air_db_per_km * path.distance_m / 1000
    return np.asarray(
        power_db - divergence_db(path.distance_m) - air_db - boundary_attenuation_db(path, favourable=favourable)
    )


def long_term_level_db(*, favourable_db: FloatArray, homogeneous_db: FloatArray, favourable_share: float) -> FloatArray:
    return to_db(favourable_share * to_energy(favourable_db) + (1 - favourable_share) * to_energy(homogeneous_db))


def boundary_attenuation_db(path: VerticalPath, *, favourable: bool) -> FloatArray:
    """Return Aboundary: Adif in the bands that diffract, and Aground in the others."""
    source, receiver = path.source, path.receiver
    radius_m = diffraction.ray_radius_m(path.distance_m, favourable=favourable)
    if edges := diffraction.blocking_edges(source, path.edges, receiver, radius_m):
        return _diffraction_db(path, edges, radius_m)
    ground_db = _ground_db(path, source, receiver, favourable)
    if not path.edges:
        return ground_db
    nearest = max(path.edges, key=lambda edge: path_difference_m(source, [edge], receiver, radius_m))
    source_image = mean_plane(path.profile, source[0], nearest[0]).image(source)
    receiver_image = mean_plane(path.profile, nearest[0], receiver[0]).image(receiver)
    diffracts = diffraction.free_ray_diffracts(
        path_difference_m(source, [nearest], receiver, radius_m),
        path_difference_m(source_image, [nearest], receiver_image, radius_m),
    )
    return np.where(diffracts, _diffraction_db(path, [nearest], radius_m), ground_db)


def _ground_db(path: VerticalPath, start: Point, end: Point, favourable: bool) -> FloatArray:
    plane, g_path = mean_plane(path.profile, start[0], end[0]), path_ground_factor(path.profile, start[0], end[0])
    return ground_attenuation_db(
        zs_m=plane.height_m(start),
        zr_m=plane.height_m(end),
        dp_m=plane.projected_distance_m(start, end),
        g_path=g_path,
        g_source=path.g_source if start == path.source else g_path,
        favourable=favourable,
    )


def _diffraction_db(path: VerticalPath, edges: list[Point], radius_m: float) -> FloatArray:
    """Return Adif = Δdif(S, R) + Δground(S, O) + Δground(O, R)."""
    source, receiver, favourable = path.source, path.receiver, math.isfinite(radius_m)
    source_plane = mean_plane(path.profile, source[0], edges[0][0])
    receiver_plane = mean_plane(path.profile, edges[-1][0], receiver[0])

    def over_edges_db(start: Point, end: Point) -> FloatArray:
        between_m = diffraction.ray_length_m(edges, radius_m)
        return pure_diffraction_db(path_difference_m(start, edges, end, radius_m), between_edges_m=between_m)

    direct_db = over_edges_db(source, receiver)
    by_source_image_db = over_edges_db(source_plane.image(source), receiver)
    by_receiver_image_db = over_edges_db(source, receiver_plane.image(receiver))
    source_side_db = _ground_db(path, source, edges[0], favourable)
    receiver_side_db = _ground_db(path, edges[-1], receiver, favourable)
    # An end below its mean plane takes the place of its image, and its side keeps the whole of its Aground.
    source_below, receiver_below = source_plane.height_m(source) < 0, receiver_plane.height_m(receiver) < 0
    if source_below:
        direct_db = by_source_image_db
    if receiver_below:
        direct_db = by_receiver_image_db
    if not source_below:
        source_side_db = diffraction.ground_beside_edge_db(
            source_side_db, direct_db=direct_db, by_image_db=by_source_image_db
        )
    if not receiver_below:
        receiver_side_db = diffraction.ground_beside_edge_db(
            receiver_side_db, direct_db=direct_db, by_image_db=by_receiver_image_db
        )
    return np.asarray(np.minimum(direct_db, diffraction.MAX_DIFFRACTION_DB) + source_side_db + receiver_side_db)
