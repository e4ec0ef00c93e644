"""A result folder is the old one or the new one, and the user's files are safe."""

import errno
import itertools
import json
import os
import signal
import sys
from pathlib import Path

import pytest

from noisemap.messages.findings import Findings, InputError
from noisemap.outputs.folder import lock_output
from tests.town import names_in, snapshot

OLD = ["map.html", "base/a.tif", "base/c.gpkg", "gone/a.tif"]
NEW = ["map.html", "base/a.tif", "base/c.gpkg", "added/a.tif"]
MINE = {"notes.txt": b"mine", "base/photo.jpg": b"mine too", "work/deep/plan.qgz": b"and this"}

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


def publish(out, names, word):
    findings = Findings()
    with lock_output(out) as folder:
        fill(folder.draft, dict.fromkeys(names, word.encode() * 50))
        summary = {"noisemap_version": word, "files": [*names, "summary.json"], "file_marks": folder.marks()}
        (folder.draft / "summary.json").write_text(json.dumps(summary))
        folder.commit(findings)
    return findings.notes


def fill(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def earlier(home):
    publish(home / "out", OLD, "old")
    fill(home / "out", MINE)
    return home / "out"


@pytest.fixture
def out(tmp_path):
    return earlier(tmp_path / "home")


@pytest.fixture
def new(tmp_path):
    publish(tmp_path / "alone", NEW, "new")
    return snapshot(tmp_path / "alone") | MINE


def killed_at(step, work):
    """Run in a child that is killed just before its n-th change to the disk. Return whether it came that far."""
    if (child := os.fork()) == 0:
        steps, changes = (
            itertools.count(),
            {"os.rename", "os.remove", "os.rmdir", "os.mkdir"},
        )
        sys.addaudithook(lambda event, _: event in changes and next(steps) == step and os.kill(os.getpid(), 9))
        try:
            work()
            os._exit(0)
        finally:
            os._exit(1)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL)
    return status != 0


@needs_fork
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_before_every_single_step(tmp_path, new, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    seen = set()
    for step in itertools.count():
        out = earlier(tmp_path / str(step))
        old = snapshot(out)
        if not killed_at(step, lambda out=out: publish(out, NEW, "new")):
            break
        found = snapshot(out)
        seen.add(state := "old" if found == old else "new" if found == new else "part")
        if state == "part":
            assert MINE.items() <= found.items() and "summary.json" not in found
            assert found.items() <= old.items() or found.items() <= new.items()
        with lock_output(out):
            assert snapshot(out) == (new if state == "new" else old)
        publish(out, NEW, "new")
        assert (snapshot(out), names_in(out.parent)) == (new, ["out"])
    assert seen == {"old", "part", "new"}


def test_the_working_folder_stays_the_same_folder(out, new, monkeypatch):
    monkeypatch.chdir(out)
    publish(Path(), NEW, "new")
    assert (snapshot(Path()), Path.cwd(), names_in(out.parent)) == (new, out, ["out"])
    assert not (out / "gone").exists()


def test_a_mounted_folder_is_written_from_within(out, new, monkeypatch):
    monkeypatch.setattr(os.path, "ismount", lambda path: True)
    publish(out, NEW, "new")
    assert (snapshot(out), (out / ".noisemap").exists()) == (new, False)


def test_a_file_saved_during_the_change_is_kept(out, new, monkeypatch):
    rename = Path.rename

    def save_first(source, target):
        if source.name == "map.html":
            (out / "late.txt").write_bytes(b"late")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", save_first)
    publish(out, NEW, "new")
    assert snapshot(out) == new | {"late.txt": b"late"}


@pytest.mark.parametrize("name", ["map.html", "summary.json", "base/a.tif", "base"])
def test_a_users_file_with_the_name_of_an_output_is_refused(tmp_path, name):
    fill(tmp_path / "out", {name: b'{"files": ["map.html"]}'})
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match=f"1 file that noisemap did not write, where results would go: {name}. Move"):
        publish(tmp_path / "out", NEW, "new")
    assert snapshot(tmp_path) == before


def test_an_output_that_the_user_edited_is_kept(out):
    for version, kept in ((b"first", "map.edited.html"), (b"second", "map.edited2.html")):
        (out / "map.html").write_bytes(version)
        (note,) = (note for note in publish(out, NEW, "new") if note.code == "edited_output")
        assert f"Your version is kept as {kept}" in note.message
        assert (out / kept).read_bytes() == version
    assert (out / "map.edited.html").read_bytes() == b"first"


@pytest.mark.skipif(sys.platform == "win32", reason="makes links")
def test_a_summary_has_no_say_outside_its_folder(out):
    fill(out.parent, {"beside/thesis.txt": b"mine"})
    (out / "link").symlink_to(out.parent / "beside")
    names = ["../beside/thesis.txt", str(out.parent / "beside/thesis.txt"), "link/thesis.txt"]
    (out / "summary.json").write_text(json.dumps({"noisemap_version": "1", "files": [*OLD, *names, "summary.json"]}))
    publish(out, NEW, "new")
    assert (out / "link").is_symlink() and (out / "link/thesis.txt").read_bytes() == b"mine"


def test_two_runs_do_not_share_a_folder(out, new):
    with lock_output(out) as first:
        fill(first.draft, {"half.tif": b"half"})
        with pytest.raises(OSError, match=r"Another run is writing to .*out. Wait for it"):
            publish(out.parent / "." / "out", NEW, "new")
        assert snapshot(first.draft) == {"half.tif": b"half"}
    publish(out, NEW, "new")
    assert snapshot(out) == new


def test_a_file_that_windows_holds_open_undoes_the_change(out, monkeypatch):
    old, rename = snapshot(out), Path.rename

    def refuse(source, target):
        if source.name == "c.gpkg":
            error = PermissionError(errno.EACCES, "The process cannot access the file", str(source))
            error.winerror = 32
            raise error
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", refuse)
    with pytest.raises(OSError, match=r"c\.gpkg is open in another program, such as QGIS .* results are unchanged"):
        publish(out, NEW, "new")
    assert (snapshot(out), names_in(out.parent)) == (old, ["out"])


def test_an_undo_that_fails_is_finished_later(out, monkeypatch):
    old, rename, calls = snapshot(out), Path.rename, itertools.count()

    def falter(source, target):
        if next(calls) in (6, 8):
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", falter)
    with pytest.raises(KeyboardInterrupt):
        publish(out, NEW, "new")
    assert (snapshot(out), names_in(out.parent)) == (old, ["out"])


def test_a_geopackage_with_a_live_log_is_not_replaced(out):
    (out / "base/c.gpkg-wal").touch()
    old = snapshot(out)
    with pytest.raises(OSError, match=r"c\.gpkg is open in another program"):
        publish(out, NEW, "new")
    assert snapshot(out) == old
