"""Untidy layers give the levels of a clean one, or a message that names the cause."""

import http.server
import json
import threading
import warnings
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import noisemap
from noisemap.inputs import safe_io
from noisemap.inputs.project import load_project
from noisemap.inputs.scene import read_scenes
from noisemap.memo import Memo
from noisemap.messages.findings import Findings, raise_scenario_errors
from tests.support import CARS, CRS, ORIGIN, TRAIN, layer, levels, lines, points

TRACKS = [(-600, -100), (0, 0), (500, 300)], [(-500, 400), (400, 500)]
RAIL = lines(*TRACKS, **TRAIN, name=["中央線", "総武線"], structure=["viaduct", "cutting"], correction_db=[1.5, -2])
RECEIVERS = points([(0, 30), (100, -120), (-300, 200)])
TYPED = RAIL.assign(
    structure=["高架", "切土"], speed_kmh=["７０ｋｍ／ｈ", "43.496 mph"], trains_day=["200本", " ２００ "]
)


def save(frame, path, **options):
    with warnings.catch_warnings(action="ignore"):
        frame.to_file(path, **options)
    return path


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def heard(rail, receivers=RECEIVERS):
    return levels(rail=rail, receivers=receivers).rail_ldn.to_numpy()


def read(settings=None, **layers):
    findings = {"base": Findings()}
    scenes = read_scenes(load_project(None, {"layers": layers, **(settings or {})}), findings, Memo(), lambda _: True)
    raise_scenario_errors(findings)
    return scenes["base"], {note.code: note for note in findings["base"].notes}


def daily_counts(scene, layer):
    traffic = scene.traffic[layer]
    return pd.Series(sum(traffic.hourly.values()).sum(axis=1)).groupby(traffic.rows.line).sum()


@pytest.fixture(scope="module")
def clean_db():
    return pytest.approx(heard(RAIL), abs=0.01)


@pytest.mark.parametrize("encoding", ["cp932", "utf-8"])
@pytest.mark.parametrize("code_page", [0, 0x57])
def test_a_shapefile_without_cpg_with_japanese_values_and_capital_names(tmp_path, clean_db, encoding, code_page):
    frame = TYPED.rename(columns=str.upper).set_geometry("GEOMETRY").rename(columns={"SPEED_KMH": "最高運転速度"})
    path = save(frame, tmp_path / "線路.shp", encoding=encoding)
    path.with_suffix(".cpg").unlink()
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = code_page
    path.with_suffix(".dbf").write_bytes(table)
    given = {"path": path, "fields": {"speed_kmh": "最高運転速度"}}
    assert heard(given) == clean_db
    scene, notes = read(rail=given)
    assert scene.layers["rail"]["name"].tolist() == ["中央線", "総武線"]
    assert ("layer_encoding" in notes) == (encoding == "cp932")


def test_japanese_structures():
    scene, _ = read(rail=lines(*[TRACKS[0]] * 5, **TRAIN, structure=["高架", "盛土", "切土", "ﾄﾝﾈﾙ", "平地"]))
    assert scene.layers["rail"].structure.tolist() == ["viaduct", "embankment", "cutting", "tunnel", "at_grade"]
    with pytest.raises(noisemap.InputError, match=r'structure is "橋梁".*viaduct, steel_bridge'):
        read(rail=RAIL.assign(structure="橋梁"))


def test_a_zipped_shapefile_in_a_folder_beside_another(tmp_path, clean_db):
    save(TYPED, tmp_path / "線路.shp", encoding="cp932")
    save(RECEIVERS, tmp_path / "点.shp")
    members = {f"data/{p.stem}{p.suffix.upper()}": p.read_bytes() for p in tmp_path.iterdir() if p.suffix != ".cpg"}
    path = zipped(tmp_path / "all.zip", members | {"__MACOSX/data/._線路.shp": b"x"})
    with pytest.raises(noisemap.InputError, match=r"all.zip holds several layers \(点, 線路\)"):
        heard(path)
    assert heard({"path": path, "layer": "線路"}, {"path": path, "layer": "点"}) == clean_db


