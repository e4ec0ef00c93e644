"""What must hold for every built-in standard, on seeded scenes."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely
import shapely.ops

from noisemap.assessment.standards import built_in
from tests.assessment.scenes import cars, run
from tests.support import TRAIN, layer, lines

SEEDS = range(4)
COUNTS = ["trains_day", "trains_night", "light_day", "light_night"]


def scene(seed):
    """Return the base's layers, and the rail and road of a scenario that changes, extends and adds lines."""
    random = np.random.default_rng(seed)

    def course(y_m):
        return np.column_stack([np.linspace(-900, 900, 7), y_m + random.uniform(-25, 25, 7)])

    old, trains = course(0), TRAIN | {"lae_db": random.uniform(70, 84)}
    fast = lines(
        course(-260),
        **TRAIN | {"speed_kmh": 260},
        cars=12,
        lamax_db=random.uniform(66, 74),
        name="fast",
        status="existing",
    )
    roads = lines(
        course(120),
        course(-130),
        **cars(random.uniform(20, 900, 2)),
        lanes=[2, 1],
        trunk=[True, False],
        name=["a", "b"],
    )
    corners = np.column_stack([np.arange(-190, 190, 12), random.uniform(-330, 260, 32)])
    uses = random.choice(["house", "apartments", "school", "hospital", "office"], 32)
    buildings = layer(
        [shapely.box(x, y, x + 10, y + 17) for x, y in corners], use=uses, floors=random.integers(1, 6, 32)
    )
    halves = [shapely.box(-300, -400, 0, 400), shapely.box(0, -400, 300, 400)]
    base = {
        "rail": pd.concat([lines(old[:4], **trains, name="old", status="existing"), fast], ignore_index=True),
        "road": roads,
        "buildings": buildings,
        "zones": layer(halves * 2, area_type=["A", "C", "I", "II"]),
        "area": layer([shapely.box(-200, -350, 200, 350)]),
    }
    upgraded = lines(
        old, **trains | {"lae_db": trains["lae_db"] + random.uniform(-4, 1)}, name="old", status="upgraded"
    )
    new = lines(course(220), **TRAIN, lae_db=random.uniform(70, 84), name="new", status="new")
    return base, {"rail": pd.concat([upgraded, fast, new], ignore_index=True), "road": scaled(roads, [1, 1.6])}


def scaled(frame, factors):
    return frame.assign(**{name: frame[name] * factors for name in frame.columns.intersection(COUNTS)})


def redrawn(frame, random):
    """Return the lines with more vertices, cut, partly reversed, renamed and shuffled."""
    rows = []
    for index, line in frame.geometry.items():
        cuts = [0, *sorted(random.uniform(0.35, 0.65, 2)), 1]
        for start, end in pairwise(cuts):
            part = shapely.ops.substring(line, start, end, normalized=True).segmentize(random.uniform(20, 200))
            rows.append((index, part.reverse() if start and end < 1 else part))
    pieces = frame.loc[[index for index, _ in rows]].set_geometry([part for _, part in rows], crs=frame.crs)
    return (
        pieces.assign(name=pieces["name"] + str(random.integers(99)))
        .sample(frac=1, random_state=random)
        .reset_index(drop=True)
    )


def assessed(base, **scenarios):
    return run(
        built_in(), {"background_ldn_db": 45}, {name: {"layers": own} for name, own in scenarios.items()}, **base
    )


def at_places(result, name):
    return result.assessment("buildings", scenario=name).filter(like="_verdict")


def outcomes(result, name):
    found = result.summary["scenarios"][name]["assessment"]["standards"]
    return {
        key: [each["verdict"], each["reason"], each.get("tables"), each.get("roadside"), each.get("failing_uses")]
        for key, each in found.items()
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_redrawing_splitting_reordering_and_renaming_change_no_verdict(seed):
    (base, built), random = scene(seed), np.random.default_rng(seed)
    again, same = ({name: redrawn(own[name], random) for name in built} for own in (built, base))
    first = assessed(base, built=built, same={})
    second = assessed(base | {name: redrawn(base[name], random) for name in built}, built=again, same=same)
    assert {each[0] for each in outcomes(first, "built").values()} > {"fails"}
    for name in first.scenarios:
        assert outcomes(second, name) == outcomes(first, name)
        pd.testing.assert_frame_equal(at_places(second, name), at_places(first, name))
    shuffled = assessed(base, built=built | {"buildings": base["buildings"].sample(frac=1, random_state=seed)})
    assert outcomes(shuffled, "built") == outcomes(first, "built")
    assert shuffled.summary["scenarios"]["built"]["option"] == first.summary["scenarios"]["built"]["option"]


@pytest.mark.parametrize("seed", SEEDS)
def test_more_traffic_never_turns_a_failure_into_a_pass(seed):
    (base, built), random = scene(seed), np.random.default_rng(seed)
    result = assessed(
        base, built=built, more={name: scaled(own, random.uniform(1, 4, len(own))) for name, own in built.items()}
    )
    before, after = at_places(result, "built"), at_places(result, "more")
    assert (before == "fails").any(axis=None) and not ((before == "fails") & (after[before.columns] != "fails")).any(
        axis=None
    )
    assert all(
        outcomes(result, "more")[key][0] == "fails"
        for key, each in outcomes(result, "built").items()
        if each[0] == "fails"
    )


@pytest.mark.parametrize("rule", ["most_exposed", "by_floor", "louder_half"])
def test_removed_homes_are_no_relief_and_every_table_sums_to_its_inputs(rule):
    base, built = scene(len(rule))
    scenarios = {"taken": {"layers": {"land_take": base["buildings"][::3][["geometry"]]}}, "built": {"layers": built}}
    result = run(built_in(), {"exposure_rule": rule, "background_ldn_db": 45}, scenarios, **base)
    found, homes = result.summary["scenarios"]["taken"]["option"], result.assessment("buildings")
    assert found["homes_removed"] == homes.dwellings[::3].sum() > 0
    assert (
        {each["relieved"] for each in found["limits"].values()} == set(found["highly_annoyed_change"].values()) == {0}
    )
    for name in result.scenarios:
        sums = result.exposure(scenario=name).groupby("table").sum(numeric_only=True)
        expected = [(homes.dwellings > 0).sum(), homes.dwellings.sum(), homes.people.sum()]
        assert sums[["buildings", "dwellings", "people"]].to_numpy() == pytest.approx(np.tile(expected, (len(sums), 1)))
        assert set(sums.schools[sums.index.str.startswith("eu_end")]) == {(homes.use == "school").sum()}
        buildings = result.assessment("buildings", scenario=name)
        for column in buildings.filter(like="_verdict"):
            margin_db = buildings[column.replace("verdict", "margin_db")]
            assert not (
                (margin_db > 0) & (buildings[column] != "meets") | (margin_db < 0) & (buildings[column] != "fails")
            ).any()
