"""From a feed to a table of services, and the lines that it refers to."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from noisemap.catalogues.names import CLASSES
from noisemap.importers import common
from noisemap.importers.common import Area, Imported
from noisemap.importers.gtfs.feed import Feed, hops_of, rail_trips, trips_on
from noisemap.importers.gtfs.matching import Matcher
from noisemap.importers.gtfs.sections import TrackSection, sections_of
from noisemap.importers.gtfs.tracks import Tracks
from noisemap.inputs.layers.guesses import guess
from noisemap.inputs.schema import HOUR_COLUMNS
from noisemap.inputs.services import line_keys
from noisemap.inputs.settings_base import suggestion
from noisemap.messages.findings import Findings, InputError
from noisemap.messages.text import Message, some

MIN_STRETCH_M = 25.0
FASTEST_KMH = 320

Runs = tuple[tuple[int, int], ...]  # the sections on a stretch, each with the number of tracks that share it
Lines = dict[str, tuple[TrackSection, float]]  # by line_id, with a factor on the counts


def read_gtfs(
    path: Path,
    area: Area | None,
    findings: Findings,
    *,
    name: str,
    day: date | None,
    routes: Sequence[str],
    tracks: Tracks | None,
) -> Imported:
    """Count one day's trains. Put them on `tracks`, or without those, on lines from the feed's shapes and stops."""
    with common.source_files([path], lambda file: file.suffix.lower() == ".txt", Message("gtfs.feed")) as files:
        if len(feeds := [file for file in files if file.name.lower() == "stop_times.txt"]) != 1:
            fault = Message("gtfs.several_feeds") if feeds else Message("gtfs.no_stop_times")
            raise InputError(Message("gtfs.not_one_feed", file=path.name, fault=fault))
        feed = Feed(path.name, {file.stem.lower(): file for file in files if file.parent == feeds[0].parent}, findings)
        trips = trips_on(feed, rail_trips(feed, routes), day)
        if (hops := hops_of(feed, trips)).empty:
            raise feed.fault("stop_times", Message("gtfs.no_two_stops"))
        sections, crs = sections_of(feed, trips, hops)
        imported = Imported(f"{feed.credit()}, {trips.day.iloc[0]}")
    reach = area.reach(crs) if area else None
    if not (sections := [each for each in sections if each.line.length and (not reach or reach.intersects(each.line))]):
        raise common.nothing_found(path.name, "trains", area)
    ids = _line_ids(sections, name)
    if tracks:
        pieces, lines = _matched(sections, ids, tracks, crs, name, findings)
        imported.retimed = tracks.rewritten(pieces)
    else:
        imported.layers["rail"] = common.clipped(_built(sections, ids, crs), area)
        lines = {key: (section, 1.0) for key, section in zip(ids, sections, strict=True)}
    rows = [
        (key, route, *counts * factor) for key, (each, factor) in lines.items() for route, counts in each.counts.items()
    ]
    imported.services = pd.DataFrame(rows, columns=["line", "service", *HOUR_COLUMNS])
    findings.note("assumption", "passenger_only", Message("gtfs.timetable_only"))
    return imported


def _line_ids(sections: list[TrackSection], name: str) -> list[str]:
    seen: Counter[str] = Counter()
    ids = []
    for section in sections:
        seen[text := " ".join(f"{name}: {section.name}".replace(";", ",").split())] += 1
        ids.append(text if seen[text] == 1 else f"{text} {seen[text]}")
    return ids


def _built(sections: list[TrackSection], ids: list[str], crs: CRS) -> gpd.GeoDataFrame:
    fields = {
        "name": [f"{', '.join(section.counts)} {section.name}" for section in sections],
        "line_id": ids,
        "line_class": [section.line_class for section in sections],
    }
    rail = gpd.GeoDataFrame(fields, geometry=[section.line for section in sections], crs=crs)
    guess(rail, "structure", np.where(rail.line_class == "monorail", "viaduct", "at_grade"))
    guess(rail, "speed_kmh", [_speed_kmh(section) for section in sections])
    common.guess_by_class(rail, "rail")
    rail.loc[[not section.shaped for section in sections], "guessed"] += "; geometry"
    return rail


def _speed_kmh(section: TrackSection) -> float:
    """Return the speed of the class, or the timetable's mean from stop to stop if that is higher."""
    mean_kmh = 3.6 * section.line.length / max(float(np.mean(section.times_s)), 60)
    return float(np.clip(5 * round(mean_kmh / 5), CLASSES["rail"][section.line_class]["speed_kmh"], FASTEST_KMH))


