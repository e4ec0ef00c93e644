"""Speeds, stations, local sources, source heights, and levels that are carried over."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.integrate import quad

import noisemap
from noisemap.acoustics.bands import A_WEIGHTING_DB, BANDS_HZ
from noisemap.emission.cnossos import rail as cnossos
from noisemap.emission.portals import escaping_m
from tests.support import CARS, LONG, TRAIN, add_db, beside, codes, layer, levels, lines, points, table

METHODS = [{"method": "decay"}, {"method": "detailed"}]
FIFTY_FEET, MPH = beside([15.24]), 1.609344
LINE = lines([(-3000, 0), (3000, 0)], name="N", **TRAIN | {"speed_kmh": 100})
# FTA (2006), example 6-1.
COMMUTER_RAIL = {"train": "diesel_locomotive", "locomotives": 1, "cars": 6, "speed_kmh": 43 * MPH, "throttle": 8}
COMMUTER_RAIL |= {"track": "jointed", "trains_day": 40, "trains_night": 2}


def at_origin(kind, **fields):
    return points([(0, 0)], kind=kind, **fields)


def day_db(settings=None, receivers=FIFTY_FEET, **layers):
    return levels(settings, receivers=receivers, **layers).total_leq_day.to_numpy()


def parts(settings, metric, **layers):
    found = noisemap.explain(
        receivers=FIFTY_FEET.assign(id="r"), receiver="r", settings=settings, metric=metric, **layers
    )
    return found.contributions.groupby("type").level_db.apply(lambda each: add_db(*each))


@pytest.mark.parametrize("settings", METHODS)
def test_fta_example_6_1(settings):
    given = {"rail": lines(LONG, **COMMUTER_RAIL), "track_points": at_origin("level_crossing", bell_s=0)}
    day, night = (parts(settings, metric, **given) for metric in ("leq_day", "leq_night"))
    assert [day["diesel_locomotive"], day["horn"]] == pytest.approx([add_db(67.3, 62.1), 81.7], abs=0.2)
    assert [night["diesel_locomotive"], night["horn"]] == pytest.approx([add_db(56.5, 51.3), 70.9], abs=0.2)
    assert levels(settings, receivers=FIFTY_FEET, **given).rail_ldn[0] == pytest.approx(81.6, abs=0.2)
    alone = day_db(settings, rail=lines(LONG, **COMMUTER_RAIL | {"cars": 0}))
    assert alone == pytest.approx(67.3, abs=0.2)


@pytest.mark.parametrize("settings", METHODS)
def test_fta_example_6_3(settings):
    rail = lines(LONG, **TRAIN | {"trains_day": 200, "trains_night": 12})
    given = {"rail": rail, "track_points": at_origin("level_crossing", bell_s=25)}
    found = [parts(settings, metric, **given)["bell"] for metric in ("leq_day", "leq_night", "ldn")]
    assert found == pytest.approx([63.0, 53.0, 63.0], abs=0.2)


def test_a_horn_is_110_db_along_the_outer_half_of_its_zone():
    rail = lines(LONG, **COMMUTER_RAIL | {"throttle": 5, "cars": 0})
    found = day_db(
        rail=rail, track_points=at_origin("level_crossing"), receivers=points([(300, 15.24), (-300, -15.24)])
    )
    assert found == pytest.approx(110 + 10 * np.log10(40 / 15 / 3600), abs=0.3)


@pytest.mark.parametrize("settings", METHODS)
def test_a_turnout_has_the_ftas_level_however_the_track_is_split_there(settings):
    halves = lines([(-900, 0), (0, 0)], [(900, 0), (0, 0)], **TRAIN, train="rail_car")
    found = parts(settings, "leq_day", rail=halves, track_points=at_origin("turnout"))
    assert found["turnout"] == pytest.approx(100 + 10 * np.log10(200 / 15 / 3600), abs=0.1)


def test_a_joint_every_25_m_makes_jointed_track():
    joints = points([(x, 0) for x in np.arange(-1000, 1000, 25.0)], kind="joint")
    rail = lines([(-1100, 0), (1100, 0)], **TRAIN, train="cnossos_emu", cars=8)
    plain = cnossos.tracks()["ballast"]
    without, jointed = (
        add_db(*cnossos.power_per_metre_db(cnossos.vehicles()["emu"], track, 70).a_db + A_WEIGHTING_DB)
        for track in (plain, replace(plain, joints_per_100m=4))
    )
    assert day_db(rail=rail, track_points=joints) - day_db(rail=rail) == pytest.approx(jointed - without, abs=0.15)


@pytest.mark.parametrize(("radius_m", "added_db"), [(250, 8), (450, 5), (600, 0)])
def test_catalogue_trains_squeal(radius_m, added_db):
    assert day_db(rail=LINE.assign(curve_radius_m=radius_m)) - day_db(rail=LINE) == pytest.approx(added_db, abs=0.01)


def test_a_low_wall_does_little_against_an_exhaust_or_a_horn():
    given = {"receivers": beside([30], height_m=1.5), "settings": {"method": "detailed"}}
    wall = lines([(-600, 3.5), (600, 3.5)], height_m=2)
    locomotive = LINE.assign(train="diesel_locomotive", cars=0, locomotives=1)
    for rail, most_db in ((locomotive, 5), (LINE.assign(lae_db=110, source_height_m=4), 3)):
        assert 0 <= day_db(rail=rail, **given) - day_db(rail=rail, barriers=wall, **given) <= most_db
    assert "source_height" in codes(noisemap.check(rail=LINE.assign(lae_db=110)), "warning")


def test_a_speed_limit_caps_each_service():
    services = table("line,service,speed_kmh,trains_day,trains_night\nN,fast,100,100,20\nN,slow,50,100,20")
    expected_db = add_db(*(day_db(rail=LINE.assign(speed_kmh=each)) for each in (70, 50))) - 10 * np.log10(2)
    assert day_db(rail=LINE.assign(speed_limit_kmh=70), services=services) == pytest.approx(expected_db, abs=0.01)


def test_a_speed_profile_is_linear_and_by_service():
    profile = table("line,chainage_m,speed_kmh,service\nN,0,40,\nN,6000,120,\nN,0,60,slow\nN,6000,60,slow")
    at = points([(-1500, 15), (1500, 15)])
    own_db = day_db(rail=LINE, receivers=at)
    assert day_db(rail=LINE, profile=profile[:2], receivers=at) == pytest.approx(
        own_db + 20 * np.log10([0.6, 1]), abs=0.27
    )
    slow = table("line,service,trains_day,trains_night\nN,slow,200,40")
    assert day_db(rail=LINE, profile=profile, services=slow, receivers=at) == pytest.approx(
        own_db + 20 * np.log10(0.6), abs=0.01
    )


@pytest.mark.parametrize("settings", METHODS)
def test_stopping_trains_slow_by_the_stated_rates(settings):
    settings = settings | {"emission": {"braking_m_s2": 0.5, "acceleration_m_s2": 0.5}}
    at = points([(-200, 10), (400, 10), (1500, 10)])
    split = lines([(-3000, 0), (100, 0)], [(3000, 0), (100, 0)], **TRAIN | {"speed_kmh": 100}, name=["N", "M"])
    change_db = day_db(settings, at, rail=split, track_points=at_origin("station")) - day_db(settings, at, rail=LINE)
    speeds_kmh = np.minimum(3.6 * np.sqrt(2 * 0.5 * np.array([200, 400, 1500])), 100)
    assert change_db == pytest.approx(20 * np.log10(speeds_kmh / 100), abs=0.3)
    express = table("line,stops,trains_day,trains_night\nN,no,200,40")
    through_db = day_db(settings, at, rail=LINE, services=express, track_points=at_origin("station"))
    assert through_db == pytest.approx(day_db(settings, at, rail=LINE), abs=0.001)


@pytest.mark.parametrize("settings", METHODS)
def test_a_level_that_is_carried_over_follows_the_design(settings):
    """Measure a catalogue train on one line, and carry that to another: the catalogue's own level must come out."""
    at = beside([25])
    there = {"speed_kmh": 60, "cars": 6, "structure": "viaduct", "height_m": 5, "parapet_m": 1}
    lae_db = day_db(settings, at, rail=LINE.assign(**there))[0] - 10 * np.log10(200 / 15 / 3600)
    measured = {"lae_db": lae_db} | {f"lae_{name}": value for name, value in there.items()}
    for design in ({"cars": 10}, {"structure": "viaduct", "height_m": 9, "parapet_m": 2.5}, there):
        expected_db = day_db(settings, at, rail=LINE.assign(**design))
        cars = design.get("cars", 8)
        assert day_db(settings, at, rail=LINE.assign(**design | measured | {"cars": cars})) == pytest.approx(
            expected_db, abs=0.1
        )


