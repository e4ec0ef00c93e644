"""Each importer on a sample and on ten times as much: time should grow linearly, and memory stay under 1 GB.

python -m benchmarks.importers [KIND ...]

The larger input is ten copies of the sample side by side, in one file where the format allows it. Time is the CPU time
of the import alone, best of three. Memory is the peak of the whole command.
"""

import json
import re
import sys
import tempfile
import time
import zipfile
from itertools import count
from pathlib import Path

import geopandas as gpd
import osmium
import pandas as pd
import rasterio

from benchmarks.common import SHARED, best_of, command
from noisemap import importers

RAW = SHARED / "data" / "raw"
TIMES = 10
MAX_RATIO = 1.3 * TIMES
MAX_MB = 1000
ID_STEP = 10**11


def pbf(folder, copies):
    source = RAW / "helsinki_osm" / "Helsinki.osm.pbf"
    with osmium.SimpleWriter(folder / "a.osm.pbf") as writer:
        for kind in (osmium.osm.NODE, osmium.osm.WAY, osmium.osm.RELATION):
            for copy in range(copies):
                for each in osmium.FileProcessor(source, kind):
                    writer.add(each.replace(id=each.id + copy * ID_STEP, **moved(each, copy)))
    return [folder / "a.osm.pbf"]


def moved(each, copy):
    if each.is_node():
        return {"location": (each.lon + 0.03 * copy, each.lat)}
    if each.is_way():
        return {"nodes": [node.ref + copy * ID_STEP for node in each.nodes]}
    return {"members": [(member.type, member.ref + copy * ID_STEP, member.role) for member in each.members]}


def overpass(folder, copies):
    source = json.loads((RAW / "tokyo_shimokitazawa_osm" / "shimokitazawa.overpass.json").read_bytes())["elements"]
    elements = [
        each
        | {"id": each["id"] + copy * ID_STEP}
        | (
            {"lon": each["lon"] + 0.03 * copy}
            if "lon" in each
            else {"nodes": [n + copy * ID_STEP for n in each["nodes"]]}
        )
        for copy in range(copies)
        for each in source
    ]
    (folder / "a.json").write_text(json.dumps({"elements": elements}), encoding="utf-8")
    return [folder / "a.json"]


def gtfs(folder, copies):
    with zipfile.ZipFile(next((RAW / "gtfs_fukuoka_subway").glob("*.zip"))) as archive:
        for name in ("routes", "trips", "stops", "stop_times", "shapes", "calendar", "calendar_dates"):
            table = pd.read_csv(archive.open(f"{name}.txt"), dtype=str)
            keys = [key for key in table if key.endswith("_id") or key in ("parent_station", "stop_name")]
            parts = [
                table.assign(**{key: table[key] + f"/{copy}" for key in keys}).assign(
                    **{key: table[key].astype(float) + 0.1 * copy for key in table if key.endswith("_lat")}
                )
                for copy in range(copies)
            ]
            pd.concat(parts).to_csv(folder / f"{name}.txt", index=False)
    return [folder]


def ksj(folder, copies):
    frame = gpd.read_file(RAW / "ksj_n02" / "N02-19_RailroadSection2.shp")
    parts = [frame.assign(N02_003=frame.N02_003 + str(k), geometry=frame.translate(0.2 * k)) for k in range(copies)]
    pd.concat(parts).to_file(folder / "N02-19_RailroadSection.shp", encoding="cp932")
    return [folder]


def repeated(text, tag, copies, shift):
    """Return XML with the run of elements of one tag repeated, each copy changed by `shift`."""
    start, end = re.search(f"<{tag}[ >]", text).start(), text.rindex(f"</{tag}>") + len(tag) + 3
    return text[:start] + "".join(shift(text[start:end], copy) for copy in range(copies)) + text[end:]


def plateau(folder, copies):
    text = (RAW / "plateau_citygml" / "52397519_bldg_6697_op.gml").read_text(encoding="utf-8")
    text = repeated(text, "core:cityObjectMember", copies, lambda part, k: part.replace(" 139.7", f" 139.{k}"))
    (folder / "a.gml").write_text(text, encoding="utf-8")
    return [folder / "a.gml"]


def gsi(folder, copies):
    text = next((RAW / "dem").glob("*.xml")).read_text(encoding="utf-8")
    for copy in range(copies):
        east, west = (f" {138.5 + 0.0125 * (copy + edge):.4f}<" for edge in (1, 0))
        tile = text.replace(" 138.5125<", east).replace(" 138.5<", west)
        (folder / f"FG-GML-{copy}-DEM5A.xml").write_text(tile, encoding="utf-8")
    return [folder]


def geotiff(folder, copies):
    with rasterio.open(RAW / "dem" / "fuji_1.tif") as source:
        for copy in range(copies):
            transform = source.transform * rasterio.Affine.translation(copy * source.width, 0)
            with rasterio.open(folder / f"{copy}.tif", "w", **source.profile | {"transform": transform}) as tile:
                tile.write(source.read())
    return [folder]


def landxml(folder, copies):
    text = (RAW / "landxml_m3_road" / "M3_RS-CL.tg.xml").read_text(encoding="latin-1")
    text = repeated(text, "Alignment", copies, lambda part, k: part.replace(">678", f">67{k}").replace("- CL", str(k)))
    (folder / "a.xml").write_text(text, encoding="latin-1")
    return [folder / "a.xml"]


CASES = [
    ("osm", "PBF", pbf),
    ("osm", "Overpass JSON", overpass),
    ("gtfs", "new lines", gtfs),
    ("gtfs", "onto tracks", gtfs),
    ("ksj", "Shapefile", ksj),
    ("plateau", "CityGML", plateau),
    ("dem", "GSI XML", gsi),
    ("dem", "GeoTIFF", geotiff),
    ("landxml", "alignments", landxml),
]


def measure(kind, form, make, copies):
    """Return the import's CPU time in seconds, and the command's peak memory in MB."""
    with tempfile.TemporaryDirectory() as scratch:
        (raw := Path(scratch, "raw")).mkdir()
        files, run = make(raw, copies), getattr(importers, f"import_{kind}")
        projects = [Path(scratch, str(number)) for number in range(4)]
        for project in projects if form == "onto tracks" else ():
            run(importers.ImportRequest(files, project, name="tracks"))
        turn = count()
        cpu_s, _ = best_of(3, lambda: run(importers.ImportRequest(files, projects[next(turn)])), time.process_time)
        return cpu_s, command("import", kind, *files, "--into", projects[3])[1]


def main(kinds):
    print(f"| Importer | Sample, s | {TIMES} times, s | Ratio | Peak, MB |\n|---|---|---|---|---|")
    passed = True
    for kind, form, make in (case for case in CASES if case[0] in kinds or not kinds):
        (small_s, _), (large_s, peak_mb) = (measure(kind, form, make, copies) for copies in (1, TIMES))
        print(
            f"| {kind}, {form} | {small_s:.2f} | {large_s:.2f} | {large_s / small_s:.1f} | {peak_mb:.0f} |", flush=True
        )
        passed &= large_s / small_s <= MAX_RATIO and peak_mb < MAX_MB
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
