from itertools import pairwise

import numpy as np
import pytest
import rasterio
import shapely

import noisemap
from tests.support import CARS, CRS, ORIGIN, TRAIN, beside, layer, levels, lines, points

DETAILED = {"method": "detailed"}
LINE = [(-800, 0), (800, 0)]
VIADUCT = lines(LINE, **TRAIN, structure="viaduct", height_m=8, parapet_m=0.5)


def heard(receivers, source="total", settings=DETAILED, **layers):
    return levels(settings, receivers=receivers, **layers)[f"{source}_leq24h"].to_numpy()


def write_terrain(path, height_of, cell_m=2):
    x, y = np.meshgrid(np.arange(-900, 900, cell_m), np.arange(300, -300, -cell_m))
    placed = rasterio.Affine(cell_m, 0, ORIGIN[0] - 900 - cell_m / 2, 0, -cell_m, ORIGIN[1] + 300 + cell_m / 2)
    with rasterio.open(path, "w", "GTiff", x.shape[1], x.shape[0], 1, CRS, placed, "float32") as raster:
        raster.write(height_of(x, y).astype("float32"), 1)
    return path


def test_a_4_m_wall_leaves_less_behind_it_than_a_2_m_wall():
    rail, behind = lines(LINE, **TRAIN), beside([12.5, 25, 80])
    none_db = heard(behind, rail=rail)
    low_db, high_db = (heard(behind, rail=rail, barriers=lines([(-800, 4), (800, 4)], height_m=m)) for m in (2, 4))
    assert (low_db < none_db - 5).all()
    assert (high_db < low_db - 3).all()


def test_a_parapet_helps_the_ground_floor_more_than_the_tenth():
    floors = beside([20, 20], height_m=[1.2, 28.2])
    ground_db, tenth_db = heard(floors, rail=VIADUCT) - heard(floors, rail=VIADUCT.assign(parapet_m=2))
    assert ground_db > tenth_db + 1
    assert abs(tenth_db) < 0.3
    assert np.diff(heard(floors, rail=VIADUCT.assign(parapet_m=2)))[0] > 3


def test_a_road_is_heard_through_the_space_under_a_viaduct():
    road, across = lines([(-800, -20), (800, -20)], **CARS), beside([0, 20])
    open_db = heard(across, "road", road=road)
    assert heard(across, "road", road=road, rail=VIADUCT) == pytest.approx(open_db, abs=0.2)
    assert (
        heard(across, "road", road=road, rail=VIADUCT.assign(structure="embankment", parapet_m=None))[1]
        < open_db[1] - 10
    )


def test_a_deck_screens_a_path_that_would_pierce_it():
    road, upstairs = lines([(-800, -20), (800, -20)], **CARS), beside([20], height_m=16)
    assert heard(upstairs, "road", road=road, rail=VIADUCT.assign(parapet_m=2)) < heard(upstairs, "road", road=road) - 5


@pytest.mark.parametrize("structure", ["at_grade", "embankment", "cutting", "viaduct", "steel_bridge"])
@pytest.mark.parametrize(("distance_m", "g"), [(25, 0), (12.5, 0.7), (50, 1)])
def test_a_measured_level_returns_at_its_measuring_point(structure, distance_m, g):
    rail = lines(LINE, **TRAIN, structure=structure, lae_db=82, lae_distance_m=distance_m)
    layers = {"rail": rail, "receivers": points([(37, distance_m), (-111, -distance_m)])}
    turned = {name: frame.set_geometry(frame.rotate(28, origin=tuple(ORIGIN))) for name, frame in layers.items()}
    found = levels(DETAILED | {"propagation": {"ground_factor": g}}, **turned)
    assert found.rail_leq24h.to_numpy() == pytest.approx(82 + 10 * np.log10(240 / 86400), abs=0.3)


def test_a_measured_level_returns_over_the_ground_layers_grass():
    grass = layer([shapely.box(-900, -100, 900, 100)], g=1)
    found_db = heard(beside([25]), rail=lines(LINE, **TRAIN, lae_db=82), ground=grass)
    assert found_db == pytest.approx(82 + 10 * np.log10(240 / 86400), abs=0.1)


def test_resilient_track_takes_8_db_from_the_structure_only():
    shut_in, places = VIADUCT.assign(parapet_m=15), beside([0, 1], height_m=[1.2, 12])
    under_db, above_db = heard(places, rail=shut_in) - heard(places, rail=shut_in.assign(resilient=True))
    # Under the deck the screened rolling noise remains, some 12 dB below the structure's own.
    assert 6.5 < under_db < 8
    assert above_db < 0.4


