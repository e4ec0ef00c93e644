"""Diffraction in the vertical plane, and at the top of a reflecting wall: sections 2.5.7 and 2.5.8.

`radius_m` is that of the rays: infinite in homogeneous conditions, and Γ in favourable ones.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from noisemap.acoustics.cnossos.ground import FREQUENCY_HZ, SOUND_SPEED_M_S, Point
from noisemap.arrays import BoolArray, FloatArray

WAVELENGTH_M = SOUND_SPEED_M_S / FREQUENCY_HZ
MAX_DIFFRACTION_DB = 25.0


def ray_radius_m(distance_m: float, *, favourable: bool) -> float:
    return max(1000.0, 8 * distance_m) if favourable else math.inf


def ray_length_m(points: Sequence[Point], radius_m: float) -> float:
    """Return the length of the rays from each point to the next."""
    chords_m = np.array([math.dist(*pair) for pair in pairwise(points)])
    return float(np.sum(chords_m if math.isinf(radius_m) else arc_m(chords_m, radius_m)))


def arc_m(chord_m: FloatArray, radius_m: float) -> FloatArray:
    return np.asarray(2 * radius_m * np.arcsin(chord_m / (2 * radius_m)))


def above_chord_m(start: Point, point: Point, end: Point) -> float:
    """Return how far a point lies over the straight line from start to end."""
    return point[1] - start[1] - (end[1] - start[1]) * (point[0] - start[0]) / (end[0] - start[0])


def arc_rise_m(start: Point, u_m: float, end: Point, radius_m: float) -> float:
    """Return how far the ray lies over its chord at u."""
    if math.isinf(radius_m):
        return 0.0
    half_m = (end[0] - start[0]) / 2
    return math.sqrt(radius_m**2 - (u_m - start[0] - half_m) ** 2) - math.sqrt(radius_m**2 - half_m**2)


def blocking_edges(source: Point, edges: Sequence[Point], receiver: Point, radius_m: float) -> list[Point]:
    """Return the edges on the upper convex hull of the path, in order. There are none if the ray is free."""

    def lowered(point: Point) -> Point:
        return point[0], point[1] - arc_rise_m(source, point[0], receiver, radius_m)

    hull = [source]
    for point in (*sorted(edges), receiver):
        while len(hull) > 1 and above_chord_m(lowered(hull[-2]), lowered(hull[-1]), lowered(point)) <= 0:
            hull.pop()
        hull.append(point)
    return hull[1:-1]


def path_difference_m(source: Point, edges: Sequence[Point], receiver: Point, radius_m: float) -> float:
    """Return δ. It is negative for one edge under the ray."""
    over_m, direct_m = ray_length_m([source, *edges, receiver], radius_m), ray_length_m([source, receiver], radius_m)
    if len(edges) > 1 or (height_m := above_chord_m(source, edges[0], receiver)) >= 0:
        return over_m - direct_m
    on_chord = edges[0][0], edges[0][1] - height_m
    return 2 * ray_length_m([source, on_chord, receiver], radius_m) - over_m - direct_m


def pure_diffraction_db(difference_m: float, *, between_edges_m: float = 0.0) -> FloatArray:
    """Return Δdif, without its upper bound. `between_edges_m` is e, from the first edge to the last."""
    several: FloatArray | float = 1.0  # C″
    if between_edges_m > 0.3:
        ratio = (5 * WAVELENGTH_M / between_edges_m) ** 2
        several = (1 + ratio) / (1 / 3 + ratio)
    return np.asarray(10 * np.log10(np.maximum(3 + 40 / WAVELENGTH_M * several * difference_m, 1)))


def free_ray_diffracts(difference_m: float, between_images_m: float) -> BoolArray:
    """Return the bands that meet the Rayleigh criterion. `between_images_m` is δ* from S′ to R′."""
    return np.asarray((difference_m > -WAVELENGTH_M / 20) & (difference_m > WAVELENGTH_M / 4 - between_images_m))


def ground_beside_edge_db(ground_db: FloatArray, *, direct_db: FloatArray, by_image_db: FloatArray) -> FloatArray:
    """Return Δground of one side, from its Aground, Δdif(S, R), and Δdif with that side's image in its place.

    The method leaves open what holds where the logarithm is undefined. There it is Aground.
    """
    pressure = 1 + (10 ** (-ground_db / 20) - 1) * 10 ** (-(by_image_db - direct_db) / 20)
    return np.where(pressure > 0, -20 * np.log10(np.where(pressure > 0, pressure, 1)), ground_db)


def retrodiffraction_db(before: Point, top: Point, after: Point, radius_m: float) -> FloatArray:
    """Return Δretrodif at a reflecting wall's top, between the path's points on either side of the wall.

    It is infinite if the ray passes over the wall.
    """
    if above_chord_m(before, top, after) <= arc_rise_m(before, top[0], after, radius_m):
        return np.full(len(WAVELENGTH_M), np.inf)
    return pure_diffraction_db(-path_difference_m(before, [top], after, radius_m))
