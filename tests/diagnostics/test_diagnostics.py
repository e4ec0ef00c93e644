"""explain and section."""

import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image

import noisemap
from tests.support import CARS, LONG, ORIGIN, TRAIN, add_db, layer, levels, lines, points, write_project

SERVICES = pd.DataFrame(
    {
        "line": "Main",
        "service": ["local", "freight"],
        "lae_db": [80, 90],
        "trains_day": [200, 5],
        "trains_night": [40, 7],
    }
)
SOURCES = {
    "rail": lines(LONG, name="Main", speed_kmh=70),
    "services": SERVICES,
    "road": lines([(-900, 90), (900, 90)], **CARS, name="=Ring"),
}


@pytest.mark.parametrize("method", ["decay", "detailed"])
def test_the_parts_add_up_to_the_runs_level(method):
    given = SOURCES | {"receivers": points([(0, 25)], id="home"), "settings": {"method": method}}
    found = noisemap.explain(receiver="home", metric="ldn", **given)
    assert found.level_db == pytest.approx(levels(**given).total_ldn[0], abs=1e-3)
    for parts_db in (found.contributions.level_db, found.paths.level_db, found.main_paths.sum_db):
        assert add_db(*parts_db) == pytest.approx(found.level_db, abs=0.02)
    trains = found.contributions.query("line == 'Main'").set_index("type").level_db
    expected_db = {"local": 80 + 10 * np.log10(600 / 86400), "freight": 90 + 10 * np.log10(75 / 86400)}
    assert trains.to_dict() == pytest.approx(expected_db, abs=0.1)
    assert set(found.contributions.query("source == 'road'")["type"]) == {"light", "heavy"}


def test_the_decay_terms_are_the_law():
    rail = lines([(0, 0), (20_000, 0)], **TRAIN, lae_db=80, correction_db=2)
    row = noisemap.explain(at=tuple(ORIGIN + np.array([0, 100])), rail=rail).paths.iloc[0]
    terms_db = [80, 2, 12, -3.01, 10 * np.log10(240 / 86400)]
    assert row[["lae_db", "adjustment_db", "decay_db", "extent_db", "traffic_db"]].tolist() == pytest.approx(
        terms_db, abs=0.02
    )
    assert row.level_db == pytest.approx(80 + 2 - 12 - 3.01 + terms_db[-1], abs=0.02)


def test_the_detailed_terms_of_a_point_source():
    powers = {f"lw_{band}": -50 for band in (63, 125, 250, 500, 2000, 4000, 8000)} | {"lw_1000": 100}
    found = noisemap.explain(at=tuple(ORIGIN + np.array([0, 20])), sources=points([(0, 0)], **powers, height_m=1.2))
    row = found.paths.iloc[0]
    assert [row.power_db, row.divergence_db, row.boundary_db] == pytest.approx(
        [100, 20 * np.log10(20) + 11, -3], abs=0.05
    )
    assert row.power_db + row.directivity_db - row.divergence_db - row.air_db - row.boundary_db == pytest.approx(
        found.level_db, abs=1e-3
    )


@pytest.fixture
def project(tmp_path):
    return write_project(
        tmp_path,
        rail=lines(
            [(-500, 0), (500, 0)],
            **TRAIN,
            name="=中央線 $x^2$",
            structure="viaduct",
            height_m=7,
            parapet_m=1.5,
            width_m=10,
        ),
        buildings=layer([shapely.box(-20, 20, 20, 30)], height_m=9),
        barriers=lines([(-50, -25), (50, -25)], height_m=3),
    )


def test_explain_prints_and_writes_its_paths(project, cli):
    done = cli("explain", project, "--at", *ORIGIN + np.array([0, 15]), "--out", project.parent / "paths.csv")
    assert (done.status, "中央線" in done.out, "Main paths" in done.out) == (0, True, True)
    assert set(pd.read_csv(project.parent / "paths.csv").line) == {"'=中央線 $x^2$"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["explain", "--at", *ORIGIN + np.array([0, 25])], "not assessed: it is inside a building"),
        (["explain", "--at", 0, 0], "not assessed: there is no source within 500 m"),
        (["explain"], "Give one point"),
        (["explain", "--receiver", "x"], 'no receiver "x"'),
        (["explain", "--at", 0, 0, "--metric", "leq24"], 'Did you mean "leq24h"?'),
        (["section", "--chainage", "2+000"], "ends at 1+000"),
        (["section", "--chainage", "far"], "such as 1250 or 1+250"),
        (["section", "--out", "section.docx"], "ends in .png or .svg or .pdf"),
    ],
)
def test_bad_requests_are_explained(project, cli, arguments, words):
    done = cli(arguments[0], project, *arguments[1:])
    assert (done.status, words in done.err) == (2, True), done.err


@pytest.mark.filterwarnings("error:Glyph")
def test_a_section_shows_the_scene_and_the_runs_levels(project):
    path = project.parent / "cut.png"
    found = noisemap.section(project, chainage="0+500", width_m=80, out=path, settings={"report": {"language": "ja"}})
    blocks = sorted((block.kind, *np.round(block[1:], 2)) for block in found.blocks)
    assert blocks == [
        ("building", -30, -20, 0, 9),
        ("deck", -5, 5, 5.5, 7),
        ("parapet", -5, -5, 7, 8.5),
        ("parapet", 5, 5, 7, 8.5),
        ("wall", 25, 25, 0, 3),
    ]
    rows, columns = [5, 40, 12], [10, 100, 170]
    receivers = points([(0, -across_m) for across_m in found.across_m[columns]], height_m=found.elevation_m[rows])
    expected_db = noisemap.run(project, grid=False, receivers=receivers).receivers().total_leq24h
    assert found.level_db[rows, columns] == pytest.approx(expected_db, abs=0.01)
    assert np.isnan(found.level_db[5, np.searchsorted(found.across_m, -25)])
    assert Image.open(path).width == 1600
