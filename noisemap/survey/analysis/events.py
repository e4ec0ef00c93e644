"""Finding pass-bys in a level record, and measuring each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import ndimage, signal

from noisemap.acoustics.levels import to_db, to_energy
from noisemap.acoustics.peaks import energy_mean
from noisemap.arrays import BoolArray, FloatArray, IntArray
from noisemap.survey.sheets.log import Log

CLEAR_MARGIN_DB = 10.0  # the 1995 guideline's, as Kaku gives it
FOUND_MARGIN_DB = 6.0  # over the running median
EDGE_MARGIN_DB = 3.0
DEPTH_DB = 30.0  # below an event's peak, where its energy no longer counts
VALLEY_DB = 10.0  # the dip that parts two events
BACKGROUND_WINDOW_S = 600.0
BRIDGED_S = 2.0
FAINT_DB = 12.0  # below the mean event


@dataclass(frozen=True)
class Detection:
    """What counts as a pass-by. `background_db` replaces the background found in the log."""

    min_duration_s: float = 4.0
    max_duration_s: float = 120.0
    min_peak_db: float | None = None
    background_db: float | None = None


@dataclass(frozen=True)
class Event:
    """One pass-by. `lae_db` is net of the background, and `duration_s` is the time within 10 dB of the peak."""

    time_s: float
    start_s: float
    end_s: float
    duration_s: float
    peak_db: float
    lae_db: float
    background_db: float
    flags: tuple[str, ...]


def find_events(log: Log, detection: Detection) -> tuple[list[Event], int]:
    """Return the pass-bys, and how many other sounds stood out but were too short or too quiet to count."""
    energy = to_energy(log.level_db)
    per_second = max(1, round(1 / log.interval_s))
    smooth_db = _smoothed_db(energy, per_second, log.after_gaps)
    rise_db = smooth_db - _running_median(smooth_db, per_second, log.interval_s, detection.background_db)
    spans = [span for run in _runs(rise_db, log) for span in _split(smooth_db, *run)]
    clear = np.zeros(len(energy), dtype=bool)
    for start, end in spans:
        clear[start:end] = rise_db[start:end].max() >= CLEAR_MARGIN_DB
    broken = {0, len(energy), *log.after_gaps.tolist()}
    events = []
    for start, end in spans:
        background = _background(energy, clear, start, end, log.interval_s, detection)
        event = _measure(log, smooth_db[start:end], start, background, broken, detection)
        loud = event.peak_db >= (detection.min_peak_db or 0) and np.isfinite(event.lae_db)
        if loud and (event.duration_s >= detection.min_duration_s or "gap" in event.flags):
            events.append(event)
    return events, len(spans) - len(events)


def flag_faint(events: list[Event]) -> list[Event]:
    """Flag the clear events that are far quieter than the rest. Taken for trains, they would dilute the mean."""
    clear_db = [event.lae_db for event in events if not event.flags]
    floor_db = energy_mean(clear_db) - FAINT_DB if clear_db else 0
    return [replace(e, flags=("faint",)) if not e.flags and e.lae_db < floor_db else e for e in events]


def _smoothed_db(energy: FloatArray, size: int, after_gaps: IntArray) -> FloatArray:
    """Return the running mean level, without carrying sound across a gap."""
    pieces = [ndimage.uniform_filter1d(piece, size, mode="nearest") for piece in np.split(energy, after_gaps)]
    return to_db(np.maximum(np.concatenate(pieces), 1))


def _running_median(smooth_db: FloatArray, per_second: int, interval_s: float, fixed_db: float | None) -> FloatArray:
    if fixed_db is not None:
        return np.array(fixed_db)
    coarse = smooth_db[::per_second]
    size = round(BACKGROUND_WINDOW_S / (per_second * interval_s)) | 1
    if len(coarse) <= size:
        return np.array(np.median(coarse))
    return np.asarray(np.repeat(ndimage.median_filter(coarse, size, mode="reflect"), per_second)[: len(smooth_db)])


def _runs(rise_db: FloatArray, log: Log) -> Iterator[tuple[int, int]]:
    """Yield the stretches that stand out from the background. None spans a gap in the log."""
    edges = np.flatnonzero(np.diff(rise_db > EDGE_MARGIN_DB, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    apart = (starts[1:] - ends[:-1]) * log.interval_s >= BRIDGED_S
    for start, end in zip([*starts[:1], *starts[1:][apart]], [*ends[:-1][apart], *ends[-1:]], strict=True):
        gaps: IntArray = log.after_gaps[
            np.searchsorted(log.after_gaps, start + 1) : np.searchsorted(log.after_gaps, end)
        ]
        for first, last in pairwise([int(start), *gaps.tolist(), int(end)]):
            if rise_db[first:last].max() >= FOUND_MARGIN_DB:
                yield first, last


def _split(smooth_db: FloatArray, start: int, end: int) -> Iterator[tuple[int, int]]:
    """Cut a stretch at the deep valleys between its peaks."""
    levels = smooth_db[start:end] + np.linspace(0, 1e-6, end - start)  # of two equal peaks, one must be the higher
    peaks = signal.find_peaks(np.pad(levels, 1, constant_values=-100), prominence=VALLEY_DB)[0] - 1
    valleys = [start + int(left + levels[left:right].argmin()) for left, right in pairwise(peaks)]
    return pairwise([start, *valleys, end])


def _background(
    energy: FloatArray, taken: BoolArray, start: int, end: int, interval_s: float, detection: Detection
) -> float:
    """Return the mean energy between the clear events in the minutes around one."""
    if detection.background_db is not None:
        return float(to_energy(detection.background_db))
    reach = round(BACKGROUND_WINDOW_S / 2 / interval_s)
    around = slice(max(start - reach, 0), end + reach)
    free = ~taken[around]
    free[start - around.start : end - around.start] = False
    rest = energy[around][free]
    return float(rest.mean() if len(rest) else energy[around].min())


def _measure(
    log: Log, smooth_db: FloatArray, offset: int, background: float, broken: set[int], detection: Detection
) -> Event:
    def within(depth_db: float) -> tuple[int, int]:
        inside = np.flatnonzero(smooth_db >= smooth_db.max() - depth_db)
        return offset + int(inside[0]), offset + int(inside[-1]) + 1

    start, end = within(DEPTH_DB)
    first, last = within(10)
    levels, duration_s = log.level_db[start:end], (last - first) * log.interval_s
    energy = to_energy(levels)
    exposure = (energy.sum() - background * len(energy)) * log.interval_s
    flags = {
        "low_margin": smooth_db.max() - to_db(background) < CLEAR_MARGIN_DB,
        "gap": not broken.isdisjoint(within(20)),
        "long": duration_s > detection.max_duration_s,
    }
    return Event(
        time_s=float(np.average(log.time_s[start:end], weights=energy)),
        start_s=float(log.time_s[start]),
        end_s=float(log.time_s[end - 1] + log.interval_s),
        duration_s=duration_s,
        peak_db=float(levels.max()),
        lae_db=float(to_db(max(exposure, 0))),
        background_db=float(to_db(background)),
        flags=tuple(name for name, raised in flags.items() if raised),
    )
