"""Resonances and frequency responses of track designs, side by side."""

import math
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from noisemap.acoustics.levels import to_db
from noisemap.acoustics.track import ORDINARY_TRACK, RESILIENT_TRACK, Track, gear_tone, motor_tone
from noisemap.arrays import FloatArray
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message
from noisemap.outputs.csv import write_csv
from noisemap.survey.outcome import SurveyOutcome, check_targets, first_panels, without_empty
from noisemap.survey.passby import case_names
from noisemap.survey.sheets.columns import check_option
from noisemap.survey.sheets.sheet import Sheet, SheetFile

PARTS = ("rail", "sleeper", "ballast")
LOSS_FACTOR = 0.1
FREQUENCIES_HZ = np.geomspace(20, 1250, 600)
CAVEAT = Message("survey.vibration_caveat")


def compare_tracks(
    file: SheetFile,
    *,
    speed_kmh: float | None = None,
    teeth: int = 99,
    wheel_diameter_m: float = 0.86,
    loss_factor: float | None = None,
    out: Path | None = None,
    response: Path | None = None,
    plot: Path | None = None,
) -> SurveyOutcome:
    """Compare the sheet's designs with its first, or without a sheet the paper's two test tracks."""
    check_targets([file.path], out, response, plot=plot)
    check_option("--speed-kmh", speed_kmh, "speed_kmh")
    check_option("--loss-factor", loss_factor, "loss_factor")
    if not (teeth > 0 and 0.1 <= wheel_diameter_m <= 3):
        raise InputError(Message("survey.bad_gear"))
    findings = Findings()
    designs = _designs(file, findings)
    tone_hz = None if speed_kmh is None else float(motor_tone(speed_kmh))
    first = next(iter(designs.values()))
    frame = pd.DataFrame([{"name": name} | _resonances(design, first) for name, design in designs.items()])
    remarks = [Message("survey.shift_octaves")]
    if speed_kmh is not None:
        mesh_hz = float(gear_tone(speed_kmh, teeth=teeth, wheel_diameter_m=wheel_diameter_m))
        frame = frame.assign(motor_tone_hz=tone_hz, gear_tone_hz=mesh_hz)
        remarks.append(
            Message(
                "survey.tones",
                speed_kmh=speed_kmh,
                tone_hz=tone_hz,
                teeth=teeth,
                wheel_diameter_m=wheel_diameter_m,
                mesh_hz=mesh_hz,
            )
        )
    if out:
        write_csv(frame, out)
    if response or plot:
        _write_responses(designs, loss_factor, tone_hz, response, plot, findings)
    shown = without_empty(frame.drop(columns=["motor_tone_hz", "gear_tone_hz"], errors="ignore"))
    return SurveyOutcome(findings, {Message("survey.resonances"): shown}, [*remarks, CAVEAT])


def _designs(file: SheetFile, findings: Findings) -> dict[str, Track]:
    if file.path is None:
        findings.note("default", "paper_tracks", Message("survey.test_tracks"))
        return {"ordinary": ORDINARY_TRACK, "resilient": RESILIENT_TRACK}
    sheet = Sheet.read(file, ["name", *(field.name for field in fields(Track))], findings)
    values = {}
    for field in fields(Track):
        if field.default is MISSING:
            values[field.name] = sheet.numbers(field.name)
            sheet.demand(field.name, values[field.name])
        else:
            values[field.name] = sheet.defaulted(field.name, field.default)
    findings.raise_errors()
    return {
        name: Track(**{key: float(column[row]) for key, column in values.items()})
        for row, name in enumerate(case_names(sheet))
    }


def _resonances(design: Track, first: Track) -> dict[str, Any]:
    loaded = design.loaded_resonances_hz()
    names = ("low_hz", "middle_hz", "high_hz", "support_low_hz", "support_high_hz")
    found = dict(zip(names, [*loaded, *design.support_resonances_hz()], strict=True))
    return found | {"shift_octaves": math.log2(loaded[-1] / first.loaded_resonances_hz()[-1])}


def _write_responses(
    designs: dict[str, Track],
    loss_factor: float | None,
    tone_hz: float | None,
    table: Path | None,
    plot: Path | None,
    findings: Findings,
) -> None:
    if loss_factor is None:
        loss_factor = LOSS_FACTOR
        message = Message("survey.loss_factor", loss_factor=LOSS_FACTOR)
        findings.note("default", "default_loss_factor", message)
    responses = {name: _acceleration_db(design, loss_factor) for name, design in designs.items()}
    if table:
        frames = [
            pd.DataFrame({"name": name, "frequency_hz": FREQUENCIES_HZ} | {f"{part}_db": own[part] for part in PARTS})
            for name, own in responses.items()
        ]
        write_csv(pd.concat(frames), table)
    if plot:
        from noisemap.survey.plots import plot_responses

        plot_responses(plot, FREQUENCIES_HZ, first_panels(responses, findings), tone_hz)


def _acceleration_db(design: Track, loss_factor: float) -> dict[str, FloatArray]:
    """Return each part's acceleration in dB re 1 m/s² per kN."""
    acceleration = 1000 * (2 * np.pi * FREQUENCIES_HZ) ** 2 * design.receptance(FREQUENCIES_HZ, loss_factor=loss_factor)
    return dict(zip(PARTS, to_db(np.abs(acceleration) ** 2), strict=True))
