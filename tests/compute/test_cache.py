"""A cached result is the fresh one, and only what an edit reaches is computed again."""

import dataclasses
import os
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

import noisemap
from noisemap.compute import cache, fingerprint, tiling
from noisemap.compute.cache import TileCache
from tests.support import TRAIN, beside, lines, write_project
from tests.town import SETTINGS, assert_same, numbers, town

RAIL = {"rail": lines([(0, 0), (3000, 900)], **TRAIN), "receivers": beside([30])}
COARSE = {"grid": {"spacing_m": 20}}


def tiles(result):
    return result.summary["work"]["tiles"]


def codes(result):
    return {note.code: note.message for note in result.notes}


def test_threads_and_cold_and_warm_caches_agree(fresh):
    cold, warm = (noisemap.run(**town(), settings=SETTINGS, jobs=jobs) for jobs in (3, 2))
    assert_same(numbers(cold), fresh)
    assert_same(numbers(warm), fresh)
    assert (tiles(cold)["reused"], tiles(warm)["computed"], warm.summary["work"]["point_groups"]["computed"]) == (
        0,
    ) * 3
    assert tiles(warm)["reused"] == tiles(cold)["computed"] == 3


@pytest.mark.parametrize("cells", [7, 16])
@pytest.mark.parametrize("changes", [{"reflections": 0}, {"reflections": 1}, None], ids=["direct", "mirrored", "decay"])
def test_the_size_of_the_tiles_changes_nothing(monkeypatch, cells, changes):
    layers = town() if changes else {name: town()[name] for name in ("rail", "road", "receivers")}
    chosen = SETTINGS | {"propagation": SETTINGS["propagation"] | changes} if changes else {"grid": {"spacing_m": 10}}
    usual = noisemap.run(**layers, settings=chosen)
    monkeypatch.setattr(tiling, "TILE_CELLS", cells)
    other = noisemap.run(**layers, settings=chosen, cache=False)
    assert tiles(other)["computed"] > tiles(usual)["computed"]
    assert_same(numbers(other), numbers(usual), 0.01)


def test_moving_a_barrier_recomputes_only_the_tiles_near_it(fresh):
    before = noisemap.run(**town(), settings=SETTINGS)
    moved = town() | {"barriers": lines([(100, 12), (220, 12)], [(2200, -8), (2300, -8)], height_m=3.0)}
    after = noisemap.run(**moved, settings=SETTINGS)
    # Tiles are 800 m wide. The barrier is within reach of the first column's only, and the line runs through one row.
    assert 0 < tiles(after)["computed"] <= tiles(before)["computed"] / 3
    assert np.nanmax(abs(numbers(after) - fresh)) > 0.5


def test_a_scenario_shares_the_tiles_of_the_base_even_without_a_cache(fresh, cache_folder):
    wall = [town()["barriers"], lines([(1900, 8), (2000, 8)], height_m=4.0)]
    both = noisemap.run(
        **town(), settings=SETTINGS | {"scenarios": {"wall": {"layers": {"barriers": wall}}}}, cache=False
    )
    alone = noisemap.run(**town() | {"barriers": wall}, settings=SETTINGS, cache=False)
    assert tiles(both)["reused"] >= tiles(alone)["computed"] / 2
    assert_same(numbers(both), fresh)
    assert_same(numbers(both, "wall"), numbers(alone))
    assert not list(cache_folder.iterdir())


FIELDS = {
    "rail": {
        **{"trains_day": 90, "trains_night": 7, "speed_kmh": 110, "cars": 3, "lae_db": 80, "correction_db": 2},
        **{"structure": "viaduct", "track": "slab", "train": "freight"},
    },
    "road": {"light_day": 100, "heavy_night": 900, "speed_kmh": 30, "surface": "porous", "structure": "embankment"},
    "sources": {"lw_500": 99, "height_m": 9, "gs": 1},
    "buildings": {"height_m": 30, "absorption": 0.9},
    "barriers": {"height_m": 1, "absorption": 0.9},
    "ground": {"g": 0.3},
    "receivers": {"height_m": 9},
}
OPTIONS = {
    "grid": {"spacing_m": 40, "height_m": 4},
    "propagation": {
        **{"max_distance_m": 90, "ground_factor": 0.6, "temperature_c": -5, "humidity_pct": 20},
        **{"favourable_share": 1, "reflections": 1, "lateral_diffraction": False, "sampling": "draft"},
    },
    "emission": {"road": "cnossos"},
    "outputs": {"lden": True},
    "periods": {"day": [6, 22]},
}
EDITS = [
    *(("field", name, key) for name, fields in FIELDS.items() for key in fields),
    *(("setting", table, key) for table, options in OPTIONS.items() for key in options),
    *((kind, name, None) for kind in ("move", "drop") for name in town() if (kind, name) != ("drop", "receivers")),
]


def edited(edits, row, shift_m):
    layers, chosen = town(), dict(SETTINGS)
    for kind, name, key in edits:
        if kind == "setting":
            extra = {"night": [22, 6]} if name == "periods" else {}
            chosen[name] = chosen.get(name, {}) | {key: OPTIONS[name][key]} | extra
        elif (frame := layers.get(name)) is not None:
            own = np.arange(len(frame)) == row % len(frame)
            if kind == "field":
                frame[key] = np.where(own, FIELDS[name][key], frame[key].astype(object) if key in frame else None)
            elif kind == "move":
                frame.loc[own, "geometry"] = frame.geometry[own].translate(shift_m, shift_m / 2, shift_m / 4)
            else:
                layers[name] = frame[~own] if len(frame) > 1 else None
    return layers, chosen


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    """A cache that holds the town, and then every edit that has been tried."""
    folder = tmp_path_factory.mktemp("warm")
    noisemap.run(**town(), settings=SETTINGS, cache=folder)
    return folder


