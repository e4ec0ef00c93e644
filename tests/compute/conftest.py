import pytest


@pytest.fixture(autouse=True)
def empty_cache(cache_folder):
    """Start each test with an empty cache."""
