"""A line with a profile, stretches and its designer's chainage."""

import numpy as np
import pytest
import shapely

import noisemap
from noisemap.inputs.alignments.chains import chains
from noisemap.inputs.alignments.routes import routes
from noisemap.inputs.tables import parse_number
from tests.support import ORIGIN, TRAIN, beside, codes, layer, levels, lines, planned, points, table, write_dem

LINE = lines([(-400, 0), (400, 0)], name="N", start_chainage_m=1000, **TRAIN)
RAMP = "line,chainage_m,elevation_m\nN,1+000,80\nN,1k800m,112"  # 4%, through the ground at 1+500


@pytest.fixture
def plain(tmp_path):
    return write_dem(tmp_path / "dem.tif", lambda x, y: 100)


def pieces(**layers):
    return planned(**layers).scenes["base"].layers["rail"]


@pytest.mark.parametrize("text", ["1080.5", "1+080.5", "K1+080,5", "1k080m5", "１ｋ０８０．５ｍ", "1.0805 km"])
def test_chainage_as_people_type_it(text):
    assert parse_number(text, unit="m") == pytest.approx(1080.5)


def test_a_station_in_hundreds_of_feet_is_not_taken_for_kilometres():
    with pytest.raises(ValueError, match="Give"):
        parse_number("10+80", unit="m")


def test_auto_changes_structure_where_the_height_crosses_each_limit(plain):
    found = pieces(rail=LINE, profile=table(RAMP), terrain=plain)
    assert found.structure.tolist() == ["tunnel", "cutting", "at_grade", "embankment", "viaduct"]
    heights_m = np.array([-20, -12, -1, 1, 6])
    assert found.start_chainage_m.tolist() == pytest.approx(1500 + heights_m / 0.04, abs=1.1)
    assert shapely.get_coordinates(found.geometry.iloc[-1], include_z=True)[-1, 2] == 112


@pytest.mark.parametrize("method", ["decay", "detailed"])
def test_z_a_profile_and_a_plain_height_give_one_level(plain, method):
    given = {"terrain": plain, "receivers": beside([15, 60], height_m=[1.2, 12]), "settings": {"method": method}}
    expected_db = levels(rail=LINE.assign(structure="viaduct", height_m=8), **given).rail_leq24h
    with_z = LINE.assign(base="z").set_geometry(LINE.force_3d(108))
    profile = table("line,chainage_m,elevation_m\nN,900,108\nN,1400,\nN,2000,108")
    assert levels(rail=with_z, **given).rail_leq24h.tolist() == pytest.approx(expected_db, abs=0.02)
    assert levels(rail=LINE, profile=profile, **given).rail_leq24h.tolist() == pytest.approx(expected_db, abs=0.02)


def test_stretches_equal_the_line_split_by_hand():
    stretches = table("line,from_m,to_m,structure,height_m,track\nN,1+300,1+500,viaduct,6,\nN,1400,1800,,,jointed")
    by_hand = lines(*([(a, 0), (b, 0)] for a, b in [(-400, -100), (-100, 0), (0, 100), (100, 400)]), **TRAIN)
    by_hand = by_hand.assign(
        structure=["at_grade", "viaduct", "viaduct", "at_grade"],
        height_m=[0, 6, 6, 0],
        track=["welded"] * 2 + ["jointed"] * 2,
    )
    given = {"receivers": points([(x, 20) for x in (-200, -50, 50, 200)]), "settings": {"method": "detailed"}}
    expected_db = levels(rail=by_hand, **given).rail_leq24h
    assert levels(rail=LINE, stretches=stretches, **given).rail_leq24h.tolist() == pytest.approx(expected_db, abs=0.01)


