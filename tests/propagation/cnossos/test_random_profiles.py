"""The kernel against the published equations in plain NumPy, band by band, on seeded random ground.

Each site is the same all along y, so the test knows the profile along x without asking the product for it.
"""

from itertools import pairwise

import numpy as np
import pytest
import shapely

import noisemap
from noisemap.acoustics.air import air_absorption_db_per_km
from noisemap.acoustics.bands import A_WEIGHTING_DB
from noisemap.acoustics.cnossos import diffraction
from noisemap.acoustics.cnossos.ground import Profile
from noisemap.acoustics.cnossos.path import VerticalPath, long_term_level_db, path_level_db
from noisemap.acoustics.levels import energy_sum
from noisemap.inputs.schema import SPECTRUM_FIELDS
from tests.support import ORIGIN, layer, lines, points

TOLERANCE_DB = 0.05
SERIES_TOLERANCE_DB = 0.15
POWER_DB = np.full(8, 150.0)
AIR_DB_PER_KM = air_absorption_db_per_km(15, 70)
HALF_WIDTH_M = 40


class RandomSite:
    """The source is at x = 0."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        length_m = random.choice([90, 250, 600])
        inner_m = np.sort(random.uniform(0.02, 1, random.integers(0, 7))) * length_m
        self.x_m = np.array([-50, *inner_m, length_m + 50])
        self.z_m = 40 + np.cumsum([0, *np.diff(self.x_m) * random.normal(0, 0.06, len(self.x_m) - 1)])
        self.cover_m = np.array([-50, *np.sort(random.uniform(0, length_m, 3)), length_m + 50])
        self.g = random.choice([0, 0.3, 0.7, 1], 4)
        places_m = random.permutation(np.arange(0.05, 0.9, 0.1) * length_m + random.uniform(0, 1))
        self.walls = [(x, random.uniform(0.5, 6)) for x in places_m[: random.integers(0, 4)]]
        self.houses = [(x, x + 7, random.uniform(3, 12)) for x in places_m[4 : 4 + random.integers(0, 3)]]
        self.source_m, self.gs = random.choice([0.05, 0.5, 4]), random.choice([0, 0.5, 1])
        self.receivers = [
            (x, random.choice([1.2, 4, 15]))
            for x in random.uniform(0.1, 1, 12) * length_m
            if not any(start - 1 < x < end + 1 for start, end, _ in self.houses)
        ]

    def ground_m(self, x_m):
        return float(np.interp(x_m, self.x_m, self.z_m))

    def layers(self):
        corners = [[(x, y, z) for y in (-HALF_WIDTH_M, HALF_WIDTH_M)] for x, z in zip(self.x_m, self.z_m, strict=True)]
        triangles = [each for (a, b), (c, d) in pairwise(corners) for each in ((a, c, d), (a, d, b))]
        strips = shapely.box(self.cover_m[:-1], -HALF_WIDTH_M, self.cover_m[1:], HALF_WIDTH_M)
        found = {"terrain": layer(map(shapely.Polygon, triangles)), "ground": layer(strips, g=self.g)}
        if self.walls:
            found["barriers"] = lines(*([(x, -9), (x, 9)] for x, _ in self.walls), height_m=[h for _, h in self.walls])
        if self.houses:
            boxes = [shapely.box(start, -9, end, 9) for start, end, _ in self.houses]
            found["buildings"] = layer(boxes, height_m=[height_m for *_, height_m in self.houses])
        return found

    def source(self, band):
        spectrum = {name: POWER_DB[band] if index == band else -50.0 for index, name in enumerate(SPECTRUM_FIELDS)}
        return points([(0, 0)], height_m=self.source_m, gs=self.gs, **spectrum)

    def path(self, x_m, height_m):
        cuts_m = np.unique([*self.x_m, *self.cover_m, *(x for house in self.houses for x in house[:2])])
        line, g = [], []
        for start, end in pairwise(cuts_m):
            roofs = [self.ground_m((a + b) / 2) + h for a, b, h in self.houses if a <= start and end <= b]
            line += [(x, roofs[0] if roofs else self.ground_m(x)) for x in (start, end)]
            g += [0 if roofs else self.g[np.searchsorted(self.cover_m, start, "right") - 1], 0]
        slopes = np.diff(self.z_m) / np.diff(self.x_m)
        edges = [(x, self.ground_m(x)) for x in self.x_m[1:-1][slopes[1:] < slopes[:-1]]]
        edges = [edge for edge in edges if not any(a < edge[0] < b for a, b, _ in self.houses)]
        edges += [(x, self.ground_m(x) + h) for x, h in self.walls]
        edges += [(x, self.ground_m((a + b) / 2) + h) for a, b, h in self.houses for x in (a, b)]
        source, receiver = (0.0, self.ground_m(0) + self.source_m), (x_m, self.ground_m(x_m) + height_m)
        profile = Profile(*np.array(line).T, np.array(g[:-1]))
        return VerticalPath(source, receiver, profile, [edge for edge in edges if 0 < edge[0] < x_m], self.gs)


def kernel_db(source_of, receivers, layers, **propagation):
    """Return the unweighted levels by (receiver, band)."""
    settings = {"propagation": {"lateral_diffraction": False, "max_distance_m": 700} | propagation}
    bands = []
    with noisemap.Study(sources=source_of(0), settings=settings, grid=False, **layers) as study:
        for band in range(8):
            study.replace("sources", source_of(band))
            bands.append(study.levels([(*ORIGIN + np.array([x, y]), h) for x, y, h in receivers]).total_leq24h)
    return np.transpose(bands) - A_WEIGHTING_DB


@pytest.mark.parametrize("seed", range(24))
def test_the_kernel_follows_the_equations(seed, monkeypatch):
    site, share = RandomSite(seed), (0, 1, 0.3)[seed % 3]

    def expected_db(receiver):
        path = site.path(*receiver)
        calm_db, windy_db = (path_level_db(POWER_DB, path, AIR_DB_PER_KM, favourable=f) for f in (False, True))
        return long_term_level_db(favourable_db=windy_db, homogeneous_db=calm_db, favourable_share=share)

    found_db = kernel_db(site.source, [(x, 0, h) for x, h in site.receivers], site.layers(), favourable_share=share)
    np.testing.assert_allclose(found_db, list(map(expected_db, site.receivers)), atol=SERIES_TOLERANCE_DB, rtol=0)
    # The kernel's one departure from the equations is its series for an arc. With that, they agree more closely.
    monkeypatch.setattr(diffraction, "arc_m", lambda chord_m, radius_m: chord_m + chord_m**3 / (24 * radius_m**2))
    np.testing.assert_allclose(found_db, list(map(expected_db, site.receivers)), atol=TOLERANCE_DB, rtol=0)


def test_the_random_paths_are_of_every_kind():
    paths = [site.path(*receiver) for site in map(RandomSite, range(24)) for receiver in site.receivers]
    counts = [
        [len(diffraction.blocking_edges(p.source, p.edges, p.receiver, radius_m)) for radius_m in (np.inf, 1000)]
        for p in paths
    ]
    straight, curved = np.transpose(counts)
    assert min((straight == 0).sum(), (straight == 1).sum(), (straight > 1).sum(), (curved < straight).sum()) >= 10


@pytest.mark.parametrize("seed", range(6))
def test_a_reflection_near_the_top_of_a_wall(seed):
    random, favourable = np.random.default_rng(seed), bool(seed % 2)
    wall_m, top_m, g, absorption = random.uniform(4, 15), random.uniform(2.5, 5), random.choice([0, 0.6]), 0.2
    receivers = [(x, 0, height_m) for x in (30, 110) for height_m in (1.2, 3, 5, 9)]

    def source(band):
        return points(
            [(0, 0)],
            height_m=1.0,
            **{name: 150.0 if index == band else -50.0 for index, name in enumerate(SPECTRUM_FIELDS)},
        )

    def level_db(length_m, height_m):
        ground = Profile(np.array([0, length_m]), np.zeros(2), np.array([g]))
        return path_level_db(
            POWER_DB, VerticalPath((0, 1), (length_m, height_m), ground, [], g), AIR_DB_PER_KM, favourable=favourable
        )

    expected_db = []
    for x_m, _, height_m in receivers:
        length_m = np.hypot(x_m, 2 * wall_m)
        radius_m = diffraction.ray_radius_m(length_m, favourable=favourable)
        top_db = diffraction.retrodiffraction_db((0, 1), (length_m / 2, top_m), (length_m, height_m), radius_m)
        reflected_db = level_db(length_m, height_m) + 10 * np.log10(1 - absorption) - top_db
        expected_db.append(energy_sum([level_db(x_m, height_m), reflected_db], axis=0))
    wall = lines([(-20, wall_m), (150, wall_m)], height_m=top_m, absorption=absorption)
    found_db = kernel_db(
        source, receivers, {"barriers": wall}, reflections=1, ground_factor=g, favourable_share=int(favourable)
    )
    np.testing.assert_allclose(found_db, expected_db, atol=TOLERANCE_DB, rtol=0)
