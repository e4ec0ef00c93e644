"""The sample's story. After a change to the engine, `python -m tools.make_sample` designs its walls anew."""

import geopandas as gpd

import noisemap
from tests.support import ROOT

SAMPLE = ROOT / "sample_gis"
GUIDELINE = {"standards": ["jp_rail_new_line"], "exposure": False}


def verdicts(settings, **layers):
    summary = noisemap.run(SAMPLE / "project.toml", grid=False, settings=settings, receivers=[], **layers).summary
    return {name: found["assessment"]["standards"]["jp_rail_new_line"] for name, found in summary["scenarios"].items()}


def test_the_new_line_fails_and_its_walls_mend_it():
    found = verdicts({"assessment": GUIDELINE})
    assert [each["verdict"] for each in found.values()] == ["not assessed", "fails", "meets"]
    assert found["new_line"]["points"]["meets"] > 0


def test_the_walls_spare_homes():
    walls = gpd.read_file(SAMPLE / "mitigation.gpkg")
    found = verdicts(
        {"assessment": GUIDELINE | {"exposure": True}}, area=walls[4:5].set_geometry(walls[4:5].buffer(40))
    )
    assert found["mitigated"]["dwellings"]["fails"] < found["new_line"]["dwellings"]["fails"]


def test_lowering_any_stretch_of_the_samples_walls_fails():
    walls, scenarios = gpd.read_file(SAMPLE / "mitigation.gpkg"), {}
    for index in walls.index:
        lower = walls.assign(height_m=walls.height_m - 0.5 * (walls.index == index))
        # The guideline hears the new line alone, and the other lines are at grade, so they screen nothing.
        layers = {"rail": "new_line.gpkg", "road": [], "barriers": ["barriers.gpkg", lower]}
        tables = {"profile": "profile.csv", "stretches": "stretches.csv", "track_points": "stations.gpkg"}
        scenarios[f"lower_{index}"] = {"layers": layers | tables}
    settings = {"assessment": GUIDELINE, "scenarios": scenarios}
    found = verdicts(settings, area=walls.set_geometry(walls.buffer(30)))
    assert [found[name]["verdict"] for name in scenarios] == ["fails"] * len(walls)
