"""Lines that are cut, joined or shared."""

import numpy as np
import pandas as pd
import pytest
import shapely

import noisemap
from tests.support import ORIGIN, TRAIN, codes, layer, levels, lines, planned, points, table, write_dem

DETAILED, BESIDE = {"method": "detailed"}, points([(250, 25)], height_m=1.2)
LINE = [(-600, 0), (600, 0)]


def test_a_tunnel_lets_the_trains_of_a_table_through_whatever_its_own_counts():
    given = {
        "services": table("line,train,trains_day,trains_night\nA,diesel_locomotive,200,40"),
        "stretches": table("line,from_m,to_m,structure\nA,660,700,tunnel"),
        "track_points": points([(0, 0)], kind="level_crossing"),
        "receivers": BESIDE,
    }
    empty, zeros = (
        levels(rail=lines(LINE, name="A", speed_kmh=100, **own), **given).rail_leq24h[0]
        for own in ({}, {"trains_day": 0, "trains_night": 0})
    )
    assert zeros == pytest.approx(empty, abs=0.01)


@pytest.mark.parametrize(
    ("name", "text", "error"),
    [
        ("stretches", "line,from_m,to_m,speed_limit_kmh\nH,300,900,40\nA,0,1200,100", "overlaps"),
        ("profile", "line,chainage_m,elevation_m\nH,0,0\nH,1200,0\nA,0,0\nA,1200,5", "different elevations"),
    ],
)
def test_two_lines_cannot_give_their_shared_track_two_values(name, text, error):
    with pytest.raises(noisemap.InputError, match=error):
        planned(rail=lines(LINE, line_id="H; A", **TRAIN), **{name: table(text)})


def test_halves_that_start_at_a_gap_are_no_twins():
    rail = lines([(-1, 0), (-600, 0)], [(1, 0), (600, 0)], name="A", **TRAIN)
    with pytest.raises(noisemap.InputError, match="2 pieces"):
        planned(rail=rail, stretches=table("line,from_m,to_m,speed_limit_kmh\nA,100,200,40"))


@pytest.mark.parametrize(("z", "warned"), [(0, False), (-0.7, True)])
def test_a_measured_track_that_is_designed_off_the_ground_is_named(z, warned):
    given = {"profile": table(f"line,chainage_m,elevation_m\nA,0,{z}\nA,1200,{z}"), "receivers": BESIDE}
    found = noisemap.run(settings=DETAILED, grid=False, rail=lines(LINE, name="A", lae_db=80, **TRAIN), **given)
    assert ("measured_off_level" in codes(found)) == warned


@pytest.mark.parametrize("way", [1, -1])
def test_a_curved_deck_keeps_its_parapet_where_it_is_split(way):
    angle = np.linspace(-1, 1, 31)
    arc = np.c_[300 * np.sin(angle), 300 * np.cos(angle) - 300]
    deck = TRAIN | {"structure": "viaduct", "parapet_m": 3, "width_m": 10, "resilient": True}
    settings, receivers = DETAILED | {"propagation": {"sampling": "fine"}}, points([(0, 20), (0, -20)], height_m=7)
    whole, split = (
        levels(settings, rail=lines(*parts, **deck), receivers=receivers).rail_leq24h.tolist()
        for parts in ([arc], [arc[:16], arc[15:][::way]])
    )
    assert split == pytest.approx(whole, abs=0.1)


@pytest.mark.parametrize("formation_z", [94, 105])
def test_a_line_with_elevations_leaves_the_terrains_walls_standing(tmp_path, formation_z):
    terrain = write_dem(tmp_path / "a.tif", lambda x, y: np.where(abs(y) < 4, formation_z, 100), half_m=100, cell_m=1)
    rail = lines([(-80, 0, formation_z + 0.6), (80, 0, formation_z + 0.6)], base="z", **TRAIN)
    relief = planned(rail=rail, terrain=terrain).sites["base"].topography.relief
    assert relief.elevation_m(ORIGIN + np.array([(0, 6.5), (0, -8)])) == pytest.approx(100)


