"""`design_barrier`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from noisemap.arguments import LayerArguments, PathLike, check_keywords
from noisemap.assessment.standards import Standard
from noisemap.barrier.design import BarrierDesign, design
from noisemap.barrier.rules import Rules
from noisemap.barrier.targets import PLACES, plain_limit, standard_to_meet
from noisemap.compute.runner import Progress
from noisemap.inputs.project import Project
from noisemap.inputs.settings_base import lookup
from noisemap.messages.findings import InputError, log_notes
from noisemap.messages.text import Message
from noisemap.scenario_study import ScenarioStudy


def design_barrier(
    project: PathLike | None = None,
    *,
    scenario: str | None = None,
    standard: str | None = None,
    criteria: Sequence[str] = (),
    limit_db: float | None = None,
    quantity: str = "rail_leq_day",
    at: str | None = None,
    lines: Sequence[str] = (),
    step_m: float = Rules.step_m,
    max_height_m: float = Rules.max_height_m,
    stretch_m: float = Rules.stretch_m,
    offset_m: float = Rules.offset_m,
    margin_db: float = Rules.margin_db,
    absorption: float = Rules.absorption,
    out: PathLike | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **layers: Unpack[LayerArguments],
) -> BarrierDesign:
    """Find the least area of wall and parapet that meets a standard, or a plain limit.

    Parameters
    ----------
    project : path, optional
        A project file. Without one, the layers and settings given here are the whole project.
    scenario : str, optional
        By default it is the base.
    standard : str, optional
        A built-in standard, or the path of a local one. By default it is the project's first.
    criteria : sequence of str
        Only these of the standard's criteria.
    limit_db : float, optional
        A limit on `quantity`, in place of a standard.
    quantity : str, default "rail_leq_day"
        A level, named as in the outputs.
    at : {"guideline_points", "dwellings", "receivers"}, optional
        Where the limit must be met. By default it is where the standard applies.
    lines : sequence of str
        The names of the tracks or roads to screen. By default they are the assessed tracks.
    step_m, max_height_m : float
        The step between heights, and the greatest height above the ground or the deck.
    stretch_m : float
        The length of wall that has one height.
    offset_m : float
        From the centre of a track at grade to its wall.
    margin_db : float
        How far to stay below the limit.
    absorption : float
        The share of sound that the wall's faces absorb.
    out : path, optional
        A GeoPackage to write the walls to.
    overwrite : bool, default False
        Whether that file may be replaced.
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
    BarrierDesign

    Examples
    --------
    >>> found = noisemap.design_barrier("demo/project.toml", scenario="new_line", limit_db=75, at="receivers")
    >>> found.meets, found.area_m2
    (True, 0.0)
    """
    check_keywords(design_barrier, layers)
    rules = Rules(step_m, max_height_m, stretch_m, offset_m, margin_db, absorption)
    criteria, lines = ([names] if isinstance(names, str) else names for names in (criteria, lines))
    if limit_db is not None and (standard or criteria):
        raise InputError(Message("barrier.limit_and_standard"))
    if at is not None:
        lookup(at, dict.fromkeys(PLACES), "kind of place")
    path = None if out is None else Path(out)
    if path and path.is_file() and not overwrite:
        raise InputError(Message("barrier.file_exists", path=path))

    def aim(opened: Project) -> Standard:
        return (
            standard_to_meet(opened, standard, criteria)
            if limit_db is None
            else plain_limit(opened, limit_db, quantity)
        )

    with ScenarioStudy(
        project,
        scenario,
        layers,
        settings=settings,
        jobs=jobs,
        progress=progress,
        obstacles_for=Message("barrier.task"),
        aim=aim,
    ) as study:
        found = design(study, at or study.standards[0].positions, lines, rules, path)
    log_notes(found.notes)
    return found
