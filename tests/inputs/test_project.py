import pytest

import noisemap
from tests.support import LONG, TRAIN, beside, layer, lines, write_project

RAIL = lines(LONG, **TRAIN)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[grid]\nspacing = 5", 'project.toml: grid.spacing is not a known key. Did you mean "spacing_m"?'),
        ("[propogation]", 'Did you mean "propagation"?'),
        ("spacing_m = 5", "Move it under [grid]"),
        ('[grid]\nmethod = "decay"', "Move it to the top of the file"),
        ("[grid]\nspacing_m = nan", "grid.spacing_m is nan"),
        ("[grid]\nspacing_m = true", "grid.spacing_m: give a number"),
        ("[grid]\nspacing_m = 0.001", "Raise spacing_m"),
        ('method = "fast"', 'method is "fast". Use one of: decay, detailed'),
        ("format_version = 99", "Upgrade noisemap"),
        ('crs = "EPSG:0"', 'crs "EPSG:0" is not known'),
        ("[periods]\nday = [6, 22]", "must cover each hour once"),
        ("method = decay", "project.toml is not valid TOML"),
        ('[scenarios."../up"]', "cannot be a result folder"),
        ("[scenarios.a.grid]\nspacing_m = 2", "scenarios.a.grid.spacing_m: all scenarios share this setting"),
        ('[scenarios.a.layers]\nrial = "x"', 'scenarios.a.layers.rial is not a known key. Did you mean "rail"?'),
        ('[scenarios.a.layers]\nrail = { path = "x", feilds = {} }', 'Did you mean "fields"?'),
        ('[scenarios.a.layers]\nroad = "lost.gpkg"', "lost.gpkg: there is no such file"),
    ],
)
def test_faults_in_the_project_file(tmp_path, cli, text, words):
    done = cli("check", write_project(tmp_path, text, rail=RAIL))
    assert done.status == 2
    assert words in done.err


def test_a_scenario_overrides_only_what_it_names(tmp_path):
    text = '[scenarios.twice.layers]\nrail = ["rail.gpkg", "rail.gpkg"]'
    result = noisemap.run(write_project(tmp_path, text, rail=RAIL, receivers=beside([30])), grid=False)
    gain_db = result.receivers(scenario="twice").rail_ldn[0] - result.receivers().rail_ldn[0]
    assert gain_db == pytest.approx(3.01, abs=0.001)


def test_the_decay_method_says_what_it_does_not_use():
    buildings = layer([RAIL.geometry[0].centroid.buffer(5)], height_m=9)
    notes = noisemap.check(
        rail=RAIL, buildings=buildings, receivers=beside([30], height_m=20), settings={"method": "decay"}
    ).notes
    assert any("does not use buildings" in note.message for note in notes)
    assert any("whatever a receiver's height_m" in note.message for note in notes)
