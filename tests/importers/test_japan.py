"""N02, PLATEAU and elevation tiles."""

import re
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from pyproj import CRS as Crs

from noisemap.inputs.terrain import open_terrain
from noisemap.messages.findings import Findings
from tests.importers.support import GEOD, RAW, degrees, length_m, ring, written
from tests.support import CRS, ORIGIN, lines, needs_shared


def test_n02_by_operator_and_line(cli, tmp_path):
    frame = lines(
        *([(0, 0), (500, 0)], [(900, 0), (500, 0)], [(0, 0), (500, 0)], [(0, 50), (300, 50)], [(0, 90), (200, 90)]),
        N02_001=["12", "12", "12", "12", "17"],
        N02_002="4",
        N02_003=["4号線丸ノ内線"] * 3 + ["本線", "本線"],
        N02_004=["東京地下鉄"] * 3 + ["京成電鉄", "立山黒部貫光"],
    )
    frame.to_crs(6668).to_file(tmp_path / "N02-19_RailroadSection.shp", encoding="cp932")
    (tmp_path / "N02-19_RailroadSection.cpg").unlink()
    done = cli("import", "ksj", tmp_path, "--line", "丸ノ内", "--into", tmp_path / "a")
    rail = written(tmp_path / "a", "rail")
    assert (rail["name"].tolist(), length_m(rail)) == (["東京地下鉄 4号線丸ノ内線"], pytest.approx(900, abs=0.2))
    assert "structure=at_grade" in rail.guessed[0]
    assert "may be underground" in done.err
    assert (
        'Did you mean "京成電鉄"?' in cli("import", "ksj", tmp_path, "--operator", "京成電気", "--into", tmp_path).err
    )
    assert "trolleybus" in cli("import", "ksj", tmp_path, "--into", tmp_path / "b").err


@needs_shared
def test_real_n02(cli, tmp_path):
    assert "stations were left out" in cli("import", "ksj", RAW / "ksj_n02", "--into", tmp_path / "all").err
    raw, rail = gpd.read_file(RAW / "ksj_n02" / "N02-19_RailroadSection2.shp"), written(tmp_path / "all", "rail")
    raw = raw[~raw.assign(geometry=raw.normalize()).to_wkb().duplicated()]
    assert set(rail["name"]) == set(raw.N02_004 + " " + raw.N02_003)
    assert length_m(rail) == pytest.approx(length_m(raw), rel=1e-3)
    assert rail.to_crs(6668).total_bounds == pytest.approx(raw.total_bounds, abs=1e-7)
    stations = RAW / "ksj_n02" / "N02-19_Station.shp"
    assert "too far apart" in cli("import", "ksj", stations, "--into", tmp_path / "s").err
    assert "station platforms" in cli("import", "ksj", stations, "--line", "井の頭線", "--into", tmp_path / "s").err
    assert len(written(tmp_path / "s", "rail")) == 17  # the Inokashira line's stations


def polygon(points, z):
    numbers = " ".join("{1} {0} {2}".format(*degrees(*point), z) for point in points)
    return f"<gml:Polygon><gml:exterior><gml:LinearRing><gml:posList>{numbers}</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>"  # noqa: E501


def test_citygml_parts_unknown_values_and_other_themes(cli, tmp_path):
    def outline(x):
        return f"<lod0RoofEdge>{polygon(ring(x, 0, 10), 0)}</lod0RoofEdge>"

    solid = f"<lod1Solid>{polygon(ring(0, 0, 20), 30)}{polygon(ring(0, 0, 20), 42.5)}</lod1Solid>"
    part = f"<consistsOfBuildingPart><BuildingPart><measuredHeight>5</measuredHeight>{outline(50)}</BuildingPart></consistsOfBuildingPart>"  # noqa: E501
    buildings = [
        f"<measuredHeight>-9999</measuredHeight><storeysAboveGround>9999</storeysAboveGround>{solid}",
        f"<usage>412</usage>{outline(50)}{part}",
        f"<usage>461</usage>{outline(90)}",
    ]
    text = (
        '<CityModel xmlns="b" xmlns:gml="g"><gml:Envelope srsName="http://www.opengis.net/def/crs/EPSG/0/6697"/>'
        + "".join(f"<Building>{each}</Building>" for each in buildings)
        + "</CityModel>"
    )
    with zipfile.ZipFile(tmp_path / "city.zip", "w") as archive:
        archive.writestr("udx/bldg/53394500_bldg_6697_op.gml", text)
        archive.writestr("udx/tran/53394500_tran_6697_op.gml", "not read")
    assert cli("import", "plateau", tmp_path / "city.zip", "--into", tmp_path).status == 0
    found = written(tmp_path, "buildings").to_crs(CRS)
    assert found.height_m.tolist() == [12.5, 5, 7]
    assert found.guessed.notna().tolist() == [False, False, True]
    assert found.use.fillna("").tolist() == ["", "apartments", ""]
    assert found.floors.isna().all()
    assert found.geometry[0].bounds == pytest.approx([*ORIGIN, *ORIGIN + 20], abs=0.001)


