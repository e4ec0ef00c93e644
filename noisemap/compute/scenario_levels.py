"""The levels that a run writes for one scenario: its grid and its receivers."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from noisemap.acoustics.indicators import LEQ24H, Leq
from noisemap.compute.cutoff import report_cutoff
from noisemap.compute.grid import GridValues, ScenarioEnergy
from noisemap.compute.indicators import Quantity, averages, peaks, percentiles
from noisemap.compute.levels import LevelCalculator
from noisemap.compute.plan import Plan
from noisemap.inputs.scene import Scene
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, some
from noisemap.propagation.method import Method
from noisemap.propagation.model import TOTAL, Points
from noisemap.propagation.registry import method_of
from noisemap.propagation.validity import measured_range
from noisemap.site.clipping import data_boundary
from noisemap.site.model import Site


@dataclass(frozen=True)
class ScenarioLevels:
    """`energy` is None without a grid, and `receivers` without that layer. Dictionaries are by output name."""

    site: Site
    findings: Findings
    quantities: dict[str, tuple[str, Leq]]  # the averages, each of which is a weighted sum of `energy`
    energy: ScenarioEnergy | None
    peaks: dict[str, GridValues]
    receivers: gpd.GeoDataFrame | None
    beyond_data: gpd.GeoDataFrame | None  # the part of the map that lies outside clipped input

    @property
    def scene(self) -> Scene:
        return self.site.scene

    @property
    def method(self) -> Method:
        return method_of(self.site.settings)


def scenario_levels(calculator: LevelCalculator, name: str) -> ScenarioLevels:
    plan = calculator.plan
    site, findings = plan.sites[name], plan.findings[name]
    energy = calculator.scenario_energy(name) if plan.grid else None
    layer = site.scene.layers.get("receivers")
    receivers = None if layer is None else receiver_levels(calculator, name, layer, findings)
    mapped = {each.name: calculator.level_on_grid(name, each) for each in peaks(site)} if plan.grid else {}
    report_cutoff(calculator, name, energy, receivers)
    quantities = averages(site.settings, plan.channels)
    return ScenarioLevels(site, findings, quantities, energy, mapped, receivers, _beyond_data(plan, name))


def _beyond_data(plan: Plan, name: str) -> gpd.GeoDataFrame | None:
    scene, findings = plan.scenes[name], plan.findings[name]
    if (boundary := plan.memo(data_boundary, scene)) is None:
        return None
    findings.note("warning", "data_clipped", Message("compute.data_clipped"))
    receivers = scene.layers.get("receivers")
    if receivers is not None and (names := receivers.origin[~receivers.intersects(boundary)].tolist()):
        findings.note("warning", "receiver_beyond_data", Message("compute.beyond_data", names=some(names)), names)
    if plan.grid is None:
        return None
    beyond = (shapely.box(*plan.grid.bounds()) if plan.area is None else plan.area).difference(boundary)
    return None if beyond.is_empty else gpd.GeoDataFrame(geometry=[beyond], crs=scene.crs)


def receiver_levels(
    calculator: LevelCalculator, name: str, layer: gpd.GeoDataFrame, findings: Findings
) -> gpd.GeoDataFrame:
    """Return the rows of receivers.csv. Where there is no level, a note says why."""
    site = calculator.plan.sites[name]
    placed = site.placed(layer, findings)
    findings.raise_errors()
    points = Points.at(placed.get_coordinates().to_numpy(), placed.height_m.to_numpy())
    columns = {"id": layer["id"], "x": layer.geometry.x, "y": layer.geometry.y, "height_m": points.height_m}
    usual = [Quantity(*each) for each in averages(site.settings, calculator.plan.channels).values()]
    for quantity in (*usual, *peaks(site), *percentiles(site)):
        level_db = calculator.level_at(name, quantity, points).astype(float)
        columns[quantity.name] = np.where(np.isfinite(level_db), level_db, np.nan)
    total_db = calculator.level_at(name, Quantity(TOTAL, LEQ24H), points)
    if names := layer.origin[np.isneginf(total_db)].tolist():
        message = Message("compute.receiver_out_of_range", count=len(names), range_m=site.range_m, names=some(names))
        findings.note("warning", "receiver_out_of_range", message, names)
    if names := layer.origin[np.isnan(total_db)].tolist():
        message = Message("compute.receiver_in_building", count=len(names), names=some(names))
        findings.note("warning", "receiver_in_building", message, names)
    strip = measured_range(site.scene)
    if strip is not None and (
        names := layer.origin[~layer.intersects(strip.geometry[0]) & np.isfinite(total_db)].tolist()
    ):
        message = Message("compute.receiver_extrapolated", count=len(names), names=some(names))
        findings.note("warning", "receiver_extrapolated", message, names)
    return gpd.GeoDataFrame(columns, geometry=layer.geometry.force_2d())