@settings(max_examples=14, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.sampled_from(EDITS), min_size=1, max_size=2), st.integers(0, 59), st.floats(0.01, 4))
@example([("move", "terrain", None)], 10, 3.0)
@example([("setting", "propagation", "humidity_pct")], 0, 1.0)
@example([("field", "buildings", "height_m")], 3, 1.0)
def test_after_any_edit_the_cached_result_is_the_fresh_one(warm, edits, row, shift_m):
    layers, chosen = edited(edits, row, shift_m)
    cached, anew = (numbers(noisemap.run(**layers, settings=chosen, cache=where)) for where in (warm, False))
    assert_same(cached, anew)


@pytest.mark.parametrize(
    "damage",
    [lambda own, other: own[:-9], lambda own, other: b"", lambda own, other: own[:-1] + b"?", lambda own, other: other],
    ids=["cut", "empty", "changed", "misplaced"],
)
def test_a_damaged_entry_is_computed_again(cache_folder, damage):
    first = noisemap.run(**RAIL, settings=COARSE)
    *_, other, own = sorted(cache_folder.rglob("*.tile"), key=lambda path: path.stat().st_size)
    own.write_bytes(damage(own.read_bytes(), other.read_bytes()))
    second, third = (noisemap.run(**RAIL, settings=COARSE) for _ in range(2))
    assert_same(numbers(second), numbers(first))
    assert "1 damaged tile" in codes(second)["cache_damaged"]
    assert (tiles(second)["computed"], tiles(third)["computed"]) == (1, 0)


def test_another_engine_does_not_use_the_cache(monkeypatch):
    noisemap.run(**RAIL, settings=COARSE)
    monkeypatch.setattr(fingerprint, "code_digest", fingerprint.code_digest.__wrapped__)
    assert tiles(noisemap.run(**RAIL, settings=COARSE))["computed"] == 0
    monkeypatch.setattr(fingerprint, "__version__", "99")
    assert tiles(noisemap.run(**RAIL, settings=COARSE))["reused"] == 0


@dataclasses.dataclass(frozen=True)
class Holder:
    content: object


def test_a_fingerprint_sees_content_and_not_padding():
    kind = np.dtype([("a", "i1"), ("b", "f8")], align=True)
    clean, dirty = np.zeros(3, kind), np.full(3 * kind.itemsize, 255, np.uint8).view(kind)
    dirty["a"] = dirty["b"] = 0
    assert fingerprint.fingerprint(Holder(clean)) == fingerprint.fingerprint(Holder(dirty))
    unlike = [np.zeros(4), np.zeros((2, 2)), np.zeros(4, int), (1, 2), (12,), ((1,), 2), "1", 1, 1.5, None]
    assert len({fingerprint.fingerprint(Holder(each)) for each in unlike}) == len(unlike)
    assert fingerprint.fingerprint(Holder(object())) is fingerprint.fingerprint(Holder(np.array([{}]))) is None


def test_the_entries_used_longest_ago_make_room(monkeypatch):
    monkeypatch.setenv("NOISEMAP_CACHE_MB", "0.013")  # three blocks of 4,096 bytes
    first, keys = TileCache(), [letter * 64 for letter in "abcd"]
    for age, key in enumerate(keys[:3]):
        first.put(key, b"x")
        os.utime(next(first.folder.rglob(f"{key}.tile")), (age, age))
    second = TileCache()
    second.get(keys[0])
    second.put(keys[3], b"x")
    assert [second.get(key) for key in keys] == [b"x", None, b"x", b"x"]


def test_a_study_larger_than_the_cache_keeps_a_part_and_says_so(monkeypatch):
    monkeypatch.setenv("NOISEMAP_CACHE_MB", "0.1")
    first, second = (noisemap.run(**RAIL, settings=COARSE) for _ in range(2))
    assert "is full at 0.1 MB. Raise NOISEMAP_CACHE_MB" in codes(first)["cache_not_kept"]
    assert 0 < TileCache().size_bytes() <= 100_000
    assert tiles(second)["reused"] > 0


def test_the_cache_leaves_the_last_of_a_disk_alone(monkeypatch):
    monkeypatch.setattr(cache.shutil, "disk_usage", lambda path: SimpleNamespace(free=900e6))
    assert "under 1,000 MB free" in codes(noisemap.run(**RAIL, settings=COARSE))["cache_not_kept"]
    assert not TileCache().entries()


def test_a_cache_that_cannot_be_written_stops_nothing(tmp_path):
    (tmp_path / "file").touch()
    assert (
        "cannot be written" in codes(noisemap.run(**RAIL, settings=COARSE, cache=tmp_path / "file"))["cache_not_kept"]
    )


def test_the_commands_show_skip_and_clear_the_cache(tmp_path, cli, cache_folder, monkeypatch):
    project = write_project(tmp_path, **RAIL)
    assert "Cache:" not in cli("run", project, "--no-grid", "--no-cache").err
    assert f"{cache_folder}: 0 tiles, 0.0 MB of at most 5,000 MB" in cli("cache").out
    assert f"MB in {cache_folder}" in cli("run", project, "--no-grid").err
    assert ": 1 tile," in cli("cache").out
    mine = next(cache_folder.rglob("*.tile")).with_name("mine.tile")
    mine.touch()
    assert "Cleared" in cli("cache", "--clear").out
    assert [path for path in cache_folder.rglob("*") if path.is_file()] == [mine]
    monkeypatch.setenv("NOISEMAP_CACHE_MB", "nan")
    done = cli("run", project)
    assert (done.status, 'NOISEMAP_CACHE_MB is "nan"' in done.err) == (2, True)
