"""A study that stays open gives the levels of a fresh run, and pays only for what an edit can reach."""

import threading

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from rasterio.windows import from_bounds

import noisemap
from noisemap.propagation.cnossos.model import DetailedModel
from tests.support import CARS, LONG, ORIGIN, TRAIN, beside, layer, lines, points, write_project
from tests.town import LENGTH_M, SETTINGS, assert_same, numbers, town

SCENARIO = {"scenarios": {"new": {"layers": {}}}}


def edited(random, name, frame):
    """Return a layer with one thing moved, changed, added, removed or reordered."""
    frame, row, x = frame.copy(), random.integers(len(frame)), random.uniform(0, LENGTH_M)
    change = random.choice(["move", "value", "add", "remove", "reorder"])
    if name == "terrain":
        return frame.set_geometry(frame.translate(zoff=0).affine_transform([1, 0, 0, 0, 1, 0, 0, 0, 1.3, 0, 0, 1]))
    if change == "move" or name in ("area", "receivers"):
        frame.loc[frame.index[row], "geometry"] = shapely.affinity.translate(
            frame.geometry.iloc[row], *random.uniform(-9, 9, 2)
        )
    elif change == "value":
        field, values = {
            "rail": ("structure", ["at_grade", "viaduct", "embankment", "cutting", "tunnel"]),
            "road": ("speed_kmh", [40, 60, 80]),
            "sources": ("lw_500", [70.0, 95.0]),
            "ground": ("g", [0.0, 0.5]),
        }.get(name, ("height_m", [1.0, 4.5, 9.0]))
        frame.loc[frame.index[row], field] = random.choice(values)
    elif change == "add":
        twin = frame.iloc[[row]]
        frame = pd.concat([twin.set_geometry(twin.translate(x - 1000, 11)), frame], ignore_index=True)
    elif change == "remove" and len(frame) > 1:
        frame = frame.drop(frame.index[row])
    else:
        frame = frame[::-1]
    return frame.reset_index(drop=True)


@pytest.mark.parametrize("seed", range(4))
def test_after_any_edits_a_study_gives_what_a_fresh_run_does(seed):
    random, base, own = np.random.default_rng(seed), town(), {}
    settings = SETTINGS | {"assessment": {"standards": ["fta", "jp_rail_new_line"], "point_spacing_m": 100}}
    settings |= {"outputs": {"lamax": seed == 1}, "propagation": {"max_distance_m": 120, "reflections": int(seed == 2)}}
    if seed == 3:
        base = {name: base[name] for name in ("rail", "road", "receivers", "area")}
    with noisemap.Study(**base, settings=settings | SCENARIO, cache=False) as study:
        study.run()
        for step in range(12):
            name = random.choice(list(base))
            scenario = "base" if name == "area" else random.choice(["base", "new"])
            layers = base if scenario == "base" else own
            layers[name] = edited(random, name, layers.get(name, base[name]))
            study.replace(name, layers[name], scenario=scenario)
            if step % 3 == 1:
                study.levels(base["receivers"], scenario=scenario)
            if step % 3 != 2:
                continue
            found = study.run()
            fresh = noisemap.run(**base, settings=settings | {"scenarios": {"new": {"layers": own}}}, cache=False)
            for each in fresh.scenarios:
                assert_same(numbers(found, each), numbers(fresh, each))
                pd.testing.assert_frame_equal(found.receivers(scenario=each), fresh.receivers(scenario=each))
            assert found.summary["scenarios"] == fresh.summary["scenarios"]


def test_only_the_tiles_near_an_edit_are_cut_out(monkeypatch):
    layers, cut = town(), []
    with noisemap.Study(**layers, settings={**SETTINGS, "grid": {"spacing_m": 5}}, cache=False) as study:
        tiles = study.run().summary["work"]["tiles"]["computed"]
        job = DetailedModel.job
        monkeypatch.setattr(
            DetailedModel, "job", lambda model, at: cut.append((len(at), at.bounds())) or job(model, at)
        )
        assert study.run().summary["work"]["tiles"] == {"computed": 0, "reused": tiles}
        assert cut == []
        study.replace("barriers", layers["barriers"].assign(height_m=[3.0, 4.0]))
        assert 0 < study.run().summary["work"]["tiles"]["computed"] < tiles / 2
    # The wall runs from 2,200 to 2,300 m, and sound reaches 120 m.
    assert min(east for count, (_, _, east, _) in cut if count > 200) - ORIGIN[0] > 2000


def test_a_failed_edit_leaves_the_study_as_it_was():
    rail = lines(LONG, **TRAIN)
    with noisemap.Study(rail=rail, grid=False) as study:
        before, notes = study.levels(beside([25])), study.notes
        for name, value, words in (
            ("rail", rail.assign(speed_kmh="fast"), 'speed_kmh is "fast"'),
            ("rail", None, "names no sources"),
            ("barriers", "nowhere.gpkg", "nowhere.gpkg"),
            ("barrier", rail, 'Did you mean "barriers"'),
        ):
            with pytest.raises(noisemap.InputError, match=words):
                study.replace(name, value)
        with pytest.raises(noisemap.InputError, match='no scenario "other"'):
            study.replace("rail", rail, scenario="other")
        pd.testing.assert_frame_equal(study.levels(beside([25])), before)
        assert study.notes == notes


def test_a_frame_counts_as_it_was_when_it_was_given():
    rail = lines(LONG, **TRAIN)
    with noisemap.Study(rail=rail, grid=False) as study:
        before_db = study.levels(beside([25])).rail_leq24h[0]
        rail[["trains_day", "trains_night"]] *= 10
        study.replace("road", lines([(0, -900), (9, -900)], **CARS))
        assert study.levels(beside([25])).rail_leq24h[0] == pytest.approx(before_db, abs=0.001)
        study.replace("rail", rail)
        assert study.levels(beside([25])).rail_leq24h[0] == pytest.approx(before_db + 10, abs=0.001)


