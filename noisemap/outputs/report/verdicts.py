"""The tables of the verdict, and of who is exposed."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from noisemap.assessment.results import AssessmentResult
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.assessment.standards import Criterion, Standard, load_standard
from noisemap.assessment.verdicts import FAILS, NOT_ASSESSED, REMOVED, CriterionVerdict, Tally, Verdict
from noisemap.inputs.alignments.routes import chainage
from noisemap.messages.text import Message, some
from noisemap.outputs.palette import EDGES_DB
from noisemap.outputs.report.tables import (
    MAX_ROWS,
    NOTHING,
    Cell,
    ReportTable,
    capital,
    counted,
    small,
    tenths,
    whole,
    with_people,
)
from noisemap.outputs.report.words import Words


class Verdicts:
    """Each table has a column for each scenario, and is None where there is nothing to show."""

    def __init__(self, scenarios: Mapping[str, ScenarioResult], summary: dict[str, Any], words: Words) -> None:
        self.scenarios, self.summary, self.say = scenarios, summary["scenarios"], words
        self.assessed: dict[str, AssessmentResult] = {
            name: each.assessment for name, each in scenarios.items() if each.assessment
        }
        self.standards = next((each.standards for each in self.assessed.values()), ())
        self.columns = [words.scenario(name) for name in scenarios]
        self.settings = next(iter(scenarios.values())).scene.settings

    def overview(self) -> ReportTable | None:
        rows: list[list[Cell | str]] = [
            [standard.title[self.say.language], *(self._verdict(name, standard) for name in self.scenarios)]
            for standard in self.standards
        ]
        header = [self.say("standard"), *self.columns]
        return ReportTable("", header, rows, labels=len(header)) if rows else None

    def _verdict(self, name: str, standard: Standard) -> Cell:
        found, say = self.assessed[name].verdicts[standard.name], self.say
        if found.tables and found.criteria is None:
            return Cell(say("no_limits"), (say("see_tables"),), "verdict not-assessed")
        details = [say.term(found.reason)] if found.verdict == NOT_ASSESSED else list(self._figures(found, standard))
        if found.tracks_outside_scope:
            details += [say("outside_scope", count=found.tracks_outside_scope)]
        if found.see_instead:
            titles = [load_standard(each).title[say.language] for each in found.see_instead]
            details += [say("see_instead", names=say.text(some(titles, 4)))]
        if found.dwellings and found.dwellings.removed:
            details += [say("homes_removed", count=whole(found.dwellings.removed))]
        mark = (
            say("close_call", causes=say.joined([say.term(each) for each in found.close_call]))
            if found.close_call
            else ""
        )
        return Cell(
            capital(say.term(found.verdict)), tuple(details), "verdict " + found.verdict.replace(" ", "-"), mark
        )

    def _figures(self, found: Verdict, standard: Standard) -> Iterator[str]:
        """Those that decide the verdict, and any failure that a pass would otherwise hide."""
        say, at_homes = self.say, not found.points or standard.homes_decide
        if found.points:
            yield from self._at_points(found, found.points)
        deciding = {
            "homes": at_homes,
            "places": at_homes and (found.dwellings or found.points),
            "receivers": not (found.points or found.dwellings),
        }
        for kind, counts in (("homes", found.dwellings), ("places", found.places), ("receivers", found.receivers)):
            hidden = counts and counts.fails and found.verdict != FAILS
            if not (counts and counts.total and (deciding[kind] or hidden)):
                continue
            above = say(f"{kind}_above", count=counted(counts.fails), total=counted(counts.assessed))
            uses = [f"{say.term(use)} {count}" for use, count in (found.failing_uses or {}).items() if kind == "places"]
            aside = say.joined(uses) if deciding[kind] else say("not_deciding")
            yield say("with_aside", text=above, aside=aside) if aside else above
            if kind == "homes" and (beyond := found.fails_beyond_roadside):
                yield say("beyond_roadside", count=counted(beyond), distance=f"{standard.roadside_evaluation_m:g}")
            if counts.not_assessed:
                yield say("skipped", count=counted(counts.not_assessed))

    def _at_points(self, found: Verdict, points: Tally) -> Iterator[str]:
        say, margin_db = self.say, found.least_margin_db
        if points.fails:
            yield say("failing_length", length=whole(found.failing_m or 0))
        if found.verdict == FAILS:
            yield say("over_by", db=small(abs(margin_db or 0)))
        elif margin_db is not None:
            yield say("least_margin", db=small(margin_db))
        if points.not_assessed:
            skipped = say("points_skipped", count=whole(points.not_assessed), total=whole(points.total))
            yield f"{skipped} ({say.joined([say.term(reason) for reason in points.reasons])})"

    def places_above(self) -> ReportTable | None:
        def cell(found: CriterionVerdict) -> Cell | None:
            if (places := found.places) is None:
                return None
            skipped = (self.say("skipped", count=whole(places.not_assessed)),) if places.not_assessed else ()
            return Cell(self.say("of_assessed", count=whole(places.fails), total=whole(places.assessed)), skipped)

        return self._by_criterion("places_title", cell, [self.say("places_caption")])

    def heights(self) -> Iterator[ReportTable]:
        say = self.say
        for standard in (each for each in self.standards if each.positions == "guideline_points"):
            rows: list[list[Cell | str]] = []
            for criterion in standard.criteria:
                found = [
                    (each.verdicts[standard.name].criteria or {}).get(criterion.name) for each in self.assessed.values()
                ]
                levels = [
                    {say("at_height", height=key): db for key, db in (each.by_height_db or {}).items()}
                    | ({say("at_homes"): each.at_homes_db} if each.dwellings else {})
                    if each
                    else {}
                    for each in found
                ]
                rows += [[criterion.title[say.language]]] if any(levels) else []
                for label in dict.fromkeys(label for each in levels for label in each):
                    rows.append(
                        [label, *(NOTHING if (db := each.get(label)) is None else tenths(db) for each in levels)]
                    )
            if rows:
                caption = say("heights_caption", distance=f"{standard.distance_m:g}", height=f"{standard.height_m:g}")
                yield ReportTable(
                    say("heights_title", standard=standard.title[say.language]), ["", *self.columns], rows, [caption]
                )

    def homes_above(self) -> ReportTable | None:
        def cell(found: CriterionVerdict) -> Cell | None:
            homes, people = found.dwellings, found.people
            if homes is None or people is None:
                return None
            if homes.verdict == NOT_ASSESSED:
                return Cell(self.say.term(NOT_ASSESSED), look="faint")
            skipped = (self.say("skipped", count=counted(homes.not_assessed)),) if homes.not_assessed else ()
            removed = (self.say("homes_removed", count=whole(homes.removed)),) if homes.removed else ()
            close = (self.say("close_calls", count=counted(homes.close)),) if homes.close else ()
            return Cell(with_people(homes.fails, people.fails), (*close, *skipped, *removed))

        return self._by_criterion("homes_title", cell, self._totals())

    def _totals(self) -> list[str]:
        say, sums = self.say, {name: self.summary[name]["assessment"] for name in self.assessed}
        sums = {name: each for name, each in sums.items() if "dwellings" in each}
        totals = {
            name: say("homes_total", dwellings=whole(each["dwellings"]), people=whole(each["people"]))
            for name, each in sums.items()
        }
        alike = set(totals.values())
        listed = list(alike) if len(alike) == 1 else [f"{text} ({say.scenario(name)})" for name, text in totals.items()]
        dwellings, people = (
            max((each[f"estimated_{key}"] for each in sums.values()), default=0) for key in ("dwellings", "people")
        )
        estimated = [say("estimated", dwellings=whole(dwellings), people=whole(people))] if dwellings or people else []
        beside_tracks = any(each.positions == "guideline_points" and not each.homes_decide for each in self.standards)
        aside, rule = (
            [say("for_information")] * beside_tracks,
            say.text(Message(f"use.{self.settings.assessment.exposure_rule}")),
        )
        return [say("homes_caption", totals=say.joined(listed)), rule, *estimated, *aside]

    def zones(self) -> ReportTable | None:
        cut_off = []

        def cell(found: CriterionVerdict) -> Cell | None:
            if (zone := found.zone) is None:
                return None
            details = [f"({tenths(zone.area_low_ha)}–{tenths(zone.area_high_ha)})"] if zone.uncertainty_db else []
            details += [self.say("reach", distance=whole(zone.reach_m))] if zone.reach_m else []
            details += [self.say("zone_skipped", area=tenths(zone.not_assessed_ha))] if zone.not_assessed_ha else []
            cut_off.append(zone.cut_off)
            mark = "*" if zone.cut_off else ""
            return Cell(mark + tenths(zone.area_ha), (" ".join(details[:2]), *details[2:]))

        table = self._by_criterion("zones_title", cell, [self.say("zones_caption")])
        if table:
            table.header[2:] = [self.say("in_hectares", scenario=name) for name in self.columns]
        if table and any(cut_off):
            table.captions.append(self.say("cut_off"))
        return table

    def _by_criterion(
        self, title: str, cell: Callable[[CriterionVerdict], Cell | None], captions: list[str]
    ) -> ReportTable | None:
        rows: list[list[Cell | str]] = []
        for standard in self.standards:
            heading: list[list[Cell | str]] = [[standard.title[self.say.language]]]
            for criterion in standard.criteria:
                found = [
                    (each.verdicts[standard.name].criteria or {}).get(criterion.name) for each in self.assessed.values()
                ]
                shown = [None if each is None else cell(each) for each in found]
                if any(shown):
                    cells: list[Cell | str] = [each or NOTHING for each in shown]
                    rows += [*heading, [criterion.title[self.say.language], self._limit(criterion), *cells]]
                    heading = []
        header = [self.say("criterion"), self.say("limit"), *self.columns]
        return ReportTable(self.say(title), header, rows, captions) if rows else None

    def _limit(self, criterion: Criterion) -> Cell | str:
        if criterion.limit_db is not None:
            return f"{criterion.limit_db:g}"
        return Cell(self.say("by_existing" if criterion.curve else "by_area"), look="faint")

    def stretches(self) -> ReportTable | None:
        say, rows, captions = self.say, list[list[Cell | str]](), [self.say("stretches_caption")]
        for name, assessed in self.assessed.items():
            for standard in self.standards if assessed.stretches is not None else ():
                assert assessed.stretches is not None
                own = assessed.stretches[assessed.stretches.standard == standard.name]
                rows += [[f"{say.scenario(name)} · {standard.title[say.language]}"]] if len(own) else []
                for row in own.nlargest(MAX_ROWS, "length_m").sort_index().itertuples():
                    span = [chainage(row.from_m), chainage(row.to_m), whole(row.length_m)]
                    line = say.term(row.line) if row.line == "unnamed" else row.line
                    rows.append([line, say.term(row.side), *span, small(row.excess_db) + "*" * bool(row.close_call)])
                if len(own) > MAX_ROWS:
                    captions.append(say("more_rows", count=len(own) - MAX_ROWS, file=f"{name}/failing_stretches.csv"))
        header = [say(key) for key in ("line", "side", "from", "to", "length", "excess")]
        return ReportTable(say("stretches_title"), header, rows, captions, labels=2) if rows else None

    def _exposure(self, table: str) -> list[pd.DataFrame | None]:
        frames = [each.exposure for each in self.assessed.values()]
        return [None if f is None or table not in f.table.array else f[f.table == table] for f in frames]

    def bands(self, period: str) -> ReportTable | None:
        say, frames = self.say, self._exposure(f"total_leq_{period}")
        if all(frame is None for frame in frames):
            return None
        sums = pd.concat(frames).groupby(["class", "reason"], sort=False).dwellings.sum()
        rows: list[list[Cell | str]] = []
        filled = sums.xs("", level="reason").drop(REMOVED, errors="ignore") > 0
        shown = [(band, "") for band in filled.index[filled.cummax() & filled[::-1].cummax()[::-1]]]
        for band, reason in [*shown, *(key for key in sums.index if key[1] or key[0] == REMOVED)]:
            label = f"{capital(say.term(band))}: {say.term(reason)}" if reason else f"{band} dB"
            label = capital(say.term(band)) if band == REMOVED else label
            chosen = [None if f is None else f[(f["class"] == band) & (f.reason == reason)] for f in frames]
            rows.append([label, *map(_summed, chosen)])
        rows.append([Cell(text, look="sum") for text in (say("total"), *map(_summed, frames))])
        start, end = getattr(self.settings.periods, period)
        quantity = say(f"total_leq_{period}", hours=say("hours", start=start, end=end))
        return ReportTable(say("bands_title", quantity=quantity), ["", *self.columns], rows, [say("bands_caption")])

    def areas(self) -> ReportTable | None:
        found = [each["levels"]["total_leq24h"].get("at_least_db_ha") for each in self.summary.values()]
        rows: list[list[Cell | str]] = [
            [f"≥ {edge_db} dB", *(tenths(each[str(edge_db)]) for each in found)]
            for edge_db in EDGES_DB[2:]
            if all(found) and any(each[str(edge_db)] >= 0.05 for each in found)
        ]
        return (
            ReportTable(self.say("areas_title"), ["", *self.columns], rows, [self.say("areas_caption")])
            if rows
            else None
        )

    def receivers(self) -> ReportTable | None:
        levels: dict[tuple[Any, ...], list[Cell | str]] = {}
        for column, computed in enumerate(self.scenarios.values()):
            for row in () if computed.receivers is None else computed.receivers.itertuples():
                pair = [NOTHING if pd.isna(db) else tenths(db) for db in (row.total_leq_day, row.total_leq_night)]
                cells = levels.setdefault((row.id, row.height_m, row.x, row.y), [NOTHING] * len(self.columns))
                cells[column] = " / ".join(pair)
        say, captions = self.say, [self.say("receivers_caption")]
        rows = [[key[0], f"{key[1]:g}", *cells] for key, cells in list(levels.items())[:MAX_ROWS]]
        if len(levels) > MAX_ROWS:
            captions.append(say("more_rows", count=whole(len(levels) - MAX_ROWS), file="receivers.csv"))
        header = [say("receiver"), say("height"), *self.columns]
        return ReportTable(say("receivers_title"), header, rows, captions) if rows else None


def _summed(rows: pd.DataFrame | None) -> str:
    return NOTHING if rows is None else with_people(rows.dwellings.sum(), rows.people.sum())
