"""Regenerate the layers of the invented town in sample_gis/: python -m tools.make_sample"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import rasterio
import shapely
from shapely import LineString, Point, box
from shapely.affinity import rotate, translate
from shapely.ops import substring

import noisemap
from noisemap.outputs.geopackage import write_layer

CRS = "EPSG:6677"
ORIGIN = (-2000, -57000)  # in Tokyo Bay, so that nobody's real home is on this map
WEST_M, SOUTH_M, EAST_M, NORTH_M = 0, 70, 760, 520
TOWN = box(WEST_M, SOUTH_M, EAST_M, NORTH_M)
RUN_OUT_M = 500  # through lines carry on past the mapped area, or levels would sag at its edge
STREETS_X, STREETS_Y = range(40, EAST_M, 115), (105, 235, 300, 365, 430, 495)
PARK = box(615, 430, EAST_M, NORTH_M)
STRETCH_M = 40  # of the designed walls


def curve(height_of):
    x = np.arange(-RUN_OUT_M, 1501, 20.0)
    return LineString(np.column_stack([x, height_of(x)]))


OLD_LINE = curve(lambda x: 168 + 14 * np.sin(x / 330))
NEW_LINE = curve(lambda x: 392 - 70 * np.tanh((x - 330) / 260))
LOW_M = (800, NEW_LINE.length)  # where the line is too low for a lane to pass under it
BUILT_OVER_M = (900, 975)  # where houses stand in its way
PROFILE = """line,chainage_m,elevation_m
Hill Line,0+000,22.0
Hill Line,0+790,22.0
Hill Line,1+010,15.6
Hill Line,1+230,15.2
Hill Line,2+020,11.0
"""
STRETCHES = """line,from_m,to_m,structure,parapet_m,resilient
Hill Line,0+000,0+840,viaduct,2.0,true
"""


def rail():
    line = {"structure": "at_grade", "speed_kmh": 65, "train": "commuter", "cars": 6, "car_length_m": 20}
    line |= {"trains_day": 75, "trains_night": 12, "track": "welded", "status": "existing"}
    return [
        line | {"name": f"Harbour Line, {way}", "geometry": OLD_LINE.offset_curve(side_m)}
        for way, side_m in (("eastbound", 2), ("westbound", -2))
    ]


def new_line():
    line = {"name": "Hill Line", "speed_kmh": 110, "train": "commuter", "cars": 10, "car_length_m": 20}
    line |= {"trains_day": 300, "trains_night": 56, "track": "welded", "status": "new", "width_m": 9}
    return [
        line | {"structure": "auto", "start_chainage_m": 0, "clearance_m": 14, "side_slope": 1.5, "geometry": NEW_LINE}
    ]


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
        road("Route 7", LineString([(270, -RUN_OUT_M), (270, NORTH_M + RUN_OUT_M)]), 50, 4, 14_000, 1200, trunk=True),
        road("Market Street", LineString([(-RUN_OUT_M, 105), (EAST_M + RUN_OUT_M, 105)]), 40, 2, 2500, 100),
        road("School Road", LineString([(615, 105), (615, 300)]), 30, 2, 500, 10),
    ]
    lanes = [LineString([(x, 300 if x == 615 else 235), (x, 495)]) for x in STREETS_X if x != 270]
    lanes += [LineString([(40, y), (730, y)]) for y in STREETS_Y[1:]]
    closed = shapely.union_all([PARK.buffer(-1), substring(NEW_LINE, *LOW_M).buffer(13)])
    lanes = [lane for lane in shapely.get_parts(shapely.difference(lanes, closed)) if lane.length > 30]
    return rows + [road(f"Lane {number}", lane, 20, 1, 30, 0) for number, lane in enumerate(lanes, start=1)]


def buildings(road_rows, random):
    def building(shape, floors, use, dwellings, name=None):
        height_m = round(3 * floors + random.uniform(0.3, 1.5), 1)
        row = {"name": name, "height_m": height_m, "floors": floors, "use": use, "dwellings": dwellings}
        return row | {"population": round(dwellings * 2.3), "geometry": shape}

    rows = [
        building(box(520, 247, 595, 261), 3, "school", 0, "Primary school"),
        building(box(70, 247, 125, 260), 8, "residential", 48, "Harbour Tower"),
        building(box(560, 376, 596, 388), 5, "residential", 15, "Park Court"),
        building(box(290, 118, 350, 152), 2, "retail", 0, "Market hall"),
    ]
    kept_clear = [row["geometry"].buffer(row["width_m"] / 2 + 1.5) for row in road_rows]
    kept_clear += [OLD_LINE.buffer(13), PARK, box(505, 240, 610, 295)]
    kept_clear += [
        substring(NEW_LINE, *ends_m).buffer(14.5) for ends_m in ((0, BUILT_OVER_M[0]), (BUILT_OVER_M[1], LOW_M[1]))
    ]
    taken = shapely.union_all(kept_clear + [row["geometry"].buffer(6) for row in rows])
    rows_y = [y + side_m for y in STREETS_Y for side_m in (-25, -11, 11, 25)] + [146, 196]
    for y in (y for y in rows_y if SOUTH_M + 5 < y < NORTH_M - 5):
        for x in np.arange(8.0, EAST_M - 5, 14.375):
            half_x, half_y = random.uniform(3.8, 5.6), random.uniform(3.6, 5.0)
            house = rotate(box(x - half_x, y - half_y, x + half_x, y + half_y), random.normal(0, 3))
            house = translate(house, *random.uniform(-0.6, 0.6, 2))
            if random.random() < 0.82 and not house.intersects(taken):
                floors = int(random.choice([1, 2, 3], p=[0.12, 0.76, 0.12]))
                rows.append(building(house, floors, "residential", 3 if floors == 3 else 1))
    return rows


def write_terrain(path):
    """A plain that rises gently northward, with a hill in the park. The new line has a valley and a ridge to cross."""
    cell_m, margin_m = 10, RUN_OUT_M + 100
    x, y = np.meshgrid(
        np.arange(-margin_m, OLD_LINE.bounds[2] + 100, cell_m) + cell_m / 2,
        np.arange(NORTH_M + margin_m, -margin_m, -cell_m) - cell_m / 2,
    )
    elevation_m = 12 + 0.006 * y + 9 * np.exp(-((x - 700) ** 2 + (y - 485) ** 2) / 50**2)
    elevation_m -= 12 * np.exp(-(((x + 230) / 70) ** 2) - ((y - 480) / 170) ** 2)
    elevation_m += 26 * np.exp(-(((x - 1130) / 190) ** 2) - ((y - 335) / 85) ** 2)
    placed = rasterio.Affine(cell_m, 0, ORIGIN[0] - margin_m, 0, -cell_m, ORIGIN[1] + NORTH_M + margin_m)
    profile = {"width": x.shape[1], "height": x.shape[0], "count": 1, "dtype": "float32", "compress": "deflate"}
    with rasterio.open(path, "w", "GTiff", crs=CRS, transform=placed, predictor=3, **profile) as raster:
        raster.write(elevation_m.astype("float32"), 1)
        raster.update_tags(DESCRIPTION="Invented sample data")


def make(folder):
    random, road_rows = np.random.default_rng(1995), roads()
    wall = substring(OLD_LINE.offset_curve(7), 880, 1100)
    places = {"School yard": (560, 280), "Harbour Tower": (98, 243), "Park Court": (578, 372), "Park": (700, 485)}
    places |= {"Behind the wall": (500, 203), "Route 7 kerb": (279, 330)}
    uses = {"School yard": "school", "Park Court": "apartments", "Park": "park"}
    layers = {
        "rail": rail(),
        "new_line": new_line(),
        "stations": [{"name": "Hill Line West", "kind": "station", "geometry": NEW_LINE.interpolate(520)}],
        "road": road_rows,
        "buildings": buildings(road_rows, random),
        "barriers": [{"name": "Harbour Line wall", "height_m": 3.0, "base": "ground", "geometry": wall}],
        "ground": [{"g": 1.0, "geometry": PARK}],
        "zones": [
            {"name": "Town centre", "area_type": "C", "geometry": box(WEST_M, SOUTH_M, EAST_M, 168)},
            {"name": "Housing", "area_type": "B", "geometry": box(WEST_M, 168, EAST_M, NORTH_M)},
        ],
        "receivers": [
            {"id": name, "height_m": 1.2, "use": uses.get(name, ""), "geometry": Point(xy)}
            for name, xy in places.items()
        ],
        "area": [{"geometry": TOWN}],
    }
    for name, rows in layers.items():
        frame = gpd.GeoDataFrame(rows, crs=CRS)
        frame.geometry = shapely.transform(frame.geometry.to_numpy(), lambda xy: (xy + ORIGIN).round(2))
        (folder / f"{name}.gpkg").unlink(missing_ok=True)
        write_layer(frame, folder / f"{name}.gpkg", name, frame.geom_type[0], {"DESCRIPTION": "Invented sample data"})
    (folder / "profile.csv").write_text(PROFILE, encoding="utf-8")
    (folder / "stretches.csv").write_text(STRETCHES, encoding="utf-8")
    write_terrain(folder / "terrain.tif")


def design_mitigation(folder):
    """The walls follow from the engine, so they are designed anew whenever its levels change."""
    options = {"scenario": "new_line", "stretch_m": STRETCH_M, "out": folder / "mitigation.gpkg", "overwrite": True}
    return noisemap.design_barrier(folder / "project.toml", **options)


if __name__ == "__main__":
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2026-01-01T00:00:00Z"})  # so that unchanged files stay so
    sample = Path(__file__).resolve().parents[1] / "sample_gis"
    make(sample)
    design_mitigation(sample)