@needs_shared
@pytest.mark.parametrize("name", ["52397519_bldg_6697_op.gml", "53392547_bldg_6697_op2.gml"])
def test_real_citygml_against_its_text(cli, tmp_path, name):
    text = (RAW / "plateau_citygml" / name).read_text(encoding="utf-8")
    assert cli("import", "plateau", RAW / "plateau_citygml" / name, "--into", tmp_path).status == 0
    found = written(tmp_path, "buildings").to_crs(6668)
    assert sorted(found.height_m) == sorted(map(float, re.findall(r'measuredHeight uom="m">([\d.]+)', text)))
    assert found.floors.sum() == sum(map(int, re.findall(r"storeysAboveGround>(\d+)", text)))
    assert (found.use == "residential").sum() == text.count('usage.xml">411<')
    rings = [np.array(each.split(), float).reshape(-1, 3) for each in re.findall(r"(?s)<bldg:lod0.*?List>(.*?)<", text)]
    expected_m2 = sum(abs(GEOD.polygon_area_perimeter(each[:, 1], each[:, 0])[0]) for each in rings)
    assert sum(abs(GEOD.geometry_area_perimeter(each)[0]) for each in found.geometry) == pytest.approx(expected_m2)
    assert found.total_bounds[[1, 0]] == pytest.approx(np.vstack(rings).min(axis=0)[:2], abs=1e-8)


def gsi(west, start, points):
    return (
        '<?xml version="1.0" encoding="Shift_JIS"?><Dataset xmlns="http://fgd.gsi.go.jp/spec/2008/FGD_GMLSchema"><DEM>'
        f'<Envelope srsName="fguuid:jgd2011.bl"><lowerCorner>35 {west}</lowerCorner>'
        f"<upperCorner>35.000111111 {west + 0.000166667}</upperCorner></Envelope><low>0 0</low><high>2 1</high>"
        f"<tupleList>{points}</tupleList><startPoint>{start}</startPoint></DEM></Dataset>"
    ).encode("cp932")


def test_gsi_tiles_are_joined_from_their_start_points(cli, tmp_path):
    with zipfile.ZipFile(tmp_path / "tiles.zip", "w") as archive:
        archive.writestr("FG-GML-1-DEM5B.xml", gsi(139, "0 0", "地表面,9 " * 6))
        archive.writestr("FG-GML-1-DEM5A.xml", gsi(139, "2 0", "地表面,1.5 地表面,2 データなし,-9999. 地表面,4"))
        archive.writestr("FG-GML-2-DEM5A.xml", gsi(139.000166667, "0 0", "地表面,5 海水面,-9999. 地表面,7 地表面,8"))
    said = cli("import", "dem", tmp_path / "tiles.zip", "--into", tmp_path)
    assert "put at 0 m" in said.err
    assert "no tracks or roads yet" in said.out and "noisemap run" not in said.out
    with rasterio.open(tmp_path / "tiles_terrain.tif") as joined:
        assert joined.read(1).tolist() == [[9, 9, 1.5, 5, 0, 7], [2, 9, 4, 8, -9999, -9999]]
        assert joined.bounds == pytest.approx((139, 35, 139 + 1.2 / 3600, 35 + 0.4 / 3600), abs=1e-9)
        assert "国土地理院" in joined.tags()["TIFFTAG_COPYRIGHT"]


def test_rasters_in_two_crss_are_joined(cli, tmp_path):
    for name, crs, west, size in (("a", CRS, 0, 5), ("b", "EPSG:32654", 150, 10)):
        corner = gpd.GeoSeries([shapely.Point(np.add(ORIGIN, (west, 200)))], crs=CRS).to_crs(crs)[0]
        transform = rasterio.transform.from_origin(corner.x, corner.y, size, size)
        x, y = corner.x + size * (np.mgrid[:40, :40][1] + 0.5), corner.y - size * (np.mgrid[:40, :40][0] + 0.5)
        east_m = gpd.GeoSeries.from_xy(x.ravel(), y.ravel(), crs=crs).to_crs(CRS).x - ORIGIN[0]
        with rasterio.open(tmp_path / f"{name}.tif", "w", "GTiff", 40, 40, 1, crs, transform, "float32") as tile:
            tile.write(0.1 * east_m.to_numpy().reshape(40, 40), 1)
    assert cli("import", "dem", tmp_path / "b.tif", tmp_path / "a.tif", "--into", tmp_path / "p").status == 0
    terrain = open_terrain([tmp_path / "p" / "b_terrain.tif"], Crs(CRS), Findings())
    assert terrain.elevation_m(np.add(ORIGIN, [(50, 100), (200, 100), (400, 50)])) == pytest.approx(
        [5, 20, 40], abs=0.01
    )


@needs_shared
def test_real_elevation_files_keep_every_value(cli, tmp_path):
    (path,) = (RAW / "dem").glob("*.xml")
    values = np.array(re.findall(r",(-?[\d.]+)", path.read_text(encoding="utf-8")), "float32").reshape(150, 225)
    cli("import", "dem", path, "--into", tmp_path, "--name", "gsi")
    with rasterio.open(tmp_path / "gsi_terrain.tif") as joined:
        assert (joined.read(1) == values).all()
        assert joined.bounds == pytest.approx((138.5, 35.25, 138.5125, 35.258333333), abs=1e-8)
    middle = gpd.GeoSeries.from_xy([138.51], [35.255], crs=6668).to_crs(6676).get_coordinates()
    direct, imported = (open_terrain([file], Crs(6676), Findings()) for file in (path, tmp_path / "gsi_terrain.tif"))
    assert direct.elevation_m(middle) == pytest.approx(imported.elevation_m(middle))
    cli("import", "dem", RAW / "dem" / "fuji_1.tif", "--into", tmp_path)
    with rasterio.open(tmp_path / "fuji_1_terrain.tif") as joined, rasterio.open(RAW / "dem" / "fuji_1.tif") as raw:
        assert (joined.read(1) == raw.read(1, masked=True).filled(-9999)).all()
        assert joined.bounds == pytest.approx(raw.bounds)
