"""Loading the catalogues, which are data files so that each number stands beside its source."""

import tomllib
from importlib.resources import files
from typing import Any


def load(name: str) -> dict[str, Any]:
    return tomllib.loads((files("noisemap.emission") / "data" / f"{name}.toml").read_text(encoding="utf-8"))
