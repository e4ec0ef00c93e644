"""Raster terrain against a tilted plane."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rasterio
from pyproj import CRS, Transformer
from pytest import approx
from rasterio.transform import Affine

from noisemap.inputs.terrain import FLAT, open_terrain
from noisemap.messages.findings import Findings, InputError
from tests.support import SHARED, needs_shared

PROJECT = CRS.from_epsg(6677)
US_FOOT_M = 1200 / 3937
IN_FEET = "+proj=tmerc +lat_0=36 +lon_0=139.8 +ellps=GRS80 +units=us-ft"


def plane(x, y):
    return 100 + 0.05 * x - 0.02 * y


def write(path, *, crs="EPSG:6677", pixel=5, size=200, centre=(0, 0), edit=None, turn=0, band=None, **profile):
    """Write the plane as a square raster. `edit(z, x, y)` returns what to store instead."""
    to_own = Transformer.from_crs(PROJECT, CRS(crs or PROJECT).to_2d(), always_xy=True)
    transform = Affine.translation(*to_own.transform(*centre)) @ Affine.rotation(turn) @ Affine.scale(pixel, -pixel)
    transform @= Affine.translation(-size / 2, -size / 2)
    x, y = to_own.transform(*transform @ tuple(np.meshgrid(*[np.arange(size) + 0.5] * 2)), direction="INVERSE")
    z = edit(plane(x, y), x, y) if edit else plane(x, y)
    profile = {"driver": "GTiff", "dtype": "float32", "count": 1} | profile
    with rasterio.open(path, "w", width=size, height=size, crs=crs, transform=transform, **profile) as dataset:
        dataset.write(z.astype(profile["dtype"]), 1)
        for key, value in (band or {}).items():
            setattr(dataset, key, [value])
    return path


def opened(*paths, **options):
    findings = Findings()
    return open_terrain(paths, PROJECT, findings, **options), findings


def grid(west, south, east, north, count=100):
    """Return the centres of count by count cells."""
    steps = (np.arange(count) + 0.5) / count
    return np.reshape(np.meshgrid(west + (east - west) * steps, south + (north - south) * steps), (2, -1)).T


def assert_plane(terrain, bounds=(-300, -300, 300, 300), tolerance_m=0.002):
    xy = grid(*bounds)
    assert np.abs(terrain.elevation_m(xy) - plane(*xy.T)).max() < tolerance_m


def messages(terrain, findings, bounds=(-500, -500, 500, 500)):
    terrain.report_coverage(grid(*bounds), findings)
    return {note.code: note.message for note in findings.notes}


@pytest.mark.parametrize(
    ("options", "cell_m"),
    [
        ({}, 5),
        ({"turn": 30}, 5),
        ({"pixel": 0.5, "size": 1300}, 2),
        ({"crs": "EPSG:3857", "pixel": 12.3}, 10),  # 12.3 cos 36°
        ({"crs": "EPSG:6668", "pixel": 1 / 3600}, 25),  # 30.9 cos 36°
        ({"crs": "EPSG:32654"}, 5),
    ],
)
def test_a_plane_in_any_crs(tmp_path, options, cell_m):
    terrain, findings = opened(write(tmp_path / "地形.tif", **options))
    assert terrain.cell_m == cell_m
    assert_plane(terrain)
    column, row, z = terrain.dem_grid((-101, 3, 52, 77))
    x, y = (column + np.arange(z.shape[1])) * cell_m, (row + np.arange(z.shape[0])) * cell_m
    assert z.dtype == np.float32 and z == approx(plane(x, y[:, None]), abs=0.002)
    assert x[1] <= -101 and x[-2] >= 52 and y[1] <= 3 and y[-2] >= 77
    assert terrain.triangles.shape == (0, 3, 3) and not terrain.covered([[0, 0]]).any()
    assert messages(terrain, findings, (-300, -300, 300, 300)) == {}


@pytest.mark.parametrize(
    ("stored", "options", "source_crs"),
    [
        (lambda z: np.round((z - 100) * 100), {"dtype": "int16", "band": {"scales": 0.01, "offsets": 100}}, None),
        (lambda z: z / 0.3048, {"band": {"units": "ft"}}, None),
        (lambda z: z / US_FOOT_M, {"crs": "EPSG:6677+6360"}, None),
        (lambda z: z / US_FOOT_M, {"crs": None}, "EPSG:6677+6360"),
        (lambda z: z, {"crs": IN_FEET, "pixel": 15, "band": {"units": "metre"}}, None),
    ],
)
def test_declared_units(tmp_path, stored, options, source_crs):
    path = write(tmp_path / "dem.tif", edit=lambda z, x, y: stored(z), **options)
    terrain, findings = opened(path, source_crs=source_crs)
    assert_plane(terrain, tolerance_m=0.006)
    assert not findings.notes


def test_heights_without_a_unit_follow_a_crs_in_feet_and_say_so(tmp_path):
    terrain, findings = opened(write(tmp_path / "dem.tif", crs=IN_FEET, pixel=15, edit=lambda z, x, y: z / US_FOOT_M))
    assert_plane(terrain)
    assert "read in that of the CRS (US survey foot). If they are metres" in findings.notes[0].message


@pytest.mark.parametrize(("mark", "nodata"), [(-9999, -9999), (np.nan, None), (-9999, None), (-32768, None)])
def test_a_gap_is_filled_and_reported(tmp_path, mark, nodata):
    def lake(z, x, y):
        return np.where((abs(x) < 100) & (abs(y - 50) < 150), mark, z)

    terrain, findings = opened(write(tmp_path / "dem.tif", edit=lake, nodata=nodata))
    assert_plane(terrain, tolerance_m=0.05)
    notes = messages(terrain, findings)
    assert "dem.tif: 6.0% of the mapped area lies in gaps" in notes.pop("terrain_gaps")
    if nodata is None and mark < 0:
        assert f"cannot be heights ({mark}) were treated as gaps" in notes.pop("terrain_nodata")
    assert not notes


def test_beyond_the_edge_the_nearest_height_continues(tmp_path):
    terrain, findings = opened(write(tmp_path / "dem.tif"))
    xy = np.vstack([grid(-900, -900, 900, 900, 30), [[1e5, -2e5]]])
    assert terrain.elevation_m(xy) == approx(plane(*np.clip(xy, -500, 500).T), abs=0.002)
    notes = messages(terrain, findings, (-1000, -1000, 1000, 1000))
    assert [*notes] == ["terrain_edge"] and "75.0% of the mapped area lies beyond" in notes["terrain_edge"]


def test_the_edge_of_a_tile_in_degrees_continues_too(tmp_path):
    terrain, _ = opened(
        write(tmp_path / "dem.tif", crs="EPSG:6668", pixel=0.001, size=500, edit=lambda z, x, y: x / 99)
    )
    assert terrain.elevation_m([[5000, 29_000], [5000, -29_000]]) == approx([5000 / 99] * 2, abs=0.1)


def test_tiles_meet_without_a_seam_and_a_missing_one_leaves_no_cliff(tmp_path):
    centres = [(-250, -250), (250, -250), (-250, 250)]
    terrain, _ = opened(*(write(tmp_path / f"{n}.tif", size=100, centre=xy) for n, xy in enumerate(centres)))
    assert_plane(terrain, (-490, -490, 490, -10))
    z = terrain.dem_grid((-1500, -1500, 1500, 1500))[2]
    assert max(np.abs(np.diff(z, axis=axis)).max() for axis in (0, 1)) < 3 * 0.05 * terrain.cell_m


def test_the_finer_raster_wins_and_the_coarser_fills_in(tmp_path):
    coarse = write(tmp_path / "coarse.tif", pixel=30, size=50, edit=lambda z, x, y: z + 1)
    terrain, _ = opened(coarse, write(tmp_path / "fine.tif", size=50))
    assert terrain.elevation_m([[0, 0], [400, 0]]) == approx([100, 121], abs=0.002)


def test_nodes_are_the_same_for_any_bounds_thread_or_process(tmp_path):
    def hills_with_a_bay(z, x, y):
        return np.where((np.hypot(x - 100, y) < 250) | ((x > 0) & (abs(y) < 80)), np.nan, z + 9 * np.sin(x * y / 9000))

    terrain, _ = opened(write(tmp_path / "dem.tif", edit=hills_with_a_bay))
    column, row, whole = terrain.dem_grid((-600, -600, 600, 600))
    assert np.isfinite(whole).all()
    copy = pickle.loads(pickle.dumps(terrain))
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(copy.dem_grid, [(x, y, x + 170, y + 130) for x, y in grid(-590, -590, 420, 460, 4)])
    for first_column, first_row, part in parts:
        assert (whole[first_row - row :, first_column - column :][: len(part), : part.shape[1]] == part).all()
    # Blocks meet at x = 0, in the bay: the surface bends there no more than beside it.
    bend = np.abs(np.diff(whole[-row - 20 : -row + 20], 2, axis=1)).max(axis=0)
    assert bend[-column - 2 : -column].max() < 1.5 * bend[-column - 12 : -column - 4].max()


def test_only_the_pixels_near_the_request_are_read(tmp_path):
    write(tmp_path / "tile.tif", pixel=2, size=500)
    (tmp_path / "huge.vrt").write_text(  # 100 km a side: 10 GB as an array
        '<VRTDataset rasterXSize="50000" rasterYSize="50000"><SRS>EPSG:6677</SRS>'
        '<GeoTransform>-500,2,0,500,0,-2</GeoTransform><VRTRasterBand dataType="Float32" band="1">'
        '<NoDataValue>-9999</NoDataValue><SimpleSource><SourceFilename relativeToVRT="1">tile.tif</SourceFilename>'
        '<SrcRect xOff="0" yOff="0" xSize="500" ySize="500"/><DstRect xOff="0" yOff="0" xSize="500" ySize="500"/>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    assert_plane(opened(tmp_path / "huge.vrt")[0], (-200, -200, 200, 200))


def test_terrain_that_misses_the_area_is_an_error(tmp_path):
    terrain, findings = opened(write(tmp_path / "dem.tif"))
    terrain.report_coverage(grid(5000, 0, 6000, 1000), findings)
    with pytest.raises(InputError, match=r"dem.tif: .* no heights in the mapped area.* x -500 to 500.* Check the"):
        findings.raise_errors()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"crs": None}, 'dem.tif: the terrain has no CRS. Give it in the layer.s table, .*crs = "EPSG'),
        ({"count": 3, "dtype": "uint8"}, "colour picture, not heights"),
        ({"band": {"units": "fathom"}}, '"fathom", is not known. Add a vertical CRS'),
        ({"edit": lambda z, x, y: z * np.nan}, "holds no heights"),
    ],
)
def test_unusable_rasters(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        opened(write(tmp_path / "dem.tif", **options))[0].elevation_m([0, 0])


def test_unusable_files(tmp_path):
    path = write(tmp_path / "dem.tif")
    with pytest.raises(InputError, match=r"does not fit into the project's CRS. Check its CRS"):
        opened(path, source_crs="EPSG:4326")
    with pytest.raises(InputError, match="no such file"):
        opened(tmp_path / "absent.tif")
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(InputError, match=r"cannot be read .* Copy or export it again"):
        opened(path)[0].elevation_m([0, -400])
    path.write_text("heights")
    with pytest.raises(InputError, match="not a raster or vector layer"):
        opened(path)


def test_flat_terrain():
    terrain, findings = FLAT, Findings()
    column, row, z = terrain.dem_grid((0, 0, 32, 16))
    assert terrain.is_flat and (column, row, z.shape) == (-1, -1, (4, 5)) and not z.any()
    assert terrain.elevation_m([[1, 2]]).tolist() == [0] and terrain.covered([[1, 2]]).tolist() == [False]
    assert messages(terrain, findings) == {} and not findings.errors


@needs_shared
@pytest.mark.parametrize("name", ["koenji/terrain.tif", "oji/terrain.tif", "raw/dem/fuji_1.tif"])
def test_real_rasters_keep_their_heights(name):
    with rasterio.open(SHARED / "data" / name) as dataset:
        pixels = dataset.read(1, masked=True)
        row, column = np.nonzero(~np.ma.getmaskarray(pixels))
        xy = Transformer.from_crs(dataset.crs, PROJECT, always_xy=True).transform(*dataset.xy(row, column))
    heights = opened(SHARED / "data" / name)[0].elevation_m(np.column_stack(xy))
    step_m = np.abs(np.ma.diff(pixels.astype(float))).mean()
    assert np.abs(heights - pixels[row, column]).mean() < step_m / 2


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("dem.asc", "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n1.5 2\n3 {}\n", 7),
        ("dem.xyz", "x,y,z\n" + "".join(f"{x},{y},2\n" for y in (25, 15) for x in (5, 15)) + "5,5,3\n15,5,{}\n", 7),
    ],
)
def test_a_word_in_a_text_raster_is_not_a_height_of_zero(tmp_path, name, text, line):
    (tmp_path / name).write_text(text.format("4e0"))
    assert opened(tmp_path / name, source_crs="EPSG:6677")[0].elevation_m([15, 5]) == approx(4)
    (tmp_path / name).write_text(text.format("n/a"))
    with pytest.raises(InputError, match=f"{name}, line {line}: there is text among the heights"):
        opened(tmp_path / name, source_crs="EPSG:6677")


def test_a_crs_that_overrides_the_file_is_noted(tmp_path):
    _, findings = opened(write(tmp_path / "dem.tif"), source_crs="EPSG:6676")
    assert "declares EPSG:6677, but is read as EPSG:6676" in findings.notes[0].message
