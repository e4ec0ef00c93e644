import json

import numpy as np
import pyogrio
import pytest
import shapely

from tests.importers.support import GEOD, RAW, degrees, hourly, length_m, ring, write_osm, written
from tests.support import CRS, ORIGIN, needs_shared


def east(y, start=0, end=1000):
    return [(start, y), (end, y)]


def imported(cli, tmp_path, *ways, extra="", options=()):
    done = cli("import", "osm", write_osm(tmp_path / "a.osm", *ways, extra=extra), "--into", tmp_path, *options)
    assert done.status == 0, done.err
    return done


def test_tags_give_structures_speeds_and_lanes(cli, tmp_path):
    tags = [
        {"bridge": "viaduct", "maxspeed": "50 mph", "layer": "2"},
        {"bridge": "yes", "bridge:structure": "truss", "maxspeed": "80;100"},
        {"tunnel": "yes", "maxspeed": "signals"},
        {"embankment": "yes", "bridge": "no", "height": "4,5", "maxspeed": "60"},
        {"cutting": "yes", "maxspeed:forward": "70"},
        {"railway": "disused"},
        {"disused": "yes"},
        {"railway": "proposed"},
    ]
    ways = [(east(200 * index), {"railway": "rail"} | each) for index, each in enumerate(tags)]
    road = east(-200), {"highway": "primary", "lanes": "4", "width": "14 m", "maxspeed": "JP:urban"}
    done = imported(cli, tmp_path, *ways, road, (east(-300), {"highway": "footway"}))
    rail, (road,) = written(tmp_path, "rail"), written(tmp_path, "road").itertuples()
    assert rail.structure.tolist() == ["viaduct", "steel_bridge", "tunnel", "embankment", "cutting"]
    assert rail.speed_kmh.tolist() == [80.5, 100, 80, 60, 70]
    assert rail.guessed.fillna("").tolist() == ["height_m=13", "height_m=7", "speed_kmh=80", "", "height_m=-3"]
    assert rail.height_m[3] == 4.5
    assert rail.trains_day.isna().all()
    assert (road.lanes, road.width_m, road.trunk, road.guessed) == (4, 14, True, "speed_kmh=50; trunk=1")
    assert "disused tracks: 2; paths and squares: 1; planned tracks: 1" in done.err


def test_parallel_tracks_and_carriageways_carry_one_lines_traffic(cli, tmp_path):
    line, street = {"railway": "rail", "name": "A"}, {"highway": "primary", "oneway": "yes", "name": "S"}
    done = imported(
        cli,
        tmp_path,
        (east(0), line),
        (east(4)[::-1], line),
        (east(8, 400, 600), line),
        (east(12), line | {"name": "B"}),
        (east(100), street),
        (east(120)[::-1], street),
        (east(300), street | {"name": "Alone"}),
    )
    assert "1 one-way road with no opposite carriageway" in done.err
    for layer, expected in (("rail", 2 * 300), ("road", 2 * 18_000)):
        lines = hourly(tmp_path, layer, assume_traffic=True).to_crs(CRS)
        for x in (105, 505, 905):
            across = shapely.LineString(np.add(ORIGIN, [(x, -50), (x, 350)]))
            assert lines.daily[lines.intersects(across)].sum() == pytest.approx(expected, rel=1e-3)


def test_buildings_barriers_and_ground(cli, tmp_path):
    courtyard = (
        '<relation id="1"><member type="way" ref="1"/><member type="way" ref="2"/><member type="way" ref="3"/>'
        '<tag k="type" v="multipolygon"/><tag k="building" v="school"/><tag k="building:levels" v="3"/></relation>'
    )
    done = imported(
        cli,
        tmp_path,
        (ring(0, 0, 40)[:3], {}),
        (ring(0, 0, 40)[2:], {}),
        (ring(10, 10, 20), {}),
        (ring(100, 0, 10), {"building": "house", "height": "26'3&quot;"}),
        (ring(200, 0, 10), {"building": "yes"}),
        ([(300, 0), (310, 0), (300, 0)], {"building": "yes"}),
        (east(50), {"barrier": "wall", "wall": "noise_barrier"}),
        (ring(0, 100, 100), {"leisure": "park"}),
        (ring(10, 110, 30), {"natural": "water"}),
        extra=courtyard,
    )
    buildings, ground = (written(tmp_path, layer).to_crs(CRS) for layer in ("buildings", "ground"))
    assert buildings.area.tolist() == pytest.approx([100, 100, 1200])
    assert buildings.height_m.tolist() == pytest.approx([8.001, 7, np.nan], nan_ok=True)
    assert buildings.use.fillna("").tolist() == ["residential", "", "school"]
    assert buildings.guessed.notna().tolist() == [False, True, False]
    assert dict(zip(ground.g, ground.area, strict=True)) == pytest.approx({0: 900, 0.7: 9100})
    assert written(tmp_path, "barriers").guessed[0] == "height_m=3"
    assert "buildings without a closed outline: 1" in done.err


