"""The two promises: a program written against a release still works, and what it stored still opens whole.

Each folder here holds what one release offered and wrote. A level in it may change only where it was wrong.
"""

import json
import re
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import noisemap
from tests.releases.surface import RETURNED, contents, run_commands, surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
# They tell how and when a run was made, or are wording, and so are not held to their values.
FREE = {"created", "seconds", "work", "file_marks", "message", "noisemap_version", "crs_wkt", "validity"}


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def pinned(release):
    return json.loads((release / "surface.json").read_bytes())


@pytest.fixture(scope="module")
def stored(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    with tarfile.open(release / "stored.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def assert_still_offered(then, now, where):
    """A later release may accept more and require less, and may not change a default."""
    for key, value in then.items():
        if key == "required":
            assert value or not now[key], f"{where} has become required"
        elif key == "choices":
            assert not now[key] or set(value) <= set(now[key]), f"{where} has lost a choice"
        elif key in ("low", "high"):
            assert key not in now or (now[key] <= value if key == "low" else now[key] >= value), f"{where} is narrower"
        elif value is not None:
            assert now[key] == value, f"{where}: its {key} has changed"


@pytest.mark.parametrize("kind", ["commands", "python"])
def test_every_call_still_works(pinned, kind):
    offered = surface()[kind]
    for name, parameters in pinned[kind].items():
        assert name in offered
        for parameter, then in parameters.items():
            assert parameter in offered[name], f"{name} has lost {parameter}"
            assert_still_offered(then, offered[name][parameter], f"{name}: {parameter}")
        added = [key for key, now in offered[name].items() if now["required"] and key not in parameters]
        assert not added, f"{name} requires {added}"


@pytest.mark.parametrize("kind", ["project", "standard", "layers"])
def test_every_key_and_field_is_still_read(pinned, kind):
    offered = surface()[kind]
    for name, then in pinned[kind].items():
        assert_still_offered(then, offered[name], name)
    tables = {name.rpartition(".")[0] for name in pinned[kind]}
    added = [name for name in offered.keys() - pinned[kind].keys() if name.rpartition(".")[0] in tables]
    assert not [name for name in added if offered[name]["required"]]


def test_every_standard_is_still_built_in(pinned):
    assert set(pinned["standards"]) <= set(surface()["standards"])


# Results that were wrong in a release, and how far the correction moves them in the stored project.
CORRECTED = {
    # Façade points followed the ground, where floors are level. On this slope of 1% they move by up to 9 cm.
    r"assessment.gpkg:(buildings|facade_points): .*(_db|_m|_l\w+)$": 0.3,
    # The FTA's thresholds are those of its table, in whole decibels.
    r": fta_\w+_(limit|margin)_db$": 0.75,
    r"(impact_zones: |fta.criteria.\w+.zone.)reach_m$": 1.6,
    r"fta.criteria.\w+.zone.area_\w*ha$": 0.02,
}
CORRECTED_OUTRIGHT = (
    # One home has 54.8 dB on an existing 54, which the FTA's table makes a moderate impact.
    r"buildings: fta_moderate_verdict$|exposure.csv:fta_moderate$",
    r"fta.(criteria.moderate.)?(dwellings|people).(meets|fails)$",
    # Area AA has no roadside limit.
    r"jp_environment.areas\[[01]\].area_types$",
)
WORDING = r"\.standards\..*\.(title|source|remark)$"


def assert_holds(then, now, where):
    """All that was written is written again, with the same values. More may be written."""
    if re.search("|".join([WORDING, *CORRECTED_OUTRIGHT]), where):
        return
    if isinstance(then, pd.DataFrame):
        assert set(then.columns) <= set(now.columns), where
        for column in then.columns.intersection(["table", "metric"]):
            now = now[now[column].isin(then[column])]
        assert len(then) == len(now), where
        if "table" in then:  # table by table, so that a correction can name one
            for name, rows in then.groupby("table"):
                assert_holds(rows.drop(columns="table"), now[now.table == name], f"{where}:{name}")
            return
        for column in then.columns.drop("geometry", errors="ignore"):
            assert_holds(then[column].to_numpy(), now[column].to_numpy(), f"{where}: {column}")
    elif isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where} has lost {key}"
            if key not in FREE:
                assert_holds(value, now[key], f"{where}.{key}")
    elif isinstance(then, list) and any(isinstance(each, dict) and "code" in each for each in [*then, *now]):
        assert {note["code"] for note in then} <= {note["code"] for note in now}, where
    elif where.endswith(".files"):
        assert set(then) <= set(now)
    elif isinstance(then, list):
        now = now[: len(then)] if where.endswith(".criteria") else now
        assert len(then) == len(now), where
        for index, pair in enumerate(zip(then, now, strict=True)):
            assert_holds(*pair, f"{where}[{index}]")
    elif np.asarray(then).dtype.kind == "f":
        # Two decimals are written, and processors round the kernel's arithmetic differently.
        atol = max([0.0101, *(by for place, by in CORRECTED.items() if re.search(place, where))])
        np.testing.assert_allclose(now, then, rtol=1e-3 * ("_db" not in where), atol=atol, err_msg=where)
    elif then is not None:
        assert pd.Series(then).equals(pd.Series(now)), where


def test_a_stored_project_gives_its_results_again_over_the_stored_ones(pinned, stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "copy")
    (folder / "written/out/mine.txt").write_text("mine")
    for path in (path for path in (folder / "written").iterdir() if path.is_file()):
        path.unlink()
    run_commands(folder, pinned["stored_by"])
    written = contents(folder / "written")
    assert_holds(contents(stored / "written"), written, "written")
    assert "out/mine.txt" in written and not [name for name in written if ".edited" in name]


def test_a_stored_import_is_recognised_and_can_be_repeated(pinned, stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "copy")
    run_commands(folder, [pinned["import"]])
    assert (folder / "imported/project.toml").read_text() == (stored / "imported/project.toml").read_text()
    then, now = (contents(each / "imported") for each in (stored, folder))
    assert then.keys() == now.keys()
    assert then["imported.json"]["sources"] == now["imported.json"]["sources"]


@pytest.mark.parametrize("function", RETURNED)
def test_returned_objects_keep_their_attributes(stored, function):
    options = {"explain": {"receiver": "school"}, "design_barrier": {"limit_db": 90, "at": "receivers"}}
    options["design_barrier"]["lines"] = ["Old Line"]
    found = getattr(noisemap, function)(stored / "project.toml", **options.get(function, {}))
    assert [name for name in RETURNED[function].split() if not hasattr(found, name)] == []
