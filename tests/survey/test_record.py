"""Logs: their times, their events and their periods."""

import numpy as np
import pytest

from noisemap.inputs.tables.table import Table
from noisemap.inputs.tables.times import TimeReader, parse_time
from noisemap.messages.findings import Findings, InputError
from noisemap.survey.analysis.sampling import sampling_margin_db
from noisemap.survey.sheets import log as log_module
from noisemap.survey.sheets.log import read_log
from noisemap.survey.sheets.sheet import SheetFile
from tests.survey.support import column, read_rows, synthetic_levels, write_log

TRAINS = [(100, 85.0), (300, 78.0), (340, 88.0), (700, 74.0), (1000, 83.0)]
AFTERNOON = np.datetime64("2024-05-31T15:04:05").astype(int)


@pytest.mark.parametrize(
    "text",
    [
        "2024-05-31T15:04:05",
        "2024/5/31 15:04:05.0",
        "2024-05-31T15:04:05+09:00",
        "31/05/2024 15:04:05",
        "5/31/2024 3:04:05 PM",
        "31.05.2024, 15:04:05,000",
        "31 May 2024 15:04:05",
        "May 31, 2024 15:04:05",
        "31-May-24 15:04:05",
        "20240531 15:04:05",
        "２０２４年５月３１日（金） 午後3時4分5秒",
        "令和6年5月31日 15:04:05",
        "R6.5.31 15:04:05",
        "45443.62783565",
    ],
)
def test_spellings_of_a_time(text):
    assert parse_time(text, "x") == (pytest.approx(AFTERNOON, abs=0.002), True)


def test_ambiguous_dates_are_not_guessed():
    for text in ("01/02/2024 10:00", "24/05/31 10:00"):
        with pytest.raises(InputError, match=r"is ambiguous.*--dates"):
            parse_time(text, "x")
    assert parse_time("24/05/31 15:04:05", "x", "year-first")[0] == AFTERNOON
    with pytest.raises(InputError, match="is not a date"):
        parse_time("2024-02-30 10:00:00", "x")


def log_of(tmp_path, text, **options):
    (tmp_path / "log.csv").write_text(text, encoding="utf-8")
    return read_log(SheetFile(tmp_path / "log.csv"), Findings(), **options)


def test_a_later_chunk_settles_the_order_of_dates(tmp_path, monkeypatch):
    monkeypatch.setattr(log_module, "CHUNK_ROWS", 2)
    log = log_of(tmp_path, "Date,Time,LAeq\n12/05/2024,23:59:58,50\n12/05/2024,23:59:59,51\n13/05/2024,0:00:00,52\n")
    assert (log.time_s[-1], log.interval_s) == (np.datetime64("2024-05-13T00:00:00").astype(int), 1)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,level_db\n23:59:59,50\n0:00:00,51\n0:00:01,--.-\n0:00:02,53\n", {}),
        ("time,level_db\n7:00:03,53\n7:00:02,\n7:00:01,51\n7:00:00,50\n", {}),
        ("time_s,level_db\n0,50\n1,51\n2,\n3,53\n", {}),
        ("level_db\n50\n51\n\n53\n", {"interval_s": 1, "start": "7:00"}),
    ],
)
def test_shapes_of_a_log(tmp_path, text, options):
    log = log_of(tmp_path, text, **options)
    assert (log.time_s - log.time_s[0]).tolist() == [0, 1, 3]
    assert (log.level_db.tolist(), log.after_gaps.tolist()) == ([50, 51, 53], [2])


