import pytest

import noisemap
from tests.town import SETTINGS, numbers, town


@pytest.fixture(autouse=True)
def empty_cache(cache_folder):
    """Start each test with an empty cache."""


@pytest.fixture(scope="session")
def fresh():
    """The town's levels from one thread, without a cache."""
    return numbers(noisemap.run(**town(), settings=SETTINGS, cache=False, jobs=1))
