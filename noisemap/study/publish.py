"""Writing what people open: the web map."""

from collections.abc import Mapping
from pathlib import Path

from noisemap.assessment.computed import Computed
from noisemap.outputs.webmap import render_map


def publish(scenarios: Mapping[str, Computed], folder: Path) -> None:
    (folder / "map.html").write_text(render_map(scenarios), encoding="utf-8")
