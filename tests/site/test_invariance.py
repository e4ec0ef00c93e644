"""On sloping, uneven ground, another way to give the same site changes no level by more than sampling does."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely.ops import substring

from noisemap.acoustics.bands import BANDS_HZ
from tests.support import CARS, CRS, ORIGIN, TRAIN, levels, write_dem

SAMPLING_DB = 0.2  # twice what one run is sampled to
SEEDS = range(4)
FOOT_M = 1200 / 3937
SETTINGS = {"propagation": {"sampling": "fine", "max_distance_m": 300, "ground_factor": 0.5}}


class Hills:
    """A designed railway, a road on structures given by height, a street, a wall, buildings and a fan."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.slope, self.waves = random.uniform(-0.06, 0.06, 2), random.uniform(-1, 1, (4, 3)) * [0.03, 0.03, 3]
        x = np.linspace(-300, 300, 7)
        rail = np.column_stack([x, 10 * np.sin(x / 200), self.ground(0, 0) + self.slope[0] * x / 2 + x / 60])
        wall = np.column_stack([x[2:5], np.full(3, -75), self.ground(x[2:5], -75)])
        structure, height_m = [("viaduct", 6), ("embankment", 3), ("cutting", -4), ("steel_bridge", 5)][seed % 4]
        blocks = [shapely.box(x, 45, x + 22, 57) for x in (-70, -20, 60)]
        self.layers = {
            "rail": ([shapely.LineString(rail)], TRAIN | {"base": "z", "name": "N"}),
            "road": (
                [shapely.LineString([(-300, 100), (0, 110), (300, 95)]), shapely.LineString([(-300, -90), (300, -90)])],
                CARS | {"structure": [structure, "at_grade"], "height_m": [height_m, 0]},
            ),
            "barriers": ([shapely.LineString(wall)], {"base": "z", "height_m": 4}),
            "buildings": ([shapely.MultiPolygon(blocks)], {"height_m": 8}),
            "sources": (
                shapely.points([(-10, 45), (60, 57)]),
                {f"lw_{band}": 85 for band in BANDS_HZ} | {"height_m": 3},
            ),
            "receivers": (
                shapely.points(
                    [(-60, 45), (82, 45), *zip(random.uniform(-100, 100, 6), [-60, -35, 35, 70, 80, 150], strict=True)]
                ),
                {"height_m": 4},
            ),
        }

    def ground(self, x, y):
        return 50 + self.slope[0] * x + self.slope[1] * y + sum(2 * np.sin(a * x + b * y + c) for a, b, c in self.waves)

    def levels_db(self, folder, *, move=lambda xyz: xyz, ground=None, unit_m=1.0, **changed):
        place = (
            {"crs": CRS, "origin": ORIGIN} if unit_m == 1 else {"crs": "EPSG:2263+6360", "origin": np.array([1e6, 2e5])}
        )

        def placed(xyz):
            return move(xyz.copy()) / unit_m + np.append(place["origin"], 0)[: xyz.shape[1]]

        layers = {
            name: gpd.GeoDataFrame(geometry=shapely.transform(shapes, placed, include_z=None), crs=place["crs"]).assign(
                **fields
            )
            for name, (shapes, fields) in (self.layers | changed).items()
        }
        path = folder / f"{len(list(folder.iterdir()))}.tif"
        terrain = write_dem(path, ground or self.ground, half_m=420, unit_m=unit_m, **place)
        found = levels(SETTINGS, terrain=terrain, **layers)[["rail_leq24h", "road_leq24h", "other_leq24h"]].to_numpy()
        assert np.isfinite(found).all()
        return found


@pytest.fixture(params=SEEDS)
def hills(request):
    return Hills(request.param)


@pytest.fixture
def unchanged(hills, tmp_path):
    def check(**change):
        np.testing.assert_allclose(
            hills.levels_db(tmp_path, **change), hills.levels_db(tmp_path), atol=SAMPLING_DB, rtol=0
        )

    return check


def test_raising_it(hills, unchanged):
    unchanged(move=lambda xyz: xyz + [0, 0, 1000][: xyz.shape[1]], ground=lambda x, y: hills.ground(x, y) + 1000)


def test_giving_it_in_feet(unchanged):
    unchanged(unit_m=FOOT_M)


def test_mirroring_it(hills, unchanged):
    unchanged(move=lambda xyz: xyz * [-1, 1, 1][: xyz.shape[1]], ground=lambda x, y: hills.ground(-x, y))


def test_splitting_and_reversing_its_lines(hills, unchanged):
    changed = {}
    for name in ("rail", "road"):
        shapes, fields = hills.layers[name]
        parts = [
            substring(shape, *ends[:: hills.random.choice([1, -1])], normalized=True)
            for shape in shapes
            for ends in pairwise([0, *np.sort(hills.random.uniform(0.3, 0.7, 3)), 1])
        ]
        changed[name] = (
            parts,
            {key: np.repeat(each, 4) if isinstance(each, list) else each for key, each in fields.items()},
        )
    unchanged(**changed)


def test_splitting_its_building(hills, unchanged):
    shapes, fields = hills.layers["buildings"]
    unchanged(buildings=(shapely.get_parts(shapes), fields))


def test_moving_its_snapped_points_outward(hills, unchanged):
    changed = {}
    for name, steps in (("sources", [(0, -1), (-0.7, 0.7)]), ("receivers", [(0, -1), (0.7, -0.7), *[(0, 0)] * 6])):
        shapes, fields = hills.layers[name]
        changed[name] = shapely.points(shapely.get_coordinates(shapes) + 0.01 * np.array(steps)), fields
    unchanged(**changed)


@pytest.mark.parametrize(("height_m", "half_m"), [(5, 5), (-6, 15)])
def test_marking_an_earthwork_that_the_terrain_shows(hills, tmp_path, height_m, half_m):
    def ground(x, y):
        top_m, run_m = hills.ground(x, 110) + height_m, np.maximum(abs(y - 110) - half_m, 0) / 1.5
        return np.clip(hills.ground(x, y), top_m - run_m, top_m + run_m)

    road = [shapely.LineString([(-300, 110 + side), (300, 110 + side)]) for side in (-half_m / 2, half_m / 2)]
    marked = CARS | {"structure": "embankment" if height_m > 0 else "cutting", "height_m": height_m}
    found, expected = (hills.levels_db(tmp_path, ground=ground, road=(road, each)) for each in (marked, CARS))
    np.testing.assert_allclose(found, expected, atol=SAMPLING_DB, rtol=0)
