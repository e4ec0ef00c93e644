"""Fitting a project's lines to measured points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.acoustics.levels import to_db
from noisemap.arrays import FloatArray, IntArray
from noisemap.compute.plan import make_plan
from noisemap.compute.runner import Runner
from noisemap.inputs.crs import parse_crs
from noisemap.inputs.project import BASE, Project, load_project
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import DECAY
from noisemap.inputs.settings_base import lookup
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, listed, some, term
from noisemap.outputs.csv import write_csv
from noisemap.outputs.provenance import provenance
from noisemap.propagation.registry import method_of, with_methods
from noisemap.site.model import Site
from noisemap.survey.adjustment import Adjustment
from noisemap.survey.analysis.fit import MAX_CHANGE_DB, Fit, FitProblem
from noisemap.survey.calibrated_layer import MARK, check_replaceable, relative, write_calibrated, write_project
from noisemap.survey.comparison import Comparison, LocatedMeasurement, locate, named, whole_tracks
from noisemap.survey.outcome import SurveyOutcome, check_targets, refuse_overwriting, without_empty
from noisemap.survey.sheets.measurements import LAE, read_measurements
from noisemap.survey.sheets.sheet import SheetFile

DECAYS_DB = np.linspace(*DECAY.limits, 12)
DECAY_POINTS, DECAY_SPAN = 3, 1.9  # what it takes to fit a decay rate unasked
OUTLIER_DB = 3.0
SUSPECT_CHANGE_DB = 10.0


@dataclass(frozen=True, kw_only=True)
class CalibrateOptions:
    """`fit` is "lae" or "correction", with or without "+decay"; None chooses."""

    layer: str = "rail"
    scenario: str = BASE
    lines: Sequence[str] = ()
    structure: str | None = None
    fit: str | None = None
    total: bool = False
    with_site: bool = False
    pool_tracks: bool = False
    crs: str | None = None
    out: Path | None = None
    out_project: Path | None = None
    residuals: Path | None = None
    plot: Path | None = None


def calibrate(path: Path, files: Sequence[SheetFile], options: CalibrateOptions) -> SurveyOutcome:
    whole = with_methods(load_project(path))
    _check_files(path, whole, files, options)
    project = replace(whole, scenarios={BASE: lookup(options.scenario, whole.scenarios, "scenario")})
    plan = make_plan(project, with_grid=True)
    findings = Findings(notes=[note for note in plan.findings[BASE].notes if note.kind == "warning"])
    site, scene = plan.sites[BASE], plan.scenes[BASE]
    targets = _targets(site, files, options, findings)
    comparison = Comparison(targets, options.layer, plan.channels, options.total, Runner())
    adjustment, with_decay = _choose_fit(
        site, _choose_lines(scene, targets, options, findings), targets, options, findings
    )
    comparison = _reached(comparison, adjustment, findings)

    before = comparison.energies(site)
    problem = _problem(comparison, adjustment, before, with_decay)
    fit = _solve(problem, findings)
    remark = Message("survey.fitted_to", count=problem.place.max() + 1, method=scene.settings.method)
    layer = adjustment.calibrated(fit.change_db, fit.decay_db, str(remark))
    after_db = _as_run(project, adjustment, layer, comparison, problem.predict(fit.change_db, fit.decay_db))
    predictions = {"before": to_db(before), "after": after_db, "left out": problem.left_out()}
    outcome = _report(comparison.targets, adjustment, fit, predictions, findings)

    if options.residuals:
        write_csv(outcome.tables[Message("survey.errors")], options.residuals)
    if options.plot:
        from noisemap.survey.plots import plot_fit

        plot_fit(options.plot, problem.measured_db, predictions)
    if options.out:
        write_calibrated(layer, options.out, options.layer, provenance(scene) | {MARK: " ".join(outcome.remarks)})
        outcome.remarks.append(_hand_over(path, adjustment, options.out, options.out_project))
    outcome.tables = {title: without_empty(table) for title, table in outcome.tables.items()}
    return outcome


def _check_files(path: Path, project: Project, files: Sequence[SheetFile], options: CalibrateOptions) -> None:
    layers = [
        file for settings in project.scenarios.values() for own in settings.layers.given().values() for file in own
    ]
    inputs = [path, *(file.path for file in files), *(project.folder / file.path for file in layers)]
    check_targets(inputs, options.residuals, plot=options.plot)
    refuse_overwriting(inputs, filter(None, (options.out, options.out_project)))
    if options.out and options.out.suffix.lower() != ".gpkg":
        raise InputError(Message("survey.layer_not_gpkg", out=options.out))
    new = options.out_project
    if new and not (options.out and new.suffix.lower() == ".toml" and new.resolve().parent == path.resolve().parent):
        raise InputError(Message("survey.bad_out_project", path=path))
    check_replaceable(options.out, options.out_project)


def _targets(
    site: Site, files: Sequence[SheetFile], options: CalibrateOptions, findings: Findings
) -> list[LocatedMeasurement]:
    scene = site.scene
    if options.layer not in scene.layers or scene.audible(options.layer).empty:
        raise InputError(Message("survey.no_traffic", layer=options.layer))
    crs = parse_crs(options.crs, "--crs") if options.crs else None
    by_track = not options.pool_tracks
    measurements = read_measurements(files, scene.crs, crs, scene.layers.get("receivers"), findings, by_track=by_track)
    for each in measurements:
        if each.metric == LAE and options.layer == "road":
            findings.error(Message("survey.lae_for_road", origin=each.origin))
        elif each.metric != LAE and not options.total and len({flow.source for flow in site.flows}) > 1:
            message = Message("survey.levels_of_layer", layer=term(options.layer))
            findings.note("assumption", "levels_of_layer", message)
    return locate(measurements, site, options.layer, findings=findings)


def _choose_lines(
    scene: Scene, targets: Sequence[LocatedMeasurement], options: CalibrateOptions, findings: Findings
) -> IntArray:
    """Return the named lines, or else the tracks beside the points as far as they have the same structure."""
    lines = scene.audible(options.layer)
    beside = sorted({line for target in targets for line in target.beside})
    if options.lines:
        chosen = lines.loc[
            np.unique(np.concatenate([named(lines, name, "--line", findings) for name in options.lines]))
        ]
        findings.raise_errors()
    else:
        chosen = lines.loc[whole_tracks(lines, beside)]
    structures = (
        [options.structure] if options.structure else chosen.structure[chosen.index.isin(beside)].unique().tolist()
    )
    structures = structures or chosen.structure.unique().tolist()
    if len(structures) > 1:
        raise InputError(Message("survey.several_structures", names=listed(structures)))
    kept = chosen.structure == structures[0]
    if not kept.any():
        raise InputError(
            Message("survey.no_such_structure", structures=structures[0], names=listed(chosen.structure.unique()))
        )
    if others := chosen.origin[~kept].tolist():
        message = Message("survey.other_structure", structures=term(structures[0]), names=some(others))
        findings.note("skipped", "other_structure", message, others)
    return np.asarray(chosen.index[kept])


def _choose_fit(
    site: Site, lines: IntArray, targets: Sequence[LocatedMeasurement], options: CalibrateOptions, findings: Findings
) -> tuple[Adjustment, bool]:
    """Return how the level is to be stored, and whether the decay rate is fitted too."""
    adjustment = Adjustment(site, options.layer, lines, as_lae=False)
    can_lae, can_decay = (
        options.layer == "rail" and adjustment.is_plain,
        DECAY.name in method_of(site.settings).fields,
    )
    fit = options.fit
    if fit is None:
        own = {(t.measurement.x, t.measurement.y): t.distance_m for t in targets if np.isin(t.beside, lines).any()}
        spread = len(own) >= DECAY_POINTS and max(own.values()) >= DECAY_SPAN * min(own.values())
        fit = ("lae" if can_lae else "correction") + "+decay" * (can_decay and spread and options.layer == "rail")
        findings.note("default", "default_fit", Message("survey.default_fit", fit=fit))
    if (fit.startswith("lae") or options.with_site) and not can_lae:
        raise InputError(Message("survey.lae_needs_one_train"))
    if fit.endswith("decay") and not can_decay:
        raise InputError(Message("survey.decay_unused"))
    if options.with_site and (names := adjustment.features.origin[adjustment.features.curve_radius_m <= 500].tolist()):
        raise InputError(Message("survey.site_is_curved", names=some(names)))
    if options.with_site and not fit.startswith("lae"):
        raise InputError(Message("survey.site_needs_lae"))
    return replace(adjustment, as_lae=fit.startswith("lae"), with_site=options.with_site), fit.endswith("decay")


def _reached(comparison: Comparison, adjustment: Adjustment, findings: Findings) -> Comparison:
    """Leave out the measurements that say nothing of the lines to fit."""
    whole, own = (comparison.energies(adjustment.site, only=only) for only in (None, adjustment.lines))
    for target in (target for target, energy in zip(comparison.targets, whole, strict=True) if not energy > 0):
        each = target.measurement
        findings.error(Message("survey.no_level", origin=each.origin, point=each.point))
    findings.raise_errors()
    telling = own > 0.1 * whole
    if not telling.any():
        raise InputError(Message("survey.all_points_elsewhere"))
    if names := [t.measurement.origin for t, tells in zip(comparison.targets, telling, strict=True) if not tells]:
        message = Message("survey.points_elsewhere", names=some(names))
        findings.note("skipped", "points_elsewhere", message, names)
    return replace(comparison, targets=[t for t, tells in zip(comparison.targets, telling, strict=True) if tells])


def _problem(comparison: Comparison, adjustment: Adjustment, before: FloatArray, with_decay: bool) -> FitProblem:
    fixed = np.maximum(before - comparison.energies(adjustment.site, only=adjustment.lines), 0)
    trials = [adjustment.trial(decay_db) for decay_db in (DECAYS_DB if with_decay else [None])]
    own_db = to_db([comparison.energies(trial, only=adjustment.lines) for trial in trials])
    measured = [target.measurement for target in comparison.targets]
    place = np.unique([(m.x, m.y, m.height_m) for m in measured], axis=0, return_inverse=True)[1].ravel()
    return FitProblem(np.array([m.level_db for m in measured]), fixed, own_db, DECAYS_DB if with_decay else None, place)


def _solve(problem: FitProblem, findings: Findings) -> Fit:
    everything = np.ones(len(problem.place), dtype=bool)
    if not problem.determined(everything):
        raise InputError(Message("survey.needs_distances"))
    fit = problem.fit(everything)
    advice = Message("survey.check_inputs")
    if abs(fit.change_db) > MAX_CHANGE_DB - 5 or (to_db(problem.fixed) > problem.measured_db).all():
        raise InputError(Message("survey.implausible", advice=advice))
    if abs(fit.change_db) > SUSPECT_CHANGE_DB:
        findings.note("warning", "large_change", Message("survey.large_change", change_db=fit.change_db, advice=advice))
    if fit.decay_db is not None and min(abs(fit.decay_db - limit) for limit in DECAY.limits) < 0.01:
        message = Message("survey.decay_at_limit", decay_db=fit.decay_db)
        findings.note("warning", "decay_at_limit", message)
    return fit


def _as_run(
    project: Project, adjustment: Adjustment, layer: gpd.GeoDataFrame, comparison: Comparison, fitted_db: FloatArray
) -> FloatArray:
    """Read the new layer as `run` will, and return its levels, which must be the fitted ones."""
    layers, old = project.base.layers, adjustment.file
    files = [type(old)(path=layer) if file is old else file for file in getattr(layers, adjustment.layer)]
    settings = project.base.model_copy(update={"layers": layers.model_copy(update={adjustment.layer: files})})
    site = make_plan(replace(project, scenarios={BASE: settings}), with_grid=False).sites[BASE]
    after_db = to_db(comparison.energies(site))
    if np.abs(after_db - fitted_db).max() > 0.1:
        raise InputError(Message("survey.not_reproduced"))
    return after_db


def _report(
    targets: Sequence[LocatedMeasurement],
    adjustment: Adjustment,
    fit: Fit,
    predictions: dict[str, FloatArray],
    findings: Findings,
) -> SurveyOutcome:
    points = pd.DataFrame(
        {"point": m.point, "track": m.track, "metric": m.metric, "distance_m": target.distance_m}
        | {"measured_db": m.level_db}
        for target, m in ((target, target.measurement) for target in targets)
    )
    errors = {name: levels - points.measured_db.to_numpy() for name, levels in predictions.items()}
    points = points.assign(**{f"{name.replace(' ', '_')}_db": error for name, error in errors.items()})
    if names := points.point[np.abs(errors["after"]) > OUTLIER_DB].unique().tolist():
        message = Message("survey.outliers", outlier_db=OUTLIER_DB, names=some(names))
        findings.note("warning", "outliers", message, names)
    lines = pd.DataFrame({"line": adjustment.features.origin} | adjustment.fields(fit.change_db, fit.decay_db))
    if adjustment.as_lae:
        lines = lines.drop(columns="correction_db")
    rms = {name: np.sqrt(np.mean(error**2)) for name, error in errors.items()}
    check = Message("survey.unchecked")
    if np.isfinite(rms["left out"]):
        check = Message("survey.left_out_error", rms=rms["left out"])
    decay = (
        ""
        if fit.decay_db is None
        else Message("survey.and_decay", decay_db=fit.decay_db, within=_within(fit.decay_error_db))
    )
    remarks: list[str] = [
        Message("survey.change", change_db=fit.change_db, within=_within(fit.change_error_db), decay=decay),
        Message("survey.rms_error", before=rms["before"], after=rms["after"]),
        check,
    ]
    return SurveyOutcome(findings, {Message("survey.fitted_lines"): lines, Message("survey.errors"): points}, remarks)


def _within(error: float) -> str:
    return f" ± {error:.1f}" if np.isfinite(error) else ""


def _hand_over(path: Path, adjustment: Adjustment, out: Path, out_project: Path | None) -> str:
    """Write the new project if asked, and say how to map with the new layer."""
    old = adjustment.file
    if out_project is None:
        return Message("survey.how_to_use", path=old.path, file=path.name, relative=relative(out, path.parent))
    write_project(path, out_project, adjustment.layer, path.parent / old.path, old.layer, out)
    folder = out_project.with_name(f"out_{out_project.stem}")
    return Message("survey.how_to_map", out_project=out_project, folder=folder)
