"""Places by their use, and the FTA's three categories."""

import numpy as np
import pandas as pd
import pytest
import shapely

from noisemap.catalogues.uses import kinds_of
from tests.assessment.scenes import LDN_DB, NEARBY, cars, houses, run, verdict
from tests.support import LONG, TRAIN, beside, codes, layer, lines, table


@pytest.mark.parametrize(
    ("kind", "uses"),
    {
        "home": ["Residential", "semidetached_house", "共同住宅", "店舗等併用住宅", "411", "Studio apartment"],
        "hospital": ["hospital", "University Hospital", "大学病院"],
        "care_home": ["nursing_home", "care-home", "特別養護老人ホーム", "social_facility"],
        "hotel": ["hotel", "guest_house", "宿泊施設", "403", "ﾎﾃﾙ"],
        "school": ["kindergarten", "Primary School", "小学校", "保育園"],
        "school_or_hospital": ["文教厚生施設", "422", "education_welfare"],
        "institution": ["place_of_worship", "library", "寺院"],
        "park": ["park", "都市公園"],
        "quiet_place": ["concert_hall", "recording studio"],
        "other": [
            "parking",
            "car park",
            "hospitality",
            "動物病院",
            "warehouse",
            "non-residential",
            "非住宅",
            "pump house",
        ],
    }.items(),
)
def test_uses_are_read_in_each_vocabulary(kind, uses):
    assert {kinds_of(use)[0] for use in uses} == {kind}


HOURLY = table(
    "line,"
    + ",".join(f"h{hour:02}" for hour in range(24))
    + "\nA,"
    + ",".join(map(str, [0] * 5 + [20, 0, 2, 12] + [2] * 15))
)


def test_each_category_has_its_own_level_and_threshold():
    """With 55 dB existing, table 3-1 starts moderate impact at 56 dB, and at 61 dB in category 3."""
    rail = lines(LONG, name="A", speed_kmh=70, lae_db=84, status="new")
    uses = ["hospital", "hotel", "school", "concert hall", "warehouse", "文教厚生施設"]
    given = {"buildings": houses([25] * 6, use=uses, dwellings=None), "receivers": beside([-12.5], use="park")}
    result = run(["fta"], {"background_ldn_db": 55}, rail=rail, services=HOURLY, **given)
    found, park = result.assessment("buildings"), result.assessment("receivers").iloc[0]
    in_use_db = 84 + 10 * np.log10(12 / 3600)
    assert found.fta_moderate_db[0] == pytest.approx(84 + 10 * np.log10((40 + 10 * 24) / 86400), abs=0.02)
    assert (found.fta_moderate_category_3_db[2], found.fta_moderate_category_3_limit_db[2]) == pytest.approx(
        (in_use_db, 60.5), abs=0.02
    )
    assert (found.fta_moderate_category_1_db[3], found.fta_moderate_category_1_limit_db[3]) == pytest.approx(
        (in_use_db, 55.5), abs=0.02
    )
    assert (park.fta_moderate_category_3_db, park.fta_moderate_category_3_verdict) == (
        pytest.approx(in_use_db + 6, abs=0.02),
        "fails",
    )
    assert found.fta_moderate_verdict.tolist() == [
        "fails",
        "fails",
        "not assessed",
        "not assessed",
        "not assessed",
        "fails",
    ]
    whole = verdict(result, "fta")
    assert (whole["verdict"], whole["dwellings"]["fails"], whole["places"]["meets"]) == ("fails", 0, 1)
    assert whole["failing_uses"] == {"hospital": 1, "hotel": 1, "quiet_place": 1, "park": 1, "school_or_hospital": 1}


def test_the_existing_level_is_that_of_the_projects_peak_hour():
    rail = lines(LONG, LONG, name=["A", "B"], speed_kmh=70, lae_db=[70, 90], status=["new", "existing"])
    busy_at_noon = HOURLY.assign(line="B", h08=1, h12=100)
    result = run(["fta"], rail=rail, services=pd.concat([HOURLY, busy_at_noon]), receivers=beside([25], use="school"))
    assert round(90 - 10 * np.log10(3600)) == 54  # whose row has 55, or 60 in category 3
    assert result.assessment("receivers").fta_moderate_category_3_limit_db[0] == 59.5


