"""Designing the least wall that meets a limit, and confirming it from the file that is written."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.acoustics.levels import to_db, to_energy
from noisemap.arrays import FloatArray, IntArray
from noisemap.assessment.compliance import combine_verdicts
from noisemap.assessment.results import FAILS, MEETS
from noisemap.assessment.source_groups import tracks_marked
from noisemap.assessment.standards import Standard
from noisemap.barrier.search import Design, WallProblem, least_walls
from noisemap.barrier.stretches import stretches
from noisemap.barrier.targets import Targets, find_targets
from noisemap.compute.levels import LevelCalculator, ModelKey
from noisemap.compute.plan import Plan, make_plan
from noisemap.compute.runner import Runner
from noisemap.diagnostics.selection import check_target, chosen
from noisemap.emission.structures import DECKS
from noisemap.inputs.project import Project
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import ABSORPTION_FIELDS
from noisemap.inputs.settings import LayerFile
from noisemap.messages.findings import Findings, InputError, Note
from noisemap.outputs.geopackage import write_layer
from noisemap.outputs.provenance import provenance
from noisemap.propagation.cnossos.model import DetailedModel
from noisemap.propagation.model import Model, Points
from noisemap.propagation.registry import build_model
from noisemap.result import merged_notes
from noisemap.site.lines import LANE_WIDTH_M, shaped_lines
from noisemap.site.model import with_obstacles
from noisemap.site.obstacles import DEFAULT_ABSORPTION
from noisemap.site.relief import SIDE_SLOPE
from noisemap.site.routes import chainage

VERGE_M = 1.0  # from a road's edge, or the top of a cutting, to its wall
STAGE = "Trying walls"


@dataclass(frozen=True)
class Rules:
    """What may be built. Heights are above the ground, or above a deck's running surface."""

    step_m: float = 0.5
    max_height_m: float = 5.0
    stretch_m: float = 20.0
    offset_m: float = 3.5  # from the centre of a track at grade
    margin_db: float = 0.0
    absorption: float = DEFAULT_ABSORPTION

    def __post_init__(self) -> None:
        ranges = {"step_m": (0.1, 5), "max_height_m": (self.step_m, 20), "stretch_m": (5, 5000), "offset_m": (1, 25)}
        ranges |= {"margin_db": (0, 20), "absorption": (0, 1)}
        if faults := [
            f"{name} is {getattr(self, name):g}. Give a number from {low:g} to {high:g}."
            for name, (low, high) in ranges.items()
            if not low <= getattr(self, name) <= high
        ]:
            raise InputError(*faults)


@dataclass(frozen=True)
class BarrierDesign:
    """`walls` can be used as a barriers layer. `places` holds each place's result in the confirming run.

    `out_of_reach_db` there is by how much a place fails even with the highest walls, and NaN for the others.
    """

    aim: str
    walls: gpd.GeoDataFrame
    places: gpd.GeoDataFrame
    path: Path | None  # where the walls were written
    notes: list[Note]

    @property
    def area_m2(self) -> float:
        """The area that is added to the parapets which stand already."""
        return float(self.walls.area_m2.sum())

    @property
    def meets(self) -> bool:
        """Whether every place that can be assessed meets the limit, with the margin that was asked for."""
        return bool((self.places.verdict == MEETS).any() and not (self.places.verdict == FAILS).any())


def design(
    project: Project,
    name: str,
    standard: Standard,
    at: str,
    lines: Sequence[str],
    rules: Rules,
    out: Path | None,
    runner: Runner,
) -> BarrierDesign:
    plan = make_plan(project, with_grid=False, standards=[standard])
    scene = plan.scenes[name]
    if out:
        check_target(out, [".gpkg"], scene)
    calculator = LevelCalculator(plan, Runner(runner.jobs))
    targets = find_targets(calculator, name, standard, at)
    before_db = targets.excess_db(calculator, np.arange(len(targets.places)))
    if np.isnan(before_db).all():
        reasons = combine_verdicts(targets.judged(calculator, np.arange(len(targets.places)))).reason.unique()
        raise InputError(
            f"No place can be assessed ({', '.join(reasons) or 'there are none'}), so no wall is designed."
        )
    sites = stretches(scene, _lines_to_screen(scene, standard, lines, rules), rules.stretch_m)
    if sites.empty:
        raise InputError("There is no room for a wall beside these lines. Check --line and --offset.")
    trials = _Trials(plan, name, targets, sites, rules, runner)
    most_steps = np.floor((rules.max_height_m - sites.standing_m.to_numpy()) / rules.step_m + 1e-6).clip(0).astype(int)
    found = least_walls(WallProblem(sites.geometry.to_numpy(), most_steps, targets.places.geometry.to_numpy(), trials))
    runner.progress(STAGE, trials.count, trials.count)
    walls = _walls(sites, found.steps, rules)
    with tempfile.TemporaryDirectory() as folder:
        confirming = calculator
        if len(walls):
            write_layer(walls, path := Path(folder, "walls.gpkg"), "barriers", "MultiLineString", provenance(scene))
            confirming = LevelCalculator(
                make_plan(_with(project, name, path), with_grid=False, standards=[standard]), runner
            )
            if out:
                out.parent.mkdir(parents=True, exist_ok=True)
                out.write_bytes(path.read_bytes())
        places = _outcome(find_targets(confirming, name, standard, at), confirming, before_db, found, rules)
    criteria = ", ".join(applied.criterion.name for applied in targets.applicable)
    aim = standard.title.en if standard.name == "limit" else f"{standard.name} ({criteria})"
    aim += f" at {at.replace('_', ' ')}" + (f", with {rules.margin_db:g} dB to spare" if rules.margin_db else "")
    return BarrierDesign(aim, walls, places, out if len(walls) else None, merged_notes(plan.findings))


