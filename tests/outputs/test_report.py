"""report.html."""

import re
from html.parser import HTMLParser

import numpy as np
import pytest
import shapely

import noisemap
from noisemap.assessment.standards import built_in
from noisemap.compute.grid import Grid, GridValues
from noisemap.outputs.report.canvas import thinned
from tests.support import CARS, TRAIN, layer, lines, points

NAME = "<script>alert(1)</script> {{ 7*7 }} {0} $x^$ \"'&"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(re.sub(r"<style>.*?</style>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def report(folder, language, name):
    settings = {"method": "decay", "title": name, "grid": {"spacing_m": 10}, "report": {"language": language}}
    settings["assessment"] = {"standards": built_in()}
    settings["scenarios"] = {"new": {"layers": {"rail": lines([(-3000, 0), (3000, 0)], **TRAIN, lae_db=80, name=name)}}}
    noisemap.run(
        road={"path": lines([(0, -900), (0, 900)], **CARS, name=name), "credit": f"© {name}"},
        buildings=layer([shapely.box(20, 13, 30, 23), shapely.box(60, 60, 70, 70)], name=name, floors=2),
        receivers=points([(40, 40)], id=name),
        area=layer([shapely.box(-100, -100, 100, 140)]),
        settings=settings,
        out=folder,
    )
    return Page(folder / "report.html")


def test_the_report_leads_with_the_verdict_and_stands_alone(tmp_path):
    page = report(tmp_path, "en", NAME)
    sections = [attributes["id"] for tag, attributes in page.tags if tag == "section"]
    assert sections == ["verdict", "maps", "long-sections", "exposure", "inputs", "method", "assumptions", "validity"]
    for words in ("Fails", "400 m of lineside fails", "by up to 1.9 dB", "2+900", "Not assessed", "no zone"):
        assert words in page.text
    assert "2 of the dwellings and 4 of the people are estimated" in page.text
    assert page.text.count(NAME) >= 6
    assert f"© {NAME}" in page.text
    assert not {"script", "link", "iframe"} & {tag for tag, _ in page.tags}
    assert all(each["src"].startswith("data:image/png") for tag, each in page.tags if tag == "img")


@pytest.mark.filterwarnings("error:Glyph")
def test_the_japanese_report_holds_no_english_sentence(tmp_path):
    page = report(tmp_path, "ja", "中央線")
    assert "満たさない" in page.text
    assert not [tag for tag, attributes in page.tags if attributes.get("lang") == "en"]
    assert not re.findall(r"\b(?:the|of|is|not|with|without)\b.*", page.text.replace("for the European", ""))


def test_a_large_grid_is_thinned_in_place():
    grid = Grid(0, 700, 700, 5000, 2.0)
    surface = GridValues(grid, tuple(grid.tiles()), lambda w: grid.centres(w).sum(axis=1).reshape(w.rows, w.columns))
    values, (west, south, east, north) = thinned(surface)
    assert values.shape == (140, 1000)
    x, y = np.arange(west + 5, east, 10), np.arange(north - 5, south, -10)
    assert values == pytest.approx(x + y[:, None])


@pytest.mark.parametrize(
    ("language", "words"), [("en", "2 of them lie beyond the 50 m"), ("ja", "うち 2 戸は道路端から 50 m")]
)
def test_failures_beyond_the_roadside_strip_are_explained(tmp_path, language, words):
    noisemap.run(
        road=lines([(-900, 0), (900, 0)], **CARS, lanes=2),
        buildings=layer([shapely.box(0, 10, 8, 18), shapely.box(20, 60, 28, 68)], dwellings=[5, 2]),
        zones=layer([shapely.box(-99, -99, 99, 99)], area_type="A"),
        settings={"method": "decay", "assessment": {"standards": ["jp_environment"]}, "report": {"language": language}},
        grid=False,
        out=tmp_path,
    )
    assert words in Page(tmp_path / "report.html").text
