"""Bent networks against a brute-force sum, and what must not change a level."""

from itertools import pairwise

import numpy as np
import pytest
import rasterio
import shapely

import noisemap
from tests.support import CARS, ORIGIN, TRAIN, layer, levels, lines, points

TRACKS = [
    [(-900, -40), (-200, 0), (-60, 35)],
    [(-60, 35), (20, 80), (60, 170), (40, 300)],
    [(40, 300), (-150, 420)],
    [(-60, 35), (150, -20), (700, -260)],
    [(300, 100), (304, 103), (420, 90)],
]
STRUCTURES = ["at_grade", "viaduct", "steel_bridge", "embankment", "cutting"]
DECAYS_DB = [6, 3, 3, 4.5, 6]
LEVELS_DB = [82, 76, 88, 80, 78]
ROAD = [(-400, 250), (0, 150), (90, -300)]
RAIL = lines(*TRACKS, **TRAIN, structure=STRUCTURES, lae_db=LEVELS_DB)
AREA = layer([shapely.box(-320, -240, 400, 400)])


def brute_force(vertices, xy, exponent, floor):
    """Sum 5 cm pieces, and normalise by the same sum along a straight line at 25 m."""

    def along(start, end, receivers):
        length_m = np.hypot(*(end - start))
        count = int(length_m / 0.05)
        pieces = start + np.outer((np.arange(count) + 0.5) / count, end - start)
        normal = np.array([start[1] - end[1], end[0] - start[0]]) / length_m
        for receiver in receivers:
            distance_m = np.hypot(*(pieces - receiver).T)
            cos2 = ((pieces - receiver) @ normal / distance_m) ** 2
            yield ((floor + (1 - floor) * cos2) / distance_m**exponent).sum() * length_m / count

    vertices = np.array(vertices, float)
    total = sum(np.fromiter(along(a, b, xy), float) for a, b in pairwise(vertices))
    return total / next(along(np.array([-5e4, 0]), np.array([5e4, 0]), [(0, 25)]))


def test_grid_and_receivers_match_a_brute_force_integration():
    result = noisemap.run(rail=RAIL, road=lines(ROAD, **CARS), area=AREA, settings={"grid": {"spacing_m": 4}})
    rail_db, road_db = result.raster("rail_leq24h"), result.raster("road_leq_day")
    rows, columns = np.random.default_rng(1).integers(0, rail_db.shape, (200, 2)).T
    xy = np.column_stack(rasterio.transform.xy(result.transform, rows, columns)) - ORIGIN
    clear = shapely.distance(shapely.points(xy), shapely.MultiLineString([*TRACKS, ROAD])) > 12.5
    xy, rows, columns = xy[clear], rows[clear], columns[clear]

    exposure = sum(
        10 ** (lae_db / 10) * brute_force(track, xy, 1 + decay_db / 3.0103, 0.01)
        for track, decay_db, lae_db in zip(TRACKS, DECAYS_DB, LEVELS_DB, strict=True)
    )
    expected_db = 10 * np.log10(exposure * 240 / 86400)
    assert rail_db[rows, columns] == pytest.approx(expected_db, abs=0.02)
    assert levels(rail=RAIL, receivers=points(xy)).rail_leq24h.to_numpy() == pytest.approx(expected_db, abs=0.02)

    at_25_db = 10 * np.log10((600 * 10**4.58 + 60 * 10**5.32) * 50**3 / (25 * 50)) - 33.03
    assert road_db[rows, columns] == pytest.approx(at_25_db + 10 * np.log10(brute_force(ROAD, xy, 2, 1)), abs=0.02)


@pytest.mark.parametrize("propagation", [{}, {"max_distance_m": 180}])
def test_every_cell_equals_a_lone_receiver_so_no_tile_or_square_leaves_a_seam(propagation):
    settings = {"grid": {"spacing_m": 2}, "propagation": propagation}
    result = noisemap.run(rail=RAIL, area=AREA, settings=settings, jobs=2)
    level_db = result.raster()
    assert np.array_equal(
        level_db, noisemap.run(rail=RAIL, area=AREA, settings=settings, jobs=1).raster(), equal_nan=True
    )
    for column in (37, 130, 251):
        for rows in np.array_split(np.arange(len(level_db)), 5):  # too few at a time to be interpolated
            xy = np.column_stack(rasterio.transform.xy(result.transform, rows, np.full(len(rows), column))) - ORIGIN
            alone_db = levels(settings, rail=RAIL, receivers=points(xy)).total_leq24h.to_numpy()
            assert level_db[rows, column] == pytest.approx(alone_db, abs=0.01, nan_ok=True)


def test_splitting_reversing_and_turning_change_nothing_and_twice_the_trains_add_3_db():
    receivers = points(np.random.default_rng(2).uniform(-100, 200, (150, 2)))
    expected_db = levels(rail=RAIL, receivers=receivers).total_ldn.to_numpy()

    def same(rail, receivers=receivers, gain_db=0):
        return levels(rail=rail, receivers=receivers).total_ldn.to_numpy() == pytest.approx(
            expected_db + gain_db, abs=0.01
        )

    def turned(frame):
        return frame.set_geometry(frame.rotate(37, origin=tuple(ORIGIN)).translate(123.4, -5678.9))

    assert same(RAIL.set_geometry(RAIL.segmentize(7.3).reverse()))
    assert same(
        lines(*([vertex for vertex in track for _ in (0, 1)] for track in TRACKS), **RAIL.drop(columns="geometry"))
    )
    assert same(turned(RAIL), turned(receivers))
    assert same(RAIL.assign(trains_day=400, trains_night=80), gain_db=3.0103)


def test_a_tunnel_is_silent_and_said_to_be():
    rail = lines(TRACKS[0], TRACKS[2], **TRAIN, structure=["at_grade", "tunnel"], name=["open", "deep"])
    result = noisemap.run(rail=rail, receivers=points([(60, 150)]), grid=False)
    assert result.receivers().rail_ldn[0] == levels(rail=rail[:1], receivers=points([(60, 150)])).rail_ldn[0]
    assert [note.features for note in result.notes if note.code == "tunnel"] == [("the rail frame, feature 1 (deep)",)]


@pytest.mark.parametrize(("range_m", "warned"), [(120, True), (5000, False)])
def test_a_cut_off_that_matters_is_reported(range_m, warned):
    road, settings = lines([(-9000, 0), (9000, 0)], **CARS), {"propagation": {"max_distance_m": range_m}}
    result = noisemap.run(road=road, area=layer([shapely.box(0, 0, 100, 100)]), settings=settings)
    assert any(f"max_distance_m = {range_m}" in note.message for note in result.notes) == warned
