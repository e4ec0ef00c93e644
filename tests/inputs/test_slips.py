"""Slips of a new user that would otherwise give a plausible wrong number."""

import numpy as np
import pandas as pd
import pytest

import noisemap
from noisemap.cli.note_merging import merged_across_scenarios
from noisemap.inputs.project import load_project
from noisemap.messages.findings import Findings, merged_notes
from noisemap.messages.text import (
    Message,
)
from noisemap.propagation.registry import with_methods
from tests.support import TRAIN, beside, levels, lines, write_project

SHORT = [(-100, 0), (100, 0)]
AT_25 = beside([25])
RAIL = lines(SHORT, name="A", **TRAIN)


def said(code, **given):
    notes = noisemap.run(grid=False, receivers=AT_25, **given).notes
    return " ".join(note.message for note in notes if note.code == code)


def table(folder, header, row):
    (folder / "services.csv").write_text(f"line,{header}\nA,{row}\n", encoding="utf-8")
    return folder / "services.csv"


def changed(rail):
    return {"scenarios": {"new": {"layers": {"rail": rail}}}}


@pytest.mark.parametrize("heading", ["h5", "５時", "05:00", "5-6", "5"])
def test_an_hour_is_read_however_it_is_written(tmp_path, heading):
    found = levels(rail=RAIL, services=table(tmp_path, f"{heading},h12", "9,15"), receivers=AT_25)
    assert found.rail_leq_night[0] == pytest.approx(found.rail_leq_day[0], abs=0.01)  # a train an hour in both


@pytest.mark.parametrize("heading", ["h24", "25時", "5:30", "5-7", "5pm", "h12 ", "12:00"])
def test_an_unclear_or_repeated_hour_is_refused(tmp_path, heading):
    with pytest.raises(noisemap.InputError, match=r"looks like an hour|Remove or rename one"):
        levels(rail=RAIL, services=table(tmp_path, f"{heading},h12", "9,15"), receivers=AT_25)


def test_fractions_in_percent_fields():
    road = lines(SHORT, vehicles_daily=9000, heavy_pct=0.2, gradient_pct=0.5, speed_kmh=50)
    warning = said("percent_as_fraction", road=road)
    assert "If you mean 20%, write 20" in warning and "gradient" not in warning
    with pytest.raises(noisemap.InputError, match=r"night_pct is 0\.1.*for 10%, write 10"):
        said("", road=road.assign(night_pct=0.1))


def test_overridden_fields_are_named():
    services = pd.DataFrame({"line": ["A"], "speed_kmh": 90, "cars": 8, "trains_day": 9, "trains_night": 1})
    assert "overrides speed_kmh on 1 track" in said("fields_overridden", rail=RAIL.assign(cars=8), services=services)


def test_a_change_that_a_measured_level_ignores():
    rail = RAIL.assign(lae_db=80)
    assert "do not change it" in said("measured_level", rail=rail)
    faster = rail.assign(speed_kmh=120)
    assert said("level_unchanged", rail=rail, settings=changed(faster)).startswith("(new) speed_kmh differs")
    assert not said("level_unchanged", rail=rail, settings=changed(faster.assign(lae_db=84)))


def test_dropped_sources_are_named():
    other = lines(np.add(SHORT, (0, 60)), **TRAIN)
    assert "leaves out the rail frame" in said("sources_dropped", rail=RAIL, settings=changed(other))
    assert not said("sources_dropped", rail=RAIL, settings=changed([RAIL, other]))


def test_the_choice_of_method_is_explained():
    (note,) = with_methods(
        load_project(None, {"scenarios": {"wall": {"layers": {"barriers": "wall.gpkg"}}}})
    ).findings.notes
    assert note.kind == "default" and "scenario wall has barriers" in note.message and "base" in note.message


def test_columns_without_a_unit_or_with_a_prefix_get_a_hint():
    hints = said("unused_column", rail=RAIL.assign(lae=80, n_cars=4))
    assert "If it holds lae_db" in hints and "If it holds cars" in hints


def test_an_error_of_one_scenario_names_it():
    with pytest.raises(noisemap.InputError, match=r"^\(scenario new\) .*speed_kmh"):
        said("", rail=RAIL, settings=changed(RAIL.assign(speed_kmh=-1)))


def test_notes_merge_only_where_counts_alone_differ():
    texts = ["1 track without cars: took 8.", "(a) 3 tracks without cars: took 8.", "(b) 1 track without cars: took 6."]
    findings = {name: Findings() for name in ("base", "a", "b")}
    for found, count, cars in zip(findings.values(), (1, 3, 1), (8, 8, 6), strict=True):
        found.note(
            "default", "default_cars", Message("layer.default", count=count, noun="track", name="cars", shown=cars)
        )
    merged = merged_across_scenarios(merged_notes(findings))
    assert [note.message for note in merged] == [f"{texts[0]} Also in a (3 tracks).", texts[2]]


def test_a_rerun_says_what_it_removes_and_the_spread_shows_where_it_matters(tmp_path, cli):
    project = write_project(tmp_path, "grid = { spacing_m = 50, margin_m = 50 }", rail=RAIL, receivers=AT_25)
    assert "spread evenly" not in cli("run", project).err
    assert "even_spread" in (tmp_path / "out/summary.json").read_text(encoding="utf-8")
    write_project(tmp_path, "outputs = { lden = true }", rail=RAIL, receivers=AT_25)
    again = cli("run", project, "--no-grid").err
    assert "spread evenly" in again and "does not write: map.html" in again


def test_an_empty_map_names_its_scenario():
    settings = changed(RAIL) | {"grid": {"spacing_m": 50, "margin_m": 50}}
    notes = noisemap.run(settings=settings).notes
    assert any("the map of scenario base, so it is empty" in note.message for note in notes)
