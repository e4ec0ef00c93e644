"""The page's numbers and colours, against the GeoTIFFs and the closed forms."""

import re

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import noisemap
from noisemap.outputs import palette
from noisemap.outputs.symbols import RAIL_STROKES
from tests.outputs.viewers.support import HOUSE, cell, colour_at, number, tap
from tests.support import CARS, ORIGIN, TRAIN, add_db, layer, lines

SHOWN_DB = 0.11  # 0.05 from storing and 0.05 from printing; a reader is promised 0.3
CORNERS = [(x, y) for x in (-197.5, 197.5) for y in (-147.5, 147.5)]
GARDEN = (12.5, 52.5)


def test_taps_match_the_geotiff_at_the_corners_and_on_the_steepest_slopes(visit, results):
    page = visit(results)
    # The last four are just inside the edges of cells beside the old track, where neighbours differ by decibels.
    for xy in [*CORNERS, GARDEN, (0.5, -94.5), (4.5, -90.5), (0.5, -89.5), (4.5, -105.5)]:
        tap(page, xy, zoom=20)
        for side, scenario in (("before", "base"), ("after", "new")):
            for selector, source in (
                (f"#{side}-db", "total"),
                (f"#{side}-rail b", "rail"),
                (f"#{side}-road b", "road"),
            ):
                expected_db = cell(results / scenario / f"{source}_leq24h.tif", xy)
                assert number(page, selector) == pytest.approx(expected_db, abs=SHOWN_DB), (xy, selector)


def test_every_metric_source_and_scenario_matches_its_geotiff(visit, results):
    page = visit(results)
    tap(page, GARDEN)
    page.click("#tab-view")
    choices = {"scenario": "quiet", "metric": "leq24h", "source": "total"}
    steps = [("scenario", "quiet"), *(("metric", name) for name in ("leq_day", "leq_night", "ldn", "lden"))]
    for name, value in [*steps, ("source", "rail"), ("source", "road"), ("scenario", "base")]:
        page.choose(name, value)
        choices[name] = value
        expected_db = cell(results / "{scenario}/{source}_{metric}.tif".format(**choices), GARDEN)
        assert number(page, "#after-db") == pytest.approx(expected_db, abs=SHOWN_DB), choices


def test_the_card_gives_the_change_its_meaning_and_the_shares(visit, results):
    before_db, after_db, rail_db = (
        cell(results / f"{name}_leq24h.tif", GARDEN) for name in ("base/total", "new/total", "new/rail")
    )
    page = visit(results)
    tap(page, GARDEN)
    assert 5 < after_db - before_db < 10
    assert number(page, "#change-db") == pytest.approx(after_db - before_db, abs=2 * SHOWN_DB)
    assert page.text("#meaning").startswith("Clearly louder")
    share_pct = 100 * 10 ** ((rail_db - after_db) / 10)
    assert int(page.text("#after-rail .percent")[:-1]) == pytest.approx(share_pct, abs=1.5)
    assert "extrapolated" not in page.text("#basis")
    tap(page, (12.5, 2.5))
    assert "Train noise is extrapolated here" in page.text("#basis")
    tap(page, (230, 0))
    assert page.text("#meaning") == "This spot is outside the mapped area."
    assert page.page.locator("#after-db").count() == 0


def test_doubling_the_trains_adds_3_db_to_the_rail_level(visit, results):
    page = visit(results, "source=rail&against=new")
    tap(page, GARDEN)
    page.click("#tab-whatif")
    for slider in ("#day", "#night"):
        page.page.fill(slider, "200")
    page.settle()
    assert number(page, "#change-db") == 3.0
    assert "200 → 400 trains" in page.text("#day-count")
    assert "not the assessed case" in page.text("#unofficial")
    page.click("#unofficial-reset")
    assert page.page.is_hidden("#unofficial")
    assert number(page, "#after-db") == pytest.approx(cell(results / "new/rail_leq24h.tif", GARDEN), abs=SHOWN_DB)


