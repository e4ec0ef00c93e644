"""Assessing every scenario against the chosen standards, and comparing it with the base."""

from collections.abc import Mapping, Sequence

import geopandas as gpd
import pandas as pd

from noisemap.assessment import exposure
from noisemap.assessment.band_tables import counted_uses
from noisemap.assessment.difference import difference
from noisemap.assessment.facade_levels import Homes, levels_at_homes, removed_homes
from noisemap.assessment.options import Assessed, options
from noisemap.assessment.results import AssessmentResult
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.assessment.standard_verdict import Gathered, StandardVerdict
from noisemap.assessment.standards import Standard
from noisemap.assessment.trackside_points import failing_stretches
from noisemap.assessment.zones import zone_layers
from noisemap.compute.grid import GridValues
from noisemap.compute.indicators import peaks
from noisemap.compute.levels import LevelCalculator
from noisemap.compute.scenario_levels import ScenarioLevels
from noisemap.inputs.project import BASE
from noisemap.messages.text import Message


def assess(
    scenarios: Mapping[str, ScenarioLevels], standards: Sequence[Standard], calculator: LevelCalculator
) -> dict[str, ScenarioResult]:
    wanted = standards or calculator.plan.project.base.assessment.counts_dwellings
    removed = {name: removed_homes(levels.scene, levels.findings) for name, levels in scenarios.items()}
    differences = {name: _differences(scenarios[name], scenarios[BASE], calculator) for name in list(scenarios)[1:]}
    assessed = {name: _assessed(calculator, name, standards, removed[name]) for name in scenarios if wanted}
    compared = {name: own for name, (_, own) in assessed.items()}
    side_by_side = options(compared, standards, calculator) if len(compared) > 1 else {}
    return {
        name: ScenarioResult(
            **vars(levels),
            removed=removed[name],
            differences=differences.get(name, {}),
            assessment=assessed[name][0] if wanted else None,
            option=side_by_side.get(name),
        )
        for name, levels in scenarios.items()
    }


def _differences(after: ScenarioLevels, before: ScenarioLevels, calculator: LevelCalculator) -> dict[str, GridValues]:
    if after.energy is None or before.energy is None:
        return {}
    now, then = after.scene.settings, before.scene.settings
    if (now.method, now.grid.height_m, now.propagation) != (then.method, then.grid.height_m, then.propagation):
        message = Message("assessment.unlike_base")
        after.findings.note("warning", "unlike_base", message)
    found = {
        name: difference(after.energy.level(*quantity), before.energy.level(*quantity))
        for name, quantity in after.quantities.items()
    }
    for peak in peaks(after.site) or peaks(before.site):
        found[peak.name] = difference(*(calculator.level_on_grid(each.scene.name, peak) for each in (after, before)))
    return found


def _assessed(
    calculator: LevelCalculator, name: str, standards: Sequence[Standard], removed: gpd.GeoDataFrame | None
) -> tuple[AssessmentResult, Assessed]:
    site, gathered = calculator.plan.sites[name], Gathered()
    scene, homes, buildings, facade_points, receivers = site.scene, None, None, None, None
    if scene.settings.assessment.counts_dwellings and "buildings" in scene.layers:
        homes = Homes(calculator, name)
        buildings, facade_points, gathered.frames["exposure"] = levels_at_homes(homes, calculator, site)
    verdicts = {
        each.name: StandardVerdict(calculator, name, each, homes, removed, gathered).verdict() for each in standards
    }
    if buildings is not None:
        buildings = buildings.join(pd.DataFrame(gathered.columns["buildings"], buildings.index))
    if (layer := site.receivers) is not None and (columns := gathered.columns["receivers"]):
        receivers = layer[["id", "height_m", "use"]].join(pd.DataFrame(columns, layer.index))
        receivers = gpd.GeoDataFrame(receivers, geometry=layer.geometry.force_2d())
    gathered.frames["exposure"] = [_with_removed(table, removed) for table in gathered.frames["exposure"]]
    frames = {key: pd.concat(each, ignore_index=True) for key, each in gathered.frames.items() if each}
    if (points := frames.get("guideline_points")) is not None:
        frames |= {
            "guideline_points": points.drop(columns=["from_m", "to_m"]),
            "stretches": failing_stretches(points, scene),
        }
    frames["zones"], frames["zone_bands"] = zone_layers(gathered.zones, scene.crs)
    frames |= {"buildings": buildings, "facade_points": facade_points, "receivers": receivers}
    result = AssessmentResult(tuple(standards), tuple(gathered.checks), verdicts, **frames)
    return result, Assessed(name, homes, removed, gathered.at_homes)


def _with_removed(table: pd.DataFrame, removed: gpd.GeoDataFrame | None) -> pd.DataFrame:
    if removed is None:
        return table
    row = exposure.removed_row(table.table.iloc[0], exposure.shared(removed).join(counted_uses(removed.use)))
    return pd.concat([table, row.filter(table.columns)], ignore_index=True)