def test_one_measured_level_for_unlike_stretches_is_warned_of():
    rail = lines([(-900, 0), (0, 0)], [(0, 0), (900, 0)], name="N", **TRAIN | {"speed_kmh": [90, 40]}, lae_db=86)
    assert "level_not_rescaled" in codes(noisemap.check(rail=rail), "warning")
    assert "level_not_rescaled" not in codes(noisemap.check(rail=rail.assign(lae_speed_kmh=90)))


def test_a_portal_gives_out_the_power_of_some_metres_of_line():
    length_m = quad(lambda x: (1 - 0.04 * x / np.hypot(4.5, 0.04 * x)) / 2, 0, 500)[0]
    assert escaping_m(500, 0.04) == pytest.approx(length_m)
    road = lines([(-500, 0), (0, 0)], [(0, 0), (5000, 0)], **CARS, structure=["tunnel", "at_grade"])
    at = points([(1, 60)])
    endless = 10 ** (day_db(road=lines(LONG, **CARS), receivers=at) / 10)
    assert day_db(road=road, receivers=at) == pytest.approx(
        10 * np.log10(endless * (0.5 + 2 * length_m / (np.pi * 60))), abs=0.1
    )


def test_both_methods_give_a_portal_one_level():
    road = lines([(-500, 0), (0, 0)], [(0, 0), (5000, 0)], **CARS, structure=["tunnel", "at_grade"])
    decay, detailed = (parts(settings, "leq_day", road=road)["portal"] for settings in METHODS)
    assert detailed == pytest.approx(decay, abs=0.3)