def test_a_what_if_equals_the_sum_of_the_scaled_periods(visit, results):
    def part_db(source, period, hours, factor):
        return cell(results / f"new/{source}_leq_{period}.tif", GARDEN) + 10 * np.log10(factor * hours / 24)

    day_db = add_db(part_db("rail", "day", 15, 0.5), part_db("road", "day", 15, 1.5))
    night_db = add_db(part_db("rail", "night", 9, 4), part_db("road", "night", 9, 1.5))
    page = visit(results, "metric=ldn&day=50&night=400&road=150")
    tap(page, GARDEN)
    assert number(page, "#after-db") == pytest.approx(add_db(day_db, night_db + 10), abs=SHOWN_DB)
    assert number(page, "#before-db") == pytest.approx(cell(results / "base/total_ldn.tif", GARDEN), abs=SHOWN_DB)
    assert "what-if is not included" in page.text("#limits")


def test_the_colours_are_those_of_the_bands(visit, results):
    xy = (152.5, 107.5)
    before_db, after_db = (cell(results / name / "total_leq24h.tif", xy) for name in ("base", "new"))

    def band(bands, db):
        return next(each.colour for each in bands if each.from_db <= db < each.to_db)

    assert band(palette.BANDS, before_db) != band(palette.BANDS, after_db)
    for link, expected in (
        ("", band(palette.BANDS, after_db)),
        ("mode=swipe&swipe=90", band(palette.BANDS, before_db)),
        ("mode=swipe&swipe=10", band(palette.BANDS, after_db)),
        ("mode=change", band(palette.DIFFERENCE_BANDS, after_db - before_db)),
    ):
        assert colour_at(visit(results, link), xy, 19) == expected, link
    page = visit(results)
    page.click("#tab-whatif")
    page.look_at(ORIGIN + xy, "EPSG:6677", 19)
    for slider in ("#day", "#night", "#road"):
        page.page.fill(slider, "400")
    assert colour_at(page, xy, 19) == band(palette.BANDS, after_db + 6.02)


def test_the_limits_are_those_of_the_place_and_of_the_building(visit, results):
    page = visit(results)

    def row(key):
        return page.text(f'#limits [data-key="{key}"]')

    tap(page, (-102.5, 62.5))  # area A, facing a road of two lanes
    assert "limit 60 dB" in row("jp_environment_leq_day")
    tap(page, (12.5, -12.5))
    assert "limit 55 dB" in row("jp_environment_leq_day")
    assert "Within" in row("jp_rail_new_line_leq_day")
    tap(page, (152.5, 72.5))
    assert "No limit is set" in row("jp_environment_leq_day")
    assert "Above" in row("jp_rail_new_line_leq_day")
    tap(page, HOUSE)
    house = gpd.read_file(results / "new/assessment.gpkg", layer="buildings").iloc[0]
    assert page.text("#card h2").startswith("Rose House")
    assert f"→ {house.total_leq24h:.1f} dB" in page.text("#facade")
    assert f"{house.fta_moderate_db:.1f} dB, limit {round(house.fta_moderate_limit_db, 1):g} dB" in row("fta_moderate")
    assert "as if no buildings stood here" in page.text("#basis")


def test_a_tap_in_a_building_reads_its_loudest_side_and_says_so(visit, tmp_path):
    house = shapely.box(40, 30, 70, 50)
    layers = {
        "road": lines([(-200, 0), (300, 0)], **CARS),
        "rail": lines([(-200, 75), (300, 75)], lae_db=60, **TRAIN),
        "buildings": layer([house], height_m=9),
        "area": layer([shapely.box(20, 10, 90, 70)]),
    }
    louder = {"layers": {"rail": layers["rail"].assign(lae_db=75)}}
    noisemap.run(out=tmp_path, settings={"scenarios": {"new": louder}, "outputs": {"lamax": True}}, **layers)
    assert np.isnan(cell(tmp_path / "new/total_leq24h.tif", (55, 40)))
    front = max(((x, 27.5) for x in np.arange(37.5, 75, 5)), key=lambda xy: cell(tmp_path / "new/total_leq24h.tif", xy))
    page = visit(tmp_path)
    tap(page, (55, 40))
    for selector, scenario in (("#before-db", "base"), ("#after-db", "new")):
        expected_db = cell(tmp_path / scenario / "total_leq24h.tif", front)
        assert number(page, selector) == pytest.approx(expected_db, abs=0.3)
    assert re.match(r"Not indoors: .* loudest point within 5 m of the building, on its south", page.text("#basis"))
    assert re.match(r"The rise is larger on the north", page.text("#other-side"))
    tap(page, (57.5, 62.5))
    assert page.text("#basis") == "Outdoors, 1.2 m above the ground."
    peak_db = float(page.text("#peak b").split()[2])
    assert peak_db == pytest.approx(cell(tmp_path / "new/rail_lamax.tif", (57.5, 62.5)), abs=SHOWN_DB)


