"""The real command is killed, interrupted and starved of disk. Earlier results survive, and a rerun is right."""

import json
import signal
import sys

import pytest
import rasterio

import noisemap
from noisemap.outputs.folder import lock_output
from tests.support import TRAIN, lines, write_project
from tests.town import assert_same, names_in, snapshot, start

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals"),
    pytest.mark.usefixtures("cache_folder"),
]

# Sends the process a signal when it first calls a function for the n-th time.
SABOTAGED = """
import importlib, itertools, os, sys
from noisemap.cli.main import main
module, path, call, number = sys.argv[1:5]
*owners, name = path.split(".")
owner = importlib.import_module(module)
for each in owners:
    owner = getattr(owner, each)
real, calls = getattr(owner, name), itertools.count(1)
def sabotaged(*arguments, **options):
    if next(calls) == int(call):
        os.kill(os.getpid(), int(number))
    return real(*arguments, **options)
setattr(owner, name, sabotaged)
main(sys.argv[5:])
"""
STAGES = {
    "mapping": ("noisemap.compute.cache", "TileCache.put", 4),
    "rasters": ("noisemap.outputs.geotiff", "GeoTiff.finish", 3),
    "report": ("noisemap.pipeline", "render_report", 1),
    "swap": ("noisemap.outputs.folder.moves", "_move", 30),
}


def project_with(folder, trains):
    rail = lines([(0, 0), (2500, 900)], **TRAIN | {"trains_day": trains, "trains_night": trains / 5})
    return write_project(folder, "[grid]\nspacing_m = 20", rail=rail)


def level(out):
    with rasterio.open(out / "base" / "total_leq24h.tif") as raster:
        return raster.read(1)


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    noisemap.run(project_with(folder, 100), out=folder / "out", cache=False)
    (folder / "out" / "base" / "mine.txt").write_text("mine")
    return snapshot(folder / "out")


@pytest.fixture
def project(tmp_path, earlier):
    """The earlier results, beside a project that now has ten times the trains."""
    for name, content in earlier.items():
        (tmp_path / "out" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "out" / name).write_bytes(content)
    return project_with(tmp_path, 1000)


@pytest.mark.parametrize("stage", STAGES)
def test_a_killed_run_loses_nothing_and_resumes(project, earlier, stage, cli):
    out = project.parent / "out"
    before_db = level(out)
    process = start("-c", SABOTAGED, *STAGES[stage], int(signal.SIGKILL), "run", project, "--jobs", 1)
    process.communicate()
    assert process.returncode == -signal.SIGKILL
    if stage == "swap":  # part of one set and no summary, until the next run has put the earlier set back
        found = snapshot(out)
        assert "summary.json" not in found
        assert len({content == earlier[name] for name, content in found.items() if name.endswith(".tif")}) == 1
        with lock_output(out):
            pass
    assert snapshot(out) == earlier
    assert cli("run", project).status == 0
    assert_same(level(out), before_db + 10, 0.001)
    tiles = json.loads((out / "summary.json").read_bytes())["work"]["tiles"]
    assert tiles["reused"] == 3 if stage == "mapping" else tiles["computed"] == 0
    assert (out / "base" / "mine.txt").read_text() == "mine"
    assert names_in(out.parent) == ["out", "project.toml", "rail.gpkg"]


@pytest.mark.parametrize("stage", ["mapping", "swap"])
def test_ctrl_c_stops_and_tidies(project, earlier, stage):
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731 (a background shell ignores it)
    process = start("-c", SABOTAGED, *STAGES[stage], int(signal.SIGINT), "run", project, preexec_fn=restore)
    _, said = process.communicate()
    assert (process.returncode, "Stopped. Run the same command again" in said, "Traceback" in said) == (1, True, False)
    assert snapshot(project.parent / "out") == earlier
    assert names_in(project.parent) == ["out", "project.toml", "rail.gpkg"]


@pytest.mark.parametrize("writer", ["outputs.geotiff.write_cog", "outputs.level_files.write_layer"])
def test_a_full_disk_is_explained(project, earlier, cli, monkeypatch, writer):
    def fail(*arguments, **options):
        if "cog" in writer:
            raise OSError(28, "No space left on device")
        raise RuntimeError("Could not add feature to layer: failed to execute insert : database or disk is full")

    monkeypatch.setattr(f"noisemap.{writer}", fail)
    done = cli("run", project)
    assert (done.status, "out is full. Free some space and run again. Earlier results are" in done.err) == (1, True)
    assert snapshot(project.parent / "out") == earlier
    assert names_in(project.parent) == ["out", "project.toml", "rail.gpkg"]


def test_a_name_that_is_taken_stops_the_run_before_its_work(tmp_path, cli, cache_folder):
    (tmp_path / "report.html").write_text("my own report")
    done = cli("run", project_with(tmp_path, 100), "--out", tmp_path)
    assert (done.status, "would go: report.html" in done.err, names_in(cache_folder)) == (2, True, [])
    assert (tmp_path / "report.html").read_text() == "my own report"
