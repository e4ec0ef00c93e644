"""How an import enters a project."""

import json
import zipfile
from pathlib import Path

import pytest

from noisemap.inputs import safe_io
from tests.importers.support import layers_of, ring, snapshot, write_osm, written
from tests.importers.test_gtfs import feed
from tests.support import TRAIN, lines

WAYS = ([(0, 0), (300, 0)], {"railway": "rail"}), (ring(0, 30, 10), {"building": "yes"})


@pytest.fixture
def source(tmp_path_factory):
    return write_osm(tmp_path_factory.mktemp("raw") / "town.osm", *WAYS)


def test_from_a_raw_file_to_a_map_with_guesses_and_credits(cli, tmp_path, source):
    assert "--assume-traffic" in cli("import", "osm", source, "--only", "rail", "--into", tmp_path).out
    refused = cli("run", tmp_path / "project.toml")
    assert (refused.status, refused.err.count("error:")) == (2, 1)
    assert "--assume-traffic" in refused.err
    guess = "town_rail.gpkg: speed_kmh is a guess on 1 feature (80)."
    assert guess in cli("check", tmp_path / "project.toml", "--assume-traffic").err
    assert cli("run", tmp_path / "project.toml", "--assume-traffic").status == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_bytes())["scenarios"]["base"]
    assert guess in [note["message"] for note in summary["defaults"]]
    assert summary["credits"] == ["© OpenStreetMap contributors, ODbL"]
    for page in ("map.html", "report.html"):
        assert "OpenStreetMap contributors, ODbL" in (tmp_path / "out" / page).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "layers",
    [
        '[layers]  # all\nrail = "own.gpkg"  # 私の線路\n',
        '[layers]  # all\nrail = [\n  "own.gpkg",  # 私の線路\n]\n',
        '[layers]  # all\nrail = { path = "own.gpkg", defaults = { cars = 4 } }  # 私の線路\n',
        '# all\nlayers = { rail = "own.gpkg" }  # 私の線路\n',
        '# all\nlayers.rail = "own.gpkg"  # 私の線路\n',
        '[layers.rail]  # all\npath = "own.gpkg"  # 私の線路\n',
        '[[layers.rail]]  # all\npath = "own.gpkg"  # 私の線路\n',
    ],
)
def test_the_users_edits_and_comments_stay(cli, tmp_path, source, layers):
    lines([(0, 90), (300, 90)], **TRAIN).to_file(tmp_path / "own.gpkg")
    text = f'# Mine\ntitle   = "T"\nmethod = "decay"\n{layers}\n[grid]\nspacing_m = 10 # coarse\n'
    (tmp_path / "project.toml").write_text(text, encoding="utf-8", newline="\r\n")
    for _ in range(2):
        assert "is used together with own.gpkg" in cli("import", "osm", source, "--into", tmp_path).err
    after = (tmp_path / "project.toml").read_bytes().decode()
    for kept in ('# Mine\r\ntitle   = "T"\r\n', "# all", "# 私の線路", "spacing_m = 10 # coarse"):
        assert kept in after
    given = layers_of(tmp_path)
    assert [each["path"] if isinstance(each, dict) else each for each in given["rail"]] == [
        "own.gpkg",
        "town_rail.gpkg",
    ]
    assert (given["buildings"], "area" in given) == ("town_buildings.gpkg", False)


def test_a_blank_layer_gives_way(cli, tmp_path, source):
    cli("init", tmp_path)
    cli("import", "osm", source, "--into", tmp_path)
    assert layers_of(tmp_path)["rail"] == "town_rail.gpkg"


def test_an_edited_layer_is_not_overwritten_unasked(cli, tmp_path, source):
    cli("import", "osm", source, "--into", tmp_path)
    written(tmp_path, "rail").assign(trains_day=123).to_file(tmp_path / "town_rail.gpkg", layer="rail")
    before = snapshot(tmp_path)
    done = cli("import", "osm", source, "--into", tmp_path)
    assert (done.status, snapshot(tmp_path)) == (2, before)
    assert "town_rail.gpkg" in done.err and "has been edited" in done.err and "--replace" in done.err
    assert cli("import", "osm", source, "--into", tmp_path, "--replace").status == 0
    assert (tmp_path / "town_rail.backup1.gpkg").read_bytes() == before[tmp_path / "town_rail.gpkg"]
    assert written(tmp_path, "rail").trains_day.isna().all()


def test_other_data_of_the_same_name_replaces_nothing_unasked(cli, tmp_path, source):
    cli("import", "osm", source, "--into", tmp_path)
    before = (tmp_path / "town_rail.gpkg").read_bytes()
    write_osm(source, WAYS[0])
    assert 'under the name "town". Add --replace' in cli("import", "osm", source, "--into", tmp_path).err
    assert cli("import", "gtfs", feed(source.with_name("town.zip")), "--build", "--into", tmp_path).status == 0
    assert layers_of(tmp_path)["rail"] == ["town_rail.gpkg", "town_gtfs_rail.gpkg"]
    assert (tmp_path / "town_rail.gpkg").read_bytes() == before


def test_a_failure_while_moving_files_in_is_undone(cli, tmp_path, source, monkeypatch):
    cli("import", "osm", source, "--only", "rail", "--into", tmp_path)
    before, rename = snapshot(tmp_path), Path.rename

    def locked(path, goal):
        if goal == tmp_path / "town_buildings.gpkg":
            raise PermissionError("locked")
        return rename(path, goal)

    monkeypatch.setattr(Path, "rename", locked)
    assert cli("import", "osm", source, "--into", tmp_path).status == 1
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("kind", "root"), [("osm", "osm"), ("plateau", "CityModel"), ("landxml", "LandXML"), ("dem", "Dataset")]
)
def test_entities_are_never_expanded(cli, tmp_path, kind, root):
    text = f'<!DOCTYPE a [<!ENTITY e "ee"><!ENTITY f "&e;&e;">]><{root} a="FGD_GMLSchema"><DEM>&f;</DEM></{root}>'
    (tmp_path / "a.xml").write_text(text, encoding="utf-8")
    assert "declares XML entities" in cli("import", kind, tmp_path / "a.xml", "--into", tmp_path / "p").err


@pytest.mark.parametrize("kind", ["osm", "gtfs", "ksj", "plateau", "dem", "landxml"])
def test_wrong_empty_escaping_and_huge_files_are_refused(cli, tmp_path, kind, monkeypatch):
    for name, content in (
        ("empty", b""),
        ("noise", bytes(range(256))),
        ("cut.xml", b"<osm><way"),
        ("cut.zip", b"PK\3\4"),
    ):
        (tmp_path / name).write_bytes(content)
    with zipfile.ZipFile(tmp_path / "out.zip", "w") as archive:
        archive.writestr("../stop_times.txt", "x")
    before = snapshot(tmp_path)
    for path in [*before, tmp_path / "absent"]:
        done = cli("import", kind, path, "--into", tmp_path / "p")
        assert (done.status, path.name in done.err) == (2, True)
    monkeypatch.setattr(safe_io, "MB", 0.01)
    assert "the limit for such a file is" in cli("import", kind, tmp_path / "noise", "--into", tmp_path / "p").err
    assert snapshot(tmp_path) == before
