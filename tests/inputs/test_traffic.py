import numpy as np
import pytest

import noisemap
from tests.support import CARS, LONG, TRAIN, add_db, beside, levels, lines

AT_25 = beside([25])
LINE = lines(LONG, name="本線", speed_kmh=70)


def leq(lae_db, trains, hours):
    return lae_db + 10 * np.log10(trains / (hours * 3600))


def services(folder, text):
    (folder / "services.csv").write_text(text, encoding="utf-8")
    return folder / "services.csv"


def test_services_put_several_types_and_hourly_counts_on_one_line(tmp_path):
    table = services(
        tmp_path,
        "line,service,lae_db,cars,speed_kmh,trains_day,trains_night,h06,h07,h22\n"
        "本線,local,,4,,100,10,,,\n本線,express,,8,140,20,0,,,\n本線,freight,90,,,,,2,3,1\n",
    )
    found = levels({"outputs": {"lden": True}}, rail=LINE, services=table, receivers=AT_25)
    local_db, express_db = 84.4 - 3.01, 84.4 + 6.02
    assert found.rail_leq_day[0] == pytest.approx(
        add_db(leq(local_db, 100, 15), leq(express_db, 20, 15), leq(90, 3, 15)), abs=0.02
    )
    assert found.rail_leq_night[0] == pytest.approx(add_db(leq(local_db, 10, 9), leq(90, 3, 9)), abs=0.02)
    evening = 10**0.5
    by_day, by_night = 12 / 15 + 3 / 15 * evening, evening / 9 + 80 / 9
    weighted = (
        leq(local_db, 100 * by_day + 10 * by_night, 24),
        leq(express_db, 20 * by_day, 24),
        leq(90, 23 + evening, 24),
    )
    assert found.rail_lden[0] == pytest.approx(add_db(*weighted), abs=0.02)


def test_services_replace_a_lines_own_counts_and_say_so(tmp_path):
    table = services(tmp_path, "line,trains_day,trains_night\n本線,50,5\n")
    result = noisemap.run(rail=LINE.assign(**TRAIN, lae_db=80), services=table, receivers=AT_25, grid=False)
    assert result.receivers().rail_leq24h[0] == pytest.approx(leq(80, 55, 24), abs=0.02)
    assert "counts_replaced" in {note.code for note in result.notes}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "line,trains_day,trains_night\n支線,5,5\n本線,1,1\n",
            'services.csv, row 2: no track has the line_id or name "支線"',
        ),
        ("line,trains_day,trains_night,h07\n本線,5,5,1\n", "row 2: it has both hourly counts and counts by period"),
        ("line,trains_day,trains_night\n本線,5,\n", "row 2: trains_night is empty"),
        ("line,h07\n本線,-1\n", "row 2: h07 is -1"),
    ],
)
def test_bad_services(tmp_path, text, words):
    with pytest.raises(noisemap.InputError, match=words):
        levels(rail=LINE, services=services(tmp_path, text), receivers=AT_25)


def test_an_evening_count_is_part_of_the_day():
    found = levels(
        {"outputs": {"lden": True}}, rail=lines(LONG, **TRAIN, trains_evening=90, lae_db=80), receivers=AT_25
    )
    assert found.rail_leq_day[0] == pytest.approx(leq(80, 200, 15), abs=0.02)
    assert found.rail_lden[0] == pytest.approx(leq(80, 110 + (90 + 40 / 9) * 10**0.5 + 40 * 80 / 9, 24), abs=0.02)
    with pytest.raises(noisemap.InputError, match="trains_evening exceeds trains_day"):
        levels(rail=lines(LONG, **TRAIN, trains_evening=201), receivers=AT_25)


def test_european_periods_have_an_evening_of_their_own():
    settings = {"periods": {"day": [7, 19], "evening": [19, 23], "night": [23, 7]}, "outputs": {"lden": True}}
    found = levels(settings, rail=lines(LONG, **TRAIN, trains_evening=60, lae_db=80), receivers=AT_25)
    assert found.rail_leq_day[0] == pytest.approx(leq(80, 200, 12), abs=0.02)
    assert found.rail_lden[0] == pytest.approx(leq(80, 200 + 60 * 10**0.5 + 400, 24), abs=0.02)
    assert found.rail_ldn[0] == pytest.approx(leq(80, 200 + 45 + 150 + 400, 24), abs=0.02)
    with pytest.raises(noisemap.InputError, match="trains_evening is missing"):
        levels(settings, rail=lines(LONG, **TRAIN), receivers=AT_25)


def test_a_daily_total_equals_its_four_counts():
    daily = lines(LONG, vehicles_daily=10_000, heavy_pct=20, speed_kmh=50, flow="steady")
    counts = lines(LONG, **CARS | {"light_day": 6800, "heavy_day": 1700, "light_night": 1200, "heavy_night": 300})
    result = noisemap.run(road=daily, receivers=AT_25, grid=False)
    assert result.receivers().road_ldn[0] == pytest.approx(levels(road=counts, receivers=AT_25).road_ldn[0], abs=0.001)
    assert any("night_pct: took 15" in note.message for note in result.notes)


def test_a_period_without_traffic_has_no_level():
    found = levels(rail=lines(LONG, **TRAIN | {"trains_night": 0}, lae_db=80), receivers=AT_25)
    assert np.isnan(found.rail_leq_night[0])
    assert found.rail_ldn[0] == pytest.approx(leq(80, 200, 24), abs=0.02)


@pytest.mark.parametrize(
    "layers", [{"road": lines(LONG, **CARS | {"speed_kmh": 30})}, {"rail": lines(LONG, **TRAIN | {"speed_kmh": 260})}]
)
def test_a_speed_outside_the_formulas_range_is_reported(layers):
    notes = noisemap.check(**layers).notes
    assert any(
        note.kind == "warning" and "speed_kmh is outside the valid range of 40" in note.message for note in notes
    )
