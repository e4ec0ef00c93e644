"""A scenario's change from the base."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import noisemap
from tests.support import CARS, LONG, ORIGIN, TRAIN, layer, lines


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    doubled = lines(LONG, **TRAIN | {"trains_day": 500, "trains_night": 100})
    far = lines([(-20_000, 1200), (20_000, 1200)], **TRAIN)
    scenarios = {
        "busier": {"layers": {"rail": doubled, "road": lines(LONG, **CARS)}},
        "moved": {"layers": {"rail": far}},
    }
    return noisemap.run(
        rail=lines(LONG, **TRAIN),
        area=layer([shapely.box(0, 0, 200, 1400)]),
        settings={"scenarios": scenarios, "grid": {"spacing_m": 20}},
        out=tmp_path_factory.mktemp("out"),
    )


def test_more_trains_show_as_their_ratio(result):
    change_db = result.difference("rail_ldn", scenario="busier")
    assert change_db[-25:] == pytest.approx(10 * np.log10(2.5), abs=1e-3)
    assert np.isnan(change_db[:-25]).all()
    assert (result.difference("road_ldn", scenario="busier")[-25:] == 99).all()


def test_a_place_without_a_source_before_is_newly_exposed(result):
    folder = result.folder / "moved" / "difference"
    with rasterio.open(folder / "total_leq24h.tif") as raster:
        values = [value[0] for value in raster.sample(ORIGIN + np.array([(90, 90), (90, 610), (90, 1110)]))]
        assert raster.tags()["newly_exposed"] == "99"
    assert values == pytest.approx([-99, np.nan, 99], nan_ok=True)
    bands = gpd.read_file(folder / "contours.gpkg", layer="bands").query("source == 'total' and metric == 'leq24h'")
    assert bands.label.tolist() == ["no longer exposed", "newly exposed"]
    assert bands.area.tolist() == pytest.approx([180 * 480, 180 * 680])


def test_the_base_has_no_difference(result):
    assert not (result.folder / "base" / "difference").exists()
    with pytest.raises(noisemap.InputError, match="scenario other than base"):
        result.difference(scenario="base")