def test_a_source_sounds_in_its_hours_alone():
    fan = layer([shapely.Point(0, 0)], **{f"lw_{band}": 90 for band in BANDS_HZ})
    always, part = (
        levels(sources=each, receivers=FIFTY_FEET) for each in (fan, fan.assign(hours="6:30-9, 21〜23", on_pct=50))
    )
    assert part.other_leq_day[0] - always.other_leq_day[0] == pytest.approx(10 * np.log10(3 / 15 / 2), abs=0.001)
    assert part.other_leq_night[0] - always.other_leq_night[0] == pytest.approx(10 * np.log10(1.5 / 9 / 2), abs=0.001)
    with pytest.raises(noisemap.InputError, match='hours is "days"'):
        levels(sources=fan.assign(hours="days"), receivers=FIFTY_FEET)


@pytest.mark.parametrize(("kind", "x"), [("level_crossing", -20), ("station", -50), ("turnout", 0), ("portal", 0)])
def test_an_unused_siding_changes_nothing(kind, x):
    rail = lines([(-900, 0), (0, 0)], [(0, 0), (900, 200)], [(0, 0), (900, 0)], **COMMUTER_RAIL)
    rail = rail.assign(
        trains_day=[40, 40, 0],
        trains_night=0,
        structure=["tunnel" if kind == "portal" else "at_grade", "at_grade", "at_grade"],
    )
    given = {"receivers": points([(100, 50)])} | (
        {} if kind == "portal" else {"track_points": points([(x, 0)], kind=kind)}
    )
    assert day_db(rail=rail, **given) == pytest.approx(day_db(rail=rail[:2], **given), abs=0.001)


def test_each_line_on_a_shared_track_keeps_its_speeds():
    rail, services = LINE.assign(line_id="A;B"), table("line,trains_day,trains_night\nA,200,40\nB,20,4")
    profile = table("line,chainage_m,speed_kmh\nA,0,40\nA,6000,40\nB,0,100\nB,6000,100")
    expected_db = day_db(rail=rail, services=services.assign(speed_kmh=[40, 100]))
    assert day_db(rail=rail, services=services, profile=profile) == pytest.approx(expected_db, abs=0.001)


def test_a_stretchs_speed_holds_under_a_profile():
    profile, stretch = (
        table("line,chainage_m,speed_kmh\nN,0,100\nN,6000,100"),
        table("line,from_m,to_m,speed_kmh\nN,0,6000,40"),
    )
    assert day_db(rail=LINE, profile=profile, stretches=stretch) == pytest.approx(
        day_db(rail=LINE.assign(speed_kmh=40)), abs=0.001
    )


