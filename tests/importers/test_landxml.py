import re
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
import rasterio
import shapely
from scipy.special import fresnel

from noisemap.importers.landxml.geometry import Survey, profile_m
from noisemap.importers.landxml.lines import read_landxml
from noisemap.messages.findings import Findings
from tests.importers.support import RAW, layers_of, written
from tests.support import CRS, ORIGIN, TRAIN, lines, needs_shared, planned, write_project

JAPAN = '<CoordinateSystem horizontalDatum="JGD2011" horizontalCoordinateSystemName="9(X,Y)"/>'


def element(kind, attributes="", unit_m=1, **points):
    inner = "".join("<{0}>{2} {1}</{0}>".format(name, *(ORIGIN + xy) / unit_m) for name, xy in points.items())
    return f"<{kind} {attributes}>{inner}</{kind}>"


def design(path, geometry, profile="", header=JAPAN, unit="meter"):
    path.write_text(
        f'<LandXML xmlns="urn:landxml"><Units><Metric linearUnit="{unit}"/></Units>{header}'
        f'<Alignments><Alignment name="New" staStart="0" state="proposed"><CoordGeom>{geometry}</CoordGeom>'
        f"{profile and f'<Profile><ProfAlign>{profile}</ProfAlign></Profile>'}</Alignment></Alignments></LandXML>",
        encoding="utf-8",
    )
    return path


@pytest.mark.parametrize(("rot", "side"), [("ccw", 1), ("cw", -1)])
def test_a_clothoid_and_an_arc_follow_their_closed_forms(cli, tmp_path, rot, side):
    scale_m = np.sqrt(np.pi * 300 * 120)  # radius 300 m after 120 m
    y, x = fresnel(np.linspace(0, 120, 7) / scale_m)
    spiral = np.column_stack([x, side * y]) * scale_m
    centre = spiral[-1] + 300 * np.array([-np.sin(0.2), side * np.cos(0.2)])
    arc = [centre + 300 * np.array([np.sin(angle), -side * np.cos(angle)]) for angle in (0.7, 1.2)]
    geometry = (
        element("Line", Start=(-100, 0), End=(0, 0))
        + element(
            "Spiral",
            f'length="120" radiusStart="INF" radiusEnd="300" rot="{rot}"',
            Start=(0, 0),
            PI=(80, 0),
            End=spiral[-1],
        )
        + element("Curve", f'rot="{rot}"', Start=spiral[-1], Center=centre, End=arc[-1])
    )
    done = cli("import", "landxml", design(tmp_path / "a.xml", geometry), "--into", tmp_path)
    rail = written(tmp_path, "rail")
    assert (rail.crs, rail.status[0]) == (CRS, "new")
    assert rail.length.sum() == pytest.approx(100 + 120 + 300, abs=0.01)
    assert shapely.distance(rail.geometry[0], shapely.points(np.add(ORIGIN, [*spiral, *arc]))).max() < 0.005
    assert "for want of terrain" in done.err


def test_vertical_curves():
    def levels(curve):
        return profile_m(fromstring(f"<P><PVI>0 0</PVI>{curve}<PVI>1000 0</PVI></P>"), Survey(1, 1, {}), stations)

    stations = np.array([100, 450, 500, 1100.0])
    # From +2% to -2% over 200 m: the crest lies A·L/8 = 1 m under the corner.
    expected = pytest.approx([2, 8.75, 9, np.nan], nan_ok=True)
    assert levels('<ParaCurve length="200">500 10</ParaCurve>') == expected
    assert levels('<CircCurve radius="-5000">500 10</CircCurve>') == expected
    assert levels('<UnsymParaCurve lengthIn="100" lengthOut="300">500 10</UnsymParaCurve>')[2] == pytest.approx(8.5)


