"""Regenerate the layers of the invented town in sample_gis/: python -m tools.make_sample"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import rasterio
import shapely
from shapely import LineString, Point, box
from shapely.affinity import rotate, translate
from shapely.ops import substring

from noisemap.outputs.geopackage import write_layer

CRS = "EPSG:6677"
ORIGIN = (-2000, -57000)  # in Tokyo Bay, so that nobody's real home is on this map
WIDTH_M, DEPTH_M = 1000, 700
RUN_OUT_M = 500  # through lines carry on past the mapped area, or levels would sag at its edge
STREETS_X, STREETS_Y = range(40, WIDTH_M, 115), (40, 105, 235, 300, 365, 430, 495, 560, 625, 690)
PARK = box(615, 495, 845, 690)


def curve(height_of):
    x = np.arange(-RUN_OUT_M, WIDTH_M + RUN_OUT_M + 1, 20.0)
    return LineString(np.column_stack([x, height_of(x)]))


OLD_LINE = curve(lambda x: 168 + 14 * np.sin(x / 330))
NEW_LINE = curve(lambda x: 430 - 135 * np.tanh((x - 480) / 380))


def rail():
    line = {"structure": "at_grade", "speed_kmh": 65, "train": "commuter", "cars": 6, "car_length_m": 20}
    line |= {"trains_day": 75, "trains_night": 12, "track": "welded", "status": "existing"}
    return [
        line | {"name": f"Harbour Line, {way}", "geometry": OLD_LINE.offset_curve(side_m)}
        for way, side_m in (("eastbound", 2), ("westbound", -2))
    ]


def new_line():
    line = {"name": "Hill Line", "speed_kmh": 100, "train": "commuter", "cars": 8, "car_length_m": 20}
    line |= {"trains_day": 260, "trains_night": 50, "track": "welded", "status": "new", "width_m": 10}
    viaduct = {"structure": "viaduct", "height_m": 7, "parapet_m": 1.0}
    return [line | viaduct | {"geometry": NEW_LINE}]


def roads():
    def road(name, shape, speed_kmh, lanes, light_day, heavy_day, trunk=False):
        counts = {"light_day": light_day, "heavy_day": heavy_day}
        counts |= {"light_night": round(light_day * 0.14), "heavy_night": round(heavy_day * 0.16)}
        form = {"lanes": lanes, "width_m": 3.25 * lanes + 1, "trunk": trunk, "structure": "at_grade"}
        return (
            {"name": name, "speed_kmh": speed_kmh, "flow": "non_steady", "surface": "dense", "geometry": shape}
            | counts
            | form
        )

    rows = [
        road("Route 7", LineString([(270, -RUN_OUT_M), (270, DEPTH_M + RUN_OUT_M)]), 50, 4, 6000, 450, trunk=True),
        road("Market Street", LineString([(-RUN_OUT_M, 40), (WIDTH_M + RUN_OUT_M, 40)]), 40, 2, 1500, 60),
        road("Park Road", LineString([(615, 40), (615, DEPTH_M + RUN_OUT_M)]), 30, 2, 500, 10),
    ]
    lanes = [LineString([(x, 235), (x, 690)]) for x in STREETS_X if x not in (270, 615)]
    lanes += [LineString([(40, y), (960, y)]) for y in STREETS_Y[1:]]
    lanes = shapely.get_parts(shapely.difference(lanes, PARK.buffer(-1)))
    return rows + [road(f"Lane {number}", lane, 20, 1, 30, 0) for number, lane in enumerate(lanes, start=1)]


def buildings(road_rows, random):
    def building(shape, floors, use, dwellings, name=None):
        height_m = round(3 * floors + random.uniform(0.3, 1.5), 1)
        row = {"name": name, "height_m": height_m, "floors": floors, "use": use, "dwellings": dwellings}
        return row | {"population": round(dwellings * 2.3), "geometry": shape}

    rows = [
        building(box(520, 312, 595, 326), 3, "school", 0, "Primary school"),
        building(box(400, 506, 460, 519), 10, "residential", 60, "Hillside Tower"),
        building(box(742, 376, 800, 388), 6, "residential", 36, "Viaduct Court"),
        building(box(290, 58, 350, 92), 2, "retail", 0, "Market hall"),
    ]
    kept_clear = [row["geometry"].buffer(row["width_m"] / 2 + 1.5) for row in road_rows]
    kept_clear += [OLD_LINE.buffer(13), NEW_LINE.buffer(14), PARK, box(505, 305, 610, 360)]
    taken = shapely.union_all(kept_clear + [row["geometry"].buffer(6) for row in rows])
    rows_y = [y + side_m for y in STREETS_Y for side_m in (-25, -11, 11, 25)] + [146, 196]
    for y in (y for y in rows_y if 5 < y < DEPTH_M - 5):
        for x in np.arange(8.0, WIDTH_M - 5, 14.375):
            half_x, half_y = random.uniform(3.8, 5.6), random.uniform(3.6, 5.0)
            house = rotate(box(x - half_x, y - half_y, x + half_x, y + half_y), random.normal(0, 3))
            house = translate(house, *random.uniform(-0.6, 0.6, 2))
            if random.random() < 0.82 and not house.intersects(taken):
                floors = int(random.choice([1, 2, 3], p=[0.12, 0.76, 0.12]))
                rows.append(building(house, floors, "residential", 3 if floors == 3 else 1))
    return rows


def write_terrain(path):
    """A plain that rises gently northward, with a hill in the park."""
    cell_m, margin_m = 10, RUN_OUT_M + 100
    x, y = np.meshgrid(
        np.arange(-margin_m, WIDTH_M + margin_m, cell_m) + cell_m / 2,
        np.arange(DEPTH_M + margin_m, -margin_m, -cell_m) - cell_m / 2,
    )
    elevation_m = 12 + 0.006 * y + 11 * np.exp(-((x - 740) ** 2 + (y - 600) ** 2) / 75**2)
    placed = rasterio.Affine(cell_m, 0, ORIGIN[0] - margin_m, 0, -cell_m, ORIGIN[1] + DEPTH_M + margin_m)
    profile = {"width": x.shape[1], "height": x.shape[0], "count": 1, "dtype": "float32", "compress": "deflate"}
    with rasterio.open(path, "w", "GTiff", crs=CRS, transform=placed, predictor=3, **profile) as raster:
        raster.write(elevation_m.astype("float32"), 1)
        raster.update_tags(DESCRIPTION="Invented sample data")


def make(folder):
    random, road_rows = np.random.default_rng(1995), roads()
    wall = substring(OLD_LINE.offset_curve(7), 880, 1100)
    places = {"School yard": (560, 345), "Hillside Tower": (430, 502), "Viaduct Court": (770, 372), "Park": (740, 600)}
    places |= {"Behind the wall": (500, 211), "Route 7 kerb": (281, 330)}
    layers = {
        "rail": rail(),
        "new_line": new_line(),
        "road": road_rows,
        "buildings": buildings(road_rows, random),
        "barriers": [{"name": "Harbour Line wall", "height_m": 3.0, "absorption": 0.7, "geometry": wall}],
        "ground": [{"g": 1.0, "geometry": PARK}],
        "zones": [
            {"name": "Town centre", "area_type": "C", "geometry": box(0, 0, WIDTH_M, 168)},
            {"name": "Housing", "area_type": "B", "geometry": box(0, 168, WIDTH_M, DEPTH_M)},
        ],
        "receivers": [{"id": name, "height_m": 1.2, "geometry": Point(xy)} for name, xy in places.items()],
        "area": [{"geometry": box(0, 0, WIDTH_M, DEPTH_M)}],
    }
    for name, rows in layers.items():
        frame = gpd.GeoDataFrame(rows, crs=CRS)
        frame.geometry = shapely.transform(frame.geometry.to_numpy(), lambda xy: (xy + ORIGIN).round(2))
        (folder / f"{name}.gpkg").unlink(missing_ok=True)
        write_layer(frame, folder / f"{name}.gpkg", name, frame.geom_type[0], {"DESCRIPTION": "Invented sample data"})
    write_terrain(folder / "terrain.tif")


if __name__ == "__main__":
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2026-01-01T00:00:00Z"})  # so that unchanged files stay so
    make(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[1] / "sample_gis")
