"""Starting a project: blank layers, or the sample."""

import os
import shutil
from pathlib import Path

from noisemap.inputs.crs import parse_crs
from noisemap.messages.findings import InputError
from noisemap.messages.text import Message
from noisemap.outputs import blank

PACKAGE = Path(__file__).parent
PROJECT_FILE = "project.toml"
BLANK_CRS = "EPSG:4326"  # valid anywhere; a run then chooses a local CRS


def init(folder: str | os.PathLike[str], *, sample: bool = False, crs: str | None = None) -> Path:
    """Write a project file with blank layers in `crs`, or the sample town. Nothing is ever overwritten.

    Parameters
    ----------
    folder : path
        It is made if it is new.
    sample : bool, default False
        True copies the sample instead of writing blank layers.
    crs : str, optional
        Of the blank layers, such as "EPSG:6677". By default they are in degrees.

    Returns
    -------
    pathlib.Path
        The project file.

    Examples
    --------
    >>> noisemap.init("mine", crs="EPSG:6677").name
    'project.toml'
    """
    folder = Path(folder)
    if sample and crs:
        raise InputError(Message("study.sample_has_crs"))
    sample_files = _sample_files()
    names = sample_files if sample else (PROJECT_FILE, *blank.FILES)
    if folder.is_file():
        raise InputError(Message("study.init_into_file", folder=folder))
    if taken := [name for name in names if (folder / name).exists()]:
        raise InputError(Message("study.init_would_overwrite", folder=folder, taken=taken[0]))
    blank_crs = parse_crs(crs or BLANK_CRS, "--crs")
    folder.mkdir(parents=True, exist_ok=True)
    if sample:
        for name, path in sample_files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(path, folder / name)
    else:
        blank.write_blank_layers(folder, blank_crs)
        shutil.copyfile(PACKAGE / "blank_project.toml", folder / PROJECT_FILE)
    return folder / PROJECT_FILE


def _sample_files() -> dict[str, Path]:
    """The wheel carries the sample inside the package; a checkout has it beside the package."""
    root = next(path for path in (PACKAGE / "sample_gis", PACKAGE.parent / "sample_gis") if path.is_dir())
    paths = {path.relative_to(root).as_posix(): path for path in sorted(root.rglob("*")) if path.is_file()}
    return {
        name: path for name, path in paths.items() if not name.startswith(("out/", ".")) and "__pycache__" not in name
    }
