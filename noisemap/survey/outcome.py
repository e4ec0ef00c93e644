"""What a survey command returns, and the guard on the files that it writes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import pandas as pd

from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, listed

Panel = TypeVar("Panel")

PLOT_FORMATS = (".png", ".svg", ".pdf")
MAX_PANELS = 12


@dataclass
class SurveyOutcome:
    """Tables to show by their titles, sentences to follow them, and the notes made on the way."""

    findings: Findings
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


def check_targets(inputs: Iterable[Path | None], *tables: Path | None, plot: Path | None = None) -> None:
    """Refuse, before any work, to write over an input or in a format that the name does not promise."""
    for path in filter(None, tables):
        if path.suffix.lower() not in (".csv", ".txt"):
            raise InputError(Message("survey.table_not_csv", path=path))
    if plot and plot.suffix.lower() not in PLOT_FORMATS:
        raise InputError(Message("survey.bad_plot_name", plot=plot, names=listed(PLOT_FORMATS)))
    targets = [path for path in (*tables, plot) if path]
    refuse_overwriting(inputs, targets)
    if len({path.resolve() for path in targets}) < len(targets):
        raise InputError(Message("survey.same_outputs"))


def refuse_overwriting(inputs: Iterable[Path | None], targets: Iterable[Path]) -> None:
    existing = [path for path in inputs if path and path.exists()]
    for target in targets:
        if target.is_dir():
            raise InputError(Message("survey.target_is_folder", target=target))
        if target.exists() and any(map(target.samefile, existing)):
            raise InputError(Message("survey.target_is_input", target=target))


def first_panels(panels: Mapping[str, Panel], findings: Findings) -> dict[str, Panel]:
    if len(panels) > MAX_PANELS:
        findings.note(
            "skipped", "plot_panels", Message("survey.first_panels", max_panels=MAX_PANELS, count=len(panels))
        )
    return dict(list(panels.items())[:MAX_PANELS])


def without_empty(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the columns that hold nothing, for showing."""
    return frame.loc[:, ~(frame.isna() | frame.eq("")).all()]
