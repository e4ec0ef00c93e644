"""The page as a resident uses it: every control, the link, both languages, a phone and a keyboard."""

import io
import re
import shutil
from xml.etree import ElementTree

import pytest
import shapely
from axe_playwright_python.sync_playwright import Axe
from PIL import Image
from pyproj import Transformer

import noisemap
from noisemap.assessment import verdicts
from noisemap.messages.text import templates
from noisemap.outputs.webmap import page as page_module
from tests.outputs.viewers.support import HOSTILE, HOUSE, number, tap, town
from tests.support import CARS, CRS, ORIGIN, TRAIN, lines
from tools.browser import DESKTOP, PHONE, Visit


def picture(visit):
    return visit.page.locator(".folium-map").screenshot(style="#top, #bottom, #swipe { visibility: hidden }")


def link(visit):
    visit.page.wait_for_timeout(300)  # the page rewrites its address only once the changes pause
    return visit.page.evaluate("location.hash.slice(1)")


def test_every_control_changes_the_map_and_the_link_restores_it(visit, results):
    first = visit(results)
    page = first.page

    def drag_swipe():
        page.hover("#swipe-handle")
        page.mouse.down()
        page.mouse.move(700, 400)
        page.mouse.up()

    def in_tab(tab, action, *arguments):
        return lambda: (page.click(f"#tab-{tab}"), action(*arguments))

    steps = {
        "zoom out": lambda: page.click("#zoom-out"),
        "whole map": lambda: page.click("#zoom-all"),
        "zoom in": lambda: page.click("#zoom-in"),
        "scenario": lambda: first.choose("scenario", "quiet"),
        "change": lambda: first.choose("mode", "change"),
        "against": in_tab("view", page.select_option, "#against", "new"),
        "swipe": lambda: first.choose("mode", "swipe"),
        "divider": drag_swipe,
        "metric": lambda: first.choose("metric", "ldn"),
        "zone": lambda: page.select_option("#zone", "jp_environment_leq_day"),
        "band": lambda: page.check("#band"),
        "measured": lambda: page.check("#measured"),
        **{name: in_tab("whatif", page.fill, f"#{name}", "300") for name in ("day", "night", "road")},
        "reset": lambda: page.click("#reset"),
        "again": lambda: page.fill("#day", "50"),
        "source": in_tab("view", first.choose, "source", "rail"),
        "tap": lambda: page.mouse.click(900, 300),
    }
    seen = picture(first)
    for name, step in steps.items():
        step()
        first.settle()
        assert seen != (seen := picture(first)), name
    first.click("#language")
    second = visit(results, link(first))
    for selector in ("#card", "#legend", "#top"):
        assert second.text(selector) == first.text(selector)
    assert link(second) == link(first)
    assert second.page.get_attribute("#swipe-handle", "aria-valuenow") == "35"


@pytest.mark.parametrize("device", [PHONE, DESKTOP], ids=["phone", "desktop"])
def test_the_first_view_is_the_whole_map_or_the_one_in_the_link(visit, results, device):
    def view(reader):
        return reader.page.evaluate("[map_noise.getBounds().toBBoxString(), map_noise.getZoom()]")

    longitude, latitude = Transformer.from_crs(CRS, 4326, always_xy=True).transform(*(ORIGIN + HOUSE))
    whole = shapely.box(*map(float, view(visit(results, **device))[0].split(",")))
    area = town()[0]["area"].to_crs(4326).geometry[0]
    assert whole.contains(area)
    assert area.area > 0.3 * whole.area
    box, zoom = view(visit(results, f"view={latitude},{longitude},19&at={latitude},{longitude}", **device))
    assert zoom == 19
    assert shapely.box(*map(float, box.split(","))).centroid.distance(shapely.Point(longitude, latitude)) < 1e-4


def test_a_finger_on_a_phone_reads_a_house_and_keeps_it_in_sight(visit, results):
    reader = visit(results, **PHONE)
    reader.page.touchscreen.tap(*reader.look_at(ORIGIN + HOUSE, CRS, 16.5))
    reader.page.wait_for_selector("#after-db")
    reader.settle()
    assert reader.text("#card h2").startswith("Rose House")
    pin, top, legend, answer = (
        reader.page.locator(each).bounding_box() for each in (".pin", "#top", "#legend", "#meaning")
    )
    assert top["y"] + top["height"] < pin["y"] < legend["y"] - pin["height"]
    assert answer["y"] + answer["height"] < PHONE["viewport"]["height"]


