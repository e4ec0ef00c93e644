"""Vector terrain against planes, ridges and the conformity cases."""

import json
import pickle
import sqlite3
import struct
from contextlib import closing

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import CRS
from pytest import approx
from shapely import LineString, MultiPolygon, Point, Polygon

from noisemap.inputs.terrain import open_terrain, terrain_from_frame
from noisemap.messages.findings import Findings, InputError
from tests.support import SHARED, needs_shared

PROJECT = CRS.from_epsg(6677)
SQUARE = np.array([[0, 0], [300, 0], [300, 300], [0, 300]], dtype=float)


def on_plane(xy):
    return np.column_stack([xy, 100 + np.asarray(xy) @ [0.05, -0.02]])


def scattered(count, low=1, high=299):
    return np.random.default_rng(count).uniform(low, high, (count, 2))


def frame(geometry, crs=PROJECT, **fields):
    return gpd.GeoDataFrame(fields, geometry=list(geometry), crs=crs)


def built(layer):
    findings = Findings()
    return terrain_from_frame(layer, PROJECT, findings), {note.code: note.message for note in findings.notes}


def assert_sound(terrain, area_m2):
    corners = terrain.triangles[..., :2]
    assert np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max() <= 32
    assert shapely.area(shapely.polygons(corners)).sum() == approx(area_m2)
    assert shapely.is_ccw(shapely.linearrings(corners)).all()


@pytest.mark.parametrize("crs", [6677, 6668, 3857])
def test_points_on_a_plane(crs):
    terrain, notes = built(frame(shapely.points(on_plane(np.vstack([SQUARE, scattered(50)])))).to_crs(crs))
    terrain = pickle.loads(pickle.dumps(terrain))
    assert_sound(terrain, 300**2)
    xy = np.vstack([scattered(1000), SQUARE])
    assert terrain.covered(xy).all() and not notes
    assert terrain.elevation_m(xy) == approx(on_plane(xy)[:, 2], abs=1e-6)
    assert terrain.triangles.reshape(-1, 3) == approx(on_plane(terrain.triangles.reshape(-1, 3)[:, :2]), abs=1e-6)
    outside = np.array([[400, 100], [-50, -50], [300.01, 5]])
    assert terrain.cell_m == 16 and not terrain.covered(outside).any()
    assert terrain.elevation_m(outside[:2]) == approx(on_plane([[300, 100], [0, 0]])[:, 2], abs=1e-4)


def test_a_ridge_line_is_not_cut_by_the_points_beside_it():
    ridge = LineString([(10, 20, 5), (290, 270, 12)])
    terrain, _ = built(frame([ridge, *shapely.points(*np.vstack([SQUARE, scattered(400)]).T, 0)]))
    along = shapely.get_coordinates(ridge.segmentize(0.5), include_z=True)
    assert terrain.elevation_m(along[:, :2]) == approx(along[:, 2], abs=1e-6)
    assert_sound(terrain, 300**2)


def test_a_tangle_of_lines_on_a_plane():
    lines = shapely.linestrings(on_plane(scattered(120)).reshape(-1, 2, 3))
    doubled = [LineString(on_plane([[0, 0], [200, 0]])), LineString(on_plane([[300, 0], [100, 0]]))]
    terrain, notes = built(frame([*lines, *doubled, Polygon(on_plane(SQUARE))]))
    assert_sound(terrain, 300**2)
    assert terrain.elevation_m(scattered(999)) == approx(on_plane(scattered(999))[:, 2], abs=1e-3) and not notes


def test_lines_that_cross_at_different_heights_meet_halfway():
    terrain, notes = built(frame([LineString([(0, 50, 2), (100, 50, 2)]), LineString([(50, 0, 6), (50, 100, 6)])]))
    assert terrain.elevation_m([50, 50]) == approx(4)
    assert "different heights in 1 place, such as x 50.0, y 50.0" in notes["terrain_clash"]


@pytest.mark.parametrize(("suffix", "z"), [(".gpkg", ()), (".gpkg", (0,)), (".shp", ()), (".geojson", ())])
@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_contours_with_a_field(tmp_path, suffix, z):
    lines = [LineString([(x, 0, *z), (x, 300, *z)]) for x in (0, 100, 200, 300)]
    frame(lines, elevation_m=["10", "20", None, "40"]).to_file(tmp_path / f"contours{suffix}")
    findings = Findings()
    terrain = open_terrain([tmp_path / f"contours{suffix}"], PROJECT, findings)
    assert terrain.elevation_m(scattered(99)) == approx(10 + scattered(99)[:, 0] / 10)
    assert "usable heights are lacking in 1 feature" in findings.notes[0].message


def test_heights_in_feet_and_a_sentinel():
    xyz = np.vstack([on_plane(SQUARE) * [1, 1, 3937 / 1200], [150, 150, -9999]])
    terrain, notes = built(frame(shapely.points(xyz), crs="EPSG:6677+6360"))
    assert terrain.elevation_m([150, 150]) == approx(104.5)
    assert "(feature 4)" in notes["terrain_skipped"]


def test_given_triangles_keep_their_diagonal_and_a_hole_is_a_gap():
    a, b, c, d = (0, 0, 0), (100, -10, 8), (200, 0, 0), (100, 10, 8)  # Delaunay would join b and d
    wall = Polygon([a, c, (0, 0, -5)])
    apart = Polygon([(0, 100, 0), (200, 100, 0), (100, 110, 0)])
    terrain, notes = built(frame([MultiPolygon([Polygon([a, b, c]), Polygon([a, d, c]), wall]), apart]))
    assert_sound(terrain, 3000)
    assert terrain.elevation_m([[100, 0], [100, 5]]) == approx([0, 4]) and not notes
    assert not terrain.covered([100, 50]) and terrain.elevation_m([100, 50]) == approx(0, abs=1e-9)  # as around it
    findings = Findings()
    terrain.report_coverage([[100, 0], [100, 50], [100, 60], [500, 0]], findings)
    assert [note.message[:14] for note in findings.notes] == ["terrain: 50.0%", "terrain: 25.0%"]


