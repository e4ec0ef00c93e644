"""What makes up the level at one point."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.indicators import LEQ24H, Indicator, Leq, Lmax
from noisemap.acoustics.levels import energy_sum, to_db, to_energy
from noisemap.compute.indicators import Quantity, averages, peaks
from noisemap.compute.lamax import LamaxModel
from noisemap.compute.levels import LevelCalculator
from noisemap.compute.passbys import Passbys, trains_of
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import SOURCE_LAYERS
from noisemap.messages.findings import InputError, Note, merged_notes
from noisemap.messages.text import Message
from noisemap.propagation.model import TOTAL, Channels, Points
from noisemap.propagation.registry import build_model, method_of
from noisemap.propagation.unused_input import report_unused_height
from noisemap.site.model import Site

LAYER_OF = {source: layer for layer, source in SOURCE_LAYERS.items()}


@dataclass(frozen=True)
class Explanation:
    """What makes up the level at one point.

    Attributes
    ----------
    level_db : float
        The total, in the metric that was asked for. `contributions` and `paths` each sum to it by energy.
    levels : dict
        Every level there, by its name in the outputs.
    contributions : DataFrame
        A row for each line and type of vehicle, with source, line, type, level_db and share_pct.
    paths : DataFrame
        A row for each path, loudest first, with the method's terms.
    trains : DataFrame or None
        For lamax, each kind of train with its line, type and own peak in level_db. The paths are those of the loudest.
    """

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
    trains: pd.DataFrame | None = None

    @property
    def main_paths(self) -> pd.DataFrame:
        """The loudest path of each kind, by line, type, part and route, with the `count` and `sum_db` of its kind."""
        kinds = [self.paths[key] for key in ("source", "line", "type", "part", "route") if key in self.paths]
        energy = pd.Series(to_energy(self.paths.level_db)).groupby(kinds)
        main = self.paths.assign(count=energy.transform("size"), sum_db=to_db(energy.transform("sum").to_numpy()))
        return main[energy.cumcount() == 0].sort_values("sum_db", ascending=False, ignore_index=True)


def explain_point(calculator: LevelCalculator, name: str, point: Points, indicator: Leq | Lmax) -> Explanation:
    plan, (x, y) = calculator.plan, point.xy[0]
    site, method = plan.sites[name], method_of(plan.sites[name].settings)

    def level_db(source: str, indicator: Indicator) -> float:
        return float(calculator.level_at(name, Quantity(source, indicator), point)[0])

    where = f"x {x:.1f}, y {y:.1f}"
    if np.isnan(level_db(TOTAL, LEQ24H)):
        raise InputError(Message("diagnostics.in_building", where=where))
    if np.isneginf(level_db(TOTAL, LEQ24H)):
        advice = Message("diagnostics.check_place")
        raise InputError(Message("diagnostics.out_of_range", where=where, range_m=site.range_m, advice=advice))
    report_unused_height(float(point.height_m[0]), method, plan.findings[name])
    trace, trains = method.audit.paths if method.audit else _each_alone, None
    if isinstance(indicator, Lmax):
        trains, paths = _peaks(site, plan.channels, point, indicator, trace)
    else:
        paths = trace(site, plan.channels, point, indicator)
    paths = _named(paths, site.scene).sort_values("level_db", ascending=False, ignore_index=True)
    levels = {key: level_db(*quantity) for key, quantity in averages(site.settings, plan.channels).items()}
    levels |= {each.name: level_db(*each) for each in peaks(site)}
    return Explanation(
        x=float(x),
        y=float(y),
        height_m=float(point.height_m[0]),
        metric=indicator.name,
        method=method.name,
        level_db=level_db(TOTAL, indicator),
        levels={key: each if np.isfinite(each) else np.nan for key, each in levels.items()},
        contributions=_contributions(paths),
        paths=paths,
        notes=merged_notes(plan.findings),
        trains=trains,
    )


def _peaks(
    site: Site,
    channels: Channels,
    point: Points,
    peak: Lmax,
    trace: Callable[[Site, Channels, Points, Leq], pd.DataFrame],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each train's peak, and the paths of the loudest: those of its whole pass-by, scaled to its peak."""
    alone = [
        replace(site, flows=tuple(replace(flow, hourly=np.ones(24)) for flow in flows), steady=(), ranged=site.flows)
        for flows in trains_of(site, peak.span)
    ]
    peaks_db = [
        float(to_db(LamaxModel(Passbys.of_trains(each, [list(each.flows)])).job(point).run())[0]) for each in alone
    ]
    nearest = [
        min(each.flows_of("rail"), key=lambda flow: flow.shape.distance(shapely.Point(point.xy[0]))) for each in alone
    ]
    trains = pd.DataFrame([("rail", flow.line, flow.label) for flow in nearest], columns=["source", "line", "type"])
    trains = _named(trains.assign(level_db=peaks_db), site.scene).sort_values("level_db", ascending=False)
    paths = trace(alone[trains.index[0]], channels, point, LEQ24H)
    scaled = paths.columns.intersection(["level_db", "power_db", "traffic_db"])
    paths[scaled] += max(peaks_db) - float(energy_sum(paths.level_db)) if len(paths) else 0
    return trains[np.isfinite(trains.level_db)].reset_index(drop=True), paths


def _each_alone(site: Site, channels: Channels, point: Points, average: Leq) -> pd.DataFrame:
    """Return a row for each flow and steady source, for a method that has no audit of its own."""
    alone = [(flow.source, flow.line, flow.label, replace(site, flows=(flow,), steady=())) for flow in site.flows]
    alone += [("other", each.index, "steady", replace(site, flows=(), steady=(each,))) for each in site.steady]
    cutoff_m, rows = method_of(site.settings).cutoff_m(site.settings), []
    for *names, own in alone:
        energy = build_model(own, channels).with_range(cutoff_m).job(point).run()
        rows.append([*names, float(to_db(channels.energy_of(energy, TOTAL, average))[0])])
    table = pd.DataFrame(rows, columns=["source", "line", "type", "level_db"]).astype({"level_db": float})
    return table[np.isfinite(table.level_db)]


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
