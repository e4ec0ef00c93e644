"""The tables that count people in a standard's own way, and the options side by side."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import pandas as pd

from noisemap.assessment import roadside
from noisemap.assessment.band_tables import COUNTED_USES, to_hundreds
from noisemap.assessment.results import Option, key_of
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.assessment.standards import BandTable, Standard
from noisemap.assessment.verdicts import NOT_ASSESSED, REMOVED
from noisemap.outputs.report.tables import MAX_ROWS, NOTHING, Cell, ReportTable, capital, counted, whole
from noisemap.outputs.report.words import Words

Rows = list[list[Cell | str]]


class Counts:
    def __init__(self, scenarios: Mapping[str, ScenarioResult], words: Words) -> None:
        self.say, self.columns = words, ["", *(words.scenario(name) for name in scenarios)]
        self.assessed = {name: each.assessment for name, each in scenarios.items() if each.assessment}
        self.standards = next((each.standards for each in self.assessed.values()), ())
        self.compared = [each.option for each in scenarios.values() if each.option]

    def options(self) -> ReportTable | None:
        say, rows = self.say, Rows()

        def add(label: str, cell: Callable[[Option], Cell | str | None]) -> None:
            if any(cells := [cell(each) for each in self.compared]):
                rows.append([label, *(each or NOTHING for each in cells)])

        add(say("homes_removed_row"), lambda own: None if own.homes_removed is None else counted(own.homes_removed))
        add(say("wall_area"), lambda own: Cell(whole(own.wall_area_m2), self._change(own.wall_area_added_m2 or None)))
        add(say("parapet_area"), lambda own: whole(own.parapet_area_m2) if own.parapet_area_m2 else None)
        for source in ("rail", "road"):
            add(say(f"annoyed_by_{source}"), partial(self._annoyed, source))
        for standard in self.standards:
            rows.append([say("newly_and_relieved", standard=standard.title[say.language])])
            for criterion in standard.criteria:
                add(criterion.title[say.language], partial(self._against, key_of(standard, criterion)))
            rows = rows[:-1] if len(rows[-1]) == 1 else rows
        captions = [
            say("options_caption"),
            *([] if all(each.comparable for each in self.compared) else [say("unlike")]),
        ]
        return ReportTable(say("options_title"), self.columns, rows, captions) if self.compared else None

    def _change(self, amount: float | None) -> tuple[str, ...]:
        return () if amount is None else (self.say("from_base", change=f"{round(amount):+,}".replace("-", "−")),)

    def _annoyed(self, source: str, own: Option) -> Cell | None:
        if source not in own.highly_annoyed:
            return None
        return Cell(whole(own.highly_annoyed[source]), self._change(own.highly_annoyed_change.get(source)))

    def _against(self, key: str, own: Option) -> str | Cell | None:
        if (found := own.limits.get(key)) is None or found.newly_above is None or found.relieved is None:
            return None
        skipped = (self.say("not_compared", count=counted(found.not_compared)),) if found.not_compared else ()
        return Cell(f"{counted(found.newly_above)} / {counted(found.relieved)}", skipped)

    def roadside(self) -> Iterator[ReportTable]:
        for standard in self.standards:
            found = [each.verdicts[standard.name].roadside for each in self.assessed.values()]
            if not any(found):
                continue
            rows: Rows = [
                [capital(self.say.term(name)), *(_share(each, name) for each in found)]
                for name in (*roadside.CLASSES, NOT_ASSESSED, REMOVED)
                if any(each and name in each for each in found)
            ]
            named = {"standard": standard.title[self.say.language], "distance": f"{standard.roadside_evaluation_m:g}"}
            yield ReportTable(self.say("roadside_title"), self.columns, rows, [self.say("roadside_caption", **named)])
            if sections := self._sections(standard):
                yield sections

    def _sections(self, standard: Standard) -> ReportTable | None:
        """Scenarios with the same counts share their rows."""
        say, rows, alike, captions = self.say, Rows(), dict[str, list[str]](), [self.say("sections_caption")]
        every = {name: each.roadside_sections for name, each in self.assessed.items()}
        tables = {name: each[each.standard == standard.name] for name, each in every.items() if each is not None}
        for name, table in tables.items():
            alike.setdefault(table.to_csv(), []).extend([name] if len(table) else [])
        for names in filter(None, alike.values()):
            table = tables[names[0]]
            rows.append([say.joined([say.scenario(name) for name in names])])
            for row in table.nlargest(MAX_ROWS, "dwellings").sort_index().to_dict("records"):
                section = say.term(row["section"]) if row["section"] == "unnamed" else row["section"]
                counts = [counted(row[name.replace(" ", "_")]) for name in ("dwellings", *roadside.CLASSES)]
                share = NOTHING if pd.isna(row["meets_both_pct"]) else f"{row['meets_both_pct']:.1f}%"
                rows.append([section, say("trunk_strip" if row["trunk_strip"] else "other_strip"), *counts, share])
            if len(table) > MAX_ROWS:
                captions.append(say("more_rows", count=len(table) - MAX_ROWS, file=f"{names[0]}/roadside_sections.csv"))
        header = [say(key) for key in ("road_section", "strip", "dwellings")]
        header += [*(capital(say.term(name)) for name in roadside.CLASSES), say("share_meeting")]
        return ReportTable(say("sections_title"), header, rows, captions, labels=2) if rows else None

    def band_tables(self) -> Iterator[ReportTable]:
        for standard in self.standards:
            for table in standard.tables:
                key, frames = key_of(standard, table), [each.exposure for each in self.assessed.values()]
                found = [None if f is None or key not in f.table.array else f[f.table == key] for f in frames]
                if any(each is not None for each in found):
                    yield self._band_table(standard, table, found)

    def _band_table(self, standard: Standard, table: BandTable, found: list[pd.DataFrame | None]) -> ReportTable:
        say, rows = self.say, Rows()
        listed = pd.concat(found).drop_duplicates("class")
        for name in listed["class"][listed.from_db >= table.reported_from_db]:
            rows.append([f"{name} dB", *(self._band(each, name) for each in found)])
        for name in listed["class"][listed["class"].isin([NOT_ASSESSED, REMOVED])]:
            rows.append([capital(say.term(name)), *(self._band(each, name) for each in found)])
        if effect := table.effect:
            label = say(effect.name, db=table.edges_db[0])
            sums = [NOTHING if each is None else whole(each[effect.name].sum()) for each in found]
            rows.append([Cell(text, look="sum") for text in (label, *sums)])
        title = f"{standard.title[say.language]} · {table.title[say.language]}"
        return ReportTable(title, self.columns, rows, [say("band_table_caption")])

    def _band(self, rows: pd.DataFrame | None, name: str) -> Cell | str:
        if rows is None:
            return NOTHING
        sums = rows[rows["class"] == name].sum(numeric_only=True)
        places = [self.say(use, count=int(sums[use])) for use in COUNTED_USES.values() if sums[use]]
        people = f"{to_hundreds(sums.people):,} ({whole(sums.people)})" if sums.people else "0"
        return Cell(people, (self.say.joined(places),) if places else ())


def _share(counts: dict[str, float] | None, name: str) -> str:
    if not counts:
        return NOTHING
    assessed = sum(counts[each] for each in roadside.CLASSES)
    share = f" ({counts[name] / assessed:.1%})" if assessed and name in roadside.CLASSES else ""
    return counted(counts.get(name, 0)) + share
