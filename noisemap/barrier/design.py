"""Designing the least wall that meets a limit, and confirming it from the file that is written."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.acoustics.levels import to_db, to_energy
from noisemap.arrays import FloatArray, IntArray
from noisemap.assessment.compliance import combine_verdicts
from noisemap.assessment.scope import scope_of
from noisemap.assessment.verdicts import FAILS, MEETS
from noisemap.barrier.causes import causes
from noisemap.barrier.rules import MAX_HEIGHT_M, Rules
from noisemap.barrier.search import Design, WallProblem, least_walls
from noisemap.barrier.stretches import VERGE_M, beside_cuttings, stretches
from noisemap.barrier.targets import Targets, find_targets
from noisemap.catalogues.structures import DECKS
from noisemap.compute.runner import Progress
from noisemap.inputs.alignments.routes import chainage
from noisemap.inputs.settings_base import lookup
from noisemap.messages.findings import InputError, Note, merged_notes
from noisemap.messages.text import Message, listed, term
from noisemap.outputs.geopackage import write_layer
from noisemap.outputs.provenance import provenance
from noisemap.scenario_study import ScenarioStudy
from noisemap.site.lines import LANE_WIDTH_M
from noisemap.site.model import Site

STAGE = Message("progress.trying_walls")


@dataclass(frozen=True)
class BarrierDesign:
    """The walls that a design found, and what they achieve.

    Attributes
    ----------
    walls : GeoDataFrame
        It can be used as a barriers layer.
    places : GeoDataFrame
        Each place's result in the confirming run. `out_of_reach_db` is by how much a place fails even with the
        highest walls, and NaN for the others. `cause` says why.
    aim : str
    path : pathlib.Path or None
        Where the walls were written.
    notes : list of Note
    """

    aim: str
    walls: gpd.GeoDataFrame
    places: gpd.GeoDataFrame
    path: Path | None
    notes: list[Note]

    @property
    def area_m2(self) -> float:
        """The area that is added to the parapets which stand already."""
        return float(self.walls.area_m2.sum())

    @property
    def meets(self) -> bool:
        """Whether every place that can be assessed meets the limit, with the margin that was asked for."""
        return bool((self.places.verdict == MEETS).any() and not (self.places.verdict == FAILS).any())


def design(study: ScenarioStudy, at: str, lines: Sequence[str], rules: Rules, out: Path | None) -> BarrierDesign:
    """Find the walls for the study's one standard, by editing its barriers."""
    name, scene, (standard,) = study.name, study.site.scene, study.standards
    if out:
        study.check_target(out, [".gpkg"])
    calculator = study.calculator(quiet=True)
    targets = find_targets(calculator, name, standard, at)
    before_db = targets.excess_db(calculator, np.arange(len(targets.places)))
    if np.isnan(before_db).all():
        reasons = combine_verdicts(targets.judged(calculator, name)).reason.unique()
        raise InputError(
            Message("barrier.nowhere_assessed", names=listed(map(term, reasons)) or Message("barrier.no_places"))
        )
    screened = _lines_to_screen(study.site, scope_of(study.plan, name, standard).heard, lines, rules)
    failing = targets.places.shapes[np.fmax.reduce(before_db) + rules.margin_db > 0]
    protected = standard.distance_m if targets.places.in_the_open else failing
    screened = beside_cuttings(screened, protected, scene.terrain, min(rules.stretch_m, Rules.stretch_m))
    sites = stretches(scene, screened, rules.stretch_m)
    if sites.empty:
        raise InputError(Message("barrier.no_room"))
    trials = _Trials(study, targets, sites, rules)
    most_steps = np.floor((rules.max_height_m - sites.standing_m.to_numpy()) / rules.step_m + 1e-6).clip(0).astype(int)
    found = least_walls(WallProblem(sites.geometry.to_numpy(), most_steps, targets.places.shapes, trials))
    beyond = np.flatnonzero(found.beyond_reach)
    tallest = np.ceil((MAX_HEIGHT_M - sites.standing_m.to_numpy()) / rules.step_m).astype(int)
    higher_is_enough = np.asarray(trials(tallest, beyond).max(axis=0) <= 1 if len(beyond) else [])
    trials.progress(STAGE, trials.count, trials.count)
    walls = _walls(sites, found.steps, rules)
    with tempfile.TemporaryDirectory() as folder:
        confirming = calculator
        if len(walls):
            write_layer(walls, path := Path(folder, "walls.gpkg"), "barriers", "MultiLineString", provenance(scene))
            study.forget()
            study.replace("barriers", [*trials.standing, path], scenario=name)
            confirming = study.calculator()
            if out:
                out.parent.mkdir(parents=True, exist_ok=True)
                out.write_bytes(path.read_bytes())
        targets = find_targets(confirming, name, standard, at)
        places = _outcome(targets, combine_verdicts(targets.judged(confirming, name)), before_db, found, rules).set_crs(
            scene.crs
        )
        if len(beyond):
            chosen = screened[screened.chosen]
            places.loc[beyond, "cause"] = causes(targets, beyond, confirming, chosen, sites, higher_is_enough)
    criteria = listed(applied.criterion.name for applied in targets.applicable)
    limit = standard.title if standard.name == "limit" else Message("common.named", what=standard.name, name=criteria)
    aim = Message("barrier.aim", limit=limit, places=term(at))
    if rules.margin_db:
        aim = Message("barrier.aim_with_margin", aim=aim, margin_db=rules.margin_db)
    return BarrierDesign(aim, walls, places, out if len(walls) else None, merged_notes(calculator.plan.findings))