def test_chainage_runs_through_split_reversed_and_reordered_features(plain):
    parts = [(400, 0), (150, 0)], [(-400, 0), (-100, 0)], [(150, 0), (-100, 0)]
    split = lines(*parts, name="N", start_chainage_m=[None, 1000, None], **TRAIN)
    found = pieces(rail=split, profile=table(RAMP), terrain=plain)
    xyz = shapely.get_coordinates(found.geometry.to_numpy(), include_z=True)
    assert xyz[:, 2] == pytest.approx(96 + 0.04 * (xyz[:, 0] - ORIGIN[0]))
    (route,) = routes(found)
    assert (route.start_m, route.end_m) == pytest.approx((1000, 1800))


def test_guideline_points_have_the_designers_chainage():
    result = noisemap.run(rail=LINE, grid=False, settings={"assessment": {"standards": ["jp_rail_new_line"]}})
    found = result.assessment("guideline_points")
    assert found.chainage_m.tolist() == pytest.approx(found.geometry.x - ORIGIN[0] + 1400)


def test_chains_pass_junctions_by_the_straightest_way_and_close_no_ring():
    branch, main, on = (shapely.LineString(each) for each in ([(0, 0), (9, 3)], [(-9, 0), (0, 0)], [(9, 0), (0, 0.4)]))
    assert sorted(sorted(chain.numbers) for chain in chains(np.array([branch, main, on]))) == [[0], [1, 2]]
    corners = [(0, 0), (9, 0), (9, 9), (0, 9), (0, 0)]
    (ring,) = chains(np.array([shapely.LineString(corners[at : at + 2]) for at in range(4)]))
    assert ring.numbers.tolist() == [0, 1, 2, 3]


PROFILE, STRETCHES = "line,chainage_m,elevation_m\n", "line,from_m,to_m,structure\n"


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("profile", PROFILE + "N,1000,100\nN,1500,100", r"row 3: the elevations stop at 1\+500.*Add a row"),
        ("profile", PROFILE + "N,1000,100\nN,1000,101\nN,1800,100", r"row 3 repeats the chainage 1\+000 of .*row 2"),
        ("profile", PROFILE + "N,1000,100\nN,1800,100\nN,1400,100", r"row 4: the chainage falls.*sort"),
        ("profile", PROFILE + "N,1000,100\nN,1100,150\nN,1800,100", r"row 3: the gradient.*50.0%.*their units"),
        ("profile", PROFILE + "N,1000,137\nN,1800,142", r"another vertical datum.*Convert"),
        ("profile", PROFILE + "M,1000,100\nM,1800,100", r'row 2: no track or road has the name or line_id "M"'),
        ("profile", PROFILE + "N,,100\nN,1800,100", r"row 2: chainage_m is empty"),
        ("profile", "line,chainage_m,speed_kmh,service\nN,1000,50,fast\nN,1800,50,fast", r'no service called "fast"'),
        ("stretches", STRETCHES + "N,1000,1500,viaduct\nN,1400,1800,cutting", r"row 3 overlaps .*row 2.*structure"),
        ("stretches", STRETCHES + "N,1500,1400,viaduct", r"row 2: to_m must be greater"),
        ("stretches", STRETCHES + "N,0,400,viaduct", r"row 2 lies off its line, which runs from 1\+000 to 1\+800"),
        ("stretches", STRETCHES + "N,1000,1400,auto", r"structure is auto, but the line has no elevations"),
    ],
)
def test_a_faulty_table_names_its_row_and_the_remedy(tmp_path, plain, name, text, words):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(noisemap.InputError, match=words):
        planned(rail=LINE, terrain=plain, **{name: tmp_path / "table.csv"})


def test_a_chainage_in_doubt_is_refused():
    stretch = table(STRETCHES + "N,0,100,viaduct")
    with pytest.raises(noisemap.InputError, match="2 pieces that do not join"):
        planned(rail=lines([(0, 0), (400, 0)], [(400, 4), (0, 4)], name="N", **TRAIN), stretches=stretch)
    with pytest.raises(noisemap.InputError, match=r"start_chainage_m is 0\+900, but the line before it ends at 0\+400"):
        planned(rail=lines([(0, 0), (400, 0)], [(400, 0), (800, 0)], name="N", start_chainage_m=[0, 900], **TRAIN))
    twins = pieces(rail=lines([(0, 0), (400, 0)], [(0, 4), (400, 4)], name="N", **TRAIN), stretches=stretch)
    assert twins.structure.tolist() == ["viaduct", "at_grade"] * 2


