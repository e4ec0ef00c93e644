"""What the cut-off distance costs."""

import geopandas as gpd
import numpy as np

from noisemap.acoustics.indicators import LEQ24H
from noisemap.acoustics.levels import to_db
from noisemap.compute.grid import ScenarioEnergy
from noisemap.compute.levels import LevelCalculator
from noisemap.messages.text import Message
from noisemap.propagation.model import TOTAL, Points
from noisemap.propagation.registry import method_of

MATTERS_FROM_DB = 40
CUTOFF_TOLERANCE_DB = 0.5
CUTOFF_WIDENING = 4
SAMPLE_PLACES, SAMPLE_POINTS = 8, 16


def report_cutoff(
    calculator: LevelCalculator, name: str, energy: ScenarioEnergy | None, receivers: gpd.GeoDataFrame | None
) -> None:
    """Recompute a sample of places with a longer range, and warn if levels that matter rise."""
    plan = calculator.plan
    site, model, range_m = plan.sites[name], plan.models[name], plan.sites[name].range_m
    if method_of(site.settings).cutoff_m(site.settings) > range_m:
        return
    points, stage = (
        _sample(energy, receivers, site.settings.grid.height_m),
        Message("progress.checking_range", name=name),
    )
    cut_db, wide_db = (
        to_db(plan.channels.energy_of(calculator.runner.at_points(each, points, stage, (name, role)), TOTAL, LEQ24H))
        for role, each in (("cut", model), ("wide", model.with_range(CUTOFF_WIDENING * range_m)))
    )
    shown = (wide_db >= MATTERS_FROM_DB) & np.isfinite(cut_db)
    loss_db = wide_db[shown] - cut_db[shown]
    if risen := (loss_db > CUTOFF_TOLERANCE_DB).sum():
        worst = int(loss_db.argmax())
        plan.findings[name].note(
            "warning",
            "cutoff",
            Message(
                "compute.cutoff",
                range_m=range_m,
                cutoff_widening=CUTOFF_WIDENING * range_m,
                cutoff_tolerance_db=CUTOFF_TOLERANCE_DB,
                risen=risen,
                count=shown.sum(),
                matters_from_db=MATTERS_FROM_DB,
                cut_db=cut_db[shown][worst],
                wide_db=wide_db[shown][worst],
            ),
        )


def _sample(energy: ScenarioEnergy | None, receivers: gpd.GeoDataFrame | None, height_m: float) -> Points:
    """Return some receivers, and some cells from a few tiles: clusters cost less than scattered points."""
    random = np.random.default_rng(0)
    rows = [np.empty((0, 3))]
    if receivers is not None:
        rows.append(random.permutation(receivers[["x", "y", "height_m"]].to_numpy(float))[: 4 * SAMPLE_POINTS])
    if energy:
        tiles = list(energy.tiles)
        for index in random.permutation(len(tiles))[:SAMPLE_PLACES]:
            reached = energy.tiles[tiles[index]].sum(axis=(2, 3)).ravel() > 0
            xy = random.permutation(energy.grid.centres(tiles[index])[reached])[:SAMPLE_POINTS]
            rows.append(np.column_stack([xy, np.full(len(xy), height_m)]))
    sample = np.vstack(rows)
    return Points.at(sample[:, :2], sample[:, 2])