def _lines_to_screen(site: Site, assessed: pd.Index, names: Sequence[str], rules: Rules) -> gpd.GeoDataFrame:
    """Return all lines, with which of them are `chosen` for walls, and how far out a wall stands."""
    scene, lines = site.scene, site.lines.copy()
    features = list(zip(lines.source, lines.line, strict=True))
    named = pd.Series([scene.layers[layer]["name"][index] for layer, index in features], dtype=object)
    for name in names:
        lookup(name, dict.fromkeys(named[named != ""]), "line named")
    lines["chosen"] = named.isin(names) if names else (lines.source == "rail") & lines["line"].isin(assessed)
    if not lines.chosen.any():
        raise InputError(Message("barrier.no_assessed_track", scene=scene.name))
    offset_m = pd.Series(rules.offset_m, lines.index, float)
    if (roads := lines.source == "road").any():
        road = scene.layers["road"].loc[lines.line[roads]]
        offset_m[roads] = road.width_m.fillna(LANE_WIDTH_M * road.lanes.fillna(2)).to_numpy() / 2 + VERGE_M
    return lines.assign(offset_m=offset_m.mask(lines.structure.isin([*DECKS, "embankment"]), lines.width_m / 2))


def _walls(sites: gpd.GeoDataFrame, steps: IntArray, rules: Rules) -> gpd.GeoDataFrame:
    walls = sites.assign(added_m=(steps * rules.step_m).round(3))[steps > 0].reset_index(drop=True)
    return walls.assign(
        name=[f"{row.line}, {row.side}, {chainage(row.from_m)}" for row in walls.itertuples()],
        height_m=(walls.standing_m + walls.added_m).round(3),
        absorption=rules.absorption,
        length_m=walls.length.round(2),
        area_m2=(walls.length * walls.added_m).round(2),
    )[
        [
            "name",
            "height_m",
            "base",
            "absorption",
            "line",
            "side",
            "from_m",
            "to_m",
            "length_m",
            "added_m",
            "area_m2",
            "geometry",
        ]
    ]


def _outcome(
    targets: Targets, verdicts: pd.DataFrame, before_db: FloatArray, found: Design, rules: Rules
) -> gpd.GeoDataFrame:
    short = (verdicts.verdict == MEETS) & (verdicts.margin_db < rules.margin_db)
    return (
        gpd.GeoDataFrame({"place": targets.names}, geometry=targets.places.shapes)
        .assign(margin_before_db=-np.fmax.reduce(before_db))
        .join(verdicts.assign(verdict=verdicts.verdict.mask(short, FAILS)).drop(columns="meets"))
        .assign(out_of_reach_db=np.where(found.beyond_reach, to_db(found.at_highest), np.nan), cause="")
    )


class _Trials:
    """Computes places with trial walls added to the barriers that stand already."""

    def __init__(self, study: ScenarioStudy, targets: Targets, sites: gpd.GeoDataFrame, rules: Rules) -> None:
        self.study, self.targets, self.rules, self.count = study, targets, rules, 0
        self.sites, self.standing = sites, study.site.settings.layers.barriers
        self.progress: Progress = study.calculator().runner.progress

    def __call__(self, steps: IntArray, among: IntArray) -> FloatArray:
        self.count += 1
        self.progress(STAGE, self.count, self.count + 100)  # how many are to come is not known
        height_m = (self.sites.standing_m + steps * self.rules.step_m).round(3)
        walls = self.sites[["base", "geometry"]].assign(height_m=height_m, absorption=self.rules.absorption)[steps > 0]
        self.study.replace("barriers", [*self.standing, *([walls] if len(walls) else [])], scenario=self.study.name)
        excess_db = self.targets.excess_db(self.study.calculator(quiet=True), among)
        return np.nan_to_num(to_energy(excess_db + self.rules.margin_db))