@pytest.mark.parametrize(("unit", "unit_m"), [("meter", 1), ("foot", 0.3048)])
def test_structures_over_terrain_in_a_scenario(cli, tmp_path, unit, unit_m):
    write_project(tmp_path, rail=lines([(0, 99), (900, 99)], **TRAIN))
    transform = rasterio.transform.from_origin(*(np.add(ORIGIN, (-100, 200))), 20, 20)
    with rasterio.open(tmp_path / "flat.tif", "w", "GTiff", 120, 20, 1, CRS, transform, "float32") as terrain:
        terrain.write(np.full((20, 120), 50), 1)
    cli("import", "dem", tmp_path / "flat.tif", "--into", tmp_path)
    profile = f"<PVI>0 {30 / unit_m}</PVI><PVI>{2000 / unit_m} {70 / unit_m}</PVI>"  # at ground level at 1,000 m
    path = design(tmp_path / "a.xml", element("Line", "", unit_m, Start=(0, 0), End=(2000, 0)), profile, unit=unit)
    assert cli("import", "landxml", path, "--into", tmp_path, "--scenario", "new").status == 0
    rail = written(tmp_path, "rail")
    assert rail[["base", "structure", "start_chainage_m", "to_m"]].values.tolist() == [["z", "auto", 0, 2000]]
    xyz = rail.get_coordinates(include_z=True)
    assert xyz.z.to_numpy() == pytest.approx(30 + (xyz.x - ORIGIN[0]) / 50)
    built = planned({"assume_traffic": True}, tmp_path / "project.toml").scenes["new"].layers["rail"][1:]
    starts_m = dict(zip(built.structure, built.start_chainage_m, strict=True))
    assert starts_m == pytest.approx(
        {"tunnel": 0, "cutting": 400, "at_grade": 950, "embankment": 1050, "viaduct": 1300}, abs=1
    )
    assert layers_of(tmp_path)["rail"] == "rail.gpkg"
    assert 'rail = ["rail.gpkg", "a_rail.gpkg"]' in (tmp_path / "project.toml").read_text(encoding="utf-8")
    assert cli("check", tmp_path / "project.toml", "--assume-traffic").status == 0


LINE = element("Line", Start=(0, 0), End=(100, 0))


@pytest.mark.parametrize(
    ("geometry", "header", "words"),
    [
        (LINE, "", "a.xml names no CRS (coordinate system). Name it, as --crs"),
        (LINE + LINE, JAPAN, "the Line at station 100.0 starts 100.0 m from the end"),
        (element("Spiral", 'spiType="weinerBogen"'), JAPAN, 'a Spiral of type "weinerBogen" cannot be read'),
        (element("Curve", 'rot="cw" length="157.08"', Start=(100, 0), Center=(0, 0), End=(0, 100)), JAPAN, "not fit"),
    ],
)
def test_faults(cli, tmp_path, geometry, header, words):
    done = cli("import", "landxml", design(tmp_path / "a.xml", geometry, header=header), "--into", tmp_path / "p" / "q")
    assert (done.status, (tmp_path / "p").exists()) == (2, False)
    assert words in done.err


@needs_shared
def test_real_alignments_against_their_stated_lengths_and_points(cli, tmp_path):
    assert cli("import", "landxml", RAW / "landxml_m3_road", "--road", "--into", tmp_path).status == 0
    roads = written(tmp_path, "road").set_index("name")
    assert roads.crs == "EPSG:3875"
    for path in (RAW / "landxml_m3_road").glob("*.xml"):
        text = path.read_text(encoding="latin-1")
        name, length = re.search(r'<Alignment name="(.*?)".*? length="(.*?)"', text).groups()
        assert roads.geometry[name].length == pytest.approx(float(length), abs=0.02)
        for station, north, east in re.findall(r'staStart="([\d.]+)"[^>]*>\s*<Start>(\S+) (\S+)', text):
            assert roads.geometry[name].interpolate(float(station)).distance(shapely.Point(east, north)) < 0.02


def test_the_wrong_kind_of_foot_does_not_move_the_line(tmp_path):
    line = "<Line><Start>1840000 6480000</Start><End>1841000 6480000</End></Line>"
    found = []
    for unit in ("foot", "USSurveyFoot"):
        findings, file = Findings(), design(tmp_path / "a.xml", line, header="", unit=unit)
        read = read_landxml([file], None, findings, layer="rail", crs="EPSG:2229", names=(), has_terrain=False)
        found.append((read.layers["rail"].total_bounds, "other_foot" in {note.code for note in findings.notes}))
    assert found[0][0] == pytest.approx(found[1][0], abs=0.01) and [warned for _, warned in found] == [True, False]
