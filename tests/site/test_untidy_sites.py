import numpy as np
import pytest
import rasterio
import shapely
from shapely import box

import noisemap
from noisemap.acoustics.indicators import LEQ24H
from noisemap.inputs.schema import SPECTRUM_FIELDS
from noisemap.propagation.cnossos.paths import traced_paths
from noisemap.propagation.model import Points
from tests.support import CARS, ORIGIN, TRAIN, beside, layer, levels, lines, planned, points

ROAD = lines([(-300, 0), (300, 0)], **CARS)
BLOCK = box(-40, 10, 40, 25)
BEHIND = beside([32, 60])
FAN = dict.fromkeys(SPECTRUM_FIELDS, 95)


def heard(receivers=BEHIND, settings=None, **layers):
    return levels(
        {"method": "detailed"} | (settings or {}), receivers=receivers, **{"road": ROAD} | layers
    ).total_leq24h.to_numpy()


@pytest.mark.parametrize(
    ("fields", "height_m", "words"),
    [({"floors": 4}, 12, "3 m a floor"), ({"height_m": 0, "floors": 1}, 3, "3 m a floor"), ({}, 7, "7 m, as floors")],
)
def test_a_building_without_a_height(fields, height_m, words):
    result = noisemap.run(road=ROAD, buildings=layer([BLOCK], **fields), receivers=BEHIND, grid=False)
    assert result.receivers().total_leq24h.to_numpy() == pytest.approx(
        heard(buildings=layer([BLOCK], height_m=height_m))
    )
    (note,) = (
        note
        for note in result.summary["scenarios"]["base"]["defaults"]
        if "building without height_m" in note["message"]
    )
    assert (note["count"], words in note["message"]) == (1, True)


def test_overlapping_footprints_take_the_higher_roof():
    overlapping = layer([BLOCK, box(-10, 15, 60, 28), box(-30, 12, -20, 20)], height_m=[6, 14, 3])
    tidy = layer([BLOCK.difference(box(-10, 15, 60, 28)), box(-10, 15, 60, 28)], height_m=[6, 14])
    assert heard(buildings=overlapping) == pytest.approx(heard(buildings=tidy), abs=0.01)


def test_a_building_cut_in_touching_parts_is_the_same_building():
    parts = layer([box(-40, 10, 0, 25), box(0, 10, 40, 18), box(0, 18, 40, 25)], height_m=9)
    settings = {"propagation": {"reflections": 1, "sampling": "fine"}}
    assert heard(settings=settings, buildings=parts) == pytest.approx(
        heard(settings=settings, buildings=layer([BLOCK], height_m=9)), abs=0.05
    )


def test_a_courtyard_is_outdoors_and_has_no_way_round():
    ring = layer([box(-30, 10, 30, 60).difference(box(-15, 25, 15, 45))], height_m=12)
    places = beside([35, 15, 15], height_m=[1.2, 1.2, 14])
    yard_db, indoors_db, roof_db = heard(places, buildings=ring)
    assert yard_db < heard(places)[0] - 15
    assert np.isnan(indoors_db)
    assert roof_db > yard_db
    fan = {"road": None, "sources": points([(3, 0)], **FAN), "buildings": ring}
    assert heard(places[:1], **fan) == heard(places[:1], {"propagation": {"lateral_diffraction": False}}, **fan)


def test_a_station_over_a_track_screens_nothing_but_a_shop_under_a_viaduct_does():
    rail, station = lines([(-300, 15), (300, 15)], **TRAIN), layer([BLOCK], height_m=6)
    result = noisemap.run(rail=rail, buildings=station, receivers=beside([32, 60, 20]), grid=False)
    found_db = result.receivers().rail_leq24h.to_numpy()
    assert found_db[:2] == pytest.approx(heard(road=None, rail=rail), abs=0.01)
    assert np.isnan(found_db[2])
    assert "building_over_track" in {note.code for note in result.notes}
    over = levels(rail=rail.assign(structure="viaduct", height_m=9), road=ROAD, buildings=station, receivers=BEHIND)
    assert over.road_leq24h[0] < heard()[0] - 6


def test_a_road_through_a_footprint_is_reported_and_still_heard():
    result = noisemap.run(
        road=ROAD, buildings=layer([box(-400, -10, 400, 10)], height_m=5), receivers=BEHIND, grid=False
    )
    assert "building_over_source" in {note.code for note in result.notes}
    assert heard()[0] - 25 < result.receivers().road_leq24h[0] < heard()[0] - 5