def _matched(
    sections: list[TrackSection], ids: list[str], tracks: Tracks, crs: CRS, name: str, findings: Findings
) -> tuple[gpd.GeoDataFrame, Lines]:
    """Return the pieces of every track that changes, and the lines that they name."""
    frame = tracks.frame(crs)
    for line in (line for line in tracks.lines if line not in set(frame["name"])):
        raise InputError(
            Message("gtfs.no_such_track", line=line, advice=suggestion(line, frame["name"].unique()[:200]))
        )
    matcher = Matcher(frame)
    steps, labels = matcher.steps, _labels(sections, matcher, findings)
    stretches: dict[int, list[tuple[slice, Runs]]] = defaultdict(list)
    for run, label in steps.stretches(labels, MIN_STRETCH_M):
        stretches[steps.owner[run.start]].append((run, label))
    keys = line_keys(frame)
    others = keys[keys.isin(tracks.served)].groupby(level=0).agg(list)
    lines: Lines = {}
    rows = []
    for index, track in zip(frame.index, frame.itertuples(), strict=True):
        earlier = [key.strip() for key in track.line_id.split(";")]
        plain = [key for key in earlier if not key.startswith(f"{name}: ")]
        if plain == earlier and not any(label for _, label in stretches[index]):
            continue
        for run, label in stretches[index]:
            fields = {"line_id": "; ".join(plain), "share_pct": track.share_pct, "guessed": track.guessed}
            if label:
                fields = _timetabled(fields, others.get(index, []), [(ids[s], sections[s], n) for s, n in label], lines)
            own = {"part": track.part, "feature": track.feature, "name": track.name, "timed": bool(label)}
            rows.append(own | fields | {"shared": bool(label) and index in others, "geometry": steps.line(run)})
    if not lines:
        raise InputError(Message("gtfs.nothing_matched"))
    pieces = gpd.GeoDataFrame(rows, crs=crs)
    _report(pieces, frame, findings)
    return pieces, lines


def _labels(sections: list[TrackSection], matcher: Matcher, findings: Findings) -> list[Runs]:
    labels: list[Runs] = [()] * len(matcher.steps)
    unmatched, straight = [], []
    for number, section in enumerate(sections):
        sharing, course_known = matcher.match(section)
        for step, count in sharing.items():
            labels[step] += ((number, count),)
        covered_m = (matcher.steps.length_m[sharing.index.to_numpy(int)] / sharing.to_numpy()).sum()
        unmatched += [section.name] * bool(covered_m < 0.8 * section.line.length)
        straight += [section.name] * (not course_known and not sharing.empty)
    if unmatched:
        message = Message("gtfs.unmatched", count=len(unmatched), count_2=len(sections))
        findings.note(
            "warning", "unmatched", Message("gtfs.unmatched_named", message=message, names=some(unmatched)), unmatched
        )
    if straight:
        message = Message("gtfs.matched_straight", names=some(straight))
        findings.note("warning", "straight_match", message, straight)
    return labels


def _timetabled(
    fields: dict[str, object], others: list[str], runs: list[tuple[str, TrackSection, int]], lines: Lines
) -> dict[str, object]:
    """Return a piece's fields, and add its lines. A share that other services rely on stays, and scales the counts."""
    share_pct = float(np.nan_to_num(np.array(fields["share_pct"], float), nan=100.0))
    marks = [mark for mark in str(fields["guessed"]).split("; ") if mark]
    if not others or not share_pct:
        share_pct = round(100 / runs[0][2], 2)
        marks = [mark for mark in marks if not mark.startswith("share_pct")]
        marks += [f"share_pct={share_pct:g}"] * (share_pct < 100)
    keys = list(others)
    for key, section, count in runs:
        factor = round(100 / count / share_pct, 2 if abs(100 / count - share_pct) < 0.01 else 4)
        keys.append(key if factor == 1 else f"{key} ×{factor:g}")
        lines[keys[-1]] = section, factor
    return {"line_id": "; ".join(keys), "share_pct": share_pct, "guessed": "; ".join(marks)}


def _report(pieces: gpd.GeoDataFrame, tracks: gpd.GeoDataFrame, findings: Findings) -> None:
    timed = pieces[pieces.timed]
    names = [name or "unnamed" for name in timed["name"].unique()]
    message = Message(
        "gtfs.matched", count=timed.length.sum() / 1000, count_2=tracks.length.sum() / 1000, names=some(names, 8)
    )
    findings.note("assumption", "matched", message)
    if shared := [name or "unnamed" for name in pieces["name"][pieces.shared].unique()]:
        message = Message("gtfs.added_to_services", names=some(shared))
        findings.note("warning", "added_services", message)
