"""CNOSSOS-EU emission, chosen in the layers and the project."""

import numpy as np
import pytest

import noisemap
from noisemap.acoustics.bands import A_WEIGHTING_DB
from noisemap.emission.cnossos import rail, road
from tests.support import CARS, LONG, TRAIN, add_db, beside, levels, lines


@pytest.mark.parametrize("method", ["decay", "detailed"])
def test_a_cnossos_road(method):
    roads = lines(LONG, **CARS, medium_pct=25, surface="pavers")
    settings = {"method": method, "emission": {"road": "cnossos"}, "propagation": {"favourable_share": 0}}
    power_db = [
        road.power_per_metre_db(category, 50, surface="pavers", temperature_c=15)
        + A_WEIGHTING_DB
        + 10 * np.log10(count)
        for category, count in (("1", 600), ("2", 15), ("3", 45))
    ]
    expected_db = add_db(*np.ravel(power_db)) - 8 + 10 * np.log10(np.pi / 10)
    found = levels(settings, road=roads, receivers=beside([10]))
    assert found.road_leq_day[0] == pytest.approx(expected_db, abs=0.02 if method == "decay" else 0.25)


def test_a_cnossos_train():
    power = rail.power_per_metre_db(rail.vehicles()["coach"], rail.tracks()["ballast_wooden"], 70)
    per_metre_db = add_db(*(power.a_db + A_WEIGHTING_DB)) + 10 * np.log10(6 * 200 / 15)
    found = levels(
        rail=lines(LONG, **TRAIN, train="cnossos_coach", cars=6, track="ballast_wooden"), receivers=beside([25])
    )
    assert found.rail_leq_day[0] == pytest.approx(per_metre_db - 8 + 10 * np.log10(0.505 * np.pi / 25), abs=0.02)


@pytest.mark.parametrize(
    ("layers", "words"),
    [
        ({"road": lines(LONG, **CARS, surface="pavers")}, 'needs road = "cnossos"'),
        ({"rail": lines(LONG, **TRAIN, track="ballast_wooden")}, "needs a cnossos_ train"),
        ({"rail": lines(LONG, **TRAIN, train="cnossos_emu")}, "cars is missing"),
    ],
)
def test_options_that_do_not_go_together(layers, words):
    with pytest.raises(noisemap.InputError, match=words):
        noisemap.check(**layers)