def test_a_file_is_read_again_only_when_it_is_named_again(tmp_path):
    project = write_project(tmp_path, rail=lines(LONG, **TRAIN), receivers=beside([25]))
    with noisemap.Study(project, grid=False) as study:
        first = study.run()
        lines(LONG, **TRAIN, correction_db=6).to_file(tmp_path / "rail.gpkg")
        study.replace("receivers", beside([25]))
        second = study.run()
        study.replace("rail", tmp_path / "rail.gpkg")
        third = study.run()
    level_db = [each.receivers().rail_leq24h[0] for each in (first, second, third)]
    assert np.diff(level_db) == pytest.approx([0, 6], abs=0.001)
    assert first.summary["input_sha256"]["rail.gpkg"] == second.summary["input_sha256"]["rail.gpkg"]


def test_a_wall_brings_the_method_that_a_fresh_run_would_choose():
    rail, wall = lines(LONG, **TRAIN), lines([(-300, 5), (300, 5)], height_m=3)
    with noisemap.Study(rail=rail, receivers=beside([25]), grid=False) as study:
        study.replace("barriers", wall)
        assert study.run().summary["method"] == "detailed"
        study.replace("barriers", None)
        assert study.run().summary["method"] == "decay"


@pytest.mark.parametrize("name", ["rail_leq_day", "rail_lamax"])
def test_a_preview_is_a_window_of_the_run_and_its_cells_are_points(name):
    with noisemap.Study(**town(), settings=SETTINGS | {"outputs": {"lamax": True}}, cache=False) as study:
        bounds = (*ORIGIN + np.array([100, -75]), *ORIGIN + np.array([600, 100]))
        values, placed = study.preview(bounds, name)
        result = study.run()
        window = from_bounds(*bounds, result.transform).round_offsets().round_lengths()
        assert_same(values, result.raster(name)[window.toslices()], 0.001)
        coarse, placed = study.preview(bounds, name, spacing_m=50)
        rows, columns = np.nonzero(np.isfinite(coarse))
        at_points = study.levels(np.column_stack(placed @ (columns + 0.5, rows + 0.5)))
        assert_same(coarse[rows, columns], at_points[name], 0.001)
        assert list(at_points.columns) == list(result.receivers().columns)


def test_points_may_be_in_another_crs_and_those_without_a_level_are_named(caplog):
    house = layer([shapely.box(-5, 40, 5, 50)], height_m=7)
    with noisemap.Study(rail=lines(LONG, **TRAIN), buildings=house, grid=False) as study:
        found = study.levels(points([(0, 25), (0, 45), (0, 900)], id=["open", "indoors", "far"]).to_crs(4326))
        assert isinstance(found, gpd.GeoDataFrame) and found.crs == study.crs
        assert found.rail_leq24h[0] == pytest.approx(
            study.levels([(*ORIGIN + np.array([0, 25]), 1.2)]).rail_leq24h[0], abs=0.001
        )
        assert found.rail_leq24h[1:].isna().all()
        assert "(indoors)" in caplog.text and "(far)" in caplog.text
        for wrong in ([(1, 2, 3, 4)], [("a", "b")], [(np.nan, 0)], [], None):
            with pytest.raises(noisemap.InputError):
                study.levels(wrong)
        for bounds in ((0, 0, 0, 0), (5, 5, 0, 9), (0, 0, 1e6, 1e6), "west"):
            with pytest.raises(noisemap.InputError, match="bounds"):
                study.preview(bounds)


def test_another_thread_can_cancel_a_run_and_nothing_is_lost(tmp_path, fresh):
    begun, stopped, ended = threading.Event(), threading.Event(), []

    def progress(stage, done, total):
        if done == 1 and not begun.is_set():
            begun.set()
            stopped.wait(60)

    def work():
        with pytest.raises(noisemap.Cancelled):
            study.run(out=tmp_path / "out")
        ended.append(True)

    with noisemap.Study(**town(), settings=SETTINGS, cache=False, progress=progress) as study:
        (thread := threading.Thread(target=work)).start()
        begun.wait(120)
        study.cancel()
        stopped.set()
        thread.join()
        assert ended and not list(tmp_path.iterdir())
        result = study.run()
    assert_same(numbers(result), fresh)
    with pytest.raises(noisemap.InputError, match="closed"):
        study.run()


def test_old_and_new_terrain_never_mix(tmp_path):
    def write_level(elevation_m):
        place = rasterio.Affine(10, 0, ORIGIN[0] - 1000, 0, -10, ORIGIN[1] + 1000)
        with rasterio.open(tmp_path / "dem.tif", "w", "GTiff", 2000, 200, 1, "EPSG:6677", place, "float32") as dem:
            dem.write(np.full((200, 2000), elevation_m, "float32"), 1)

    write_level(5)
    given = {"rail": lines([(0, 0), (18_000, 0)], **TRAIN), "area": layer([shapely.box(0, 0, 50, 50)])}
    with noisemap.Study(terrain=tmp_path / "dem.tif", **given) as study:
        before_db = study.levels(beside([25])).rail_leq24h[0]
        write_level(50)
        with pytest.raises(noisemap.InputError, match=r"dem.tif has changed"):
            study.levels(points([(18_000, 25)]))
        study.replace("terrain", tmp_path / "dem.tif")
        assert study.levels(points([(18_000, 25)])).rail_leq24h[0] == pytest.approx(before_db, abs=0.05)
