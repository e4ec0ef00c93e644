"""The Python API as its users meet it."""

import doctest
import inspect
import subprocess
import sys

import folium
import geopandas as gpd
import numpy as np
import pytest
import shapely

import noisemap
from noisemap.arguments import LayerArguments
from noisemap.inputs.settings import Layers
from tests.support import LONG, ORIGIN, ROOT, TRAIN, beside, layer, lines, write_project

FUNCTIONS = [getattr(noisemap, name) for name in noisemap.__all__ if inspect.isfunction(getattr(noisemap, name))]
METHODS = [
    member
    for kind in (noisemap.Study, noisemap.Result)
    for name, member in vars(kind).items()
    if inspect.isfunction(member) and not name.startswith("_")
]
DOCUMENTED = [*FUNCTIONS, noisemap.Study, noisemap.Result, *METHODS]


@pytest.mark.parametrize("function", [*FUNCTIONS, noisemap.Study, *METHODS], ids=lambda each: each.__qualname__)
def test_every_parameter_is_documented(function):
    listed = {
        name for line in inspect.getdoc(function).splitlines() for name in line.split(" : ")[0].lstrip("*").split(", ")
    }
    assert set(inspect.signature(function).parameters) - {"self"} <= listed


@pytest.mark.parametrize(
    "owner", [each for each in DOCUMENTED if ">>>" in each.__doc__], ids=lambda each: each.__qualname__
)
def test_the_examples_run(owner, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noisemap.init("demo", sample=True)
    names = {"noisemap": noisemap, "geopandas": gpd, "folium": folium}
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(owner), names, owner.__name__, None, 0)
    said = []
    assert doctest.DocTestRunner().run(examples, out=said.append).failed == 0, "".join(said)


def test_every_public_name_is_there_after_a_plain_import():
    program = "import noisemap; noisemap.papers.energy_sum; [getattr(noisemap, name) for name in noisemap.__all__]"
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=False).returncode == 0


def test_an_editor_is_told_of_every_layer():
    assert set(LayerArguments.__annotations__) == set(Layers.model_fields)


@pytest.mark.parametrize(
    ("function", "keyword", "meant"),
    [
        (noisemap.run, "output", "out"),
        (noisemap.run, "rails", "rail"),
        (noisemap.Study, "setting", "settings"),
        (noisemap.explain, "height", "height_m"),
        (noisemap.section, "width", "width_m"),
        (noisemap.design_barrier, "limit", "limit_db"),
    ],
)
def test_a_misspelt_keyword_gets_the_nearest_one(function, keyword, meant):
    with pytest.raises(noisemap.InputError, match=f'no argument "{keyword}". Did you mean "{meant}"'):
        function(**{keyword: 1})


def test_explain_takes_a_point_in_any_usual_form():
    rail, xy = lines(LONG, **TRAIN), ORIGIN + np.array([0, 25])
    expected_db = noisemap.explain(rail=rail, at=tuple(xy)).level_db
    lonlat = beside([25]).to_crs(4326).get_coordinates().to_numpy()
    for where in ({"at": xy}, {"at": list(xy)}, {"lonlat": lonlat[0]}, {"lonlat": lonlat}):
        assert noisemap.explain(rail=rail, **where).level_db == pytest.approx(expected_db, abs=0.001)
    with pytest.raises(noisemap.InputError, match="no place"):
        noisemap.explain(rail=rail, at=np.zeros(3))


def test_check_reports_the_problems_of_every_step_at_once(tmp_path):
    project = write_project(
        tmp_path,
        'outputs.lamax = true\ngrid.spacing_m = -1\nassessment.standards = ["jp_rail"]\n',
        rail=lines(LONG, [(0, 9), (99, 9)], **TRAIN | {"speed_kmh": ["fast", "70"]}, lae_db=80, cars=[8, 0]),
        barriers=lines([(0, 5), (50, 5)], [(0, -5), (50, -5)], height_m=[3, None], base=["z", ""]),
    )
    with pytest.raises(noisemap.InputError) as refusal:
        noisemap.check(project, terrain=tmp_path / "absent.tif")
    expected = [
        "spacing_m is -1",
        '"jp_rail"',
        '"fast"',
        "train's length",
        "height_m is empty",
        "no Z values",
        "absent.tif",
    ]
    assert [words for words in expected if words not in str(refusal.value)] == []
    assert len(refusal.value.problems) == len(expected)


def test_a_missing_terrain_is_reported_beside_sources_that_cannot_be_read(tmp_path):
    with pytest.raises(noisemap.InputError, match=r"(?s)rail\.gpkg.*absent\.tif"):
        noisemap.check(rail=tmp_path / "rail.gpkg", terrain=tmp_path / "absent.tif")


def test_an_unreadable_table_of_services_is_the_only_problem(tmp_path):
    with pytest.raises(noisemap.InputError, match=r"services\.csv") as refusal:
        noisemap.check(rail=lines(LONG, name="A"), services=tmp_path / "services.csv")
    assert len(refusal.value.problems) == 1


def test_the_folium_map_holds_the_bands_in_their_place_and_takes_more_layers():
    rail = lines([(-300, 0), (300, 0)], **TRAIN, name="<script>alert(1)</script>{{ 7 * 7 }}")
    result = noisemap.run(rail=rail, area=layer([shapely.box(-100, -100, 100, 100)]), receivers=beside([30]))
    page = result.to_folium("rail_ldn", tiles=None)
    assert isinstance(page, folium.Map)
    bands = next(child for child in page._children.values() if getattr(child, "layer_name", "") == "rail_ldn")
    bands = gpd.GeoDataFrame.from_features(bands.data, crs=4326).to_crs(result.crs)
    (label,) = bands.label[bands.contains(beside([30]).geometry[0])]
    assert float(label[:2]) == 5 * (result.receivers().rail_ldn[0] // 5)
    folium.Marker([35.7, 139.7], tooltip="mine").add_to(page)
    html = page.get_root().render()
    assert "mine" in html and "alert(1)" not in html
