"""A scheduler and two worker processes on this machine's loopback address."""

import socket
import subprocess

import pytest

import noisemap
from noisemap.compute import cluster, tiling
from tests.support import TRAIN, lines, write_project
from tests.town import SETTINGS, assert_same, numbers, start, town

distributed = pytest.importorskip("distributed")

LOCAL = {"dashboard": False}
RAIL = {"rail": lines([(0, 0), (100, 0)], **TRAIN), "settings": {"grid": {"spacing_m": 50}}, "cache": False}


def scheduler():
    return distributed.LocalCluster(
        n_workers=0, processes=True, host="127.0.0.1", dashboard_address="127.0.0.1:0", scheduler_kwargs=LOCAL
    )


@pytest.fixture(scope="module")
def staffed(tmp_path_factory):
    """Yield the scheduler's address and its workers. Each has a folder of its own, and sees no input."""
    with scheduler() as local, distributed.Client(local, set_as_default=False) as client:
        options = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--no-nanny",
            "--nthreads",
            "1",
        ]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        workers = [
            start("-m", "dask", "worker", local.scheduler_address, *options, cwd=tmp_path_factory.mktemp("w"), **quiet)
            for _ in range(2)
        ]
        try:
            client.wait_for_workers(2, timeout=120)
            yield local, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def forbid_local_work(monkeypatch):
    """Make any map tile that is computed in this process fail. Calibrating a train runs a job of one receiver."""
    from noisemap.propagation.cnossos.job import DetailedJob

    run = DetailedJob.run
    monkeypatch.setattr(DetailedJob, "run", lambda job, stopped: run(job, stopped) if len(job.receivers) < 2 else 1 / 0)


def test_a_cluster_gives_the_levels_of_one_thread_and_fills_the_cache(staffed, fresh, monkeypatch):
    forbid_local_work(monkeypatch)
    assert_same(numbers(noisemap.run(**town(), settings=SETTINGS, scheduler=staffed[0].scheduler_address)), fresh, 0.01)
    assert noisemap.run(**town(), settings=SETTINGS).summary["work"]["tiles"]["computed"] == 0


def test_a_worker_with_other_code_is_refused(staffed, monkeypatch):
    monkeypatch.setattr(cluster, "code_digest", lambda module: "other")
    with pytest.raises(ConnectionError, match=r"has another version of noisemap\. Install the same"):
        noisemap.run(**RAIL, scheduler=staffed[0].scheduler_address)


def test_a_run_outlives_a_worker_that_is_killed(staffed, fresh, monkeypatch):
    local, workers = staffed
    forbid_local_work(monkeypatch)
    monkeypatch.setattr(tiling, "TILE_CELLS", 4)
    left = []

    def kill(stage, done, total):
        if stage == "Mapping base" and done == 5:
            workers[0].kill()
            workers[0].wait()
            left.append(total - done)

    result = noisemap.run(**town(), settings=SETTINGS, scheduler=local.scheduler_address, progress=kill)
    assert left[0] > 20
    assert_same(numbers(result), fresh, 0.01)


def test_a_scheduler_without_workers_does_not_hang(monkeypatch):
    monkeypatch.setattr(cluster, "WITHOUT_WORKERS_S", 0.5)
    with scheduler() as local, pytest.raises(ConnectionError, match=r"has had no workers .* `dask worker tcp://127"):
        noisemap.run(**RAIL, scheduler=local.scheduler_address)


def test_a_wrong_address_is_explained(tmp_path, cli, monkeypatch):
    project = write_project(tmp_path, rail=RAIL["rail"])
    for address in ("", "8786", "127.0.0.1:99999"):
        done = cli("run", project, "--scheduler", address)
        assert (done.status, "such as tcp://127.0.0.1:8786" in done.err) == (2, True)
    monkeypatch.setattr(cluster, "CONNECT_S", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        done = cli("run", project, "--scheduler", f"127.0.0.1:{deaf.getsockname()[1]}")
    assert (done.status, "No dask scheduler answers" in done.err, (tmp_path / "out").exists()) == (1, True, False)
