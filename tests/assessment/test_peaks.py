"""LAmax as an indicator, and the Shinkansen's standard."""

import numpy as np
import pytest
import shapely

import noisemap
from tests.assessment.scenes import NEARBY, houses, run, verdict
from tests.support import CARS, LONG, ORIGIN, add_db, beside, codes, layer, levels, lines, table

SHINKANSEN = {"trains_day": 100, "trains_night": 8, "speed_kmh": 260, "cars": 16, "car_length_m": 25}
PEAKS = {"outputs": {"lamax": True}}


@pytest.mark.parametrize("method", ["decay", "detailed"])
def test_a_measured_peak_is_judged_by_the_area_type(method):
    rail = lines(LONG, **SHINKANSEN, lamax_db=72, structure="viaduct", height_m=8, status="existing")
    zones = layer(
        [shapely.box(-200, 0, 400, 400), shapely.box(-200, -400, 400, 0), shapely.box(-200, -400, 400, 400)],
        area_type=["Ⅰ類型", "II", "C"],
    )
    result = run(["jp_shinkansen"], settings={"method": method}, rail=rail, zones=zones, area=NEARBY)
    found = result.assessment()
    assert found.lamax_db.to_numpy() == pytest.approx(72, abs=0.15)
    assert (found.geometry.y - ORIGIN[1]).abs().to_numpy() == pytest.approx(25)
    assert set(zip(found.side, found.lamax_limit_db, found.verdict, strict=True)) == {
        ("left", 70, "fails"),
        ("right", 75, "meets"),
    }


def test_without_its_zones_the_stricter_type_holds():
    result = run(["jp_shinkansen"], rail=lines(LONG, **SHINKANSEN, lamax_db=72), area=NEARBY)
    found = verdict(result, "jp_shinkansen")
    assert (found["verdict"], found["least_margin_db"]) == ("fails", pytest.approx(-2, abs=0.02))
    assert "another limit may apply" in found["close_call"] and "default_area_type" in codes(result, "warning")


def test_a_home_nearer_than_the_points_decides_too():
    result = run(["jp_shinkansen"], rail=lines(LONG, **SHINKANSEN, lamax_db=68), buildings=houses([12.5]), area=NEARBY)
    found = verdict(result, "jp_shinkansen")
    assert (found["verdict"], found["points"]["fails"], found["dwellings"]["fails"]) == ("fails", 0, 1)


def test_trains_before_six_do_not_count():
    services = table("line,service,lamax_db,h03,h12\nA,works,90,1,0\nA,express,68,0,4")
    rail = lines(LONG, name="A", speed_kmh=260, cars=16)
    result = run(["jp_shinkansen"], settings=PEAKS, rail=rail, services=services, area=NEARBY, receivers=beside([25]))
    assert result.assessment().lamax_db.to_numpy() == pytest.approx(68, abs=0.02)
    assert result.receivers().rail_lamax[0] == pytest.approx(90, abs=0.02)


def test_the_lae_of_a_long_trains_peak_is_spread_over_its_passing_time():
    """Close to a long directional line, the peak is the level of an endless one: Kaku's rule then holds."""
    rail = lines(LONG, **SHINKANSEN | {"cars": 100}, lamax_db=75)
    found = levels(rail=rail, receivers=beside([25])).rail_leq24h[0]
    assert found == pytest.approx(75 + 10 * np.log10(2500 / (260 / 3.6) * 108 / 86400), abs=0.03)


def test_a_peak_from_another_line_follows_the_speed():
    rail = lines(LONG, **SHINKANSEN, lamax_db=70, lae_speed_kmh=130, train="rail_car")
    assert levels(PEAKS, rail=rail, receivers=beside([25])).rail_lamax[0] == pytest.approx(
        70 + 30 * np.log10(2), abs=0.02
    )


def test_a_service_replaces_its_tracks_level_of_either_kind():
    rail, at = lines(LONG, name="A", speed_kmh=80, cars=8), beside([25])
    by_lae, by_peak = (table(f"line,trains_day,trains_night,{name}\nA,100,0,80") for name in ("lae_db", "lamax_db"))
    assert levels(PEAKS, rail=rail.assign(lae_db=95), services=by_peak, receivers=at).rail_lamax[0] == pytest.approx(
        80, abs=0.02
    )
    found = levels(rail=rail.assign(lamax_db=95), services=by_lae, receivers=at).rail_leq24h[0]
    assert found == pytest.approx(80 + 10 * np.log10(100 / 86400), abs=0.02)


