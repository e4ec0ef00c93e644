import csv
import io
import zipfile
from collections import Counter
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from tests.importers.support import RAW, degrees, hourly, layers_of, length_m, snapshot, write_osm, written
from tests.support import CRS, ORIGIN, lines, needs_shared, write_project

STOPS = {"A": (0, 0), "B": (1000, 0), "C": (2000, 0)}
BEND = [(-200, 0), (1100, 0), (1500, 300), (1900, 0), (2200, 0)]
TABLES = {
    "agency": "agency_name\nHill Railway",
    "routes": "route_id,route_short_name,route_type\nr,Hill,2\nb,Bus,3",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20300101,99991231\nend,0,0,0,0,0,1,1,20300101,99991231",
    "calendar_dates": "service_id,date,exception_type\nweek,20300101,2\nend,20300101,1",
    "trips": "route_id,service_id,trip_id\nr,week,local\nr,week,late\nr,week,express\nr,end,sunday\nb,week,bus",
    "frequencies": "trip_id,start_time,end_time,headway_secs\nlocal,07:00:00,09:00:00,600",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "local,0:00:00,0:00:00,A,1\nlocal,,,B,2\nlocal,0:04:00,0:04:00,C,10\n"
    "late,24:58:00,24:58:00,C,1\nlate,25:00:00,25:01:00,B,2\nlate,25:03:00,25:03:00,A,3\n"
    "express,12:00:00,12:00:00,A,1\nexpress,12:02:00,12:02:00,C,2\n"
    "sunday,15:00:00,15:00:00,A,1\nsunday,15:02:00,15:02:00,B,2\n"
    "bus,10:00:00,10:00:00,A,1\nbus,10:09:00,10:09:00,B,2",
    "stops": "stop_id,stop_name,stop_lon,stop_lat\n"
    + "\n".join("{0},{0},{1},{2}".format(name, *degrees(*xy)) for name, xy in STOPS.items()),
}
SHAPES = "shape_id,shape_pt_sequence,shape_pt_lon,shape_pt_lat\n" + "\n".join(
    "s,{},{},{}".format(number, *degrees(*xy)) for number, xy in enumerate(BEND)
)
WEST = {"h01": 1, "h07": 6, "h08": 6, "h12": 1}
EAST = {"h00": 1, "h07": 6, "h08": 6, "h12": 1}


def feed(path, **changes):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in (TABLES | changes).items():
            archive.writestr(f"feed/{name}.txt", text)
    return path


def crossing(folder, x, **settings):
    """Return the trains by hour that cross a line from south to north."""
    rail = hourly(folder, **settings).to_crs(CRS)
    counts = (
        rail[rail.intersects(shapely.LineString(np.add(ORIGIN, [(x, -900), (x, 900)])))].filter(regex=r"^h\d\d$").sum()
    )
    return pytest.approx(counts[counts > 0].to_dict(), rel=1e-3)


def test_calendars_frequencies_late_trains_and_an_express(cli, tmp_path):
    done = cli("import", "gtfs", feed(tmp_path / "hill.zip"), "--into", tmp_path)
    assert "Counted Wednesday 2030-01-02" in done.err
    assert "course of 2 lines is a guess" in done.err
    assert length_m(written(tmp_path, "rail")) == pytest.approx(2000, abs=0.5)
    assert (crossing(tmp_path, 500), crossing(tmp_path, 1500)) == (WEST, EAST)
    assert cli("import", "gtfs", tmp_path / "hill.zip", "--into", tmp_path, "--date", "2030-01-01").status == 0
    assert (crossing(tmp_path, 500), crossing(tmp_path, 1500)) == ({"h15": 1}, {})
    assert layers_of(tmp_path)["services"]["credit"] == "Timetable (GTFS): Hill Railway, 2030-01-01"


def test_trips_that_cannot_be_counted_are_named(cli, tmp_path):
    trips = TABLES["trips"].replace("week,late", "wek,late").replace("express", "rapid")
    done = cli("import", "gtfs", feed(tmp_path / "hill.zip", trips=trips), "--into", tmp_path)
    for words in ("the service wek", "trips.txt lacks: express", "fewer than two stops: rapid"):
        assert words in done.err


@pytest.mark.parametrize("named", [False, True])
def test_lines_follow_shapes(cli, tmp_path, named):
    trips = TABLES["trips"].replace("\n", ",s\n").replace("trip_id,s", "trip_id,shape_id") if named else TABLES["trips"]
    cli("import", "gtfs", feed(tmp_path / "hill.zip", shapes=SHAPES, trips=trips), "--into", tmp_path)
    assert length_m(written(tmp_path, "rail")) == pytest.approx(1100 + 500 + 500 + 100, abs=0.5)
    assert crossing(tmp_path, 1400) == EAST


