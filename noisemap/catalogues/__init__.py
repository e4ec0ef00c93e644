"""The catalogues. They are data files, so that each number stands beside its source.

They lie below both the schema, which offers their names as choices, and emission, which uses their numbers.
"""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any


@cache
def load(name: str) -> dict[str, Any]:
    """Return a catalogue. It is shared, so leave it unchanged."""
    return tomllib.loads((files(__package__) / f"{name}.toml").read_text(encoding="utf-8"))
