"""Time histories of pass-bys, from a sheet of cases or from options."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from noisemap.acoustics.passby import MODELS, Model, Passby
from noisemap.arrays import BoolArray, FloatArray
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, listed
from noisemap.outputs.csv import write_csv
from noisemap.survey.outcome import SurveyOutcome, check_targets, first_panels, without_empty
from noisemap.survey.peaks import CAR_LENGTH_M
from noisemap.survey.sheets.sheet import Sheet, SheetFile

LEVELS = ("lae_db", "peak_db", "power_db")
TRAIN_COLUMNS = ("distance_m", "speed_kmh", "cars", "car_length_m", "model", *LEVELS)
MAX_SAMPLES = 1_000_000


def trace_passbys(
    file: SheetFile,
    *,
    model: Model | None = None,
    step_s: float = 0.1,
    out: Path | None = None,
    plot: Path | None = None,
) -> SurveyOutcome:
    """Summarise each case by one model or by all three, and write their time histories."""
    check_targets([file.path], out, plot=plot)
    if not 0.01 <= step_s <= 60:
        raise InputError(Message("survey.bad_step", step_s=step_s))
    findings = Findings()
    sheet = Sheet.read(file, ("name", *TRAIN_COLUMNS), findings)
    trains = read_trains(sheet, np.ones(len(sheet), dtype=bool), (model,) if model else MODELS)
    cases = dict(zip(case_names(sheet), trains.values(), strict=True))
    summary = [
        {"name": name, "model": passby.model}
        | {key: getattr(passby, key) for key in ("peak_db", "lae_db", "power_db", "passing_s", "duration_s")}
        for name, passbys in cases.items()
        for passby in passbys
    ]
    histories = {name: _history(passbys, step_s) for name, passbys in cases.items()}
    if out:
        frames = [
            pd.DataFrame({"name": name, "time_s": time_s} | {f"{model}_db": level for model, level in levels.items()})
            for name, (time_s, levels) in histories.items()
        ]
        write_csv(without_empty(pd.concat(frames)), out)
    if plot:
        from noisemap.survey.plots import plot_histories

        plot_histories(plot, first_panels(histories, findings))
    remark = Message("survey.passby_columns")
    return SurveyOutcome(findings, {Message("survey.passbys"): without_empty(pd.DataFrame(summary))}, [remark])


def case_names(sheet: Sheet) -> list[str]:
    """Return a name for each row, none twice."""
    names = sheet.table.text("name")
    unique = [name if names.count(name) == 1 else "" for name in names]
    rows = [f"{name} row {row}".strip() if row else "" for name, row in zip(names, sheet.table.rows, strict=True)]
    return [name or row for name, row in zip(unique, rows, strict=True)]


def read_trains(sheet: Sheet, wanted: BoolArray, models: tuple[Model, ...]) -> dict[int, list[Passby]]:
    """Return the wanted rows as pass-bys at their given level: by the row's model, or else by each of `models`."""
    shape = {name: sheet.numbers(name) for name in ("distance_m", "speed_kmh", "cars")}
    for name, values in shape.items():
        sheet.demand(name, values, wanted)
    car_length_m = sheet.defaulted("car_length_m", CAR_LENGTH_M, wanted)
    levels = {name: sheet.numbers(name) for name in LEVELS}
    named = [cell.lower() for cell in sheet.table.text("model")]
    rows: list[int] = np.flatnonzero(wanted).tolist()
    for row in rows:
        if named[row] not in ("", *MODELS):
            sheet.findings.error(
                Message("survey.unknown_model", where=sheet.where(row), named=named[row], names=listed(MODELS))
            )
        if shape["cars"][row] % 1 > 0:
            sheet.findings.error(Message("survey.cars_not_whole", where=sheet.where(row), cars=shape["cars"][row]))
        if sum(np.isfinite(values[row]) for values in levels.values()) != 1:
            sheet.findings.error(Message("survey.one_level", where=sheet.where(row), names=listed(LEVELS)))
    sheet.findings.raise_errors()

    def at_level(row: int, model: Model) -> Passby:
        distance_m, speed_kmh, cars = (float(values[row]) for values in shape.values())
        unit = Passby(
            distance_m=distance_m, speed_kmh=speed_kmh, cars=int(cars), car_length_m=car_length_m[row], model=model
        )
        name = next(name for name in LEVELS if np.isfinite(levels[name][row]))
        return replace(unit, power_db=float(levels[name][row] - getattr(unit, name)))

    return {
        row: [at_level(row, model) for model in MODELS if model in ((named[row],) if named[row] else models)]
        for row in rows
    }


def _history(passbys: list[Passby], step_s: float) -> tuple[FloatArray, dict[str, FloatArray]]:
    """Sample until every model is 30 dB below its peak."""
    reach_s = passbys[0].passing_s
    while any(passby.level_db(reach_s) > passby.peak_db - 30 for passby in passbys):
        reach_s *= 1.1
    steps = int(np.ceil(reach_s / step_s))
    if steps > MAX_SAMPLES:
        raise InputError(Message("survey.passby_too_long", reach_s=2 * reach_s))
    time_s = np.arange(-steps, steps + 1) * step_s
    return time_s, {passby.model: passby.level_db(time_s) for passby in passbys}