def test_the_other_buttons(visit, results):
    reader = visit(results, permissions=["clipboard-read", "clipboard-write"], **PHONE)
    page = reader.page
    page.fill("#search-text", "ｒｏｓｅ")
    reader.click("#found button")
    assert reader.text("#card h2").startswith("Rose House")
    reader.click("#share")
    assert "at=" in page.evaluate("navigator.clipboard.readText()")
    reader.click("#close")
    assert page.is_visible("#welcome")
    reader.click("#key-toggle")
    assert "Railway, viaduct" in reader.text("#key")
    reader.click("#tab-about")
    assert f"noisemap {noisemap.__version__}, decay method" in reader.text("#about")
    assert "extrapolated" in reader.text("#about")
    reader.click("#fold")
    assert page.is_hidden("#about")


def test_a_broken_link_falls_back_to_the_assessed_case(visit, results):
    page = visit(results, "scenario=nowhere&day=-5&night=x&road=9999&at=1&view=a,b,c&mode=<b>&lang=xx")
    assert page.page.is_hidden("#unofficial")
    assert page.page.is_checked('input[name="scenario"][value="new"]')


def test_the_keyboard_alone_reads_a_place_and_moves_the_controls(visit, results):
    reader = visit(results)

    def press(*keys):
        for key in keys:
            reader.page.keyboard.press(key)
            reader.settle()

    def tab_to(selector):
        for _ in range(20):
            press("Tab")
            if reader.page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab never reaches {selector}")

    tab_to('[name="mode"]')
    press("ArrowRight")
    tab_to(".folium-map")
    assert reader.page.is_visible("#crosshair span")
    press("Enter")
    middle_db = number(reader, "#after-db")
    press("ArrowUp", "ArrowUp", "Enter")
    assert number(reader, "#after-db") > middle_db  # nearer to the new line
    assert reader.page.text_content("#spoken").startswith("Today")
    tab_to("#swipe-handle")
    press("ArrowRight")
    tab_to("#tab-place")
    press("ArrowRight", "ArrowRight")
    tab_to("#day")
    press("ArrowRight")
    assert {"mode=swipe", "swipe=55", "day=105"} <= set(link(reader).split("&"))


@pytest.mark.parametrize(("device", "language"), [(PHONE, "ja"), (DESKTOP, "en")], ids=["phone", "desktop"])
def test_axe_finds_no_serious_fault_and_nothing_overflows(visit, results, device, language):
    reader = visit(results, "mode=swipe&day=200&zone=fta_moderate", **device, locale=language)
    assert reader.page.get_attribute("html", "lang") == language
    for tab in ("place", "house", "view", "whatif", "about"):
        tap(reader, HOUSE) if tab == "house" else reader.click(f"#tab-{tab}")
        faults = Axe().run(reader.page).response["violations"]
        assert [(fault["id"], fault["nodes"]) for fault in faults if fault["impact"] in ("serious", "critical")] == []
        too_wide = "(boxes) => boxes.filter((box) => box.scrollWidth > box.clientWidth + 1).map((box) => box.id)"
        assert reader.page.locator("body, #top > *, [role=tabpanel]").evaluate_all(too_wide) == []


def test_every_reason_has_words():
    english = templates("en", "map")
    for reason in ("IN_BUILDING", "OUT_OF_RANGE", "NO_ZONE", "NO_EXISTING", "OUTSIDE_AREA", "NO_FACADE"):
        assert f"reason_{getattr(verdicts, reason)}" in english


def test_names_show_as_typed(visit, hostile_results):
    reader = visit(hostile_results, "mode=swipe")
    assert reader.page.title() == reader.text("h1") == f"Test town {HOSTILE}"
    assert reader.text("#swipe-after") == f"New line {HOSTILE}"
    reader.choose("mode", "level")
    reader.page.fill("#search-text", "onerror")
    assert f"High Street {HOSTILE}" in reader.text("#found")
    tap(reader, HOUSE)
    assert reader.text("#card h2").startswith(f"Rose House {HOSTILE}")
    assert f"Rose House {HOSTILE}" in reader.page.locator(".name").all_inner_texts()
    reader.click("#tab-about")
    assert f"Ask us {HOSTILE}" in reader.text("#about")
    assert reader.page.locator("img").count() == 0