def test_a_services_own_level_is_as_built():
    services = table("line,lae_db,trains_day,trains_night\nN,80,200,40")
    assert day_db(rail=LINE.assign(lae_db=85, lae_speed_kmh=50), services=services) == pytest.approx(
        day_db(rail=LINE.assign(lae_db=80))
    )


def test_the_peak_does_not_depend_on_the_order_of_services():
    services = table("line,service,speed_kmh,trains_day,trains_night\nA,fast,110,50,5\nB,slow,50,50,5")
    whole = lines([(-900, 0), (900, 0)], line_id="A;B")
    halves = lines([(-900, 0), (0, 0)], [(0, 0), (900, 0)], line_id=["A;B", "B;A"])
    found, expected = (
        levels({"outputs": {"lamax": True}}, rail=each, services=services, receivers=FIFTY_FEET).rail_lamax[0]
        for each in (halves, whole)
    )
    assert found == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("settings", METHODS)
def test_a_portal_has_the_trains_own_power_however_that_was_measured(settings):
    rail = lines([(-3000, 0), (0, 0)], [(0, 0), (500, 0)], **TRAIN, structure=["at_grade", "tunnel"])
    viaduct = LINE.assign(speed_kmh=70, structure="viaduct", height_m=7, parapet_m=2)
    lae_db = day_db(settings, beside([12.5]), rail=viaduct)[0] - 10 * np.log10(200 / 15 / 3600)
    carried = rail.assign(lae_db=lae_db, lae_distance_m=12.5, lae_structure="viaduct", lae_height_m=7, lae_parapet_m=2)
    at = points([(20, 15), (50, 25)])
    assert day_db(settings, at, rail=carried) == pytest.approx(day_db(settings, at, rail=rail), abs=0.1)


def test_the_throttle_does_not_make_a_joint_louder():
    low, high = (
        parts(None, "leq_day", rail=lines(LONG, **COMMUTER_RAIL | {"throttle": each}), track_points=at_origin("joint"))[
            "joint"
        ]
        for each in (5, 8)
    )
    assert low == pytest.approx(high)


def test_a_train_that_changes_its_name_keeps_its_peak():
    rail = lines([(-900, 0), (0, 0)], [(0, 0), (900, 0)], line_id=["A", "B"])
    services = table("line,service,speed_kmh,trains_day,trains_night\nA,x,110,5,5\nA,y,50,5,5\nB,y,50,5,5\nB,x,110,5,5")
    found, expected = (
        levels({"outputs": {"lamax": True}}, rail=rail, services=each, receivers=FIFTY_FEET).rail_lamax[0]
        for each in (services.assign(service=list("abcd")), services)
    )
    assert found == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("kind", ["level_crossing", "station"])
def test_a_point_on_a_branch_acts_on_the_branchs_trains_alone(kind):
    trunk, main, branch = [(-2000, 0), (0, 0)], [(0, 0), (2000, 0)], [(0, 0), (2000, 600)]
    fields = {"horn": "locomotive"} if kind == "level_crossing" else {}
    given = {
        "track_points": points([(150, 45)], kind=kind, line="B", **fields),
        "receivers": points([(-150, 25), (-30, -25)]),
    }
    counts = {"speed_kmh": 120, "trains_night": 0}
    expected_db = day_db(
        rail=lines([*trunk, main[1]], [*trunk, branch[1]], name=["M", "B"], trains_day=[240, 12], **counts), **given
    )
    services = table("line,trains_day,trains_night\nM,240,0\nB,12,0")
    by_services = day_db(
        rail=lines(trunk, main, branch, line_id=["M;B", "M", "B"], speed_kmh=120), services=services, **given
    )
    by_counts = day_db(
        rail=lines(trunk, main, branch, name=["M", "M", "B"], trains_day=[252, 240, 12], **counts), **given
    )
    named = lines(trunk, main, branch, name="M", line_id=["M;B", "M", "B"], speed_kmh=120)
    assert day_db(rail=named, services=services, **given) == pytest.approx(by_services, abs=0.01)
    twice = given | {"track_points": points([(150, 45), (155, 46.5)], kind=kind, line="B", **fields)}
    assert day_db(rail=named, services=services, **twice) == pytest.approx(by_services, abs=0.01)
    sections = lines(trunk, main, branch, name=["M", "M", "B"], line_id=["s1", "s2", "s3"], speed_kmh=120)
    services = table("line,trains_day,trains_night\ns1,252,0\ns2,240,0\ns3,12,0")
    assert day_db(rail=sections, services=services, **given) == pytest.approx(by_counts, abs=0.01)
    assert by_services == pytest.approx(expected_db, abs=0.05) and by_counts == pytest.approx(expected_db, abs=0.27)