def test_overlapping_ground_takes_the_smaller_polygon():
    field, pond = box(-400, -50, 400, 100), box(-50, 5, 50, 40)
    tidy = layer([field.difference(pond)], g=1)
    assert heard(ground=layer([pond, field], g=[0, 1])) == pytest.approx(heard(ground=tidy), abs=0.01)


def test_terrain_with_a_gap_in_another_crs_and_smaller_than_the_map(tmp_path):
    west, south, east, north = layer([box(-150, -40, 150, 100)]).to_crs(3857).total_bounds
    heights_m = np.full((30, 60), 20, "float32")
    heights_m[10:16, 25:35] = -9999
    placed = rasterio.Affine((east - west) / 60, 0, west, 0, (south - north) / 30, north)
    with rasterio.open(
        tmp_path / "dem.tif", "w", "GTiff", 60, 30, 1, "EPSG:3857", placed, "float32", nodata=-9999
    ) as raster:
        raster.write(heights_m, 1)
    result = noisemap.run(road=ROAD, terrain=tmp_path / "dem.tif", receivers=BEHIND, grid=False)
    assert result.receivers().road_leq24h.to_numpy() == pytest.approx(heard(), abs=0.02)
    assert {"terrain_gaps", "terrain_edge"} <= {note.code for note in result.notes}


def test_thousands_of_walls_and_sources_in_one_beam_overflow_nothing():
    # Walls far below the highest one's shadow change nothing, and 3,000 faint lines add up to one.
    settings = {"propagation": {"favourable_share": 0, "sampling": "draft"}}
    crest = [[(-200, 5), (200, 5)], [(-200, 95), (200, 95)]]
    kerbs = [[(-20, y), (20, y)] for y in np.linspace(10, 90, 5000)]
    place, one = beside([100]), lines([(-5, 0), (5, 0)], **FAN)
    many = lines(*([(-5, y), (5, y)] for y in np.linspace(-0.01, 0.01, 3000)), **FAN)
    walls = lines(*crest, *kerbs, height_m=[6, 6] + [1] * 5000)
    expected_db = heard(place, settings, road=None, sources=one, barriers=walls[:2]) + 10 * np.log10(3000)
    assert heard(place, settings, road=None, sources=many, barriers=walls) == pytest.approx(expected_db, abs=0.15)


def test_a_receiver_gets_the_same_level_in_any_batch_and_its_paths_add_up():
    random = np.random.default_rng(5)
    corners = random.uniform(-250, 250, (300, 2))
    layers = {"road": ROAD, "rail": lines([(-300, -90), (300, 140)], **TRAIN, structure="viaduct"), "receivers": BEHIND}
    layers |= {"buildings": layer(shapely.box(*corners.T, *(corners + 9).T), height_m=random.uniform(3, 6.5, 300))}
    layers |= {"sources": points([(80, 33)], **FAN)}
    plan = planned({"propagation": {"reflections": 1, "max_distance_m": 150}}, **layers)
    model = plan.models["base"]
    places = Points.at(ORIGIN + random.uniform(-100, 100, (12, 2)), 7.0)
    together = model.job(places).run()
    for index in range(len(places)):
        alone = places[index : index + 1]
        assert np.array_equal(model.job(alone).run()[0], together[index])
        paths = traced_paths(model, alone, LEQ24H)
        assert (10 ** (paths.level_db / 10)).sum() == pytest.approx(together[index].sum() / 24, rel=1e-3)
        assert paths.directivity_db.between(-20, 1e-9).all()
        assert (paths.directivity_db[paths.source != "rail"] == 0).all()
        terms_db = paths.power_db + paths.directivity_db - paths.divergence_db - paths.air_db - paths.boundary_db
        assert terms_db.to_numpy() == pytest.approx(paths.level_db.to_numpy(), abs=1e-6)


def test_a_facade_receiver_gets_no_reflection_from_its_own_wall():
    layers = {"road": ROAD, "buildings": layer([BLOCK], height_m=20)}
    plain, mirrored = (planned({"propagation": {"reflections": order}}, **layers).models["base"] for order in (0, 1))
    xy = ORIGIN + np.array([0, 9.9])
    none, own, free = (
        model.job(Points.at(xy, 1.2, m)).run().sum() for model, m in ((plain, 0), (mirrored, 0.1), (mirrored, 0))
    )
    assert own == pytest.approx(none, rel=1e-3)
    assert free / none == pytest.approx(1.9, abs=0.06)