def test_of_stacked_triangles_the_highest_is_the_ground():
    terrain, notes = built(frame(Polygon([(0, 0, z), (90, 0, z), (0, 90, z)]) for z in (3, 7, 1)))
    assert terrain.elevation_m([9, 9]) == approx(7) and "2 triangles found beneath" in notes["terrain_overlap"]


def test_a_sliver_is_cut_into_few_pieces():
    terrain, _ = built(frame([Polygon(on_plane([[0, 0], [3000, 2000], [3000, 2001]]))]))
    assert_sound(terrain, 1500)
    assert len(terrain.triangles) < 5 * 3600 / 32


@pytest.mark.parametrize("declared", ["GEOMETRY", "TIN"])
@pytest.mark.filterwarnings("ignore:Registering non-standard")
def test_a_tin_geometry(tmp_path, declared):
    rings = on_plane(SQUARE)[[[0, 1, 2, 0], [0, 2, 3, 0]]]
    blob = struct.pack("<BII", 1, 1016, 2) + b"".join(struct.pack("<BIII12d", 1, 1017, 1, 4, *r.flat) for r in rings)
    path = tmp_path / "R&D.gpkg"
    pyogrio.raw.write(
        path, np.array([blob], dtype=object), [], [], layer="a<b", geometry_type="Unknown", crs="EPSG:6677"
    )
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE gpkg_geometry_columns SET geometry_type_name = ?, z = 1", [declared])
    terrain = open_terrain([path], PROJECT, Findings())
    assert_sound(terrain, 300**2)
    assert terrain.elevation_m(scattered(99)) == approx(on_plane(scattered(99))[:, 2])


def test_layers_and_files(tmp_path):
    path, corners = tmp_path / "site.gpkg", shapely.points(on_plane(SQUARE))
    frame(corners[:2]).to_file(path, layer="south")
    frame(corners[2:]).to_file(path, layer="north")
    frame(corners[:2]).to_file(tmp_path / "more.gpkg", layer="north")
    assert_sound(open_terrain([path, tmp_path / "more.gpkg"], PROJECT, Findings(), layer="north"), 300**2)
    with pytest.raises(InputError, match=r"site.gpkg: the file has several layers. Name one .*: south, north"):
        open_terrain([path], PROJECT, Findings())


@pytest.mark.parametrize(
    ("layer", "words"),
    [
        (frame(shapely.points(SQUARE), ELEV=[1, 2, 3, 4]), r"no heights. .* called elevation_m .*fields: ELEV"),
        (frame([]), "no heights"),
        (frame(shapely.points(SQUARE), elevation_m=[1, 2, "3 m", 4]), 'feature 2: elevation_m is "3 m". Give a number'),
        (frame(shapely.points(on_plane(SQUARE)), crs=None), "has no CRS"),
        (frame(shapely.points(on_plane(SQUARE)), crs=4326), "do not fit the layer's CRS"),
        (frame([LineString([(0, 0, 1), (5, 5, 1), (9, 9, 1)])]), "spans no area. Give at least three points"),
        (frame([Point(0, 0, 1), Point(9e4, 0, 1), Point(0, 9e4, 1)]), "spans 4,050 km².* convert it to a raster"),
    ],
)
def test_unusable_layers(layer, words):
    with pytest.raises(InputError, match=words):
        built(layer)


@needs_shared
@pytest.mark.parametrize("case", ["TC05", "TC23", "TC27"])
def test_the_terrain_of_the_conformity_cases(case):
    path = SHARED / f"reference/cnossos/propagation_cases/{case}.json"
    given = json.loads(path.read_text(encoding="utf-8"))["terrain"]
    triangles, lines = np.array(given["triangles"], dtype=float), np.array(given["lines"], dtype=float)
    terrain, notes = built(frame(shapely.polygons(triangles)))
    assert_sound(terrain, shapely.area(shapely.polygons(triangles)).sum())
    inside = np.random.default_rng(1).dirichlet([1, 1, 1], 50) @ triangles
    assert terrain.elevation_m(inside[..., :2]) == approx(inside[..., 2], abs=1e-9) and not notes
    along = np.linspace(lines[:, 0], lines[:, 1], 40)
    assert built(frame(shapely.linestrings(lines)))[0].elevation_m(along[..., :2]) == approx(along[..., 2], abs=0.005)


def test_a_japanese_field_name(tmp_path):
    layer = frame(shapely.points(SQUARE), **{"標高": on_plane(SQUARE)[:, 2]})
    layer.to_file(tmp_path / "点.shp", encoding="cp932")
    (tmp_path / "点.cpg").unlink()
    terrain = open_terrain([tmp_path / "点.shp"], PROJECT, Findings(), encoding="cp932", elevation_field="標高")
    assert terrain.elevation_m([150, 150]) == approx(104.5)
    (tmp_path / "点.geojson").write_bytes(layer.to_json(ensure_ascii=False).encode("cp932"))
    for name in ("点.shp", "点.geojson"):
        findings = Findings()
        terrain = open_terrain([tmp_path / name], PROJECT, findings, elevation_field="標高")
        assert terrain.elevation_m([150, 150]) == approx(104.5)
        assert any("read as Shift_JIS" in note.message for note in findings.notes)