def test_a_stand_in_is_marked_and_compared_with_the_measured_range():
    rail = lines(LONG, **SHINKANSEN | {"speed_kmh": 250, "cars": 10}, train="cnossos_high_speed", track="slab")
    rail = rail.drop(columns="car_length_m").assign(structure="viaduct", height_m=8, parapet_m=2, width_m=11.5)
    scenarios = {"resilient": {"layers": {"rail": rail.assign(resilient=True)}}}
    result = run(["jp_shinkansen"], None, scenarios, {"method": "detailed"}, rail=rail, area=NEARBY)
    high_db, low_db = (result.assessment(scenario=name).lamax_db.median() for name in result.scenarios)
    (note,) = (note for note in result.notes if note.code == "no_shinkansen_level")
    assert f"gives {low_db:.0f} to {high_db:.0f} dB" in note.message
    assert "rests on an unmeasured train" in verdict(result, "jp_shinkansen")["close_call"]


def test_peaks_have_facades_and_differences(tmp_path):
    rail, road = lines(LONG, **SHINKANSEN, lamax_db=72), lines(LONG, **CARS)
    scenarios = {"slower": {"layers": {"rail": rail.assign(lamax_db=69)}}, "closed": {"layers": {"rail": []}}}
    given = {"rail": rail, "road": road, "buildings": houses([25]), "area": NEARBY, "grid": True, "out": tmp_path}
    result = run([], {"exposure": True}, scenarios, PEAKS | {"grid": {"spacing_m": 20}}, **given)
    assert result.assessment("buildings").rail_lamax[0] == pytest.approx(72, abs=0.02)
    assert result.exposure().query("table == 'rail_lamax' and dwellings > 0")["class"].tolist() == ["70–75"]
    assert result.difference("rail_lamax", scenario="slower") == pytest.approx(-3, abs=0.01)
    assert (result.difference("rail_lamax", scenario="closed") == -99).all()
    assert (tmp_path / "slower" / "difference" / "rail_lamax.tif").exists()


@pytest.mark.parametrize("method", ["decay", "detailed"])
def test_explain_names_the_loudest_train(method):
    services = table("line,service,lamax_db,cars,trains_day,trains_night\nA,local,75,4,300,9\nA,freight,85,20,1,0")
    given = {"rail": lines(LONG, name="A", speed_kmh=70), "services": services, "receivers": beside([25], id="r")}
    found = noisemap.explain(receiver="r", metric="lamax", settings={"method": method}, **given)
    assert found.trains["type"].tolist() == ["freight", "local"]
    assert [found.level_db, add_db(*found.paths.level_db), *found.trains.level_db] == pytest.approx(
        [85, 85, 85, 75], abs=0.15
    )


def test_homes_decide_however_they_are_given():
    given = {"rail": lines(LONG, **SHINKANSEN, lamax_db=68), "area": NEARBY}
    found = verdict(run(["jp_shinkansen"], receivers=beside([12.5], use="住宅"), **given), "jp_shinkansen")
    assert (found["verdict"], found["least_margin_db"]) == ("fails", pytest.approx(70 - 68 - 6, abs=0.05))
    skipped = run(["jp_shinkansen"], {"exposure": False}, buildings=houses([12.5]), **given)
    assert verdict(skipped, "jp_shinkansen")["verdict"] == "meets where assessed"


@pytest.mark.parametrize("gap_m", [-2, 1.5])
def test_a_train_runs_on_across_an_untidy_joint(gap_m):
    whole, broken = (
        lines(*xy, **SHINKANSEN, lamax_db=78) for xy in ([LONG], [[(-9000, 0), (0, 0)], [(gap_m, 0.3), (9000, 0.3)]])
    )
    expected_db, found_db = (levels(PEAKS, rail=rail, receivers=beside([80])).rail_lamax[0] for rail in (whole, broken))
    assert found_db == pytest.approx(expected_db, abs=0.1)


@pytest.mark.parametrize("method", ["decay", "detailed"])
def test_two_tracks_in_one_feature_do_not_sound_together(method):
    both = layer([shapely.MultiLineString([LONG, [(-9000, -4.3), (9000, -4.3)]])], **SHINKANSEN, lamax_db=69)
    assert levels(PEAKS | {"method": method}, rail=both, receivers=beside([25])).rail_lamax[0] == pytest.approx(
        69, abs=0.15
    )


def test_a_slower_stretch_keeps_the_lae_of_a_measured_peak():
    rail = lines(LONG, **SHINKANSEN, lamax_db=72)
    fast, slow = (
        levels(rail=rail.assign(speed_limit_kmh=kmh), receivers=beside([25])).rail_leq24h[0] for kmh in (300, 130)
    )
    assert slow == pytest.approx(fast, abs=0.01)