def test_kml_with_folders_and_pins_and_kmz(tmp_path, clean_db):
    folders = ""
    for row in TYPED.to_crs(4326).to_dict("records"):
        xy = " ".join(f"{x},{y},0" for x, y in row.pop("geometry").coords)
        name = row.pop("name")
        data = "".join(f'<Data name="{key}"><value>{value}</value></Data>' for key, value in row.items())
        folders += (
            f"<Folder><name>Stretch</name><Placemark><name>{name}</name><ExtendedData>{data}</ExtendedData>"
            f"<LineString><coordinates>{xy}</coordinates></LineString></Placemark></Folder>"
        )
    pin = "<Placemark><name>駅</name><Point><coordinates>139.7,35.7</coordinates></Point></Placemark>"
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{pin}{folders}</Document></kml>'
    (tmp_path / "rail.kml").write_text(f'<?xml version="1.0" encoding="Shift_JIS"?>{text}', encoding="cp932")
    assert heard(tmp_path / "rail.kml") == clean_db
    assert heard(zipped(tmp_path / "rail.kmz", {"doc.kml": text})) == clean_db
    assert "1 point left out" in read(rail=tmp_path / "rail.kmz")[1]["drawing_points"].message


def test_dxf_layers_and_closed_polylines(tmp_path):
    ring = [(0, 50), (20, 50), (20, 60), (0, 60), (0, 50)]
    path = save(lines(TRACKS[0], ring, Layer=["CL", "BUILDINGS"]), tmp_path / "plan.dxf")
    given = {"path": path, "crs": CRS, "defaults": TRAIN}
    with pytest.raises(noisemap.InputError, match=r"several layers \(BUILDINGS, CL\)"):
        heard(given)
    assert heard(given | {"layer": "CL"}) == pytest.approx(heard(lines(TRACKS[0], **TRAIN)), abs=0.01)
    scene, _ = read(rail=RAIL, buildings={"path": path, "crs": CRS})
    assert scene.layers["buildings"].area.tolist() == pytest.approx([200])


@pytest.mark.parametrize("suffix", ["fgb", "gml", "geojson"])
def test_other_formats(tmp_path, clean_db, suffix):
    assert heard(save(TYPED, tmp_path / f"rail.{suffix}")) == clean_db


def test_geojson_typed_by_hand_loses_no_feature(tmp_path, clean_db):
    document = json.loads(RAIL.to_crs(4326).to_json())
    first = document["features"][0]
    first["type"], first["geometry"]["type"] = "FEATURE ", "linestring"
    first["geometry"]["coordinates"][0] = list(map(str, first["geometry"]["coordinates"][0]))
    (tmp_path / "rail.geojson").write_text(f"// tracks\n{json.dumps(document)}", encoding="utf-16")
    assert heard(tmp_path / "rail.geojson") == clean_db


def test_a_count_with_a_point_before_three_digits_is_ambiguous():
    with pytest.raises(noisemap.InputError, match=r'trains_day is "1.200". That is ambiguous'):
        read(rail=RAIL.assign(trains_day="1.200"))


def test_a_project_file_typed_with_an_input_method(tmp_path):
    text = '```toml\rtitle\u3000＝ “騒音の地図 ＝ １”  # “\rmethod = "ＤＥＣＡＹ"\r[grid]\rspacing_m =\xa0１０\r```'
    (tmp_path / "project.toml").write_bytes(text.encode("utf-16"))
    settings = load_project(tmp_path / "project.toml").base
    assert (settings.title, settings.method, settings.grid.spacing_m) == ("騒音の地図 ＝ １", "decay", 10)


def test_too_many_features_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("noisemap.inputs.layers.files.MAX_FEATURES", 1)
    with pytest.raises(noisemap.InputError, match=r"rail.gpkg has 2 features, and the limit is 1. Split the study"):
        read(rail=save(RAIL, tmp_path / "rail.gpkg"))


def test_sheets_with_wkt_or_coordinates(tmp_path, clean_db):
    TYPED.to_wkt().rename(columns={"geometry": "WKT"}).to_csv(tmp_path / "rail.csv", index=False, encoding="cp932")
    degrees = RECEIVERS.to_crs(4326).get_coordinates().set_axis(["経度", "緯度"], axis=1)
    degrees.to_excel(tmp_path / "points.xlsx", index=False)
    assert heard({"path": tmp_path / "rail.csv", "crs": CRS}, tmp_path / "points.xlsx") == clean_db
    with pytest.raises(noisemap.InputError, match=r"rail\.csv has no CRS"):
        heard(tmp_path / "rail.csv")
    vertices = RAIL.get_coordinates().join(RAIL.drop(columns="geometry"))
    vertices.to_csv(tmp_path / "vertices.csv", index=False, sep=";", decimal=",")
    assert heard({"path": tmp_path / "vertices.csv", "crs": CRS}) == clean_db
    vertices.assign(speed_kmh=[70, 70, 50, 70, 70]).to_csv(tmp_path / "vertices.csv", index=False)
    with pytest.raises(noisemap.InputError, match="row 2: speed_kmh changes along the rows"):
        heard({"path": tmp_path / "vertices.csv", "crs": CRS})