@pytest.mark.parametrize(("ldn_db", "expected"), [(55.45, "meets"), (55.55, "fails")])
def test_the_fta_rounds_to_whole_decibels(ldn_db, expected):
    rail = lines(LONG, **TRAIN, lae_db=ldn_db - LDN_DB)
    found = run(["fta"], {"background_ldn_db": 54.6}, rail=rail, receivers=beside([25])).assessment("receivers").iloc[0]
    assert (found.fta_moderate_verdict, found.fta_moderate_margin_db) == (
        expected,
        pytest.approx(55.5 - ldn_db, abs=0.02),
    )


def test_a_receiver_without_a_use_shows_each_category_and_counts_as_a_dwelling():
    rail = lines(LONG, **TRAIN | {"trains_night": 0}, lae_db=81)
    result = run(["fta"], {"background_ldn_db": 55}, rail=rail, receivers=beside([25], id="park"))
    found = result.assessment("receivers").iloc[0]
    assert [found[f"fta_moderate{end}_verdict"] for end in ("", "_category_1", "_category_3")] == [
        "meets",
        "fails",
        "meets",
    ]
    assert verdict(result, "fta")["verdict"] == "meets"
    assert "receiver_without_use" in codes(result, "warning")


def test_a_hospital_decides_japans_standard_and_a_hotel_does_not():
    given = {"road": lines(LONG, **cars(1000), lanes=2), "zones": NEARBY.assign(area_type="A")}
    found = [
        verdict(run(["jp_environment"], buildings=houses([10], use=use, dwellings=None), **given), "jp_environment")
        for use in ("病院", "ホテル")
    ]
    assert [each["verdict"] for each in found] == ["fails", "not assessed"]


def test_more_trains_in_another_hour_do_not_hide_an_impact():
    rail = lines(LONG, LONG, name=["A", "B"], speed_kmh=70, lae_db=[82, 90], status=["new", "existing"])
    for trains in (11, 13):
        services = table(f"line,h08,h14\nA,{trains},12\nB,30,1")
        found = run(["fta"], rail=rail, services=services, receivers=beside([25], use="studio")).assessment("receivers")
        assert found.fta_moderate_category_1_margin_db[0] == pytest.approx(
            54.5 - 82 - 10 * np.log10(12 / 3600), abs=0.02
        )
    silent = run(
        ["fta"], rail=rail, services=table("line,h08,h14\nA,12,12\nB,30,0"), receivers=beside([25], use="studio")
    )
    assert verdict(silent, "fta")["reason"] == "no existing level"


def test_the_facade_with_the_least_margin_decides_even_if_it_was_a_party_wall():
    pair = layer([shapely.box(0, 10, 8, 18), shapely.box(0, 18, 8, 26)], height_m=6, dwellings=1)
    layers = {"rail": lines([(-600, 0), (600, 0)], **TRAIN, lae_db=80, clearance_m=12)}
    given = {"road": lines([(-600, 60), (600, 60)], **cars(1)), "buildings": pair}
    result = run(["fta"], {"background_ldn_db": 60}, {"built": {"layers": layers}}, {"method": "detailed"}, **given)
    found = result.assessment("buildings", scenario="built").iloc[0]
    assert (found.fta_moderate_db, found.fta_moderate_limit_db) == pytest.approx((found.rail_ldn, 57.5), abs=0.01)


def test_a_sheltered_facade_that_comes_close_is_marked():
    old, new = (
        lines([(-9000, 15), (9000, 15)], **TRAIN, lae_db=82, status="existing"),
        lines([(-9000, -975), (9000, -975)], **TRAIN, lae_db=104),
    )
    block = layer([shapely.box(0, 25.1, 8, 115)], height_m=6, dwellings=1)
    result = run(["fta"], settings={"propagation": {"max_distance_m": 9000}}, rail=[old, new], buildings=block)
    found = result.assessment("buildings").iloc[0]
    # The project has 50 dB all round. The front has an existing 68 dB, and the side has 54 dB some 50 m back.
    assert (found.fta_moderate_limit_db, found.fta_moderate_close_call) == (54.5, "within the uncertainty")
