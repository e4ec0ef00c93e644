"""Store what this code promises, for tests/releases to hold later code to: python -m tools.pin_release NAME

Run it once, on the commit that is released. What it has stored is never made again.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import shapely

from tests.importers.support import ring, write_osm
from tests.releases.surface import run_commands, surface
from tests.support import CARS, ROOT, TRAIN, layer, lines, points

PROJECT = """title = "A stored project"
[layers]
rail = "rail.gpkg"
services = "services.csv"
road = "road.gpkg"
sources = "sources.gpkg"
buildings = "buildings.gpkg"
barriers = "barriers.gpkg"
ground = "ground.gpkg"
terrain = "terrain.gpkg"
zones = "zones.gpkg"
receivers = "receivers.gpkg"
area = "area.gpkg"
[grid]
spacing_m = 10
[propagation]
max_distance_m = 300
[outputs]
lden = true
lamax = true
percentiles = true
[assessment]
standards = ["jp_rail_new_line", "jp_rail_upgrade", "jp_environment", "fta", "who_2018"]
[scenarios.new_line.layers]
rail = ["rail.gpkg", "new_line.gpkg"]
"""
DECAY = """method = "decay"
layers = { rail = "new_line.gpkg", road = "road.gpkg", receivers = "receivers.gpkg", area = "area.gpkg" }
grid.spacing_m = 10
"""
IMPORT = "import osm town.osm --into imported"
COMMANDS = [
    "run project.toml --out written/out",
    "run decay.toml --out written/decay",
    "run imported/project.toml --assume-traffic --no-grid --out written/imported",
    "barrier project.toml --scenario new_line --stretch 100 --step 1 --out written/walls.gpkg",
    "explain project.toml --receiver school --out written/paths.csv",
    "explain decay.toml --receiver school --out written/decay_paths.csv",
    "survey record survey/log.csv --point P2 --seen survey/seen.csv --out written/events.csv",
    "survey peaks survey/peaks.csv --method 4.1 --out written/lae.csv",
    "survey percentiles survey/percentiles.csv --out written/leq.csv",
    "survey passby --distance-m 25 --speed-kmh 70 --cars 8 --lae-db 85 --out written/history.csv",
    "survey composite survey/composite.csv --out written/composite.csv",
    "survey track survey/tracks.csv --speed-kmh 65 --out written/tracks.csv",
]


def layers():
    spectrum = {f"lw_{band}": 80.0 for band in (63, 125, 250, 500, 1000, 2000, 4000, 8000)}
    houses = [shapely.box(x, y, x + 12, y + 9) for x in (-60, -20, 30) for y in (22, 58)]
    return {
        "rail": lines([(-300, 0), (300, 0)], name="Old Line", status="existing"),
        "new_line": lines([(-300, 95), (300, 90)], name="New Line", structure="viaduct", status="new", **TRAIN),
        "road": lines([(70, -300), (75, 300)], name="High Street", lanes=2, **CARS),
        "sources": points([(-80, 45)], **spectrum),
        "buildings": layer(houses, height_m=7.0, use="house"),
        "barriers": lines([(-70, 6), (10, 6)], height_m=2.5),
        "ground": layer([shapely.box(-100, 10, 0, 50)], g=1.0),
        "terrain": points([(x, y, x / 100 + y / 200) for x in (-700, 700) for y in (-700, 700)]),
        "zones": layer([shapely.box(-100, -40, 100, 130)], area_type="B"),
        "receivers": points([(0, 45), (40, 110)], id=["school", "park"]),
        "area": layer([shapely.box(-100, -40, 100, 130)]),
    }


def store(folder):
    for name, frame in layers().items():
        frame.to_file(folder / f"{name}.gpkg")
    (folder / "project.toml").write_text(PROJECT)
    (folder / "decay.toml").write_text(DECAY)
    (folder / "services.csv").write_text(
        "line,service,train,trains_day,trains_night,speed_kmh,cars\n"
        "Old Line,local,commuter,120,20,70,6\nOld Line,express,cnossos_emu,40,4,100,8\n"
    )
    shutil.copytree(ROOT / "sample_gis" / "survey", folder / "survey", ignore=shutil.ignore_patterns("*.md"))
    write_osm(
        folder / "town.osm",
        ([(-200, 0), (200, 0)], {"railway": "rail", "usage": "main", "name": "Old Line"}),
        ([(50, -200), (50, 200)], {"highway": "secondary", "lanes": "2"}),
        (ring(0, 20, 10), {"building": "house", "building:levels": "2"}),
    )
    run_commands(folder, [IMPORT])
    with (folder / "imported" / "project.toml").open("a") as project:
        project.write('\n[assessment]\nstandards = ["who_2018"]\n')
    (folder / "written").mkdir()
    run_commands(folder, COMMANDS)


def main(name):
    target = ROOT / "tests" / "releases" / name
    target.mkdir()
    pinned = surface() | {"import": IMPORT, "stored_by": COMMANDS}
    sections = (f"{json.dumps(key)}: {_lines(value)}" for key, value in pinned.items())
    (target / "surface.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")
    with tempfile.TemporaryDirectory() as folder:
        store(Path(folder))
        shutil.make_archive(str(target / "stored"), "xztar", folder, owner="nobody", group="nogroup")


def _lines(value):
    """One name to a line."""
    if not isinstance(value, dict):
        return json.dumps(value)
    return "{\n" + ",\n".join(f" {json.dumps(key)}: {json.dumps(each)}" for key, each in value.items()) + "\n}"


if __name__ == "__main__":
    main(sys.argv[1])