def test_a_named_structure_that_the_ground_contradicts_is_reported(plain):
    result = noisemap.check(rail=LINE.assign(structure="viaduct"), profile=table(RAMP), terrain=plain)
    assert "structure_against_ground" in codes(result, "warning")


def test_a_point_far_from_any_track_is_refused():
    with pytest.raises(noisemap.InputError, match=r"no track within 30 m. Move the point"):
        planned(rail=LINE, track_points=layer([shapely.Point(0, 80)], kind="station"))


def test_twin_tracks_share_their_structure(tmp_path):
    twins = lines(*([(-300, y, 88.1), (300, y, 88.1)] for y in (0, 4)), name="N", base="z", **TRAIN)
    terrain = write_dem(tmp_path / "dem.tif", lambda x, y: 100 + 0.1 * y)
    assert pieces(rail=twins, terrain=terrain).structure.tolist() == ["cutting"] * 2


def test_a_step_between_two_features_is_refused():
    with pytest.raises(noisemap.InputError, match="gradient"):
        planned(rail=lines([(0, 0, 0), (300, 0, 0)], [(300, 0, 8), (600, 0, 8)], name="N", base="z", **TRAIN))


def test_lines_that_share_a_track_must_count_alike():
    rail = lines([(0, 0), (900, 0)], [(900, 0), (1800, 0)], line_id=["A", "A;B"], **TRAIN)
    with pytest.raises(noisemap.InputError, match="their chainages differ"):
        planned(rail=rail, stretches=table("line,from_m,to_m,speed_limit_kmh\nB,0,100,90\nA,500,800,30"))


@pytest.mark.parametrize("starts_m", [[0, 0], [0, 400]])
def test_twin_tracks_must_count_alike(starts_m):
    twins = lines([(0, 0), (400, 0)], [(400, 4), (0, 4)], name="N", start_chainage_m=starts_m, **TRAIN)
    with pytest.raises(noisemap.InputError, match="Draw both the same way"):
        planned(rail=twins, stretches=table(STRETCHES + "N,0,100,viaduct"))


def test_a_stretchs_structure_does_not_take_the_height_of_a_line_at_grade():
    found = pieces(rail=LINE.assign(height_m=0), stretches=table(STRETCHES + "N,1000,1800,cutting"))
    assert found.height_m.isna().all()
    assert "structure_without_height" in codes(noisemap.check(rail=LINE.assign(structure="cutting", height_m=0)))


def test_a_parapet_on_a_stretch_without_a_deck_is_reported(plain):
    given = {"profile": table(RAMP), "terrain": plain}
    assert "unused_field" in codes(
        noisemap.check(rail=LINE, stretches=table("line,from_m,to_m,parapet_m\nN,1550,1600,2"), **given)
    )
    assert "unused_field" not in codes(noisemap.check(rail=LINE.assign(parapet_m=2), **given))


def test_elevations_without_terrain_are_warned_of():
    assert "ground_at_zero" in codes(
        noisemap.check(rail=LINE, profile=table(PROFILE + "N,1000,15\nN,1800,15")), "warning"
    )


def test_a_crossing_is_not_shared_with_a_viaduct_beside_it():
    rail = lines([(-400, 0), (400, 0)], [(-400, 8), (400, 8)], name="N", structure=["at_grade", "viaduct"], **TRAIN)
    (point,) = planned(rail=rail, track_points=points([(0, 4)], kind="level_crossing")).scenes["base"].track_points
    assert list(point.approaches) == [0]
