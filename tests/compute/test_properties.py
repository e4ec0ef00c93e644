"""What must hold for any geometry, any cell of a table and any scene."""

import math

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import noisemap
from noisemap.assessment.isolines import isobands
from noisemap.compute.grid import Grid, GridValues, Window
from noisemap.compute.tiling import tiles_of
from noisemap.inputs.layers.fields import read_field
from noisemap.inputs.project import load_project
from noisemap.inputs.schema import LAYERS
from noisemap.inputs.tables.numbers import parse_number
from noisemap.memo import Memo
from noisemap.messages.findings import Findings, InputError
from noisemap.site.segments import SegmentTable, split
from tests.support import CARS, ORIGIN, TRAIN, layer, lines, planned, points
from tests.town import assert_same


def seeded(count):
    return settings(
        max_examples=count, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
    )


def places(reach_m):
    """Round numbers too, since they give shared corners, and receivers on the line of a wall."""
    metres = st.floats(-reach_m, reach_m).map(lambda m: round(m, 3)) | st.integers(-5, 5).map(lambda n: n * reach_m / 5)
    return st.tuples(metres, metres)


def polylines(reach_m):
    return st.lists(places(reach_m), min_size=2, max_size=5, unique=True).filter(lambda xy: math.dist(*xy[:2]) > 1)


@seeded(60)
@given(polylines(2000), st.floats(1, 500))
def test_pieces_add_up_to_their_line(vertices, longest_m):
    start, end, _ = split(np.array([shapely.LineString(vertices)]), longest_m)
    lengths_m = np.hypot(*(end - start).T)
    assert lengths_m.sum() == pytest.approx(shapely.LineString(vertices).length)
    assert lengths_m.max() <= longest_m * (1 + 1e-9)
    assert start[1:] == pytest.approx(end[:-1])


@seeded(60)
@given(st.lists(st.tuples(places(2560), places(2560)), max_size=20), places(2560), places(2560))
def test_the_segment_table_finds_what_a_full_search_does(ends, one, other):
    rows = np.array([(*a, *b) for a, b in ends], [(name, float) for name in ("ax", "ay", "bx", "by")])
    low, high = np.minimum(one, other), np.maximum(one, other)
    meets = [bool((np.maximum(a, b) >= low).all() and (np.minimum(a, b) <= high).all()) for a, b in ends]
    assert SegmentTable(rows).near((*low, *high)).tolist() == rows[np.array(meets, bool)].tolist()


@seeded(60)
@given(places(300), st.integers(1, 90), st.integers(1, 90), st.integers(1, 70))
def test_tiles_cover_each_cell_once(corner, rows, columns, cells):
    grid, covered = Grid(*map(int, corner), rows, columns, 5.0, cells), np.zeros((rows, columns), int)
    for tile in grid.tiles():
        covered[tile.within(grid.whole)] += 1
    assert (covered == 1).all()


@seeded(15)
@given(polylines(1500), st.floats(10, 400), st.integers(3, 40), st.none() | places(1000))
def test_the_tiles_in_range_are_those_of_a_full_search(vertices, range_m, cells, centre):
    site = planned({"propagation": {"max_distance_m": range_m + 0.0003}}, rail=lines(vertices, **TRAIN)).sites["base"]
    grid = Grid.covering((*ORIGIN - (1310, 970), *ORIGIN + 1777), 20.0, cells)
    area = None if centre is None else shapely.Point(ORIGIN + centre).buffer(700.3)
    every = list(grid.tiles())
    boxes = shapely.box(*np.array([grid.bounds(tile) for tile in every]).T)
    near = shapely.distance(boxes, site.scene.layers["rail"].geometry[0]) <= range_m + 0.0003
    near &= area is None or shapely.intersects(boxes, area)
    assert tiles_of(site, grid, area, Memo()) == [tile for tile, kept in zip(every, near, strict=True) if kept]


@seeded(15)
@given(st.integers(0, 2**32), st.sampled_from([0.01, 1, 5]), st.sampled_from([1.0, 0.3, 7.7]))
def test_bands_fill_the_map_without_gap_or_overlap(seed, step_db, spacing_m):
    """Values in whole steps fall exactly on the edges. The map straddles a border between blocks."""
    grid, part = Grid(-41_234, 77_777, 270, 270, spacing_m), Window(246, 246, 20, 20)
    values = np.full((400, 400), -np.inf)
    values[part.within(Window(-50, -50, 400, 400))] = (
        np.random.default_rng(seed).uniform(40, 60, (20, 20)) // step_db * step_db
    )

    def read(window):
        padded = np.pad(values, (0, 300), constant_values=-np.inf)
        return padded[window.within(Window(-50, -50, 700, 700))]

    bands = isobands(GridValues(grid, (part,), read), [-np.inf, 45, 50, 55, np.inf])
    assert shapely.is_valid(bands).all()
    assert shapely.area(bands).sum() == pytest.approx((19 * spacing_m) ** 2, rel=1e-5)
    assert shapely.union_all(bands).area == pytest.approx((19 * spacing_m) ** 2, rel=1e-5)