@pytest.mark.parametrize("names", ["", "A", ["Trunk", "North", "South"], ["M", "M", "B"]])
def test_a_station_before_a_fork_slows_the_trains_of_both_branches(names):
    trunk, north, south = [(-1500, 0), (0, 0)], [(0, 0), (1200, 400)], [(0, 0), (1200, -500)]
    given = {"track_points": points([(-60, 0)], kind="station"), "receivers": points([(60, 45), (60, -50)])}
    counts = {"speed_kmh": 90, "trains_night": 0}
    whole = lines([*trunk, north[1]], [*trunk, south[1]], name=["N", "S"], trains_day=100, **counts)
    forked = lines(trunk, north, south, name=names, trains_day=[200, 100, 100], **counts)
    assert day_db(rail=forked, **given) == pytest.approx(day_db(rail=whole, **given), abs=0.1)


@pytest.mark.parametrize(
    ("between", "trains"),
    [
        ([[(0, 0), (50, 0.1), (100, 0)], [(0, 0), (50, -0.1), (100, 0)]], [100, 100]),
        ([[(0, 0), (0.4, 0)], [(0.4, 0), (100, 0)]], [200, 200]),
    ],
    ids=["a loop", "a very short piece"],
)
def test_trains_still_accelerate_beyond(between, trains):
    given = {"track_points": points([(-60, 0)], kind="station"), "receivers": points([(170, 25)])}
    counts = {"speed_kmh": 120, "trains_night": 0}
    parts = lines([(-1500, 0), (0, 0)], *between, [(100, 0), (1500, 0)], trains_day=[200, *trains, 200], **counts)
    whole = lines([(-1500, 0), (1500, 0)], trains_day=200, **counts)
    assert day_db(rail=parts, **given) == pytest.approx(day_db(rail=whole, **given), abs=0.1)


def test_a_station_on_each_side_of_a_loop_stops_every_train():
    counts, receivers = {"speed_kmh": 90, "trains_night": 0}, points([(-220, 25), (220, 25)])
    sides = [[(-100, 0), (-60, y), (60, y), (100, 0)] for y in (3, -3)]
    loop = lines([(-1500, 0), (-100, 0)], *sides, [(100, 0), (1500, 0)], trains_day=[200, 100, 100, 200], **counts)
    single = lines([(-1500, 0), (1500, 0)], trains_day=200, **counts)
    found_db = day_db(receivers=receivers, rail=loop, track_points=points([(0, 3), (0, -3)], kind="station"))
    assert found_db == pytest.approx(day_db(None, receivers, rail=single, track_points=at_origin("station")), abs=0.1)


@pytest.mark.parametrize("names", ["", "A", list("ABCD")])
@pytest.mark.parametrize("kind", ["level_crossing", "station"])
def test_trains_run_straight_on_where_two_lines_cross(kind, names):
    ends = [(-900, 0), (900, 0), (-800, -500), (800, 500)]
    given = {"track_points": points([(-60, 0)], kind=kind), "receivers": points([(60, -25), (200, -25), (150, 120)])}
    whole = lines(ends[:2], ends[2:], **COMMUTER_RAIL)
    split = lines(*([(0, 0), end] for end in ends), name=names, **COMMUTER_RAIL)
    assert day_db(rail=split, **given) == pytest.approx(day_db(rail=whole, **given), abs=0.1)


def test_a_designed_road_has_its_own_gradient():
    road = lines([(-100, 0, -8), (100, 0, 8)], **CARS, base="z").drop(columns="flow")
    settings = {"emission": {"road": "cnossos"}}
    assert day_db(settings, road=road) == pytest.approx(day_db(settings, road=road.assign(gradient_pct=8)))


@pytest.mark.parametrize(("gap_m", "warned"), [(0.5, False), (1.5, True), (-1.5, True), (30, False)])
def test_a_small_gap_that_cuts_off_a_horn_is_named(gap_m, warned):
    rail = lines([(-900, 0), (-100 - gap_m, 0)], [(-100, 0), (900, 0)], **COMMUTER_RAIL)
    result = noisemap.run(rail=rail, track_points=at_origin("level_crossing"), receivers=FIFTY_FEET, grid=False)
    assert ("gap_near_point" in codes(result)) == warned