def test_a_place_without_a_source_has_no_number(visit, tmp_path):
    old, new = (lines([(x, -50), (x, 50)], **TRAIN) for x in (0, 400))
    settings = {"propagation": {"max_distance_m": 100}, "scenarios": {"moved": {"layers": {"rail": new}}}}
    page = visit(noisemap.run(rail=old, settings=settings, out=tmp_path).folder, "mode=change")
    assert colour_at(page, (430, 0), 18) == palette.DIFFERENCE_BANDS[-1].colour
    assert "Newly exposed" in page.text("#legend")
    for x, words, missing in ((430, "is new here", "#before-db"), (30, "goes away", "#after-db")):
        tap(page, (x, 0))
        assert words in page.text("#meaning")
        assert page.text(missing) == "–"
    tap(page, (200, 0))
    assert "does not mean it is silent" in page.text("#meaning")


@pytest.mark.parametrize(
    ("crs", "origin"),
    [("EPSG:32635", (300_000, 7_700_000)), ("EPSG:32760", (810_000, 8_120_000))],
    ids=["grid north 5 degrees off, in Lapland", "across the date line, in Fiji"],
)
def test_a_long_line_becomes_a_folder_and_sits_on_its_track_everywhere(visit, tmp_path, crs, origin):
    origin, end = np.array(origin, float), np.array([20_000.0, 15_000.0])
    line = shapely.LineString([origin, origin + end])
    rail = gpd.GeoDataFrame([TRAIN | {"structure": "viaduct"}], geometry=[line], crs=crs)
    settings = {"crs": crs, "grid": {"spacing_m": 16, "margin_m": 100}, "map": {"single_file_mb": 0.1}}
    noisemap.run(rail=rail, settings=settings | {"propagation": {"max_distance_m": 200}}, out=tmp_path)
    assert (tmp_path / "map.html").stat().st_size < 400_000
    page = visit(tmp_path)
    assert any("map_tiles" in url for url in page.requests)
    with rasterio.open(tmp_path / "base/total_leq24h.tif") as raster:
        for share in (0.001, 0.5, 0.999):
            assert colour_at(page, share * end, 18, crs, origin) == RAIL_STROKES["viaduct"][-1].colour
            xy = np.array(raster.xy(*raster.index(*(origin + share * end + (-24, 32)))))
            expected_db = next(raster.sample([xy]))[0]
            assert colour_at(page, xy - origin, 19, crs, origin) == palette.COLOURS[palette.band_index(expected_db)]
            for corner in ((-7, -7), (7, 7)):
                page.tap(xy + corner, crs)
                assert number(page, "#after-db") == pytest.approx(expected_db, abs=SHOWN_DB)
    assert "Sound from more than 200 m away is left out" in page.text("#basis")  # as the run warned


def test_an_overview_shows_the_levels_in_their_place(visit, tmp_path):
    area = layer([shapely.box(0, -200, 2200, 200)])
    rail = lines([(-3000, 0), (5000, 0)], **TRAIN)
    noisemap.run(rail=rail, area=area, settings={"grid": {"spacing_m": 2}}, out=tmp_path)
    page = visit(tmp_path)
    levels_db = {y: cell(tmp_path / "base/total_leq24h.tif", (2100, y)) for y in range(-190, 191, 20)}
    clear = {
        y: db for y, db in levels_db.items() if abs(y) > 20 and 1 < db % 5 < 4
    }  # of the track and the bands' edges
    assert len(set(palette.band_index(list(clear.values())))) >= 3
    for y, level_db in clear.items():
        assert colour_at(page, (2100, y), 15) == palette.COLOURS[palette.band_index(level_db)], (y, level_db)
