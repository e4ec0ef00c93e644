"""Input that was cut out of a larger town."""

import geopandas as gpd
import pytest
import shapely

import noisemap
from tests.support import CARS, codes, layer, lines, points

STREETS = [[(-200, at), (200, at)] for at in (-180, 0, 180)] + [[(at, -200), (at, 200)] for at in (-180, 0, 180)]


def town(half_m, **given):
    places = range(10 - half_m, half_m - 10, 40)
    buildings = layer([shapely.box(x + 15, y + 15, x + 25, y + 25) for x in places for y in places], height_m=6)
    settings = {"method": "decay", "grid": {"spacing_m": 20, "margin_m": 100}}
    return noisemap.run(road=lines(*STREETS, **CARS), buildings=buildings, settings=settings, **given)


def test_the_map_beyond_a_clipped_town_is_marked(tmp_path):
    result = town(200, out=tmp_path / "out", receivers=points([(5, 5), (260, 0)]))
    assert {"data_clipped", "receiver_beyond_data"} <= codes(result)
    beyond = gpd.read_file(result.folder / "base" / "beyond_data.gpkg")
    assert beyond.area.sum() == pytest.approx(600**2 - 400**2, rel=0.01)


@pytest.mark.parametrize("half_m", [80, 400])
def test_a_town_that_ends_elsewhere_than_its_roads_is_not_clipped(half_m):
    assert "data_clipped" not in codes(town(half_m))