def test_a_unit_counts_when_the_whole_heading_is_mapped(tmp_path):
    (path := tmp_path / "speeds.csv").write_text("line,chainage_m,Speed (mph)\nA,0,60\nA,1200,60\n")
    profile = {"path": path, "fields": {"speed_kmh": "Speed (mph)"}}
    flows = planned(rail=lines(LINE, name="A", **TRAIN), profile=profile).sites["base"].flows
    assert [flow.speed_kmh for flow in flows] == pytest.approx([60 * 1.609344], abs=0.05)


def test_a_trains_own_height_does_not_silence_its_deck():
    deck = TRAIN | {"train": "rail_car", "structure": "viaduct"}
    low, high = (levels(DETAILED, rail=lines(LINE, source_height_m=h, **deck), receivers=BESIDE) for h in (0.5, 0.51))
    assert high.rail_leq24h[0] == pytest.approx(low.rail_leq24h[0], abs=0.1)


@pytest.mark.parametrize("by_name", [True, False])
def test_a_peak_follows_its_train_onto_the_curved_leg(by_name):
    angle = np.linspace(0, 0.3, 31)
    curve = np.c_[4000 * np.sin(angle), 4000 * (1 - np.cos(angle))].tolist()
    main = TRAIN | {"name": "Main" * by_name, "train": "rail_car"}
    other = lines(
        [(0, 0), (1000, 0)], **main | {"name": "", "speed_kmh": 10} | ({} if by_name else {"train": "commuter"})
    )
    whole, split = (
        levels(
            {"outputs": {"lamax": True}},
            rail=pd.concat([lines(*parts, **main), other], ignore_index=True),
            receivers=points([(0, 40)]),
        ).rail_lamax[0]
        for parts in ([[(-1000, 0), *curve]], [[(-1000, 0), (0, 0)], curve])
    )
    assert split == pytest.approx(whole, abs=0.1)


def test_a_viaduct_ends_where_the_line_enters_a_steep_hill(tmp_path):
    terrain = write_dem(tmp_path / "a.tif", lambda x, y: 100 + np.clip(x / 1.5, 0, 40), half_m=200, cell_m=2)
    rail = lines([(-150, 0, 110), (150, 0, 110)], base="z", **TRAIN)
    built = planned(rail=rail, terrain=terrain).sites["base"].lines
    assert built[built.structure == "viaduct"].total_bounds[2] - ORIGIN[0] == pytest.approx(11 * 1.5, abs=3)
    assert "cutting" in set(built.structure)


def test_a_bridge_meets_banks_that_the_terrain_shows(tmp_path):
    def ground_m(x, y):
        return 100 + np.clip(5 - np.maximum(np.maximum(abs(y) - 5, 0) / 1.5, np.maximum(27 - abs(x), 0)), 0, 5)

    terrain = write_dem(tmp_path / "a.tif", ground_m, half_m=300, cell_m=2)
    spans = [[(a, 0), (b, 0)] for a, b in ((-250, -30), (-30, 30), (30, 250))]
    rail = lines(*spans, **TRAIN, structure=["embankment", "viaduct", "embankment"], height_m=5)
    deck = planned(rail=rail, terrain=terrain).sites["base"].lines.geometry[1]
    assert np.array(deck.coords)[:, 2] == pytest.approx(105, abs=0.3)


def test_a_receiver_that_an_earthwork_lifts_from_its_house_is_named():
    rail, house = lines(LINE, **TRAIN, structure="embankment", height_m=5.5), layer([shapely.box(0, 11, 8, 19)])
    found = noisemap.run(grid=False, rail=rail, buildings=house, receivers=points([(4, 9)]))
    assert "point_on_earthwork" in codes(found)


def test_squeal_and_impacts_come_from_the_wheels():
    def high_power(train, part="running", **given):
        rail = lines(LINE, **TRAIN, train=train, **given)
        flows = planned(rail=rail, track_points=points([(0, 0)], kind="joint")).sites["base"].flows
        sources = next(flow for flow in flows if (flow.part == "joint") == (part == "joint")).equivalent_sources
        return sum(each.power.sum() for each in sources if each.height_m > 1)

    assert high_power("diesel_multiple_unit", curve_radius_m=250) == pytest.approx(high_power("diesel_multiple_unit"))
    assert high_power("cnossos_dmu", "joint", cars=2) == 0
