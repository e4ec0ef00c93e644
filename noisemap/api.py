"""`run` and `check`: a study that is opened for one call."""

from collections.abc import Mapping
from typing import Any, Unpack

from noisemap.arguments import LayerArguments, PathLike, check_keywords
from noisemap.compute.estimate import Check
from noisemap.compute.runner import Progress
from noisemap.result import Result
from noisemap.study import Study


def run(
    project: PathLike | None = None,
    *,
    out: PathLike | None = None,
    grid: bool = True,
    jobs: int | None = None,
    cache: bool | PathLike = True,
    scheduler: str | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **layers: Unpack[LayerArguments],
) -> Result:
    """Compute noise levels from a project file, from layers, or from both.

    Parameters
    ----------
    project : path, optional
        A project file. Without one, the layers and settings given here are the whole project.
    out : path, optional
        The result folder. Nothing is written without it.
    grid : bool, default True
        False computes only the receivers and the assessment.
    jobs : int, optional
        The number of threads. By default there is one for each core.
    cache : bool or path, default True
        True uses the user's tile cache, False uses none, and a path names the cache's folder.
    scheduler : str, optional
        The address of a dask scheduler, whose workers then do the computing.
    settings : mapping, optional
        It has the shape of a project file, and overrides it.
    progress : callable, optional
        It is called with (stage, done, total) as work finishes.
    **layers
        Layers by their names under [layers], such as `rail`. Each is a GeoDataFrame, a path, a table as in the
        project file, or a list of those.

    Returns
    -------
    Result
        Its notes also go to the logger "noisemap".

    Raises
    ------
    InputError
        With every problem in the input.

    Examples
    --------
    >>> result = noisemap.run("demo/decay.toml", out="demo/out")
    >>> result = noisemap.run(rail=geopandas.read_file("demo/rail.gpkg"), settings={"grid": {"spacing_m": 20}})
    >>> result.raster("rail_ldn").ndim
    2
    """
    check_keywords(run, layers)
    with Study(
        project, grid=grid, jobs=jobs, cache=cache, scheduler=scheduler, settings=settings, progress=progress, **layers
    ) as study:
        return study.run(out=out)


def check(
    project: PathLike | None = None,
    *,
    jobs: int | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **layers: Unpack[LayerArguments],
) -> Check:
    """Read and check the same input as `run`, and estimate its cost. What this accepts, `run` accepts.

    Parameters
    ----------
    project : path, optional
        A project file. Without one, the layers and settings given here are the whole project.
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
    Check

    Raises
    ------
    InputError
        With every problem in the input.

    Examples
    --------
    >>> noisemap.check("demo/decay.toml").features["base"]["rail"]
    2
    """
    check_keywords(check, layers)
    with Study(project, jobs=jobs, settings=settings, progress=progress, **layers) as study:
        return study.check()
