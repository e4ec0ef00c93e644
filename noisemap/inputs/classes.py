"""What is assumed of each class of line, where data gives its class and little else."""

import tomllib
from pathlib import Path
from typing import Any

CLASSES: dict[str, dict[str, dict[str, Any]]] = tomllib.loads(
    Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
)