def test_bad_wkt_is_named_by_its_row(tmp_path):
    (tmp_path / "rail.csv").write_text('wkt,speed_kmh\n"LINESTRING (0 0, 9 9)",70\nLINE 1 2,70\n', encoding="utf-8")
    with pytest.raises(noisemap.InputError, match=r'rail.csv, row 3: "LINE 1 2" is not WKT'):
        heard({"path": tmp_path / "rail.csv", "crs": CRS})


@pytest.mark.parametrize(
    "text",
    [
        "MULTILINESTRING (({0}, {1}), EMPTY, ({2}, {1}))",
        "GEOMETRYCOLLECTION (LINESTRING ({0}, {1}), MULTILINESTRING (({1}, {2})), POINT EMPTY)",
        "LINESTRING Z ({0} 5, {1} 50, {1} 60, {2} 9)",
        "LINESTRING M ({0} 0, {1} 600, {2} 1200)",
        "LINESTRING ZM ({0} 1 0, {1} 2 600, {2} 3 1200)",
    ],
)
def test_multi_part_3d_and_measured_lines(tmp_path, clean_db, text):
    shape = shapely.from_wkt(text.format(*(f"{x} {y}" for x, y in ORIGIN + TRACKS[0])))
    rail = RAIL.set_geometry([shape, RAIL.geometry[1]], crs=CRS)
    assert heard(rail) == clean_db
    fields = rail.drop(columns="geometry")
    shapes, columns = rail.geometry.to_wkb(flavor="iso").to_numpy(), [fields[name].to_numpy() for name in fields]
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(tmp_path / "rail.gpkg", shapes, columns, list(fields), geometry_type="Unknown", crs=CRS)
    assert heard(tmp_path / "rail.gpkg") == clean_db


def test_crossed_and_copied_buildings():
    bow_tie = shapely.Polygon([(0, 50), (10, 60), (10, 50), (0, 60)])
    box = shapely.box(30, 50, 40, 60)
    scene, notes = read(rail=RAIL, buildings=layer([bow_tie, box, box.reverse(), box], height_m=[6, 6, 6, 9]))
    assert scene.layers["buildings"].area.tolist() == pytest.approx([50, 100, 100])
    assert notes["duplicated_feature"].features == ("the buildings frame, feature 2",)
    assert notes["repaired_geometry"].features == ("the buildings frame, feature 0",)


@pytest.mark.parametrize(
    ("other", "doubled"),
    [
        ([(500, 0), (123, 0), (-500, 0)], True),
        ([(100, 0), (300, 0), (400, 200)], True),
        ([(-500, 3.5), (500, 3.5)], False),
        ([(500, 0), (900, 0)], False),
        ([(0, -200), (0, 200)], False),
    ],
)
def test_a_duplicated_track_is_reported_and_kept(other, doubled):
    scene, notes = read(rail=lines([(-500, 0), (500, 0)], other, **TRAIN))
    assert len(scene.audible("rail")) == 2
    assert ("duplicated_line" in notes) == doubled
    assert not doubled or "feature 1 lies on the rail frame, feature 0" in notes["duplicated_line"].message


def flipped(frame):
    return frame.set_geometry(frame.affine_transform([0, 1, 1, 0, 0, 0]))


def test_swapped_axes(clean_db):
    assert heard(flipped(RAIL.to_crs(4326))) == clean_db
    for rail, receivers in ((flipped(RAIL), RECEIVERS), (RAIL, flipped(RECEIVERS))):
        with pytest.raises(noisemap.InputError, match=r"they meet if x and y are swapped.*swap_xy = true"):
            heard(rail, receivers)
    assert heard({"path": flipped(RAIL), "swap_xy": True}) == clean_db
    with pytest.raises(noisemap.InputError, match="but inside it if x and y are swapped"):
        read(rail=flipped(RAIL.to_crs(32654)))


