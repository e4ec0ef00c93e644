"""`explain` and `section`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import Transformer

from noisemap.acoustics.indicators import LAMAX, Leq, Lmax
from noisemap.arguments import LayerArguments, PathLike, check_keywords
from noisemap.arrays import FloatArray
from noisemap.assessment.long_sections import LongSection, long_section_of
from noisemap.compute.indicators import Quantity
from noisemap.compute.runner import Progress
from noisemap.diagnostics.explain import Explanation, explain_point
from noisemap.diagnostics.section import cut_across, parse_chainage, route_called, section_along
from noisemap.inputs.alignments.routes import chainage as shown_chainage
from noisemap.inputs.project import merged
from noisemap.inputs.settings_base import lookup
from noisemap.messages.findings import InputError, log_notes
from noisemap.messages.text import Message
from noisemap.outputs.csv import write_csv
from noisemap.outputs.long_section import draw_long_section
from noisemap.outputs.report.words import Words
from noisemap.outputs.section import FORMATS, Section, draw_section
from noisemap.propagation.model import TOTAL, Points
from noisemap.propagation.registry import method_of
from noisemap.scenario_study import ScenarioStudy
from noisemap.site.edges import STANDOFF_M
from noisemap.site.model import Site


def explain(
    project: PathLike | None = None,
    *,
    scenario: str | None = None,
    at: ArrayLike | None = None,
    lonlat: ArrayLike | None = None,
    receiver: str | None = None,
    height_m: float | None = None,
    facade: bool = False,
    metric: str = "leq24h",
    out: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    **layers: Unpack[LayerArguments],
) -> Explanation:
    """Break down the level at one point by line, type of vehicle and path.

    Parameters
    ----------
    project : path, optional
        A project file. Without one, the layers and settings given here are the whole project.
    scenario : str, optional
        By default it is the base.
    at : (x, y), optional
        The point, in the project's CRS. Give exactly one of `at`, `lonlat` and `receiver`.
    lonlat : (longitude, latitude), optional
        The point, in degrees.
    receiver : str, optional
        The id of a point of the receivers layer.
    height_m : float, optional
        By default it is the receiver's, or else the grid's.
    facade : bool, default False
        True leaves out the reflection of the wall behind the point.
    metric : {"leq24h", "leq_day", "leq_night", "ldn", "lden", "lamax"}, default "leq24h"
    out : path, optional
        A CSV file to write every path to.
    settings : mapping, optional
        It has the shape of a project file, and overrides it.
    **layers
        Layers by their names under [layers], such as `rail`. Each is a GeoDataFrame, a path, a table as in the
        project file, or a list of those.

    Returns
    -------
    Explanation

    Examples
    --------
    >>> found = noisemap.explain("demo/decay.toml", scenario="new_line", receiver="School yard", metric="ldn")
    >>> round(found.contributions.share_pct.sum())
    100
    """
    check_keywords(explain, layers)
    if sum(each is not None for each in (at, lonlat, receiver)) != 1:
        raise InputError(Message("diagnostics.one_point"))
    with ScenarioStudy(project, scenario, layers, settings=_serving(metric, settings)) as study:
        indicator = _indicator_named(study.site, metric)
        xy, usual_m = _located(study.site, at, lonlat, receiver)
        height_m = usual_m if height_m is None else height_m
        if not np.isfinite(xy).all() or not 0 <= height_m <= 1000:
            raise InputError(Message("diagnostics.no_place"))
        if out is not None:
            study.check_target(Path(out), [".csv"])
        calculator = study.calculator()
        asked = gpd.GeoDataFrame(
            {"origin": [f"x {xy[0]:.1f}, y {xy[1]:.1f}"], "height_m": height_m}, geometry=[shapely.Point(xy)]
        )
        place = study.site.placed(asked, calculator.plan.findings[study.name])
        point = Points.at(place.get_coordinates().to_numpy(), place.height_m.to_numpy(), STANDOFF_M * facade)
        found = explain_point(calculator, study.name, point, indicator)
    if out is not None:
        write_csv(found.paths, Path(out))
    log_notes(found.notes)
    return found


def section(
    project: PathLike | None = None,
    *,
    scenario: str | None = None,
    line: str | None = None,
    chainage: float | str | None = None,
    width_m: float = 120.0,
    quantity: str = "total_leq24h",
    out: PathLike | None = None,
    jobs: int | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **layers: Unpack[LayerArguments],
) -> Section:
    """Compute the levels in a vertical section across a line.

    Parameters
    ----------
    project : path, optional
        A project file. Without one, the layers and settings given here are the whole project.
    scenario : str, optional
        By default it is the base.
    line : str, optional
        The name of a track or road. By default it is the first assessed track.
    chainage : float or str, optional
        Such as 1250 or "1+250". By default it is the middle of the mapped part.
    width_m : float, default 120
    quantity : str, default "total_leq24h"
        A level, named as in the outputs.
    out : path, optional
        A PNG, SVG or PDF file to draw the section in.
    jobs : int, optional
        The number of threads. By default there is one for each core.
    settings : mapping, optional
        It has the shape of a project file, and overrides it.
    progress : callable, optional
        It is called with (stage, done, total) as work finishes.
    **layers
        Layers by their names under [layers], such as `rail`. Each is a GeoDataFrame, a path, a table as in the
        project file, or a list of those.

    Returns
    -------
    Section

    Examples
    --------
    >>> found = noisemap.section("demo/project.toml", scenario="new_line", width_m=40, quantity="rail_leq_night")
    >>> found.level_db.shape == (len(found.elevation_m), len(found.across_m))
    True
    """
    check_keywords(section, layers)
    chainage_m = None if chainage is None else parse_chainage(chainage)
    source, _, metric = quantity.partition("_")
    settings = _serving(metric, settings)
    with ScenarioStudy(
        project,
        scenario,
        layers,
        settings=settings,
        jobs=jobs,
        progress=progress,
        obstacles_for=Message("diagnostics.section_task"),
    ) as study:
        plan, site = study.plan, study.site
        indicator = _indicator_named(site, metric)
        lookup(source, dict.fromkeys(("rail",) if indicator is LAMAX else (*plan.channels.sources, TOTAL)), "source")
        if out is not None:
            study.check_target(Path(out), FORMATS)
        cut, route, chainage_m = cut_across(site.scene, plan.area, line, chainage_m, width_m)
        say = Words(site.settings)
        title = say("section", line=route.name, chainage=shown_chainage(chainage_m), scenario=say.scenario(study.name))
        found = section_along(study.calculator(), study.name, cut, Quantity(source, indicator))
        found = replace(found, title=title, notes=tuple(study.notes))
    if out is not None:
        label = f"{say.term(source).capitalize()} {say(f'metric_{metric}')} (dB)"
        draw_section(found, label, method_of(site.settings), say, Path(out))
    log_notes(found.notes)
    return found


def long_section(
    project: PathLike | None = None,
    *,
    scenario: str | None = None,
    line: str | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **layers: Unpack[LayerArguments],
) -> LongSection:
    """Follow a line along its chainage: the ground, its structures, speeds and walls, and the levels on both sides.

    The levels are those that the project's standards limit, if it has any.

    Parameters
    ----------
    project : path, optional
        A project file. Without one, the layers and settings given here are the whole project.
    scenario : str, optional
        By default it is the base.
    line : str, optional
        The name of a track or road. By default it is the first assessed track.
    out : path, optional
        A PNG, SVG or PDF file to draw the section in.
    jobs : int, optional
        The number of threads. By default there is one for each core.
    settings : mapping, optional
        It has the shape of a project file, and overrides it.
    progress : callable, optional
        It is called with (stage, done, total) as work finishes.
    **layers
        Layers by their names under [layers], such as `rail`. Each is a GeoDataFrame, a path, a table as in the
        project file, or a list of those.

    Returns
    -------
    LongSection

    Examples
    --------
    >>> found = noisemap.long_section("demo/decay.toml", scenario="new_line")
    >>> found.line, "viaduct" in set(found.profile.structure)
    ('Hill Line', True)
    """
    check_keywords(long_section, layers)
    with ScenarioStudy(project, scenario, layers, settings=settings, jobs=jobs, progress=progress) as study:
        if out is not None:
            study.check_target(Path(out), FORMATS)
        found = long_section_of(study.calculator(), study.name, *route_called(study.site.scene, line), study.standards)
        found, say = replace(found, notes=tuple(study.notes)), Words(study.site.settings)
    if out is not None:
        draw_long_section(found, say("long_title", line=found.line, scenario=say.scenario(study.name)), say, Path(out))
    log_notes(found.notes)
    return found


def _serving(metric: str, settings: Mapping[str, Any] | None) -> Mapping[str, Any] | None:
    """Lden and LAmax are computed only on request. The other periods are those of a run, as are the numbers."""
    return merged(settings or {}, {"outputs": {metric: True}}) if metric in ("lden", LAMAX.name) else settings


def _indicator_named(site: Site, name: str) -> Leq | Lmax:
    known: list[Leq | Lmax] = [*site.settings.averages, site.settings.periods.lden_average, LAMAX]
    if name == LAMAX.name and not site.flows_of("rail"):
        raise InputError(Message("compute.lamax_without_trains"))
    return lookup(name, {each.name: each for each in known}, "metric")


def _located(
    site: Site, at: ArrayLike | None, lonlat: ArrayLike | None, receiver: str | None
) -> tuple[FloatArray, float]:
    """Return a point's coordinates, and its height unless another is given."""
    scene = site.scene
    if lonlat is not None:
        at = Transformer.from_crs(4326, scene.crs, always_xy=True).transform(*_pair(lonlat).tolist())
    if at is not None:
        return _pair(at), scene.settings.grid.height_m
    rows = [] if site.receivers is None else list(site.receivers.itertuples())
    row = lookup(str(receiver), {row.id: row for row in rows}, "receiver")
    if sum(each.id == row.id for each in rows) > 1:
        raise InputError(Message("diagnostics.repeated_receiver", id=row.id))
    return np.array([row.geometry.x, row.geometry.y]), row.height_m


def _pair(given: ArrayLike) -> FloatArray:
    """Return two numbers, which are NaN if something else is given."""
    try:
        return np.asarray(given, float).reshape(2)
    except (TypeError, ValueError):
        return np.full(2, np.nan)
