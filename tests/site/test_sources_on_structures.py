"""Sources on decks, and measured levels beside earthworks that the terrain shows."""

from itertools import pairwise

import numpy as np
import pytest
import shapely

import noisemap
from noisemap.acoustics.bands import BANDS_HZ
from tests.support import CARS, TRAIN, add_db, codes, layer, levels, lines, points, table, write_dem

DETAILED = {"method": "detailed", "propagation": {"favourable_share": 0}}
POWER = {f"lw_{band}": 100 if band == 1000 else -50 for band in BANDS_HZ}
TRACK = [(-300, 0), (300, 0)]


@pytest.mark.parametrize("height_m", [9, 11])
@pytest.mark.parametrize("shape", ["point", "line", "line with Z"])
def test_a_source_over_a_deck_is_screened_by_its_parapet(shape, height_m):
    rail = lines(TRACK, **TRAIN, structure="viaduct", height_m=8, width_m=10, parapet_m=2)
    sources = {
        "point": points([(0, 3)], height_m=height_m),
        "line": lines([(-0.5, 3), (0.5, 3)], height_m=height_m),
        "line with Z": lines([(-0.5, 3, height_m), (0.5, 3, height_m)], base="z"),
    }
    found = levels(DETAILED, rail=rail, sources=sources[shape].assign(**POWER), receivers=points([(0, -15)]))
    # One edge, with each of the four paths by way of the deck's floor and the hard ground.
    edge, each_db = complex(-5, 10), []
    for source in (complex(3, height_m), complex(3, 16 - height_m)):
        for receiver in (complex(-15, 1.2), complex(-15, -1.2)):
            detour_m = abs(source - edge) + abs(edge - receiver) - abs(source - receiver)
            each_db.append(-10 * np.log10(3 + 40 * detour_m / 0.34))
    free_db = 100 - 11 - 20 * np.log10(abs(complex(18, height_m - 1.2)))
    assert found.other_leq24h[0] == pytest.approx(free_db + add_db(*each_db), abs=1)


@pytest.mark.parametrize(("structure", "height_m"), [("cutting", -5), ("embankment", 5)])
def test_a_measured_level_holds_beside_a_designed_line_whose_earthwork_the_terrain_shows(tmp_path, structure, height_m):
    terrain = write_dem(
        tmp_path / "t.tif", lambda x, y: 100 + np.sign(height_m) * np.clip(7 - abs(y) / 1.5, 0, 5), cell_m=1
    )
    profile = table(f"line,chainage_m,elevation_m\nA,0,{100 + height_m}\nA,600,{100 + height_m}")
    given = {"terrain": terrain, "profile": profile, "receivers": points([(0, 25)])}
    rail = lines(TRACK, **TRAIN, name="A", lae_db=85)
    found_db = levels(rail=rail.assign(structure=structure), **given).rail_leq24h[0]
    assert found_db == pytest.approx(85 + 10 * np.log10(240 / 86400), abs=0.3)
    assert "measured_off_level" in codes(noisemap.run(rail=rail, grid=False, **given), "warning")


def test_a_line_whose_speed_varies_is_mapped_from_end_to_end():
    given = {"rail": lines([(0, 0), (6000, 0)], **TRAIN), "settings": {"grid": {"spacing_m": 10}}}
    plain, stopping = (
        noisemap.run(**given, **more).raster() for more in ({}, {"track_points": points([(5800, 0)], kind="station")})
    )
    assert (np.isnan(stopping) == np.isnan(plain)).all()


@pytest.mark.parametrize(("slope", "floats"), [(0.1, False), (0.19, True)])
def test_a_ground_floor_that_floats_is_reported(tmp_path, slope, floats):
    given = {"terrain": write_dem(tmp_path / "t.tif", lambda x, y: slope * y), "receivers": points([(0, 10)])}
    result = noisemap.run(
        rail=lines(TRACK, **TRAIN), buildings=layer([shapely.box(0, 20, 10, 70)], height_m=7), grid=False, **given
    )
    assert ("building_floats" in codes(result, "warning")) == floats


@pytest.mark.parametrize("structure", ["cutting", "at_grade"])
def test_a_measured_train_has_one_power_however_its_track_is_cut(structure):
    xyz = np.array([(x, 0, (-6 - x / 120) * (structure == "cutting")) for x in (-600, -400, 0, 600)])
    fields = TRAIN | {"lae_db": 85, "base": "z", "structure": structure}
    given = {"ground": layer([shapely.box(-900, -99, -100, 99)], g=1), "receivers": points([(-500, 25), (500, 25)])}
    whole, cut = (
        noisemap.run(rail=rail, grid=False, **given) for rail in (lines(xyz, **fields), lines(*pairwise(xyz), **fields))
    )
    assert cut.receivers().rail_leq24h.tolist() == pytest.approx(whole.receivers().rail_leq24h.tolist(), abs=0.15)
    assert ("measured_at_mean_height" in codes(cut)) == (structure == "cutting")


def test_a_road_has_the_gradient_of_each_place():
    xyz = [(0, 0, 0), (800, 0, 0), (1200, 0, 32)]
    given = {"settings": {"emission": {"road": "cnossos"}}, "receivers": points([(300, 15), (1000, 15)])}
    designed = levels(road=lines(xyz, **CARS, base="z", structure="at_grade"), **given)
    typed = levels(road=lines(*pairwise(np.array(xyz)[:, :2]), **CARS, gradient_pct=[0, 8]), **given)
    assert designed.road_leq24h.tolist() == pytest.approx(typed.road_leq24h.tolist(), abs=0.05)


def test_what_a_tunnel_says_of_its_sound_and_any_correction_are_named():
    rail = lines(
        [(-300, 0), (0, 0)],
        [(0, 0), (300, 0)],
        **TRAIN,
        structure=["at_grade", "tunnel"],
        track=["welded", "slab"],
        correction_db=-8,
    )
    warnings = [note.message for note in noisemap.check(rail=rail).notes if note.kind == "warning"]
    assert any("the tunnel's own track has no effect" in each for each in warnings)
    assert any("by -8 dB" in each for each in warnings)