def test_layers_far_from_each_other():
    with pytest.raises(noisemap.InputError, match=r"receivers frame lies 1\d\d km from the rail frame. Check its CRS"):
        heard(RAIL, RECEIVERS.set_crs(6676, allow_override=True))
    assert "lies 5 km" in read(rail=RAIL, receivers=points([(5500, 0)]))[1]["far_layer"].message
    with pytest.raises(noisemap.InputError, match="look like degrees"):
        read(rail=RAIL.to_crs(4326).set_crs(CRS, allow_override=True))


def test_the_tokyo_datum_is_shifted_where_it_is_declared(tmp_path, clean_db):
    old = save(RECEIVERS.to_crs(30169), tmp_path / "old.shp")
    assert 400 < RECEIVERS.to_crs(30169).geometry[0].distance(RECEIVERS.geometry[0]) < 500
    assert heard(RAIL, old) == clean_db
    assert "good to about 10 m" in read(rail=RAIL, receivers=old)[1]["datum_shift"].message


def test_the_tokyo_datum_is_suspected_where_it_is_not_declared():
    corners = [(x, y) for x in range(-900, 900, 30) for y in range(-590, 600, 30) if abs(y + 10) > 20]
    buildings = layer([shapely.box(x, y, x + 22, y + 28) for x, y in corners], height_m=7)
    rail = lines([(-500, 0), (500, 0)], **TRAIN)
    assert "tokyo_datum" not in read(rail=rail, buildings=buildings)[1]
    mislabelled = rail.to_crs(30169).set_crs(CRS, allow_override=True)
    note = read(rail=mislabelled, buildings=buildings)[1]["tokyo_datum"]
    assert "the rail frame is probably on the old Tokyo datum" in note.message