def test_online_tiles_are_asked_for_only_once_chosen_and_carry_their_credit(visit, results):
    tile = io.BytesIO()
    Image.new("RGB", (256, 256), "white").save(tile, "png")
    reader = visit(results, answer=lambda route: route.fulfill(body=tile.getvalue(), content_type="image/png"))
    reader.click("#tab-view")
    assert len(reader.requests) == 1
    for name, host, credit in (
        ("gsi", "gsi.go.jp/xyz/pale/", "地理院"),
        ("osm", "openstreetmap.org/", "© OpenStreetMap"),
    ):
        with reader.page.expect_request(re.compile(re.escape(host) + r"\d+/\d+/\d+\.png")):
            reader.page.select_option("#background", name)
        assert credit in reader.text("#credits a")
    reader.page.select_option("#background", "")
    reader.settle()
    assert reader.page.locator("img, #credits a").count() == 0
    reader.requests.clear()


def test_a_bare_project_offers_only_what_it_has(visit, tmp_path):
    noisemap.run(road=lines([(0, 0), (200, 0)], **CARS), settings={"grid": {"margin_m": 100}}, out=tmp_path)
    reader = visit(tmp_path, "day=300&background=osm")
    tap(reader, (102.5, 32.5))
    assert reader.text("#meaning").startswith("Only road traffic is counted")
    assert not any(map(reader.page.is_visible, ("#scenario", "#mode", "#limits", "#before-db", "#unofficial")))
    reader.click("#tab-whatif")
    assert reader.page.is_hidden("#day")
    reader.page.fill("#road", "50")
    reader.settle()
    assert number(reader, "#change-db") == -3.0


def test_credits_and_assumed_traffic_are_on_the_first_screen(visit, tmp_path):
    road = {"path": lines([(0, 0), (90, 0)], road_class="secondary"), "credit": f"© {HOSTILE}"}
    noisemap.run(road=road, settings={"assume_traffic": True, "grid": {"margin_m": 50}}, out=tmp_path)
    reader = visit(tmp_path, **PHONE)
    assert reader.text("#credits").startswith(f"© {HOSTILE} · noisemap")
    assert "traffic is assumed, not counted" in reader.text("#assumed")
    about = ElementTree.parse(tmp_path / "noisemap.qgs").findtext("projectMetadata/abstract")
    assert about.endswith(f"Traffic is assumed, not counted. © {HOSTILE}")


def test_the_sliders_can_be_switched_off(visit, tmp_path):
    settings = {"grid": {"margin_m": 50}, "map": {"what_if": False, "language": "ja"}}
    reader = visit(
        noisemap.run(rail=lines([(0, 0), (90, 0)], **TRAIN), settings=settings, out=tmp_path).folder, "day=300"
    )
    assert reader.text("h1") == "騒音マップ"
    assert not any(map(reader.page.is_visible, ("#tab-whatif", "#unofficial")))


def test_a_folder_of_tiles_works_from_a_web_host_and_a_lost_tile_is_reported(browser, tmp_path):
    settings = {"grid": {"margin_m": 100}, "map": {"single_file_mb": 0}}
    noisemap.run(rail=lines([(0, 0), (200, 0)], **TRAIN), settings=settings, out=tmp_path)
    site = "https://maps.example/noise/"

    def serve(route):
        path = tmp_path / route.request.url.removeprefix(site)
        route.fulfill(path=path) if path.exists() else route.fulfill(status=404)

    reader = Visit(browser, f"{site}map.html", serve)
    tap(reader, (102.5, 32.5))
    assert number(reader, "#after-db") > 40
    assert reader.errors == []
    address = f"{site}map.html#{link(reader)}"
    shutil.rmtree(tmp_path / "map_tiles")
    reader = Visit(browser, address, serve)
    assert "blank areas may not be quiet" in reader.text("#problem")
    assert reader.text("#meaning") == "The levels here could not be loaded."


def test_the_map_works_in_a_notebook(visit, tmp_path, monkeypatch):
    layers, _ = town()
    result = noisemap.run(settings={"method": "decay"}, **layers)
    (tmp_path / "map.html").write_text(f"<meta charset=utf-8>{result._repr_html_()}", encoding="utf-8")
    reader = visit(tmp_path)
    frame = reader.page.frames[1]
    frame.click(".folium-map")
    assert 40 < float(frame.inner_text("#after-db")) < 70
    assert frame.is_hidden("#share")
    reader.page.wait_for_timeout(300)
    monkeypatch.setattr(page_module, "NOTEBOOK_MB", 0.01)
    assert "too large for a notebook" in result._repr_html_()
