import pytest

import noisemap
from tests.scale.town import SETTINGS, numbers, town


@pytest.fixture(autouse=True)
def cache_folder(tmp_path_factory, monkeypatch):
    """Start each test with an empty cache."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("NOISEMAP_CACHE_DIR", str(folder))
    return folder


@pytest.fixture(scope="session")
def fresh():
    """The town's levels from one thread, without a cache."""
    return numbers(noisemap.run(**town(), settings=SETTINGS, cache=False, jobs=1))
