"""The commands that take one sheet."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.support import SHARED, needs_shared
from tests.survey.support import column, read_rows

JAPAN = SHARED / "reference" / "japan"
PEAKS = """track,peak_db,distance_m,speed_kmh,cars,trains_day,trains_night
up,80,25,72,10,150,20
UP,70,25,72,10,,
down,74,50,72,10,100,0
"""


def test_peaks_by_track_and_in_all(survey):
    result = survey("peaks", PEAKS)
    rows = {(row["method"], row["track"]): row for row in result.rows}
    up = 10 * np.log10((1e8 + 1e7) / 2) - 2.5 + 10 * np.log10(10 + 3)
    down = 74 - 2.5 + 10 * np.log10(10 + 4.5)
    assert float(rows["4.1", "up"]["lae_db"]) == pytest.approx(up, abs=0.006)
    assert float(rows["kaku", "down"]["lae_db"]) == 84
    assert float(rows["4.2", "down"]["lae_db"]) == pytest.approx(74 - 2.5 + 10 * np.log10(14.8), abs=0.02)
    for metric, count, seconds in (("leq24h", 170, 86_400), ("ldn", 350, 86_400), ("leq_day", 150, 54_000)):
        expected = 10 * np.log10((count * 10 ** (up / 10) + 100 * 10 ** (down / 10)) / seconds)
        assert float(rows["4.1", "all"][f"{metric}_db"]) == pytest.approx(expected, abs=0.006)
    assert rows["4.1", "down"]["leq_night_db"] == ""
    assert "car_length_m is not given, and was taken as 20" in result.err


def test_measured_exposures_are_summed_track_by_track(survey):
    rows = survey("peaks", "track,SEL,trains_day,trains_night\na,80,800,64\nb,70,864,0\n").rows
    assert [row["leq24h_db"] for row in rows] == ["60.00", "50.00", "60.41"]


def test_peaks_of_the_louder_half(survey):
    options = ["--distance-m", 12.5, "--speed-kmh", 72, "--cars", 10, "--louder-half", "--method", "4.1"]
    (row,) = survey("peaks", "LAmax\n" + "70\n80\n70\n82\n" * 5, *options).rows
    assert float(row["lae_db"]) == pytest.approx(81 - 2.5 - 2.5 + 10 * np.log10(12.5), abs=0.006)


def test_no_total_hides_a_track_that_could_not_be_converted(survey):
    result = survey("peaks", PEAKS.replace("50,72", "50,"))
    assert "all" not in {row["track"] for row in result.rows}
    assert "1 row left out" in result.err


@needs_shared
def test_peaks_reads_imaizumis_table_5(survey):
    rows = survey("peaks", JAPAN / "imaizumi_table5_sites.csv", "--method", "4.1").rows
    assert len(rows) == 18
    assert float(next(row for row in rows if row["point"] == "京王・給田 25 m")["lae_db"]) == pytest.approx(
        81.7, abs=0.1
    )


def test_ratings(survey):
    result = survey("peaks", "peak_db\n" + "60\n70\n60\n80\n" * 5 + "90\n", "--rating", "shinkansen")
    assert result.rows == [
        {"point": "", "trains": "1 to 20", "rating_db": "77.40", "over_70_db": "yes", "over_75_db": "yes"}
    ]
    assert "row 22" in result.err
    flights = "time,peak_db\n" + "8:00,80\n" * 50 + "19:00,80\n" * 10 + "23:00,80\n6:59,80\n"
    assert survey("peaks", flights, "--rating", "wecpnl").rows[0]["wecpnl"] == "73.00"
    counted = "peak_db,flights_day,flights_evening,flights_night\n80,50,10,2\n"
    assert survey("peaks", counted, "--rating", "wecpnl").rows[0]["wecpnl"] == "73.00"


def test_percentiles_keep_the_input_and_take_the_best_equation(survey):
    sheet = "Site,L1,L5,L10,L50,L90,leq_db\n駅前,80,74,,60,,1\nb,,74,,60,,\nc,,,66,60,56,\nd,,,,60,,\n"
    result = survey("percentiles", sheet)
    assert list(result.rows[0]) == ["Site", "L1", "L5", "L10", "L50", "L90", "leq_db_input", "leq_db", "equation"]
    assert [row["equation"] for row in result.rows] == ["Kitamura 17", "Kitamura 13", "Kitamura 7", ""]
    np.testing.assert_allclose(column(result.rows, "leq_db"), [67.2, 67.0, 60 + 100 / 57, np.nan], atol=0.05)
    assert (result.rows[0]["Site"], result.rows[0]["L1"]) == ("駅前", "80")
    assert "row 5" in result.err


@needs_shared
def test_percentiles_of_kitamuras_sites(survey):
    rows = survey("percentiles", JAPAN / "kitamura_28_sites.csv", "--all-equations").rows
    np.testing.assert_allclose(column(rows, "leq_db"), column(rows, "leq_eq17"), atol=0.11)
    np.testing.assert_allclose(column(rows, "leq_eq6_db"), column(rows, "leq_eq6"), atol=0.11)


def test_passby_histories_sum_to_the_given_exposure(survey, tmp_path):
    options = ["--distance-m", 25, "--speed-kmh", 70, "--cars", 8, "--lae-db", 85, "--plot", tmp_path / "p.png"]
    rows = survey("passby", None, *options).rows
    for model in ("directional", "line", "points"):
        assert 10 * np.log10((10 ** (column(rows, f"{model}_db") / 10)).sum() * 0.1) == pytest.approx(85, abs=0.1)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_passby_cases_from_a_sheet(survey):
    rows = survey("passby", "name,distance_m,cars,power_db,model\n$a$,10,1,90,Points\n", "--speed-kmh", 40).rows
    assert column(rows, "points_db").max() == 90 - 11 - 20


def test_composite_of_a_road_and_loud_blocks(survey, tmp_path):
    sheet = "point,l5,l50,trains_hourly,peak_db,duration_s\n$駅,66.58,60,,,\n$駅,,,18,90,20\n"
    road, rail, total = survey("composite", sheet, "--plot", tmp_path / "c.svg").rows
    assert float(road["l95_db"]) == pytest.approx(53.42, abs=0.05)
    assert (rail["l50_db"], rail["leq_db"]) == ("", "80.00")
    assert float(total["l5_db"]) == pytest.approx(90, abs=0.05)
    assert float(total["l50_db"]) == pytest.approx(norm(60, 4).ppf(0.5 / 0.9), abs=0.05)
    assert float(total["l50_eq10_db"]) == pytest.approx(float(total["l50_db"]), abs=0.1)


def test_composite_from_traffic(survey):
    sheet = "vehicles_hourly,heavy_pct,lanes,road_distance_m,l50,trains_hourly,lae_db,distance_m,speed_kmh,cars\n"
    result = survey("composite", sheet + "1000,10%,8,10,68,36,85,25,70,8\n")
    assert float(result.rows[0]["l5_db"]) == pytest.approx(3 * 7.839 - 6.007 - 17.445 + 74.016, abs=0.05)
    assert result.rows[1]["leq_db"] == "65.00"
    assert "Nagoya" in result.err
    result = survey("composite", sheet + "1000,10%,8,10,,36,85,25,70,8\n")
    assert float(result.rows[0]["l5_db"]) - float(result.rows[0]["l50_db"]) == pytest.approx(7, abs=0.15)
    assert "sigma_db was taken as 4.3" in result.err


def test_track_compares_the_papers_two(survey, tmp_path):
    result = survey("track", None, "--speed-kmh", 50, "--response", tmp_path / "r.csv", "--plot", tmp_path / "t.png")
    np.testing.assert_allclose(column(result.rows, "high_hz"), [364, 183], atol=1)
    np.testing.assert_allclose(column(result.rows, "shift_octaves"), [0, -1], atol=0.02)
    assert result.rows[0]["motor_tone_hz"] == "500.00"
    response = [row for row in read_rows(tmp_path / "r.csv") if abs(float(row["frequency_hz"]) - 400) < 3]
    assert column(response, "ballast_db")[0] > column(response, "ballast_db")[-1] + 20


@needs_shared
def test_track_reads_matsumotos_table(survey):
    rows = survey("track", JAPAN / "matsumoto_table3_resonances.csv").rows
    printed = [float(row["resonances_hz"].split()[-1]) for row in read_rows(JAPAN / "matsumoto_table3_resonances.csv")]
    np.testing.assert_allclose(column(rows, "high_hz"), printed, atol=1)


@pytest.mark.parametrize(
    ("command", "sheet", "options", "words"),
    [
        ("percentiles", "l5,l50\n70,60\n55,60\n", [], "in.csv, row 3: percentiles are out of order: L5 (55) is below"),
        ("percentiles", "l5,l50\n700,60\n", [], "row 2: l5 is 700, which is impossible"),
        ("percentiles", "l5,l50\n", [], "a header but no rows"),
        ("percentiles", "l5,median\n70,60\n", [], "--column l50=HEADING"),
        ("percentiles", "l5,l50\n70,60\n", ["--column", "l50=median"], 'has no column "median"'),
        ("percentiles", "l95,l50\n50,60\n", [], "no row has the levels"),
        ("peaks", "peak_db\n80\n", [], "no row can be converted"),
        ("peaks", "peak_db\n80\n", ["--speed-kmh", 0], "--speed-kmh is 0, which is impossible"),
        ("peaks", "peak_db\n80\n", ["--rating", "shinkansen"], "needs 20 consecutive trains"),
        ("peaks", "peak_db\n80\n", ["--rating", "wecpnl"], "needs the number of flights"),
        ("peaks", PEAKS.replace("UP", ""), [], "row 3: track is empty"),
        ("peaks", PEAKS.replace("10,,", "10,1,"), [], "row 3: trains_day is 1, but 150 in row 2"),
        ("peaks", PEAKS.replace("70,25", "70,50"), [], "which rows were measured at the same point"),
        ("passby", None, ["--cars", 8], "distance_m is missing"),
        ("passby", "distance_m,speed_kmh,cars,lae_db,peak_db\n25,70,8,85,75\n", [], "exactly one of"),
        ("composite", "l50\n60\n", [], "the road's distribution is not known"),
        ("composite", "vehicles_hourly,heavy_pct,lanes,road_distance_m,l50\n900,10,2,10,60\n", [], "lanes is 2"),
        ("composite", "trains_hourly,peak_db,duration_s\n100,80,60\n", [], "more than the hour"),
        ("track", "name,sleeper_kg\na,160\n", [], "row 2: rail_pad_t_per_cm is missing"),
        ("track", None, ["--plot", "p.gif"], "must end in one of"),
    ],
)
def test_bad_input(survey, command, sheet, options, words):
    assert words in survey(command, sheet, *options, status=2).err


def test_a_column_under_another_heading(survey):
    assert survey("percentiles", "l5,median\n74,60\n", "--column", "l50=Median").rows[0]["leq_db"] == "66.99"


def test_the_input_is_never_overwritten(cli, tmp_path):
    (tmp_path / "in.csv").write_text("l5,l50\n70,60\n", encoding="utf-8")
    result = cli("survey", "percentiles", tmp_path / "in.csv", "--out", tmp_path / "." / "in.csv")
    assert (result.status, "is never overwritten" in result.err) == (2, True)
    assert (tmp_path / "in.csv").read_text(encoding="utf-8") == "l5,l50\n70,60\n"