@pytest.mark.parametrize("shapes", [{}, {"shapes": SHAPES}])
def test_each_train_counts_once_on_parallel_tracks(cli, tmp_path, shapes):
    line = {"railway": "rail", "name": "Hill"}
    ways = [
        (BEND[:2], line),
        (BEND[1:], line),
        ([(x, y + 4) for x, y in BEND], line),
        ([(300, 8), (700, 8)], line),
        ([(-200, -20), (900, -20)], {"railway": "tram"}),
        ([(100, 30), (600, 30)], line | {"name": "Other"}),
        ([(200, -8), (600, -8)], line | {"service": "siding"}),
    ]
    cli("import", "osm", write_osm(tmp_path / "a.osm", *ways), "--into", tmp_path)
    for _ in range(2):
        assert cli("import", "gtfs", feed(tmp_path / "hill.zip", **shapes), "--into", tmp_path).status == 0
    rail = written(tmp_path, "rail")
    assert set(rail["name"][rail.line_id.notna()]) == {"Hill"}
    assert "No traffic is given on 7 tracks" in cli("check", tmp_path / "project.toml").err
    idle = {"layers": {"rail": {"path": "a_rail.gpkg", "defaults": {"trains_day": 0, "trains_night": 0}}}}
    for x in (55, 255, 505, 975, 1025, 1305, 1705, 1955):
        assert crossing(tmp_path, x, **idle) == (WEST if x < 1000 else EAST)

    assert "added to those of another" in cli("import", "gtfs", feed(tmp_path / "b.zip"), "--into", tmp_path).err
    assert crossing(tmp_path, 505, **idle) == {hour: 2 * count for hour, count in WEST.items()}


def test_a_users_own_tracks_are_copied_and_never_written_to(cli, tmp_path):
    lines([(0, 5), (2000, 5)], 速度=65, remark="mine").to_file(tmp_path / "own.shp")
    entry = '{ path = "own.shp", fields = { speed_kmh = "速度" } }'
    text = f"[layers]\nrail = {entry}\n[scenarios.b.layers]\nrail = [{entry}]\n"
    (tmp_path / "project.toml").write_text(text, encoding="utf-8")
    before = {path: content for path, content in snapshot(tmp_path).items() if path.stem == "own"}
    assert "takes the place of own.shp" in cli("import", "gtfs", feed(tmp_path / "hill.zip"), "--into", tmp_path).err
    assert before.items() <= snapshot(tmp_path).items()
    assert gpd.read_file(tmp_path / "own_timetabled.gpkg").remark.tolist() == ["mine", "mine"]
    assert cli("check", tmp_path / "project.toml").status == 0


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, ["--date", "2029-12-31"], "no train runs on 2029-12-31. The feed covers 2030-01-01 to"),
        ({}, ["--date", "Monday"], "Give a day as 2026-04-01"),
        ({}, ["--route", "Bus"], 'has no rail route "Bus". It has: Hill'),
        ({}, [], "No train of the feed runs along a track of the project"),
        ({"stop_times": TABLES["stop_times"].replace("12:02:00", "noon")}, [], 'arrival_time is "noon"'),
        ({"stops": TABLES["stops"].replace("C,C", "D,C")}, [], 'the stop "C" is not in stops.txt'),
        ({"stops": TABLES["stops"].replace("stop_lon,stop_lat", "stop_lat,stop_lon")}, [], "no place, or swapped"),
        ({"frequencies": TABLES["frequencies"].replace("600", "0")}, [], "a headway is not positive"),
        ({"routes": "route_id\nr"}, [], "routes.txt: the column route_type is missing"),
    ],
)
def test_faults_leave_the_project_as_it_was(cli, tmp_path, changes, options, words):
    write_project(tmp_path, rail=lines([(0, 5000), (900, 5000)], speed_kmh=60))
    path = feed(tmp_path / "hill.zip", **changes)
    before = snapshot(tmp_path)
    done = cli("import", "gtfs", path, "--into", tmp_path, *options)
    assert (done.status, snapshot(tmp_path)) == (2, before)
    assert words in done.err


def plain_count(read, service):
    """Count departures between each pair of named stations, by hour."""

    def rows(name):
        return list(csv.DictReader(io.StringIO(read(f"{name}.txt").decode("utf-8-sig"))))

    names = {row["stop_id"]: row["stop_name"] for row in rows("stops")}
    trips = {row["trip_id"] for row in rows("trips") if row["service_id"] == service}
    calls = sorted(rows("stop_times"), key=lambda row: (row["trip_id"], int(row["stop_sequence"])))
    return Counter(
        (frozenset((names[one["stop_id"]], names[two["stop_id"]])), int(one["departure_time"].split(":")[0]) % 24)
        for one, two in pairwise(calls)
        if one["trip_id"] == two["trip_id"] and one["trip_id"] in trips
    )


@needs_shared
@pytest.mark.parametrize(
    ("source", "options", "service", "route_km"),
    [
        ("gtfs_fukuoka_subway/FukuokaCitySubway-20190316.zip", [], "平日", 13.1 + 4.7 + 12.0),
        ("gtfs_fukuoka_subway/FukuokaCitySubway-20190316.zip", ["--date", "2019-03-21"], "土休", 29.8),
        ("gtfs_utsunomiya_lrt", [], "平日", 14.6),
    ],
)
def test_real_feeds_against_a_plain_count_and_the_operators_lengths(cli, tmp_path, source, options, service, route_km):
    path = RAW / source
    done = cli("import", "gtfs", path, "--into", tmp_path, *options)
    read = zipfile.Path(path) if path.is_file() else path
    table = pd.read_csv(next(tmp_path.glob("*_services.csv"))).drop(columns="service").groupby("line").sum()
    counts = {
        (frozenset(line.partition(": ")[2].split("–")), int(hour[1:])): count
        for (line, hour), count in table.stack().items()
        if count
    }
    assert counts == plain_count(lambda name: (read / name).read_bytes(), service)
    assert length_m(written(tmp_path, "rail")) / 1000 == pytest.approx(route_km, rel=0.02)
    assert ("may be underground" in done.err) == ("subway" in source)
    assert ("may be underground" in cli("check", tmp_path / "project.toml").err) == ("subway" in source)