def test_rounded_times_need_the_interval(tmp_path):
    text = "time,level_db\n" + "".join(f"7:00:{tenth // 10:02},50\n" for tenth in [*range(3, 50), *range(100, 150)])
    with pytest.raises(InputError, match=r"row 3: the times repeat.*--interval-s"):
        log_of(tmp_path, text)
    log = log_of(tmp_path, text, interval_s=0.1)
    np.testing.assert_allclose(log.time_s[[0, 47]] - 7 * 3600, [0.3, 10], atol=1e-6)
    assert log.after_gaps.tolist() == [47]
    with pytest.raises(InputError, match="do not fit an interval of 1 s"):
        log_of(tmp_path, text, interval_s=1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,level_db\n7:00:00,50\n7:00:02,50\n7:00:01,50\n", "row 4: the time goes back"),
        ("time,level_db\n7:00:00,50\n7:00:01,-99\n", "row 3: level_db is -99, which is impossible"),
        ("time,level_db\n7:00:00,50\nnoon,50\n", 'row 3: time is "noon"'),
        ("time,LAeq,LAF\n7:00:00,50,50\n", "both give level_db"),
        ("level_db\n50\n51\n", "give --interval-s and --start"),
    ],
)
def test_bad_logs(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        log_of(tmp_path, text)


@pytest.mark.parametrize(("interval_s", "distance_m"), [(0.1, 12.5), (0.1, 100), (1, 25)])
def test_known_trains_are_recovered(survey, tmp_path, interval_s, distance_m):
    time, levels = synthetic_levels(
        TRAINS, seconds=1200, interval_s=interval_s, distance_m=distance_m, background_db=42
    )
    rows = survey("record", write_log(tmp_path / "log.csv", time, levels), "--plot", tmp_path / "log.png").rows
    rows = [row for row in rows if row["used"] == "yes"]
    np.testing.assert_allclose(column(rows, "lae_db"), [lae for _, lae in TRAINS], atol=0.3)
    assert rows[0]["time"] == "2024-05-13 06:31:40"
    ratio = {12.5: 1.15, 25: 1.30, 100: 2.31}[distance_m]  # Imaizumi's Table 3
    np.testing.assert_allclose(column(rows, "duration_s")[[0, 2]], 8 * ratio, atol=max(0.5, interval_s))


def test_faint_cut_and_brief_sounds_are_told_apart(survey, tmp_path):
    time, levels = synthetic_levels([(100, 85), (300, 62.5), (500, 85)], seconds=800, sigma_db=0.5)
    levels[7000:7005] = 80
    logged = (time < 499) | (time >= 560)
    result = survey("record", write_log(tmp_path / "log.csv", time[logged], levels[logged]))
    assert [(row["flags"], row["used"]) for row in result.rows] == [("", "yes"), ("low_margin", "no"), ("gap", "no")]
    assert "1 gap (61 s from 2024-05-13 06:38:19)" in result.err
    assert "1 sound shorter than 4 s" in result.err


def test_a_restless_background_does_not_dilute_the_trains(survey, tmp_path):
    trains = [(time, 83) for time in range(150, 3600, 300)]
    log = write_log(tmp_path / "log.csv", *synthetic_levels(trains, seconds=3600, background_db=50, sigma_db=4.5))
    rows = survey("record", log).rows
    assert {row["flags"] for row in rows} == {"", "faint", "low_margin"}
    np.testing.assert_allclose(column([row for row in rows if row["used"] == "yes"], "lae_db"), [83] * 12, atol=0.3)


def test_an_observers_list_labels_the_events(survey, tmp_path):
    log = write_log(tmp_path / "log.csv", *synthetic_levels(TRAINS, seconds=1200, sigma_db=1))
    seen = "time,track\n6:31:50,up\n6:35:00,down\n6:35:40,up\n6:41:35,up\n6:41:45,down\n6:49:00,up\n"
    (tmp_path / "seen.csv").write_text(seen, encoding="utf-8")
    result = survey("record", log, "--seen", tmp_path / "seen.csv", "--trains-day", 90, "--trains-night", 10)
    assert [row["track"] or row["flags"] for row in result.rows] == ["up", "down", "up", "overlap", "unlisted"]
    assert "no event within 30 s" in result.err
    assert "3 of 100 trains were measured (3%)" in result.out
    assert "only 3% were measured" in result.err


def test_periods_and_percentiles(survey, tmp_path):
    time = np.arange(0, 86_400, 10.0)
    levels = np.where(time < 15 * 3600, np.where(time % 100 < 20, 70, 60), 50)
    log = write_log(tmp_path / "log.csv", time, levels, start="2024-05-13T07:00:00")
    result = survey("record", log, "--periods", tmp_path / "p.csv")
    day, night, whole = read_rows(tmp_path / "p.csv")
    assert (day["leq_db"], day["l5_db"], day["l50_db"], day["logged_pct"]) == ("64.47", "70.00", "60.00", "100.00")
    assert (night["start"], night["leq_db"], whole["leq_db"]) == ("2024-05-13 22:00:00", "50.00", "62.52")
    assert "62.5 63.3 64.5 50.0" in " ".join(result.out.split())  # Ldn = 10 lg((15 × 2.8e6 + 9e6) / 24)
    survey("record", log, "--periods", tmp_path / "p.csv", "--hourly")
    assert len(read_rows(tmp_path / "p.csv")) == 25


def test_the_margin_covers_the_true_mean_95_times_in_100():
    random = np.random.default_rng(3)
    trains = random.normal(80, 2, 300)
    truth = 10 * np.log10(np.mean(10 ** (trains / 10)))
    for measured in (20, 60, 200):
        samples = [random.choice(trains, measured, replace=False) for _ in range(600)]
        inside = [
            abs(10 * np.log10(np.mean(10 ** (s / 10))) - truth) <= sampling_margin_db(s, trains=300) for s in samples
        ]
        assert np.mean(inside) == pytest.approx(0.95, abs=0.03)
    assert sampling_margin_db(trains, trains=300) == 0


def read_times(**cells):
    reader = TimeReader(None, Findings())
    reader.add(Table("log.csv", cells, range(2, 2 + len(cells["time"]))))
    return reader.finish(), [note.code for note in reader.findings.notes]


@pytest.mark.parametrize("time", ["07:15:30.125+09:00", "07:15:30.123456789 AM", "午前 ７時１５分３０．１２５０００秒"])
def test_a_long_time_keeps_the_date_beside_it(time):
    seconds, codes = read_times(date=["2024-05-01", "2024-05-04"], time=[time, time])
    assert (seconds[1] - seconds[0], codes) == (3 * 86_400, [])


def test_a_short_time_with_its_own_date_needs_no_other():
    seconds, _ = read_times(date=["2024-05-01"] * 2, time=["2024/5/1 23:00", "2024/5/2 1:00"])
    assert seconds[1] - seconds[0] == 7200


def test_summer_time_stays_on_the_wall_clock_and_another_zone_does_not():
    seconds, codes = read_times(time=["2024-03-10T01:59:00-05:00", "2024-03-10T07:00:00-04:00"])
    assert (seconds[1] % 86_400, codes) == (7 * 3600, ["clock_changes"])
    seconds, codes = read_times(time=["2024-05-01T09:00:00+09:00", "2024-05-01T00:00:01Z"])
    assert (seconds[1] - seconds[0], codes) == (1, ["clock_changes"])


@pytest.mark.parametrize("zone", ["Z", " UTC", "+00:00", "+0000", "+00", "-00:00"])
def test_every_spelling_of_utc_is_warned_of(zone):
    assert read_times(time=[f"2024-05-01T07:00:00{zone}"])[1] == ["times_in_utc"]


def test_a_span_of_time_is_no_time_zone():
    seconds, codes = read_times(time=["07:00-07:10", "07:10-07:20", "07:20-07:30"])
    assert (seconds.tolist(), codes) == ([25_200, 25_800, 26_400], [])
    seconds, codes = read_times(time=["2024-05-01T07:00-07:15", "2024-05-01T07:15-07:30", "2024-05-01T07:30:00-07:40"])
    assert (np.diff(seconds).tolist(), codes) == ([900, 900], [])
    with pytest.raises(InputError, match="give only its start"):
        read_times(time=[f"2024-05-01 {hour:02}:00:00-{hour + 2:02}:00" for hour in (6, 8, 10)])
    assert np.diff(read_times(time=["2024-05-01T07:00-09:00", "2024-05-01T10:00-12:00"])[0]) == 3 * 3600
    assert np.diff(read_times(time=["2024-01-10T15:49:00Z", "2024-01-10T07:50:00-08:00"])[0]) == 60


def test_what_cannot_be_placed_in_time_is_refused():
    with pytest.raises(InputError, match="time is"):
        read_times(date=["2024-05-01"], time=["28800"])
    with pytest.raises(InputError, match="Give it in local time"):
        read_times(time=["2024-03-10T01:55:00-05:00", "2024-03-10T03:15:00-04:00", "2024-03-10T08:15:00Z"])


def test_a_second_sheet_goes_onto_the_clock_of_the_log(tmp_path):
    log = log_of(tmp_path, "time,level_db\n2024-05-01T09:00:00+09:00,50\n2024-05-01T09:00:01+09:00,50\n")
    reader = TimeReader(None, Findings(), log.zone)
    reader.add(Table("seen.csv", {"time": ["2024-05-01T00:00:01Z"]}, [2]))
    assert reader.finish()[0] == log.time_s[1]


def test_two_dates_in_one_row():
    dates = ["2024/5/1", "2024/5/3"]
    for time in ("1899/12/30 8:01", "1900-01-01 08:01:00", "0.291666666666667"):
        seconds, codes = read_times(date=dates, time=[time] * 2)
        assert (seconds[1] - seconds[0], codes) == (2 * 86_400, [])
    assert read_times(date=dates, time=["2024/6/3 14:01"] * 2)[1] == ["two_dates"]
    assert read_times(date=dates, time=["2024-05-01 14:01", "2024-05-03 14:01"])[1] == []
    assert read_times(date=["2024/5/6"], time=["2024/6/5 14:01"])[1] == ["two_dates"]
    assert read_times(date=dates, time=["23:00", "1900/1/1 0:10"])[1] == ["two_dates"]
    seconds, codes = read_times(date=dates[:1] * 2, time=["1900-01-01 08:00:00", "1900-01-03 08:00:00"])
    assert (seconds[1] - seconds[0], codes) == (2 * 86_400, ["two_dates"])