def _lines_to_screen(scene: Scene, standard: Standard, names: Sequence[str], rules: Rules) -> gpd.GeoDataFrame:
    """Return all lines, with which of them are `chosen` for walls, and how far out a wall stands."""
    lines = shaped_lines(scene, Findings())
    features = list(zip(lines.source, lines.line, strict=True))
    named = pd.Series([scene.layers[layer]["name"][index] for layer, index in features], dtype=object)
    for name in names:
        chosen(name, dict.fromkeys(named[named != ""]), "line named")
    assessed = tracks_marked(scene, ["", *standard.lines])
    lines["chosen"] = named.isin(names) if names else [feature in assessed for feature in features]
    if not lines.chosen.any():
        raise InputError(f"The scenario {scene.name} has no assessed track. Name the lines to screen with --line.")
    offset_m = pd.Series(rules.offset_m, lines.index)
    if (roads := lines.source == "road").any():
        road = scene.layers["road"].loc[lines.line[roads]]
        offset_m[roads] = road.width_m.fillna(LANE_WIDTH_M * road.lanes.fillna(2)).to_numpy() / 2 + VERGE_M
    edge_m = lines.width_m / 2
    offset_m = offset_m.mask(lines.structure.isin([*DECKS, "embankment"]), edge_m)
    lines["offset_m"] = offset_m.mask(lines.structure == "cutting", edge_m - SIDE_SLOPE * lines.height_m + VERGE_M)
    return lines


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


def _with(project: Project, name: str, walls: Path) -> Project:
    settings = project.scenarios[name]
    layers = settings.layers.model_copy(update={"barriers": [*settings.layers.barriers, LayerFile(path=walls)]})
    return replace(project, scenarios=project.scenarios | {name: settings.model_copy(update={"layers": layers})})


def _outcome(
    targets: Targets, calculator: LevelCalculator, before_db: FloatArray, found: Design, rules: Rules
) -> gpd.GeoDataFrame:
    verdicts = combine_verdicts(targets.judged(calculator, np.arange(len(targets.places))))
    short = (verdicts.verdict == MEETS) & (verdicts.margin_db < rules.margin_db)
    return (
        targets.places[["place", "geometry"]]
        .assign(margin_before_db=-np.fmax.reduce(before_db))
        .join(verdicts.assign(verdict=verdicts.verdict.mask(short, FAILS)).drop(columns="meets"))
        .assign(out_of_reach_db=np.where(found.beyond_reach, to_db(found.at_highest), np.nan))
    )


class _Trials:
    """Computes places with trial walls. Only the barriers of the model are built anew each time."""

    def __init__(
        self, plan: Plan, name: str, targets: Targets, sites: gpd.GeoDataFrame, rules: Rules, runner: Runner
    ) -> None:
        self.targets, self.rules, self.progress, self.count = targets, rules, runner.progress, 0
        self.scene = scene = plan.scenes[name]
        blank = dict.fromkeys(ABSORPTION_FIELDS, np.nan)
        self.sites = sites.assign(origin="a trial wall", absorption=rules.absorption, **blank)
        if "barriers" in scene.layers:
            bare = replace(scene, layers={key: frame for key, frame in scene.layers.items() if key != "barriers"})
            model = build_model(bare, plan.models[name].channels, Findings())
            plan = replace(plan, scenes=plan.scenes | {name: bare}, models=plan.models | {name: model})
        self.bare = LevelCalculator(plan, Runner(runner.jobs))

    def __call__(self, steps: IntArray, among: IntArray) -> FloatArray:
        self.count += 1
        self.progress(STAGE, self.count, self.count + 100)  # how many are to come is not known
        walls = self.sites.assign(height_m=(self.sites.standing_m + steps * self.rules.step_m).round(3))[steps > 0]
        if "barriers" in self.scene.layers:
            walls = pd.concat([self.scene.layers["barriers"], walls], ignore_index=True)
        calculator = _WithWalls(self.bare, replace(self.scene, layers={"barriers": walls} if len(walls) else {}))
        return np.nan_to_num(to_energy(self.targets.excess_db(calculator, among) + self.rules.margin_db))


class _WithWalls(LevelCalculator):
    """Hears one scenario with the barriers of `walls`, and the others as they are."""

    def __init__(self, bare: LevelCalculator, walls: Scene) -> None:
        super().__init__(bare.plan, bare.runner)
        self._bare, self._walls = bare, walls

    def energy(self, key: ModelKey, points: Points) -> FloatArray:
        return super().energy(key, points) if key[0] == self._walls.name else self._bare.energy(key, points)

    def model(self, key: ModelKey) -> Model:
        model = self._bare.model(key)
        assert isinstance(model, DetailedModel)
        return replace(model, site=with_obstacles(model.site, self._walls, gpd.GeoDataFrame(), Findings()))
