"""Peak and percentile levels on the map, against trains and cars moved past a receiver."""

import numpy as np
import pytest
import rasterio
import shapely

import noisemap
from noisemap.acoustics.bands import BANDS_HZ
from tests.support import CARS, LONG, beside, layer, levels, lines, points
from tests.survey.support import read_rows, synthetic_levels

TRAIN = {"trains_day": 360, "trains_night": 0, "speed_kmh": 72, "cars": 8, "lae_db": 85.0}


def lamax(distances_m, **layers):
    return levels({"outputs": {"lamax": True}}, receivers=beside(distances_m), **layers).rail_lamax.to_numpy()


def moving_peak(lae_db, distance_m):
    along = np.linspace(-79.9, 79.9, 800)
    return lae_db + 10 * np.log10((distance_m**3 / (distance_m**2 + along**2) ** 2).mean() * 20 * 2 / np.pi)


def test_lamax_is_the_peak_of_a_moving_train():
    distances = [12.5, 25, 100, 400]
    expected = [moving_peak(85 - 6 * np.log2(d / 25), d) for d in distances]
    np.testing.assert_allclose(lamax(distances, rail=lines(LONG, **TRAIN)), expected, atol=0.03)


def test_lamax_is_of_one_train_however_the_tracks_are_drawn():
    near = [[(-20_000, 0), (0, 0)], [(20_000, 0), (10, 0)], [(0, 0), (10, 0)]]
    branch, others = [(0, 0), (20_000, -6000)], [[(-20_000, -y), (20_000, -y)] for y in range(4, 124, 4)]
    assert lamax([25], rail=lines(*others, branch, *near, **TRAIN)) == pytest.approx(moving_peak(85, 25), abs=0.03)


def test_lamax_takes_the_loudest_kind_however_rare():
    rail = lines(LONG, [(-20_000, -25), (20_000, -25)], **TRAIN | {"lae_db": [85, 97], "trains_day": [360, 1]})
    assert lamax([25], rail=rail) == pytest.approx(moving_peak(91, 50), abs=0.03)


def test_lamax_by_the_detailed_method():
    rail = lines(*([(-600, y), (600, y)] for y in (0, -4)), **TRAIN)
    house = layer([shapely.box(-2, 58, 2, 62)], height_m=3.0)
    fan = points([(300, 300)], **{f"lw_{band}": 130.0 for band in BANDS_HZ})
    found = lamax([25, 60], rail=rail, buildings=house, sources=fan)
    np.testing.assert_allclose(found, [moving_peak(85, 25), np.nan], atol=0.1)


def test_a_run_gives_the_raster_and_the_columns_on_request(tmp_path):
    layers = {"rail": lines(LONG, **TRAIN), "receivers": beside([25]), "area": layer([shapely.box(0, 0, 100, 100)])}
    settings = {"grid": {"spacing_m": 10}, "outputs": {"lamax": True, "percentiles": True}}
    result = noisemap.run(settings=settings, out=tmp_path / "out", **layers)
    expected = [moving_peak(85 - 6 * np.log2(d / 25), d) for d in range(95, 0, -10)]
    np.testing.assert_allclose(result.raster("rail_lamax")[:, 3], expected, atol=0.05)
    with rasterio.open(tmp_path / "out" / "base" / "rail_lamax.tif") as raster:
        np.testing.assert_allclose(raster.read(1)[:, 3], expected, atol=0.05)
    (row,) = read_rows(tmp_path / "out" / "base" / "receivers.csv")
    assert float(row["rail_lamax"]) == pytest.approx(moving_peak(85, 25), abs=0.03)
    assert float(row["rail_lamax"]) > float(row["total_l5_day"]) > float(row["total_l50_day"])
    assert "rail_lamax" not in noisemap.run(grid=False, **layers).receivers()


def test_no_trains_no_lamax():
    result = noisemap.run(
        road=lines(LONG, **CARS), receivers=beside([25]), grid=False, settings={"outputs": {"lamax": True}}
    )
    assert "rail_lamax" not in result.receivers()
    assert "lamax_without_trains" in [note.code for note in result.notes]


def percentiles(**layers):
    return levels({"outputs": {"percentiles": True}}, receivers=beside([25]), **layers).iloc[0]


@pytest.mark.parametrize(("hourly", "distance_m"), [(2000, 60), (400, 20), (100, 8)])
def test_percentiles_against_random_cars_and_regular_trains(hourly, distance_m):
    cars = CARS | {"light_day": 15 * hourly, "heavy_day": 0, "light_night": 9 * hourly, "heavy_night": 0}
    road = lines([(-3000, 25 - distance_m), (3000, 25 - distance_m)], **cars)
    found = percentiles(rail=lines(LONG, **TRAIN), road=road)
    _, train_db = synthetic_levels([(75, 85)], seconds=150, background_db=0)
    random, moments = np.random.default_rng(0), 15 * len(train_db) * (1 if hourly > 1000 else 4)
    moment = np.repeat(np.arange(moments), random.poisson(6 * hourly / 50, moments))
    each = 10 ** ((45.8 + 30 * np.log10(50) - 8) / 10) / (distance_m**2 + random.uniform(-3000, 3000, len(moment)) ** 2)
    cars = np.bincount(moment, each, moments)
    for period, energy in (("night", cars), ("day", cars + np.resize(10 ** (train_db / 10), moments))):
        for percent in (5, 50, 95):
            expected = 10 * np.log10(np.percentile(energy, 100 - percent))
            assert found[f"total_l{percent}_{period}"] == pytest.approx(expected, abs=0.3)


def test_distant_trains_count_where_only_a_road_is_in_range():
    road = lines(LONG, **CARS, correction_db=-30)
    loud = lines([(-20_000, -700), (20_000, -700)], **TRAIN | {"lae_db": 110})
    assert percentiles(rail=loud, road=road)["total_l5_day"] == pytest.approx(
        moving_peak(110 - 6 * 4.858, 725), abs=0.3
    )


def test_silence_has_no_percentiles():
    assert np.isnan(percentiles(rail=lines(LONG, **TRAIN))["total_l50_night"])
