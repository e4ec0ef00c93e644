"""Resonances and frequency responses of track designs or rail joints, side by side."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from noisemap.acoustics.levels import to_db
from noisemap.acoustics.rail_joint import MAX_HZ, MIN_HZ, ORDINARY_JOINT, RESILIENT_JOINT, RailJoint
from noisemap.acoustics.track import ORDINARY_TRACK, RESILIENT_TRACK, Track, gear_tone, motor_tone
from noisemap.arrays import FloatArray
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, some
from noisemap.outputs.csv import write_csv
from noisemap.survey.outcome import SurveyOutcome, check_targets, first_panels, without_empty
from noisemap.survey.passby import case_names
from noisemap.survey.sheets.columns import check_option
from noisemap.survey.sheets.sheet import Sheet, SheetFile

Design = TypeVar("Design", Track, RailJoint)

PARTS = ("rail", "sleeper", "ballast")
LOSS_FACTOR = 0.1
FREQUENCIES_HZ = np.geomspace(20, 1250, 600)
JOINT_FREQUENCIES_HZ = FREQUENCIES_HZ[FREQUENCIES_HZ <= MAX_HZ]
CAVEAT = Message("survey.vibration_caveat")


def compare_tracks(
    file: SheetFile,
    *,
    joint: bool = False,
    speed_kmh: float | None = None,
    teeth: int = 99,
    wheel_diameter_m: float = 0.86,
    loss_factor: float | None = None,
    out: Path | None = None,
    response: Path | None = None,
    plot: Path | None = None,
) -> SurveyOutcome:
    """Compare the sheet's designs with each other, or without a sheet the paper's two test tracks or their joints."""
    check_targets([file.path], out, response, plot=plot)
    check_option("--speed-kmh", speed_kmh, "speed_kmh")
    check_option("--loss-factor", loss_factor, "loss_factor")
    if not (teeth > 0 and 0.1 <= wheel_diameter_m <= 3):
        raise InputError(Message("survey.bad_gear"))
    findings = Findings()
    designs: Mapping[str, Track | RailJoint]
    if joint:
        designs = joints = _joints(file, findings)
        loss_factor = _loss_factor(loss_factor, findings)
        title, frame = Message("survey.joint_resonances"), _joint_resonances(joints, loss_factor, findings)
        remarks = [Message("survey.joint_peaks", low_hz=MIN_HZ, high_hz=MAX_HZ), Message("survey.joint_caveat")]
    else:
        designs = tracks = _tracks(file, findings)
        first = next(iter(tracks.values()))
        title = Message("survey.resonances")
        frame = pd.DataFrame([{"name": name} | _resonances(track, first) for name, track in tracks.items()])
        remarks = [Message("survey.shift_octaves")]
    tone_hz = None if speed_kmh is None else float(motor_tone(speed_kmh))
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
        frequency_hz = JOINT_FREQUENCIES_HZ if joint else FREQUENCIES_HZ
        _write_responses(designs, frequency_hz, _loss_factor(loss_factor, findings), tone_hz, response, plot, findings)
    shown = without_empty(frame.drop(columns=["motor_tone_hz", "gear_tone_hz"], errors="ignore"))
    return SurveyOutcome(findings, {title: shown}, [*remarks, CAVEAT])


def _tracks(file: SheetFile, findings: Findings) -> dict[str, Track]:
    if file.path is None:
        findings.note("default", "paper_tracks", Message("survey.test_tracks"))
        return {"ordinary": ORDINARY_TRACK, "resilient": RESILIENT_TRACK}
    return _read_designs(Track, file, findings)


def _joints(file: SheetFile, findings: Findings) -> dict[str, RailJoint]:
    if file.path is None:
        findings.note("default", "paper_joints", Message("survey.test_joints"))
        return {"ordinary": ORDINARY_JOINT, "resilient": RESILIENT_JOINT}
    joints = _read_designs(RailJoint, file, findings)
    if bare := [name for name, joint in joints.items() if joint.joint_pad_t_per_cm is None]:
        findings.note("default", "default_joint_pad_t_per_cm", Message("survey.no_joint_pad", names=some(bare)))
    for column in ("first_spacing_m", "second_spacing_m"):
        if even := [name for name, joint in joints.items() if getattr(joint, column) is None]:
            findings.note("default", f"default_{column}", Message("survey.even_spacing", name=column, names=some(even)))
    return joints


def _read_designs(kind: type[Design], file: SheetFile, findings: Findings) -> dict[str, Design]:
    """Return a design for each row. The columns are the fields of `kind`."""
    sheet = Sheet.read(file, ["name", *(field.name for field in fields(kind))], findings)
    values = {}
    for field in fields(kind):
        if isinstance(field.default, float):
            values[field.name] = sheet.defaulted(field.name, field.default)
        else:
            values[field.name] = sheet.numbers(field.name)
            sheet.demand(field.name, values[field.name], field.default is MISSING)
    findings.raise_errors()
    return {
        name: kind(**{key: float(column[row]) for key, column in values.items() if not math.isnan(column[row])})
        for row, name in enumerate(case_names(sheet))
    }


def _resonances(design: Track, first: Track) -> dict[str, Any]:
    loaded = design.loaded_resonances_hz()
    names = ("low_hz", "middle_hz", "high_hz", "support_low_hz", "support_high_hz")
    found = dict(zip(names, [*loaded, *design.support_resonances_hz()], strict=True))
    return found | {"shift_octaves": math.log2(loaded[-1] / first.loaded_resonances_hz()[-1])}


def _joint_resonances(joints: Mapping[str, RailJoint], loss_factor: float, findings: Findings) -> pd.DataFrame:
    """Return a row for each peak of each part, because their number differs from joint to joint."""
    rows = []
    for name, joint in joints.items():
        resonances = joint.resonances_hz(loss_factor=loss_factor)
        for part, peaks_hz in zip(PARTS, resonances, strict=True):
            # Without loss a peak has no finite height.
            levels_db = _acceleration_db(joint, peaks_hz, loss_factor)[part] if loss_factor else peaks_hz * np.nan
            rows += [(name, part, *peak) for peak in zip(peaks_hz, levels_db, strict=True)]
        if not any(map(len, resonances)):
            message = Message("survey.no_joint_peak", name=name, low_hz=MIN_HZ, high_hz=MAX_HZ)
            findings.note("warning", "no_resonance", message)
            rows.append((name, "", np.nan, np.nan))
    return pd.DataFrame(rows, columns=["name", "part", "frequency_hz", "acceleration_db"])


def _loss_factor(given: float | None, findings: Findings) -> float:
    if given is not None:
        return given
    findings.note("default", "default_loss_factor", Message("survey.loss_factor", loss_factor=LOSS_FACTOR))
    return LOSS_FACTOR


def _write_responses(
    designs: Mapping[str, Track | RailJoint],
    frequency_hz: FloatArray,
    loss_factor: float,
    tone_hz: float | None,
    table: Path | None,
    plot: Path | None,
    findings: Findings,
) -> None:
    responses = {name: _acceleration_db(design, frequency_hz, loss_factor) for name, design in designs.items()}
    if table:
        frames = [
            pd.DataFrame({"name": name, "frequency_hz": frequency_hz} | {f"{part}_db": own[part] for part in PARTS})
            for name, own in responses.items()
        ]
        write_csv(pd.concat(frames), table)
    if plot:
        from noisemap.survey.plots import plot_responses

        plot_responses(plot, frequency_hz, first_panels(responses, findings), tone_hz)


def _acceleration_db(design: Track | RailJoint, frequency_hz: FloatArray, loss_factor: float) -> dict[str, FloatArray]:
    """Return each part's acceleration in dB re 1 m/s² per kN."""
    acceleration = 1000 * (2 * np.pi * frequency_hz) ** 2 * design.receptance(frequency_hz, loss_factor=loss_factor)
    return dict(zip(PARTS, to_db(np.abs(acceleration) ** 2), strict=True))
