"""`survey track --joint`, held to the finite elements."""

from dataclasses import replace

import numpy as np
import pytest

from tests.joint_elements import ORDINARY, RESILIENT, acceleration_db, peak_near
from tests.survey.support import column, read_rows

PARTS = ["rail", "sleeper", "ballast"]
# The sheet of docs/survey.md.
JOINTS = """\
name,overhang_m,joint_pad_t_per_cm,joint_sleeper_kg,under_joint_sleeper_t_per_cm,first_spacing_m,second_spacing_m,\
rail_pad_t_per_cm,sleeper_kg,under_sleeper_t_per_cm
ordinary,0.19,,50,250,0.42,,100,160,250
resilient,0,200,240,25,0.55,0.35,30,160,30
"""


def test_the_papers_two_joints(survey, tmp_path):
    files = ["--response", tmp_path / "r.csv", "--plot", tmp_path / "j.png"]
    result = survey("track", None, "--joint", "--speed-kmh", 50, *files)
    solvers = {"ordinary": ORDINARY.solver(), "resilient": RESILIENT.solver()}
    assert {(row["name"], row["part"]) for row in result.rows} == {(name, part) for name in solvers for part in PARTS}
    for row in result.rows:
        solve, part, frequency_hz = solvers[row["name"]], PARTS.index(row["part"]), float(row["frequency_hz"])
        assert frequency_hz == pytest.approx(peak_near(solve, part, frequency_hz), abs=0.05)
        assert float(row["acceleration_db"]) == pytest.approx(acceleration_db(solve, frequency_hz)[part], abs=0.01)
        assert row["motor_tone_hz"] == "500.00"
    for row in read_rows(tmp_path / "r.csv")[::50]:
        expected_db = acceleration_db(solvers[row["name"]], float(row["frequency_hz"]))
        np.testing.assert_allclose([float(row[f"{part}_db"]) for part in PARTS], expected_db, atol=0.02)
    assert (tmp_path / "j.png").read_bytes().startswith(b"\x89PNG")
    assert result.err.count("loss factor of 0.1") == 1


def test_a_sheet_of_table_5_gives_the_papers_joints_and_says_what_it_assumed(survey):
    result = survey("track", JOINTS, "--joint")
    assert result.rows == survey("track", None, "--joint").rows
    assert "lie directly on the first sleeper: ordinary." in result.err
    assert "second_spacing_m is not given, and was taken as equal to sleeper_spacing_m: ordinary." in result.err
    assert "unsprung_kg is not given, and was taken as 0." in result.err


def test_a_wheel_and_a_loss_factor(survey):
    header, _, resilient = JOINTS.splitlines()
    rows = survey("track", f"{header},unsprung_kg\n{resilient},750\n", "--joint", "--loss-factor", 0.2).rows
    solve = replace(RESILIENT, wheel_kg=750, loss_factor=0.2).solver()
    found_hz = column(rows, "frequency_hz")
    expected_hz = [peak_near(solve, PARTS.index(row["part"]), hz) for row, hz in zip(rows, found_hz, strict=True)]
    np.testing.assert_allclose(found_hz, expected_hz, atol=0.05)


def test_peaks_without_loss_have_no_height(survey):
    rows = survey("track", None, "--joint", "--loss-factor", 0).rows
    assert all(row["frequency_hz"] and not row["acceleration_db"] for row in rows)


def test_a_joint_without_a_peak_keeps_its_row(survey):
    header = JOINTS.splitlines()[0]
    stiff = f"{header},ballast_t_per_cm,ballast_kg\nstiff,0,,5,10000,,,10000,5,10000,10000,5\n"
    result = survey("track", stiff, "--joint")
    assert [(row["name"], row["frequency_hz"]) for row in result.rows] == [("stiff", "")]
    assert "stiff has no peak from 20 to 800 Hz" in result.err


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("0.19", "", "row 2: overhang_m is missing"),
        ("0.19", "19", "row 2: overhang_m is 19, which is impossible"),
        (",200,", ",0,", "row 3: joint_pad_t_per_cm is 0, which is impossible"),
        ("0.35", "wide", 'row 3: second_spacing_m is "wide"'),
    ],
)
def test_bad_joints(survey, right, wrong, words):
    assert words in survey("track", JOINTS.replace(right, wrong), "--joint", status=2).err


def test_without_the_option_a_joints_columns_are_said_to_be_unused(survey):
    assert "columns not used: overhang_m" in survey("track", JOINTS).err
