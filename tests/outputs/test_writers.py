"""Rasters and contours that are written block by block."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from pyproj import CRS

import noisemap
from noisemap import pipeline
from noisemap.assessment import isolines
from noisemap.compute.grid import Grid, GridValues, Window
from noisemap.outputs import cog
from noisemap.outputs.geotiff import write_geotiff
from tests.support import CARS, TRAIN, layer, lines
from tests.town import assert_same


@pytest.mark.parametrize("big", [False, True])
@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (256, 257), (1111, 777)])
def test_gdal_reads_back_every_cell_and_overview(tmp_path, monkeypatch, big, rows, columns):
    monkeypatch.setattr(cog, "MAX_CLASSIC_BYTES", 0 if big else 4e9)
    values = np.random.default_rng(0).uniform(-20, 120, (rows, columns)).astype(np.float32)
    values[200:800, :300], values[5:9, 5:9] = -np.inf, np.nan
    grid = Grid(-70, 30, rows, columns, 2.5)
    surface = GridValues(grid, (grid.whole,), lambda window: values[window.within(grid.whole)])
    local = CRS("+proj=tmerc +lat_0=35.1 +lon_0=139.2 +ellps=GRS80")
    write_geotiff(surface, local, tmp_path / "a.tif", {"scenario": "新線 <&>"})
    expected = np.where(np.isfinite(values), values, np.nan)
    assert (tmp_path / "a.tif").read_bytes()[:3] == (b"II+" if big else b"II*")
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert_same(raster.read(1), expected)
        assert (raster.bounds, raster.tags()["scenario"]) == (grid.bounds(), "新線 <&>")
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert CRS(raster.crs.to_wkt()).equals(local)
        levels = len(raster.overviews(1))
    assert levels == {1: 0, 257: 1, 777: 3}[columns]
    for level in range(levels):
        with rasterio.open(tmp_path / "a.tif", overview_level=level) as overview:
            under = [
                ((np.arange(n) + 0.5) * m / n + 1e-9).astype(int)
                for n, m in zip(overview.shape, values.shape, strict=True)
            ]
            assert_same(overview.read(1), expected[np.ix_(*under)])


def test_only_blocks_with_values_are_read_or_stored(tmp_path):
    grid, asked = Grid(5, 5, 60_000, 80_000, 1.0), []

    def read(window):
        asked.append(window)
        return np.full((window.rows, window.columns), 61.5)

    write_geotiff(GridValues(grid, (Window(51_200, 256, 64, 64),), read), CRS(6677), tmp_path / "a.tif", {})
    assert asked == [Window(51_200, 256, 256, 256)]
    assert (tmp_path / "a.tif").stat().st_size < 1e6
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert_same(raster.read(1, window=((51_200, 51_201), (255, 257))), [[np.nan, 61.5]])


@pytest.mark.parametrize("road", [None, lines([(2000, 0), (2000, 2500)], **CARS)], ids=["one source", "two"])
def test_files_written_in_sheets_hold_what_the_whole_map_does(tmp_path, monkeypatch, road):
    monkeypatch.setattr(isolines, "SHEET_CELLS", 256)
    rail = lines([(0, 0), (4000, 3000)], **TRAIN)
    longer = {"layers": {"rail": [rail, lines([(4000, 3000), (4500, 3000)], **TRAIN)]}}
    layers = {"rail": rail, "road": road, "buildings": layer([shapely.box(2440, 1900, 2520, 1990)], height_m=9)}
    chosen = {"grid": {"spacing_m": 10}, "propagation": {"max_distance_m": 60}, "scenarios": {"longer": longer}}
    monkeypatch.setattr(pipeline, "publish", lambda *arguments: None)  # the map and the report only cost time here
    monkeypatch.setattr(pipeline, "render_report", lambda *arguments: "")
    result = noisemap.run(**layers, settings=chosen, out=tmp_path)
    for name in result.summary["scenarios"]["base"]["levels"]:
        with rasterio.open(tmp_path / "base" / f"{name}.tif") as raster:
            assert_same(raster.read(1), result.raster(name), 1e-5)
    with rasterio.open(tmp_path / "longer" / "difference" / "total_ldn.tif") as raster:
        assert_same(raster.read(1), result.difference("total_ldn", scenario="longer"))
    own = "source = 'total' AND metric = 'ldn'"
    bands = gpd.read_file(tmp_path / "base" / "contours.gpkg", layer="bands", where=own)
    whole = result.contours("total_ldn", filled=True).set_index("label")
    assert bands.is_valid.all() and bands.label.duplicated().any()
    assert bands.area.groupby(bands.label).sum().to_dict() == pytest.approx(whole.area.to_dict(), rel=1e-6)
    assert bands.union_all().area == pytest.approx(bands.area.sum())
    contours = gpd.read_file(tmp_path / "base" / "contours.gpkg", layer="lines", where=own)
    assert contours.length.sum() == pytest.approx(result.contours("total_ldn").length.sum(), rel=1e-6)
    changes = gpd.read_file(tmp_path / "longer" / "difference" / "contours.gpkg", layer="bands", where=own)
    newly_m2 = (result.difference("total_ldn", scenario="longer") == 99).sum() * 10**2
    assert changes.area[changes.label.str.contains("ewly")].sum() == pytest.approx(newly_m2, rel=0.15)
