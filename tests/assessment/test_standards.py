"""The standards' numbers, and the FTA manual's own examples."""

import numpy as np
import pandas as pd
import pytest

import noisemap
from noisemap.assessment.standards import built_in, load_standard
from tests.support import LONG, SHARED, TRAIN, beside, levels, lines, needs_shared, write_project

MODERATE, SEVERE, *_ = load_standard("fta").criteria
MILE_KM, FOOT_M = 1.609344, 0.3048
MANUALS_HOUR_DB = 35.6 - 10 * np.log10(3600)  # it rounds this constant


def test_every_standard_cites_its_source_in_both_languages():
    assert len(built_in()) == 8
    for standard in map(load_standard, built_in()):
        assert standard.source["en"].startswith("After")
        assert not standard.source["ja"].isascii()


@needs_shared
def test_fta_impact_table():
    table = pd.read_csv(SHARED / "reference" / "fta_impact_table.csv")
    fails_from_db = (table.cat12_moderate_from_dB, table.cat12_severe_above_dB + 1)
    for criterion, lowest_db, more_db in zip(
        load_standard("fta").criteria, fails_from_db * 3, [0] * 4 + [5] * 2, strict=True
    ):
        for existing_db in (table.existing_dB - 0.5, table.existing_dB + 0.49):
            assert criterion.threshold_db(criterion.limit_from(existing_db)).tolist() == list(lowest_db + more_db - 0.5)
        curve_db = criterion.model_copy(update={"steps": None}).limit_from(table.existing_dB)
        assert np.abs(curve_db + 0.5 - lowest_db - more_db).max() < 1.5


@needs_shared
def test_fta_examples():
    def level(locomotives, cars, speed_mph, day_per_h, night_per_h):
        make_up = {
            "train": "diesel_locomotive" if locomotives else "rail_car",
            "locomotives": locomotives,
            "cars": cars,
        }
        counts = {"trains_day": 15 * day_per_h, "trains_night": 9 * night_per_h, "speed_kmh": speed_mph * MILE_KM}
        return levels(rail=lines(LONG, **make_up, **counts), receivers=beside([50 * FOOT_M])).iloc[0]

    for row in pd.read_csv(SHARED / "reference" / "fta_examples.csv").itertuples():
        hourly = [float(part.split()[0]) for part in row.trains_per_h.split("/")]
        found = level(row.diesel_locos, row.cars, row.speed_mph, hourly[0], hourly[-1])
        level_db = (found.rail_ldn if row.quantity == "Ldn" else found.rail_leq_day) - MANUALS_HOUR_DB
        rounding_db = 0.5 if row.example.startswith("5-2") else 0.05
        # The manual adds up its rounded parts, so a whole train is rounded twice.
        steps = 2 if row.diesel_locos and row.cars else 1
        assert level_db == pytest.approx(row.published_dB, abs=steps * rounding_db), row.example


def test_fta_curves_end_in_fixed_limits_and_need_an_existing_level():
    existing_db = np.array([30, 78, 80, -np.inf, np.nan])
    assert MODERATE.limit_from(existing_db) == pytest.approx([11.45 + 0.953 * 30, 65, 65, np.nan, np.nan], nan_ok=True)
    assert SEVERE.limit_from(existing_db)[[0, 2]] == pytest.approx([17.322 + 0.94 * 30, 75])


LOCAL = """
title = "City <b>ordinance</b>"
source = "Ordinance 12"
positions = "guideline_points"
distance_m = 25

[[criteria]]
name = "late"
sources = "rail"
hours = [23, 5]
limit_db = 50
"""


def test_a_local_standard_needs_no_code(tmp_path):
    (tmp_path / "city.toml").write_text(LOCAL, encoding="utf-8-sig")
    rail = lines([(-3000, 0), (3000, 0)], **TRAIN, lae_db=80)
    project = write_project(tmp_path, '[assessment]\nstandards = ["city.toml"]', rail=rail)
    points = noisemap.run(project, grid=False).assessment()
    middle = points[points.chainage_m == 3005]
    expected_db = 80 + 10 * np.log10(40 / (9 * 3600))
    assert middle.late_db.tolist() == pytest.approx([expected_db] * 2, abs=0.02)
    assert middle.late_margin_db.tolist() == pytest.approx([50 - expected_db] * 2, abs=0.02)
    assert set(points.standard) == {"city"}


@pytest.mark.parametrize(
    ("entry", "text", "words"),
    [
        ("jp_rail_newline", "", ['"jp_rail_newline" is not a known standard', 'Did you mean "jp_rail_new_line"?']),
        ("town.toml", "", ["there is no file", "town.toml"]),
        ("city.toml", LOCAL.replace("limit_db = 50", ""), ["city.toml", "late has no limit", "limit_db = 60"]),
        ("city.toml", LOCAL.replace("limit_db", "limit"), ["criteria.limit is not a known key", '"limit_db"']),
        ("city.toml", LOCAL.replace('source = "Ordinance 12"', ""), ["city.toml: source is missing"]),
        ("city.toml", LOCAL.replace('"late"', '"深夜"'), ['criteria.name: "深夜" cannot name a column']),
        ("city.toml", LOCAL.replace('"rail"', '"road"\nmetric = "lamax"'), ["late limits lamax", 'sources = "rail"']),
        ("city.toml", LOCAL + 'metric = "lden"', ["late has hours, which the metric lden does not take"]),
        ("city.toml", LOCAL.split("[[")[0], ["criteria is missing", "[[criteria]]"]),
        ("city.toml", "title = ", ["city.toml is not valid TOML"]),
    ],
)
def test_a_bad_standard_is_explained(tmp_path, cli, entry, text, words):
    (tmp_path / "city.toml").write_text(text)
    done = cli("check", write_project(tmp_path, f'[assessment]\nstandards = ["{entry}"]', rail=lines(LONG, **TRAIN)))
    assert done.status == 2
    assert all(word in done.err for word in words), done.err


def test_lden_follows_the_projects_hours():
    def lden_db(periods):
        rail = lines(LONG, speed_kmh=60, lae_db=80, trains_day=144, trains_evening=30, trains_night=22)
        settings = {"periods": periods, "outputs": {"lden": True}, "assessment": {"standards": ["who_2018"]}}
        result = noisemap.run(rail=rail, receivers=beside([25]), settings=settings, grid=False)
        found = result.assessment("receivers").iloc[0]
        assert found.who_2018_rail_lden_db == pytest.approx(result.receivers().rail_lden[0])
        return found.who_2018_rail_lden_db, found.who_2018_rail_lnight_db

    def by_hand(day, evening, night, night_h):
        return 80 + 10 * np.log10([(day + 10**0.5 * evening + 10 * night) / 86400, night / night_h / 3600])

    three = {"day": [7, 19], "evening": [19, 22], "night": [22, 7]}
    assert lden_db(three) == pytest.approx(by_hand(144, 30, 22, 9), abs=0.02)
    assert lden_db(three | {"lden": [7, 19, 23]}) == pytest.approx(by_hand(144, 30 + 22 / 9, 22 * 8 / 9, 8), abs=0.02)
    with pytest.raises(noisemap.InputError, match="the day, the evening and the night start"):
        lden_db(three | {"lden": [7, 23, 19]})
