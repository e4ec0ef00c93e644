import json
import shutil
import subprocess
import sys

import pytest

import noisemap
from tests.outputs.viewers.support import require, town
from tests.support import ROOT
from tools import browser as driver


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    layers, settings = town()
    return noisemap.run(out=tmp_path_factory.mktemp("town"), settings=settings, **layers).folder


@pytest.fixture(scope="session")
def hostile_results(tmp_path_factory):
    layers, settings = town(hostile=True)
    del settings["outputs"]
    return noisemap.run(out=tmp_path_factory.mktemp("hostile"), settings=settings, **layers).folder


@pytest.fixture(scope="module")
def browser():
    require(driver.CHROMIUM, "Chromium")
    with driver.chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser):
    """Open a result folder's map, with the network blocked. A console error or a request fails the test."""
    visits = []

    def open_map(folder, link="", **options):
        visits.append(driver.Visit(browser, f"{(folder / 'map.html').as_uri()}#{link}", **options))
        return visits[-1]

    yield open_map
    for each in visits:
        each.context.close()
        assert each.errors == []
        assert [url for url in each.requests if not url.startswith(("file:", "data:"))] == []


@pytest.fixture(scope="session")
def qgis():
    """Run tools/in_qgis.py in the Python that has QGIS."""

    def has_qgis(python):
        probe = "import importlib.util, sys; sys.exit(not importlib.util.find_spec('qgis'))"
        return shutil.which(python) and subprocess.run([python, "-I", "-c", probe]).returncode == 0

    python = next(filter(has_qgis, ("/usr/bin/python3", sys.executable)), None)
    require(python, "QGIS (python3-qgis)")

    def call(*arguments, given=None):
        line = [python, "-I", ROOT / "tools" / "in_qgis.py", *arguments]
        done = subprocess.run(line, input=json.dumps(given), capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return call
