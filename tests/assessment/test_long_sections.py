"""A route from end to end."""

import numpy as np
import pytest

import noisemap
from tests.support import TRAIN, codes, lines, points, table, write_dem, write_project

LINE = lines([(-400, 0), (400, 0)], name="N", start_chainage_m=1000, **TRAIN)
GUIDELINE = {"assessment": {"standards": ["jp_rail_new_line"]}}


def test_it_shows_the_design_and_the_guideline_points_own_levels(tmp_path):
    given = {
        "rail": LINE,
        "terrain": write_dem(tmp_path / "dem.tif", lambda x, y: 100 - x / 100),
        "profile": table("line,chainage_m,elevation_m\nN,1000,104\nN,1800,104"),
        "barriers": lines([(-380, -8), (-320, -8)], height_m=3),
        "track_points": points([(100, 0)], kind="station", name="Halt"),
        "settings": GUIDELINE,
    }
    found = noisemap.long_section(out=tmp_path / "long.png", **given)
    assert found.profile.ground_m.to_numpy() == pytest.approx(104 - (found.profile.chainage_m - 1000) / 100)
    assert found.profile.structure.unique().tolist() == ["at_grade", "embankment", "viaduct"]
    wall = found.walls[(found.walls.side == "right") & ~found.walls.parapet]
    assert (wall.from_m.min(), wall.to_m.max(), wall.top_m.mean()) == pytest.approx((1020, 1080, 2.5), abs=0.05)
    slowest = found.speeds.nsmallest(1, "speed_kmh").iloc[0]
    assert slowest.from_m < 1500 < slowest.to_m and found.stations == {1500: "Halt"}
    run = noisemap.run(grid=False, **given).assessment("guideline_points")
    day = found.levels[found.levels.quantity == "leq_day"]
    np.testing.assert_allclose(
        day[["chainage_m", "level_db", "limit_db"]], run[["chainage_m", "leq_day_db", "leq_day_limit_db"]]
    )
    assert (tmp_path / "long.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_and_the_report_draw_it(cli, tmp_path):
    project = write_project(tmp_path, 'assessment.standards = ["jp_rail_new_line"]', rail=LINE)
    assert cli("section", project, "--long").status == 0 and (tmp_path / "section.png").exists()
    assert "Leave them out" in cli("section", project, "--long", "--width", 50).err
    assert cli("run", project, "--no-grid").status == 0
    assert "N: Base" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


RING = [(0, 0), (200, 0), (200, 200), (-200, 200), (-200, 0), (0, 0)]


def test_the_speed_of_a_ring_spans_all_of_it():
    speeds = noisemap.long_section(rail=lines(RING, name="N", **TRAIN)).speeds
    assert (speeds.from_m.min(), speeds.to_m.max()) == pytest.approx((0, 1200))


def test_a_ring_of_several_features_says_where_its_chainage_starts():
    stretches = table("line,from_m,to_m,speed_limit_kmh\nN,100,500,40")
    found = noisemap.check(rail=lines(RING[:4], RING[3:], name="N", **TRAIN), stretches=stretches)
    assert "chainage_direction" in codes(found, "warning")


def test_a_shared_deck_has_the_parapets_that_are_built():
    rail = lines(
        [(0, 0), (400, 0)],
        [(0, 4), (400, 4)],
        **TRAIN,
        name=["A", "B"],
        structure="viaduct",
        height_m=8,
        parapet_m=[1, 3],
    )
    walls = noisemap.long_section(rail=rail, line="A", settings={"method": "detailed"}).walls
    assert set(zip(walls.side, walls.top_m.round(2), strict=True)) == {("left", 3), ("right", 1)}
