"""The tables of the verdict, and of who is exposed."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from noisemap.assessment.exposure import ROADSIDE_CLASSES
from noisemap.assessment.results import AssessmentResult
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.assessment.standards import Criterion, Standard
from noisemap.assessment.verdicts import FAILS, NOT_ASSESSED, REMOVED, CriterionVerdict, Tally, Verdict
from noisemap.assessment.zones import uncertainty_db
from noisemap.inputs.alignments.routes import chainage
from noisemap.outputs.palette import EDGES_DB
from noisemap.outputs.report.tables import MAX_ROWS, NOTHING, Cell, ReportTable, small, tenths, whole, with_people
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
        if found.verdict == NOT_ASSESSED:
            details = [say.term(found.reason)]
        elif found.points:
            details = list(self._at_points(found, found.points, uncertainty_db(self.scenarios[name].scene.settings)))
        else:
            kind, counts = "homes" if found.dwellings else "receivers", found.dwellings or found.receivers
            assert counts is not None
            details = [say(f"{kind}_above", count=whole(counts.fails), total=whole(counts.total))]
            if beyond := found.fails_beyond_roadside:
                details += [say("beyond_roadside", count=whole(beyond), distance=f"{standard.roadside_evaluation_m:g}")]
            details += [say(f"{kind}_skipped", count=whole(counts.not_assessed))] if counts.not_assessed else []
        if found.dwellings and found.dwellings.removed:
            details += [say("homes_removed", count=whole(found.dwellings.removed))]
        return Cell(_capital(say.term(found.verdict)), tuple(details), "verdict " + found.verdict.replace(" ", "-"))

    def _at_points(self, found: Verdict, points: Tally, spread_db: float) -> Iterator[str]:
        say, margin_db = self.say, found.least_margin_db
        if found.verdict == FAILS:
            yield say("failing_length", length=whole(found.failing_m or 0))
            yield say("over_by", db=small(abs(margin_db or 0)))
        elif margin_db is not None:
            yield say("least_margin", db=small(margin_db))
            if margin_db < spread_db:
                yield say("within_uncertainty", db=f"{spread_db:g}")
        if points.not_assessed:
            skipped = say("points_skipped", count=whole(points.not_assessed), total=whole(points.total))
            yield f"{skipped} ({say.joined([say.term(reason) for reason in points.reasons])})"

    def homes_above(self) -> ReportTable | None:
        def cell(found: CriterionVerdict) -> Cell | None:
            homes, people = found.dwellings, found.people
            if homes is None or people is None:
                return None
            if homes.verdict == NOT_ASSESSED:
                return Cell(self.say.term(NOT_ASSESSED), look="faint")
            skipped = (self.say("homes_skipped", count=whole(homes.not_assessed)),) if homes.not_assessed else ()
            removed = (self.say("homes_removed", count=whole(homes.removed)),) if homes.removed else ()
            return Cell(with_people(homes.fails, people.fails), (*skipped, *removed))

        return self._by_criterion("homes_title", cell, self._totals())

    def _totals(self) -> list[str]:
        say, counted = self.say, {name: self.summary[name]["assessment"] for name in self.assessed}
        counted = {name: each for name, each in counted.items() if "dwellings" in each}
        totals = {
            name: say("homes_total", dwellings=whole(each["dwellings"]), people=whole(each["people"]))
            for name, each in counted.items()
        }
        alike = set(totals.values())
        listed = list(alike) if len(alike) == 1 else [f"{text} ({say.scenario(name)})" for name, text in totals.items()]
        dwellings, people = (
            max((each[f"estimated_{key}"] for each in counted.values()), default=0) for key in ("dwellings", "people")
        )
        estimated = [say("estimated", dwellings=whole(dwellings), people=whole(people))] if dwellings or people else []
        aside = [say("for_information")] if any(each.positions == "guideline_points" for each in self.standards) else []
        return [say("homes_caption", totals=say.joined(listed)), *estimated, *aside]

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
                    rows.append([line, say.term(row.side), *span, small(row.excess_db)])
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
            label = f"{_capital(say.term(band))}: {say.term(reason)}" if reason else f"{band} dB"
            label = _capital(say.term(band)) if band == REMOVED else label
            chosen = [None if f is None else f[(f["class"] == band) & (f.reason == reason)] for f in frames]
            rows.append([label, *map(_summed, chosen)])
        rows.append([Cell(text, look="sum") for text in (say("total"), *map(_summed, frames))])
        start, end = getattr(self.settings.periods, period)
        quantity = say(f"total_leq_{period}", hours=say("hours", start=start, end=end))
        return ReportTable(say("bands_title", quantity=quantity), ["", *self.columns], rows, [say("bands_caption")])

    def roadside(self) -> Iterator[ReportTable]:
        for standard in self.standards:
            found = [each.verdicts[standard.name].roadside for each in self.assessed.values()]
            if not any(found):
                continue
            rows: list[list[Cell | str]] = [
                [_capital(self.say.term(name)), *(_share(each, name) for each in found)]
                for name in (*ROADSIDE_CLASSES, NOT_ASSESSED, REMOVED)
                if any(each and name in each for each in found)
            ]
            named = {"standard": standard.title[self.say.language], "distance": f"{standard.roadside_evaluation_m:g}"}
            yield ReportTable(
                self.say("roadside_title"), ["", *self.columns], rows, [self.say("roadside_caption", **named)]
            )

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


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _summed(rows: pd.DataFrame | None) -> str:
    return NOTHING if rows is None else with_people(rows.dwellings.sum(), rows.people.sum())


def _share(counts: dict[str, float] | None, name: str) -> str:
    if not counts:
        return NOTHING
    assessed = sum(counts[each] for each in ROADSIDE_CLASSES)
    share = f" ({counts[name] / assessed:.1%})" if assessed and name in ROADSIDE_CLASSES else ""
    return whole(counts.get(name, 0)) + share