@pytest.mark.parametrize("base", ["deck", None])
def test_a_barrier_on_a_deck_equals_a_parapet(base):
    walls, places = lines([(-800, 3), (800, 3)], height_m=3, base=base), beside([15, 40, 40], height_m=[1.2, 1.2, 15])
    assert heard(places, rail=VIADUCT, barriers=walls) == pytest.approx(
        heard(places, rail=VIADUCT.assign(parapet_m=3)), abs=0.1
    )


@pytest.mark.parametrize(("offset_m", "height_m", "warned"), [(2, 12, True), (2, 3, False), (6, 12, False)])
def test_a_ground_barrier_that_rises_through_a_deck_is_reported(offset_m, height_m, warned):
    wall = lines([(-50, offset_m), (50, offset_m)], height_m=height_m, base="ground")
    notes = noisemap.run(rail=VIADUCT, barriers=wall, receivers=beside([25]), grid=False).notes
    assert ("barrier_through_deck" in {note.code for note in notes}) == warned


def test_two_tracks_on_one_deck_have_no_parapet_between_them():
    pair = lines([(-800, 2), (800, 2)], [(800, -2), (-800, -2)], **TRAIN, structure="viaduct", height_m=8, parapet_m=3)
    overhead = beside([8], height_m=40)
    assert heard(overhead, rail=pair) == pytest.approx(heard(overhead, rail=pair.assign(parapet_m=0)), abs=0.3)


def test_no_sound_falls_through_the_joints_of_a_deck_or_out_of_its_end():
    # Two decks 9 m wide with 0.6 m between them, one drawn in two features that meet at a bend.
    pieces = [(-400, 4.8), (0, 4.8)], [(0, 4.8), (300, 40)], [(-400, -4.8), (0, -4.8)]
    road = lines(*pieces, **CARS, structure="viaduct", height_m=8, width_m=9)
    under_db, *gaps_db = heard(points([(-200, 2), (-200, 0), (0.15, 2), (-401, 2), (-410, 2)]), road=road)
    assert max(gaps_db) < under_db + 2


def test_an_elevated_road_is_screened_by_its_deck():
    road, places = lines(LINE, **CARS), beside([0, 15, 15], height_m=[1.2, 1.2, 25])
    under_db, beside_db, above_db = heard(places, road=road) - heard(
        places, road=road.assign(structure="viaduct", height_m=8)
    )
    assert (under_db > 15, beside_db > 8, above_db < 1) == (True, True, True)


@pytest.mark.parametrize(("structure", "height_m"), [("embankment", 4), ("cutting", -4)])
def test_earthworks_equal_the_same_terrain_and_are_not_counted_twice(tmp_path, structure, height_m):
    terrain = write_terrain(tmp_path / "dem.tif", lambda x, y: 50 + height_m * np.clip((10 - abs(y)) / 6, 0, 1))
    rail, places = lines(LINE, **TRAIN, width_m=8), beside([7, 14, 30, 90])
    built = rail.assign(structure=structure, height_m=height_m)
    section = [(-300, 0), (-10, 0), (-4, height_m), (4, height_m), (10, 0), (300, 0)]
    strips = [[(-900, *a), (900, *a), (900, *b), (-900, *b)] for a, b in pairwise(section)]
    tin = layer(shapely.Polygon([strip[0], *strip[first : first + 2]]) for strip in strips for first in (1, 2))
    assert heard(places, rail=built) == pytest.approx(heard(places, rail=rail, terrain=tin), abs=0.05)
    result = noisemap.run(rail=built, terrain=terrain, receivers=places, grid=False)
    assert result.receivers().rail_leq24h.to_numpy() == pytest.approx(
        heard(places, rail=rail, terrain=terrain), abs=0.01
    )
    assert "earthworks_in_terrain" in {note.code for note in result.notes}


def test_a_level_terrain_at_any_height_changes_nothing(tmp_path):
    layers = {
        "rail": VIADUCT,
        "road": lines([(-800, 60), (800, 70)], **CARS),
        "buildings": layer([shapely.box(-20, 20, 30, 35)], height_m=9),
    }
    terrain, places = write_terrain(tmp_path / "dem.tif", lambda x, y: 1500 + 0 * x, 10), beside([0, 12, 45, 200])
    assert heard(places, terrain=terrain, **layers) == pytest.approx(heard(places, **layers), abs=0.03)
