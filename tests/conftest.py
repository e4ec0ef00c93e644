from types import SimpleNamespace

import pytest

import noisemap
from noisemap.cli.main import main
from tests.town import SETTINGS, numbers, town


@pytest.fixture
def cli(capsys):
    """Run the command in this process, and return its exit status and both streams."""

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code or 0, out=captured.out, err=captured.err)

    return call


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Keep the tests out of the user's tile cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NOISEMAP_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def cache_folder(tmp_path_factory, monkeypatch):
    """Give the test an empty cache of its own."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("NOISEMAP_CACHE_DIR", str(folder))
    return folder


@pytest.fixture(scope="session")
def fresh():
    """The town's levels from one thread, without a cache."""
    return numbers(noisemap.run(**town(), settings=SETTINGS, cache=False, jobs=1))
