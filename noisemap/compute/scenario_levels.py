"""Computing one scenario's grid and receivers, and checking what the cut-off distance costs."""

import geopandas as gpd
import numpy as np

from noisemap.acoustics.indicators import LEQ24H
from noisemap.acoustics.levels import to_db, to_db_or_nan
from noisemap.assessment.scenario_result import ScenarioResult, quantities
from noisemap.assessment.validity import measured_range
from noisemap.compute.extras import extra_columns, extra_surfaces
from noisemap.compute.plan import Plan
from noisemap.compute.runner import Runner
from noisemap.inputs.scene import Scene
from noisemap.messages.findings import Findings, counted, some
from noisemap.outputs.palette import EDGES_DB
from noisemap.propagation.model import TOTAL, Model, Points

CUTOFF_TOLERANCE_DB = 0.5
CUTOFF_WIDENING = 4
SAMPLE_PLACES, SAMPLE_POINTS = 8, 16


def propagate(plan: Plan, name: str, runner: Runner) -> ScenarioResult:
    scene, model, findings = plan.scenes[name], plan.models[name], plan.findings[name]
    energy = receivers = None
    if plan.grid:
        height_m = scene.settings.grid.height_m
        energy = runner.on_grid(model, plan.grid, plan.tiles[name], height_m, plan.area, f"Mapping {name}")
    if "receivers" in scene.layers:
        receivers = _at_receivers(scene, model, runner, findings)
    computed = ScenarioResult(scene, model, findings, energy, receivers, extras=extra_surfaces(plan, name, runner))
    if scene.settings.propagation.max_distance_m or scene.settings.method != "decay":
        _check_cutoff(computed, runner)
    return computed


def _at_receivers(scene: Scene, model: Model, runner: Runner, findings: Findings) -> gpd.GeoDataFrame:
    layer = scene.layers["receivers"]
    points = Points.at(layer.get_coordinates().to_numpy(), layer.height_m.to_numpy())
    energy = runner.at_points(model, points, f"Receivers of {scene.name}")
    columns = {"id": layer["id"], "x": points.xy[:, 0], "y": points.xy[:, 1], "height_m": points.height_m}
    for column, (source, metric) in quantities(scene, model).items():
        columns[column] = to_db_or_nan(model.channels.metric_energy(energy, source, metric))
    columns |= extra_columns(scene, model, points, energy, runner, findings)
    total = energy.sum(axis=(1, 2))
    range_m = scene.settings.propagation.range_m
    for code, which, reason in (
        ("receiver_out_of_range", total == 0, f"no source within {range_m:g} m (max_distance_m)"),
        ("receiver_in_building", np.isnan(total), "a place inside a building"),
    ):
        if names := layer.origin[which].tolist():
            findings.note(
                "warning", code, f"No level at {counted(len(names), 'receiver')} with {reason}: {some(names)}.", names
            )
    strip = measured_range(scene)
    if strip is not None and (names := layer.origin[~layer.intersects(strip.geometry[0]) & (total > 0)].tolist()):
        message = f"The rail level is extrapolated at {counted(len(names), 'receiver')}: {some(names)}."
        findings.note("warning", "receiver_extrapolated", message, names)
    return gpd.GeoDataFrame(columns, geometry=layer.geometry.force_2d())


def _check_cutoff(computed: ScenarioResult, runner: Runner) -> None:
    """Recompute a sample of places with a longer range, and warn if levels that show on the map rise."""
    model, range_m = computed.model, computed.scene.settings.propagation.range_m
    points, stage = _sample(computed), f"Checking the range of {computed.scene.name}"
    cut_db, wide_db = (
        to_db(model.channels.metric_energy(runner.at_points(each, points, stage), TOTAL, LEQ24H))
        for each in (model, model.with_range(CUTOFF_WIDENING * range_m))
    )
    shown = (wide_db >= EDGES_DB[0]) & np.isfinite(cut_db)
    loss_db = wide_db[shown] - cut_db[shown]
    if risen := (loss_db > CUTOFF_TOLERANCE_DB).sum():
        worst = int(loss_db.argmax())
        computed.findings.note(
            "warning",
            "cutoff",
            f"max_distance_m = {range_m:g} cuts off sound that matters. With {CUTOFF_WIDENING * range_m:g} m, Leq24h "
            f"rises by over {CUTOFF_TOLERANCE_DB} dB at {risen} of {shown.sum()} sampled "
            f"places above {EDGES_DB[0]} dB, and at worst from {cut_db[shown][worst]:.1f} to "
            f"{wide_db[shown][worst]:.1f} dB. Raise max_distance_m if such places matter.",
        )


def _sample(computed: ScenarioResult) -> Points:
    """Return some receivers, and some cells from a few tiles: clusters cost less than scattered points."""
    random = np.random.default_rng(0)
    rows = [np.empty((0, 3))]
    if computed.receivers is not None:
        rows.append(random.permutation(computed.receivers[["x", "y", "height_m"]].to_numpy(float))[: 4 * SAMPLE_POINTS])
    if computed.energy:
        tiles = list(computed.energy.tiles)
        for index in random.permutation(len(tiles))[:SAMPLE_PLACES]:
            heard = computed.energy.tiles[tiles[index]].sum(axis=(2, 3)).ravel() > 0
            xy = random.permutation(computed.energy.grid.centres(tiles[index])[heard])[:SAMPLE_POINTS]
            rows.append(np.column_stack([xy, np.full(len(xy), computed.scene.settings.grid.height_m)]))
    sample = np.vstack(rows)
    return Points.at(sample[:, :2], sample[:, 2])
