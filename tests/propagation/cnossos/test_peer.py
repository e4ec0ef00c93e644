"""Koenji's engine scene against the levels of NoiseModelling 6.0.1, which was finely sampled."""

import numpy as np
import pytest

import noisemap
from tests.support import SHARED, needs_shared


# The peer's own points miss narrow gaps, most of all in reflections, so its levels have errors too.
@needs_shared
@pytest.mark.parametrize(
    ("project", "peer", "p95_db"),
    [
        ("project", "noisemodelling_levels", 0.4),
        ("reflections", "reflections_peer", 0.6),
        ("soft", "soft_peer", 0.4),
        ("barriers", "barriers_peer", 0.4),
    ],
)
def test_koenji_agrees_with_noisemodelling(project, peer, p95_db):
    folder = SHARED / "data/koenji/engine"
    expected_db = np.loadtxt(folder / f"{peer}.csv", delimiter=",", skiprows=1)[:, 1]
    found_db = noisemap.run(folder / f"{project}.toml", grid=False).receivers().total_leq24h
    error_db = abs(found_db[: len(expected_db)] - expected_db)
    assert np.median(error_db) <= 0.1
    assert np.percentile(error_db, 95) <= p95_db