@pytest.fixture
def server():
    """A server of our own that records what it is asked for."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as calculator:
        threading.Thread(target=calculator.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{calculator.server_port}/x", asked
        calculator.shutdown()


VRT = """<OGRVRTDataSource>
<OGRVRTLayer name="x"><SrcDataSource>/vsicurl/URL</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"""
LINKED = {"type": "FeatureCollection", "crs": {"type": "link", "properties": {"href": "URL"}}, "features": []}


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("rail.vrt", VRT, "never fetched"),
        ("rail.gpkg", VRT, "never fetched"),
        ("rail.zip", VRT, "never fetched"),
        ("rail.xml", "<OGRWFSDataSource><URL>URL</URL></OGRWFSDataSource>", "never fetched"),
        ("rail.geojson", json.dumps(LINKED), "CRS as a link"),
        ("rail.kml", '<!DOCTYPE kml [<!ENTITY e SYSTEM "URL">]><kml>&e;</kml>', "never expanded or fetched"),
        (
            "rail.kml",
            "<kml><Folder><NetworkLink><Link><href>URL</href></Link></NetworkLink></Folder></kml>",
            "is empty",
        ),
    ],
)
def test_a_file_never_causes_a_request(tmp_path, server, name, text, words):
    address, asked = server
    text = text.replace("URL<", f"{address}<").replace('"URL"', f'"{address}"')
    (tmp_path / name).write_text(text, encoding="utf-8")
    if name.endswith(".zip"):
        zipped(tmp_path / name, {"rail.shp": text})
    with pytest.raises(noisemap.InputError, match=words):
        noisemap.check(rail=tmp_path / name)
    with pytest.raises(noisemap.InputError, match="no such file"):
        noisemap.check(rail=f"/vsicurl/{address}.gpkg")
    assert asked == []


@pytest.mark.parametrize("name", ["terrain.tif", "terrain.vrt"])
def test_virtual_terrain_is_not_followed(tmp_path, server, cli, name):
    address, asked = server
    (tmp_path / name).write_text(
        '<VRTDataset rasterXSize="9" rasterYSize="9"><SRS>EPSG:6677</SRS><GeoTransform>-13000,300,0,-29000,0,-300'
        '</GeoTransform><VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
        f"<SourceFilename>/vsicurl/{address}.tif</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>",
        encoding="utf-8",
    )
    with pytest.raises(noisemap.InputError, match="never fetched"):
        noisemap.check(rail=RAIL, terrain=tmp_path / name)
    assert "never followed" in cli("import", "dem", tmp_path / name, "--into", tmp_path / "p").err
    assert asked == []


def test_the_schema_that_a_gml_file_names_is_not_fetched(tmp_path, server):
    address, asked = server
    path = save(RAIL, tmp_path / "rail.gml")
    path.with_suffix(".xsd").unlink()
    query = f"{address}?SERVICE=WFS&amp;VERSION=1.1.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=ogr:rail"
    path.write_text(path.read_text(encoding="utf-8").replace("rail.xsd", query), encoding="utf-8")
    assert len(read(rail=path)[0].audible("rail")) == 2
    assert asked == []


def test_archives_stay_inside_and_within_the_limit(tmp_path, monkeypatch):
    with pytest.raises(noisemap.InputError, match="points outside the archive"):
        noisemap.check(rail=zipped(tmp_path / "rail.zip", {"../rail.shp": "x"}))
    monkeypatch.setattr(safe_io, "MB", 1)
    with pytest.raises(noisemap.InputError, match=r"rail.zip unpacks to 9,000 MB .* limit is 4,000 MB"):
        noisemap.check(rail=zipped(tmp_path / "rail.zip", {"rail.shp": "x" * 9000}))
    with pytest.raises(noisemap.InputError, match="the limit for such a file is 4,000 MB"):
        noisemap.check(rail=save(RAIL, tmp_path / "rail.gpkg"))


def test_absent_fields_share_memory_but_not_values():
    buildings = read(rail=RAIL, buildings=layer([shapely.box(0, 50, 9, 60), shapely.box(20, 50, 29, 60)]))[0].layers
    frame = buildings["buildings"]
    frame.loc[0, "floors"] = 3
    assert frame.height_m.isna().all()
    both = pd.concat([frame, frame[::-1]], ignore_index=True).explode()
    assert both.origin[1:3].tolist() == ["the buildings frame, feature 1"] * 2
    assert both.origin.nunique() == 2


def test_a_guess_is_reported_until_its_value_changes():
    rail = RAIL.assign(guessed=["speed_kmh=70; structure=viaduct", "speed_kmh=60"])
    messages = [note.message for note in noisemap.check(rail=rail).notes if note.code == "guessed"]
    assert messages == [
        "the rail frame: speed_kmh is a guess on 1 feature (70).",
        "the rail frame: structure is a guess on 1 feature (viaduct).",
    ]


def test_credits_come_from_the_project_and_from_the_file(tmp_path):
    pyogrio.write_dataframe(RAIL, tmp_path / "rail.gpkg", layer_metadata={"CREDIT": "© A\n© B"})
    scene, _ = read(
        rail={"path": tmp_path / "rail.gpkg", "credit": "© B"}, road={"path": lines(TRACKS[0], **CARS), "credit": "C"}
    )
    assert scene.credits == ("© B", "© A", "C")


def test_missing_traffic_is_one_error_and_one_option_assumes_it():
    road = lines(*[[(0, y), (500, y)] for y in range(0, 300, 10)], speed_kmh=40, road_class="secondary")
    with pytest.raises(noisemap.InputError, match=r"No traffic is given on 30 roads.*--assume-traffic") as refusal:
        read(road=road)
    assert len(refusal.value.problems) == 1
    road = road[:2].assign(share_pct=[np.nan, 50])
    for periods in ({}, {"day": (7, 19), "evening": (19, 23), "night": (23, 7)}):
        scene, notes = read({"assume_traffic": True, "periods": periods}, road=road)
        daily = daily_counts(scene, "road")
        assert daily.tolist() == pytest.approx([9000, 4500])
        assert "secondary 9,000" in notes["assumed_traffic"].message
    with pytest.raises(noisemap.InputError, match="give each a road_class"):
        read({"assume_traffic": True}, road=road.drop(columns="road_class"))


def test_a_track_takes_the_services_of_each_line_that_it_names():
    services = pd.DataFrame({"line": ["a", "b"], "trains_day": [100, 30], "trains_night": [0, 0]})
    scene, _ = read(rail=lines(*TRACKS, speed_kmh=70, line_id=["a; b", "b"], share_pct=[100, 50]), services=services)
    daily = daily_counts(scene, "rail")
    assert daily.tolist() == pytest.approx([130, 15])
