"""Driving the web map in the system's Chromium, with no network. Tests, benchmarks and screenshots share this."""

import re
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright
from pyproj import Transformer

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
DESKTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {"viewport": {"width": 360, "height": 720}, "device_scale_factor": 2, "has_touch": True, "is_mobile": True}


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        try:
            yield browser
        finally:
            browser.close()


class Visit:
    """One reader's page. Requests that `answer` does not serve are refused inside the browser."""

    def __init__(self, browser, url, answer=None, **device):
        self.context = browser.new_context(**{"locale": "en-GB", "offline": True, **DESKTOP, **device})
        self.context.route(re.compile("^https?:"), answer or (lambda route: route.abort()))
        self.page = self.context.new_page()
        self.errors, self.requests = [], []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(url)
        self.settle()

    def settle(self):
        """Wait until the map has stopped moving, and everything is painted."""
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        self.page.wait_for_function(
            "!document.querySelector('[aria-busy=true], .leaflet-zoom-anim, .leaflet-pan-anim')"
        )

    def click(self, selector):
        self.page.click(selector)
        self.settle()

    def choose(self, name, value):
        self.click(f'input[name="{name}"][value="{value}"]')

    def text(self, selector):
        return self.page.inner_text(selector)

    def look_at(self, xy, crs, zoom):
        """Centre the map on a place in the project's CRS, and return its pixel on the screen."""
        longitude, latitude = Transformer.from_crs(crs, 4326, always_xy=True).transform(*xy)
        script = """([at, zoom]) => {
            at[1] += 360 * Math.round((map_noise.getCenter().lng - at[1]) / 360);
            map_noise.setView(at, zoom, {animate: false});
            const {left, top} = map_noise.getContainer().getBoundingClientRect();
            const {x, y} = map_noise.latLngToContainerPoint(at);
            return [left + x, top + y];
        }"""
        pixel = self.page.evaluate(script, [[latitude, longitude], zoom])
        self.settle()
        return pixel

    def tap(self, xy, crs, zoom=19):
        self.page.mouse.click(*self.look_at(xy, crs, zoom))
        self.settle()