def test_no_line_is_invented_across_missing_nodes(cli, tmp_path):
    done = imported(cli, tmp_path, ([(0, 0), (100, 0), None, (500, 0), (600, 0)], {"railway": "rail"}))
    assert length_m(written(tmp_path, "rail")) == pytest.approx(200, abs=0.1)
    assert "beyond the file's nodes" in done.err


def test_clipping_keeps_what_can_be_heard_in_the_area(cli, tmp_path):
    area = ",".join(map(str, (*degrees(0, -100), *degrees(200, 100))))
    ways = (east(0, -5000, 5000), {"railway": "rail"}), (east(900), {"railway": "tram"})
    imported(cli, tmp_path, *ways, options=["--area", area])
    assert length_m(written(tmp_path, "rail")) == pytest.approx(200 + 2 * 500, abs=2)
    assert written(tmp_path, "area").to_crs(CRS).area[0] == pytest.approx(40_000, rel=0.01)


def test_overpass_geometry_and_an_answer_that_timed_out(cli, tmp_path):
    points = [dict(zip(("lon", "lat"), degrees(*point), strict=True)) for point in east(0)]
    answer = {"elements": [{"type": "way", "id": 1, "tags": {"railway": "rail"}, "geometry": points}]}
    (tmp_path / "a.json").write_text(json.dumps(answer), encoding="utf-8-sig")
    assert cli("import", "osm", tmp_path / "a.json", "--into", tmp_path).status == 0
    assert length_m(written(tmp_path, "rail")) == pytest.approx(1000, abs=0.2)
    (tmp_path / "a.json").write_text(json.dumps(answer | {"remark": "runtime error: timed out"}), encoding="utf-8")
    assert "a.json is incomplete" in cli("import", "osm", tmp_path / "a.json", "--into", tmp_path / "b").err


@needs_shared
def test_shimokitazawa_against_a_plain_reading(cli, tmp_path):
    path = RAW / "tokyo_shimokitazawa_osm" / "shimokitazawa.overpass.json"
    elements = json.loads(path.read_bytes())["elements"]
    nodes = {each["id"]: (each["lon"], each["lat"]) for each in elements if each["type"] == "node"}
    ways = [(each["tags"], np.array([nodes[ref] for ref in each["nodes"]])) for each in elements if "nodes" in each]
    assert cli("import", "osm", path, "--into", tmp_path).status == 0
    rail = written(tmp_path, "rail")
    for structure, key in (("tunnel", "tunnel"), ("viaduct", "bridge"), ("embankment", "embankment")):
        expected_m = sum(GEOD.line_length(*xy.T) for tags, xy in ways if tags.get("railway") == "rail" and key in tags)
        assert length_m(rail[rail.structure == structure]) == pytest.approx(expected_m, abs=0.05)
    outlines = [xy for tags, xy in ways if tags.get("building") not in (None, "roof", "construction")]
    buildings = written(tmp_path, "buildings").to_crs(4326)
    assert len(buildings) == len(outlines)
    assert (
        "the map reaches to the edge of the imported data"
        in cli("check", tmp_path / "project.toml", "--assume-traffic").err
    )
    assert buildings.total_bounds == pytest.approx([*np.vstack(outlines).min(0), *np.vstack(outlines).max(0)], abs=1e-7)


@needs_shared
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # GDAL's, on the degenerate rings
def test_helsinki_against_gdal(cli, tmp_path):
    path = RAW / "helsinki_osm" / "Helsinki.osm.pbf"
    assert cli("import", "osm", path, "--into", tmp_path).status == 0
    lines = pyogrio.read_dataframe(path, layer="lines")
    rail, road = written(tmp_path, "rail"), written(tmp_path, "road")
    # GDAL bridges the nodes that the extract lacks, so a few of its lines are longer.
    for own, theirs in (
        (rail, lines[lines.railway.isin(["rail", "tram", "subway"])]),
        (road[road.road_class == "primary"], lines[lines.highway == "primary"]),
    ):
        assert set(own.osm_id) == {f"way/{number}" for number in theirs.osm_id}
        assert length_m(own) == pytest.approx(length_m(theirs), rel=0.005)
    buildings = written(tmp_path, "buildings").to_crs(4326).set_index("osm_id")
    polygons = pyogrio.read_dataframe(path, layer="multipolygons", on_invalid="ignore")
    polygons.index = ("way/" + polygons.osm_way_id).fillna("relation/" + polygons.osm_id)
    assert len(buildings) + 54 + 15 == 433 + 67  # ways and relations; those cut by the extract's edge, and roofs
    both = buildings.index.intersection(polygons.index)
    assert len(both) > 420
    assert shapely.area(buildings.geometry[both].to_numpy()) == pytest.approx(
        shapely.area(polygons.geometry[both].to_numpy()), rel=1e-4, abs=1e-13
    )