@seeded(150)
@given(st.floats(-1e9, 1e9).map(lambda value: round(value, 4)), st.sampled_from(["{:.4f}", "{:,.4f}", " {:.4f}\u3000"]))
def test_a_written_number_is_read_back(value, form):
    text = form.format(value)
    wide = text.translate({code: code + 0xFEE0 for code in range(0x21, 0x7F)})
    assert parse_number(text, decimal=".") == parse_number(wide, decimal=".") == value
    assert parse_number(text.translate(str.maketrans(".,", ",.")), decimal=",") == value


NUMBERS = [field for each in LAYERS.values() for field in each.fields if field.kind == "number"]
CELLS = st.text(max_size=8) | st.text("0123456789.,e-+ mkh/", max_size=8) | st.floats() | st.integers() | st.none()


@seeded(300)
@given(st.sampled_from(NUMBERS), CELLS)
def test_any_cell_is_a_number_within_its_limits_or_empty_or_an_error_that_names_its_field(field, cell):
    findings = Findings()
    (value,) = read_field(field, pd.Series([cell], dtype=object), lambda row: "here", findings)
    if findings.errors:
        assert field.name in findings.errors[0]
    else:
        assert np.isnan(value) or field.limits[0] <= value <= field.limits[1]


WORDS = st.sampled_from(["grid", "spacing_m", "layers", "rail", "path", "scenarios", "periods", "day", "method", "crs"])
VALUES = st.recursive(
    st.floats() | st.integers() | st.booleans() | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=5,
)


@seeded(200)
@given(st.dictionaries(WORDS, VALUES, max_size=3))
def test_any_settings_load_or_are_explained(given):
    try:
        assert 0 < load_project(None, given).base.grid.spacing_m < math.inf
    except InputError as error:
        assert all(problem.startswith("settings: ") for problem in error.problems)


def heard(method, vertices, receivers, scale=1, propagation=None, **layers):
    traffic = {key: value * scale if key.endswith(("day", "night")) else value for key, value in CARS.items()}
    chosen = {"method": method, "propagation": {"max_distance_m": 1000} | (propagation or {})}
    road = lines(*vertices, **traffic)
    result = noisemap.run(road=road, receivers=points(receivers), **layers, settings=chosen, grid=False, cache=False)
    return result.receivers().total_leq24h.to_numpy()


@seeded(12)
@given(polylines(200), st.lists(places(200), min_size=1, max_size=6), st.floats(0.1, 0.9))
def test_decay_levels_ignore_how_a_line_is_cut_and_follow_its_traffic(vertices, receivers, share):
    cut = tuple(np.array(vertices[0]) * (1 - share) + np.array(vertices[1]) * share)
    parts = [cut, vertices[0]], [cut, *vertices[1:]]
    assert_same(heard("decay", parts, receivers, scale=10), heard("decay", [vertices], receivers) + 10, 0.01)


@seeded(12)
@given(
    polylines(100),
    st.lists(places(100), min_size=1, max_size=8),
    st.lists(st.tuples(places(100), st.sampled_from([0.5, 20, 40]), st.floats(0.5, 60)), min_size=1, max_size=8),
    polylines(100),
    st.integers(0, 1),
)
def test_the_detailed_kernel_gives_a_level_at_every_outdoor_place(vertices, receivers, blocks, wall, reflections):
    """Walls may touch, cross and overlap, and receivers may stand on them or on the road."""
    receivers = [*receivers, (170, 170)]
    shapes = [shapely.box(x, y, x + side_m, y + side_m) for (x, y), side_m, _ in blocks]
    layers = {"buildings": layer(shapes, height_m=[h for *_, h in blocks]), "barriers": lines(wall, height_m=3)}
    options = {"propagation": {"reflections": reflections, "ground_factor": 0.5}, **layers}
    level_db = heard("detailed", [vertices], receivers, **options)
    outdoors = shapely.distance(shapely.points(receivers), shapely.union_all(shapes)) > 0.001
    assert ((level_db[outdoors] > -50) & (level_db[outdoors] < 120)).all()
    assert_same(heard("detailed", [vertices], receivers[::-1], scale=10, **options)[::-1], level_db + 10, 0.01)
