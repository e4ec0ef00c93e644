"""What makes up the level at one point."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.indicators import Leq, Periods
from noisemap.acoustics.levels import HOUR_S, to_db, to_db_or_nan, to_energy
from noisemap.assessment.scenario_result import quantities
from noisemap.compute.plan import Plan
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import HOUR_COLUMNS, SOURCE_LAYERS
from noisemap.messages.findings import Findings, InputError, Note
from noisemap.propagation.cnossos.builder import parts_of
from noisemap.propagation.cnossos.model import DetailedModel
from noisemap.propagation.cnossos.paths import paths_to
from noisemap.propagation.decay.builder import with_laws
from noisemap.propagation.decay.model import DecayModel
from noisemap.propagation.model import TOTAL, Channels, Points
from noisemap.result import merged_notes
from noisemap.site.lines import shaped_lines

LAYER_OF = {source: layer for layer, source in SOURCE_LAYERS.items()}
ONE_CHANNEL = Channels(("rail",), Periods((0,) * 24))


@dataclass(frozen=True)
class Explanation:
    """The energy sums of `contributions` and of `paths` are both `level_db`, the total in `metric`."""

    x: float
    y: float
    height_m: float
    metric: str
    method: str
    level_db: float
    levels: dict[str, float]  # by their names in the outputs
    contributions: pd.DataFrame  # by line and type of vehicle
    paths: pd.DataFrame
    notes: list[Note]

    @property
    def main_paths(self) -> pd.DataFrame:
        """The loudest path of each kind, by line, type, part and route, with the `count` and `sum_db` of its kind."""
        kinds = [self.paths[key] for key in ("source", "line", "type", "part", "route") if key in self.paths]
        energy = pd.Series(to_energy(self.paths.level_db)).groupby(kinds)
        main = self.paths.assign(count=energy.transform("size"), sum_db=to_db(energy.transform("sum").to_numpy()))
        return main[energy.cumcount() == 0].sort_values("sum_db", ascending=False, ignore_index=True)


def explain_point(plan: Plan, name: str, point: Points, metric: Leq) -> Explanation:
    scene, model = plan.scenes[name], plan.models[name]
    energy, (x, y) = model.job(point).run(bool), point.xy[0]
    where = f"x {x:.1f}, y {y:.1f}"
    if np.isnan(energy).any():
        raise InputError(f"{where} is not assessed: it is inside a building. Move it outdoors, or above the roof.")
    if not energy.any():
        range_m = scene.settings.propagation.range_m
        advice = "Check that the coordinates are in the project's CRS, or raise max_distance_m."
        raise InputError(f"{where} is not assessed: there is no source within {range_m:g} m. {advice}")
    if isinstance(model, DetailedModel):
        paths = _detailed_paths(scene, model, point, metric)
    else:
        assert isinstance(model, DecayModel)
        paths = _decay_paths(scene, model, point, metric)
    paths = _named(paths, scene).sort_values("level_db", ascending=False, ignore_index=True)
    level_db = float(to_db(model.channels.metric_energy(energy, TOTAL, metric))[0])
    levels = {
        key: float(to_db_or_nan(model.channels.metric_energy(energy, *quantity))[0])
        for key, quantity in quantities(scene, model).items()
    }
    place = float(x), float(y), float(point.height_m[0])
    method, notes = str(scene.settings.method), merged_notes(plan.findings)
    return Explanation(*place, metric.name, method, level_db, levels, _contributions(paths), paths, notes)


def _named(paths: pd.DataFrame, scene: Scene) -> pd.DataFrame:
    """Put each feature's name, or else its place in its file, for its index."""
    features = list(zip(paths.source, paths.line, strict=True))
    rows = {(source, line): scene.layers[LAYER_OF[source]].loc[line] for source, line in set(features)}
    names = [rows[feature]["name"] or rows[feature].origin for feature in features]
    return paths.assign(line=names, feature=[rows[feature].origin for feature in features])


def _contributions(paths: pd.DataFrame) -> pd.DataFrame:
    energy = pd.Series(to_energy(paths.level_db)).groupby([paths.source, paths.line, paths["type"]]).sum()
    energy = energy.sort_values(ascending=False)
    shares = {"level_db": to_db(energy.to_numpy()), "share_pct": 100 * energy / energy.sum()}
    return pd.DataFrame(shares, energy.index).reset_index()


def _detailed_paths(scene: Scene, model: DetailedModel, point: Points, metric: Leq) -> pd.DataFrame:
    """Trace the paths once for each type of vehicle, with the power of that type alone."""
    number = {emitter: index for index, emitter in enumerate(model.emitters.names)}
    powers: dict[str, Any] = {}
    for part in parts_of(scene, model.site, shaped_lines(scene, Findings()), model.channels, Findings()):
        label = "steady" if part.flow < 0 else scene.flows.label[part.flow]
        powers.setdefault(label, np.zeros_like(model.emitters.power))[number[part.emitter]] += part.power
    tables = []
    for label, power in powers.items():
        tables.append(paths_to(replace(model, emitters=replace(model.emitters, power=power)), point, metric))
        tables[-1].insert(2, "type", label)
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def _decay_paths(scene: Scene, model: DecayModel, point: Points, metric: Leq) -> pd.DataFrame:
    """Return a row for each stream: level_db = lae_db + adjustment_db − decay_db + extent_db + traffic_db."""
    flows = with_laws(scene)
    flows["distance_m"] = shapely.distance(flows.geometry.to_numpy(), shapely.Point(point.xy[0]))
    flows["vehicles"] = flows[list(HOUR_COLUMNS)].to_numpy(float) @ np.array(metric.weights)
    integrals: dict[tuple[str, int], float] = {}
    rows = []
    for stream in flows[(flows.distance_m < model.cutoff_m) & (flows.vehicles > 0)].itertuples():
        if (key := (stream.source, stream.line)) not in integrals:
            reach = {"range_m": model.cutoff_m, "cutoff_m": model.cutoff_m}
            alone = DecayModel.of_lines(ONE_CHANNEL, np.array([stream.geometry]), [stream.law], np.ones(1), **reach)
            integrals[key] = float(alone.job(point).run(bool).sum())
        at_reference, endless = (stream.law.beside_line(m) for m in (stream.lae_distance_m, stream.distance_m))
        terms = {
            "lae_db": stream.lae_db,
            "adjustment_db": to_db(stream.exposure * at_reference) - stream.lae_db,
            "decay_db": to_db(at_reference / endless),
            "extent_db": to_db(integrals[key] / endless),
            "traffic_db": to_db(stream.vehicles / HOUR_S),
            "level_db": to_db(stream.exposure * integrals[key] * stream.vehicles / HOUR_S),
        }
        distances = {"lae_distance_m": stream.lae_distance_m, "distance_m": stream.distance_m}
        rows.append({"source": stream.source, "line": stream.line, "type": stream.label} | distances | terms)
    columns = None if rows else ["source", "line", "type", "level_db"]
    table = pd.DataFrame(rows, columns=columns).astype({"level_db": float})
    return table.astype(dict.fromkeys(table.columns[3:], float))