@pytest.mark.parametrize("place", [(-60, 0), (120, -30)])
def test_a_branch_that_ends_on_the_middle_of_a_track_is_named(place):
    rail = lines([(-900, 0), (900, 0)], [(0, 0), (800, -200)], **COMMUTER_RAIL)
    assert "gap_near_point" in codes(noisemap.check(rail=rail, track_points=points([place], kind="level_crossing")))


def test_the_seam_of_a_ring_is_named():
    rail = lines([(0, 0), (400, 0), (400, 400), (-400, 400), (-400, 0), (0, 0)], **COMMUTER_RAIL)
    assert "gap_near_point" in codes(noisemap.check(rail=rail, track_points=points([(50, 0)], kind="station")))


@pytest.mark.parametrize(("train", "warned"), [("diesel_locomotive", True), ("commuter", False)])
def test_engines_that_share_a_mean_speed_are_named(train, warned):
    fork = [(-900, 0), (0, 0)], [(0, 0), (900, 0)], [(0, 0), (800, -400)]
    rail = lines(*fork, train=train, trains_day=[200, 100, 100], trains_night=0, speed_kmh=90)
    found = noisemap.check(rail=rail, track_points=points([(80, -40)], kind="station"))
    assert ("some_trains_stop" in codes(found)) == warned


@pytest.mark.parametrize("settings", METHODS)
def test_a_steel_bridge_makes_a_turnout_louder_as_it_does_the_wheels(settings):
    def heard(structure):
        rail = lines(LONG, **TRAIN, train="rail_car", structure=structure, parapet_m=2 * (structure != "at_grade"))
        return parts(settings, "leq24h", rail=rail, track_points=at_origin("turnout"))

    change_db = heard("steel_bridge") - heard("at_grade")
    # The deck takes a share of the power, and an even source needs half that of a dipole for one LAE.
    less_db = 3 if settings["method"] == "detailed" else 0
    assert change_db["turnout"] == pytest.approx(change_db["rail_car"] - less_db, abs=0.5)


@pytest.mark.parametrize("structure", ["", "viaduct"])
def test_a_measured_height_needs_its_structure(structure):
    rail = lines(LONG, **TRAIN, lae_db=85, lae_height_m=8, lae_structure=structure)
    assert ("no_lae_structure" in codes(noisemap.run(rail=rail, receivers=FIFTY_FEET, grid=False))) != bool(structure)


def test_a_train_sounds_one_horn_where_two_zones_overlap():
    rail = lines(LONG, **COMMUTER_RAIL)
    one, three = (
        parts(None, "leq_day", rail=rail, track_points=points([(x, 0) for x in xs], kind="level_crossing"))["horn"]
        for xs in ([0], [-150, 0, 150])
    )
    assert three == pytest.approx(one, abs=0.2)


@pytest.mark.parametrize(
    ("built", "change"),
    [
        ({"structure": "cutting", "height_m": -6}, {"side_slope": 0}),
        ({"structure": "cutting", "height_m": -6}, {"width_m": 20}),
        ({"structure": "viaduct", "height_m": 7}, {"resilient": True}),
    ],
)
def test_a_design_changes_a_carried_level_as_it_does_a_catalogue_one(built, change):
    def gain_db(**given):
        after, before = (
            day_db(METHODS[1], beside([25]), rail=lines(LONG, **TRAIN, **built, **given, **own)) for own in (change, {})
        )
        return after - before

    site = {} if "resilient" in change else {"lae_structure": built["structure"]}
    assert gain_db(lae_db=75, lae_cars=8, **site) == pytest.approx(gain_db(), abs=0.1)


def test_a_services_level_takes_the_site_that_its_track_describes():
    site = {"lae_structure": "viaduct", "lae_speed_kmh": 60, "lae_cars": 4}
    services = table("line,trains_day,trains_night,lae_db\nN,200,40,75")
    found = day_db(rail=lines(LONG, name="N", speed_kmh=110, **site), services=services)
    assert found == pytest.approx(day_db(rail=lines(LONG, **TRAIN | {"speed_kmh": 110}, lae_db=75, **site)), abs=0.01)
