"""The project, the styles and the forms, in real QGIS."""

import shutil

import pytest
from PIL import Image

import noisemap
from noisemap.inputs.schema import RAIL
from noisemap.outputs import palette
from tests.outputs.viewers.support import HOSTILE, cell
from tests.support import ORIGIN, TRAIN, lines


def test_the_moved_project_opens_with_every_layer_valid_and_renders(qgis, hostile_results, tmp_path):
    moved = hostile_results.rename(tmp_path / "送付 & copy")
    try:
        found = qgis("project", moved / "noisemap.qgs", tmp_path / "map.png", tmp_path / "layout.png")
    finally:
        shutil.copytree(moved, hostile_results)

    assert found["errors"] == []
    assert [each for each in found["layers"] if not (each["valid"] and each.get("draws", True))] == []
    assert all(each["source"].startswith(str(moved)) and each["crs"] == "EPSG:6677" for each in found["layers"])
    assert {each["groups"][0] for each in found["layers"]} == {"base", f"New line {HOSTILE} (new)", "quiet"}
    assert {str(path) for path in moved.rglob("*.tif")} <= {each["source"] for each in found["layers"]}
    visible = {each["name"] for each in found["layers"] if each["visible"]}
    assert {"All sources, LAeq 24 h", "Contours, dB", "Impact zone", "Rail", "Road", "Buildings"} <= visible

    assert found["title"] == f"Test town {HOSTILE}"
    assert found["title"] in found["layout_texts"]
    assert {"60", "65", f"New Line {HOSTILE}"} <= set(found["labels"])
    picture, (west, south, east, north) = Image.open(tmp_path / "map.png").convert("RGB"), found["extent"]
    for xy in ((12.5, -22.5), (-107.5, -32.5), (152.5, -137.5)):
        x, y = ORIGIN + xy
        pixel = picture.getpixel(
            ((x - west) / (east - west) * picture.width, (north - y) / (north - south) * picture.height)
        )
        assert f"#{bytes(pixel).hex()}" == palette.COLOURS[palette.band_index(cell(moved / "new/total_leq24h.tif", xy))]


def test_a_bare_project_in_a_local_crs_opens(qgis, tmp_path):
    rail = lines([(0, 0), (200, 0)], **TRAIN).to_crs(4326).translate(-130, 10)
    settings = {"title": "Line\x0bbreak", "grid": {"margin_m": 100}, "outputs": {"lamax": True}}
    noisemap.run(rail=rail.to_frame("geometry").assign(**TRAIN), settings=settings, out=tmp_path)
    found = qgis("project", tmp_path / "noisemap.qgs", tmp_path / "map.png")
    assert all(each["valid"] and each["crs"] == found["crs"] for each in found["layers"])
    assert "55" in found["labels"]
    assert found["title"] == "Line\ufffdbreak"  # XML cannot hold that character
    assert "Rail, LAmax" in {each["name"] for each in found["layers"]}
    assert f"noisemap {noisemap.__version__}, decay method" in found["abstract"]


def test_each_raster_is_styled_when_opened_alone(qgis, results):
    found = qgis("raster", *results.rglob("*.tif"))
    assert len(found) == 5 * 15  # three scenarios and two differences
    for path, colours in found.items():
        bands = palette.DIFFERENCE_BANDS if "difference" in path else palette.BANDS
        assert colours == {db: next(b.colour for b in bands if b.from_db <= float(db) < b.to_db) for db in colours}, (
            path
        )


@pytest.fixture(scope="module")
def blank(tmp_path_factory):
    return noisemap.init(tmp_path_factory.mktemp("blank"), crs="EPSG:6677").parent


def test_the_rail_form_has_lists_units_and_required_fields(qgis, blank):
    tries = [TRAIN, {}, TRAIN | {"speed_kmh": 0, "trains_night": -1}, {"line_id": "in the table of services"}]
    form = qgis("form", blank / "rail.gpkg", given=tries)
    assert form["fields"]["structure"]["widget"] == "ValueMap"
    assert form["fields"]["structure"]["choices"] == ["(not set)", *RAIL["structure"].choices]
    assert {"speed_kmh (km/h) *", "height_m (m)"} <= set(form["shown"])
    assert {each["alias"] for name, each in form["fields"].items() if name != "fid"} <= set(form["shown"])
    assert form["refused"] == [[], ["trains_day", "trains_night", "speed_kmh"], ["trains_night", "speed_kmh"], []]
    assert [set(feature.values()) for feature in form["saved"]] == [{None}]  # the form fills in nothing by itself


def test_the_other_forms_require_what_a_run_requires(qgis, blank):
    daily = {"vehicles_daily": 12_000, "heavy_pct": 10}
    assert qgis("form", blank / "road.gpkg", given=[daily, daily | {"speed_kmh": 50}])["refused"] == [["speed_kmh"], []]
    assert qgis("form", blank / "zones.gpkg", given=[{}, {"area_type": "A"}])["refused"] == [["area_type"], []]
