"""What the results rest on: files, traffic, settings, method, notes and limits of validity."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from noisemap.acoustics.indicators import hours
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.assessment.zones import uncertainty_db
from noisemap.emission.flows import hourly_counts
from noisemap.messages.findings import Note
from noisemap.messages.text import sentences
from noisemap.outputs.report.tables import MAX_ROWS, NOTHING, Cell, ReportTable, whole
from noisemap.outputs.report.words import Words
from noisemap.propagation.registry import method_of
from noisemap.site.model import Site

MAX_LINES = 6  # of each of rail and road
ROAD_EMISSION = {"asj": "ASJ RTN-Model 2018", "cnossos": "CNOSSOS-EU"}
NOTE_KINDS = ("warning", "skipped", "default", "assumption")


class Basis:
    def __init__(self, scenarios: Mapping[str, ScenarioResult], summary: dict[str, Any], words: Words) -> None:
        self.scenarios, self.summary, self.say = scenarios, summary, words
        self.scenes = [each.scene for each in scenarios.values()]
        self.sites = [each.site for each in scenarios.values()]
        self.assessed = [each.assessment for each in scenarios.values() if each.assessment]
        self.methods = list(dict.fromkeys(each.method for each in scenarios.values()))

    def _used_in(self, names: list[str]) -> str:
        names = list(dict.fromkeys(names))
        everywhere = len(names) == len(self.scenes)
        return self.say("all") if everywhere else self.say.joined([self.say.scenario(name) for name in names])

    def files(self) -> ReportTable:
        say, users = self.say, defaultdict(list)
        for name, found in self.summary["scenarios"].items():
            for layer, files in found["settings"]["layers"].items():
                for file in files:
                    users[layer, file["path"]].append(name)
        sums = self.summary["input_sha256"]
        rows: list[list[Cell | str]] = [
            [
                say.term(layer),
                _shown(path) if path else say("in_memory"),
                self._used_in(names),
                Cell(sums.get(path, "")[:12], look="code"),
            ]
            for (layer, path), names in list(users.items())[:MAX_ROWS]
        ]
        more = [say("more_rows", count=len(users) - MAX_ROWS, file="summary.json")] if len(users) > MAX_ROWS else []
        return ReportTable(
            say("files_title"), [say("layer"), say("file"), say("used_in"), "SHA-256"], rows, more, labels=4
        )

    def traffic(self) -> ReportTable | None:
        say, rows, left_out = self.say, list[list[Cell | str]](), 0
        for layer in ("rail", "road"):
            users: dict[tuple[str, ...], list[str]] = defaultdict(list)
            lines: dict[str, float] = defaultdict(float)
            for site in (site for site in self.sites if site.flows_of(layer)):
                flows = _flows(site, layer)
                for name, count in flows.groupby("name").day.max().items():
                    lines[name] = max(lines[name], count)
                busiest = flows.groupby("name").day.max().nlargest(MAX_LINES).index
                for (name, label), each in flows[flows["name"].isin(busiest)].groupby(["name", "label"]):
                    structures = say.joined([say.term(kind.replace("_", " ")) for kind in each.structure.unique()])
                    corrections = [
                        f"{db:+g} dB" for db in sorted({each.correction_db.min(), each.correction_db.max()}) if db
                    ]
                    label = (
                        say("with_aside", text=say.term(label), aside=say.joined(corrections)) if corrections else label
                    )
                    spans = (_span(each[column]) for column in ("speed_kmh", "day", "night"))
                    users[name, say.term(label), structures, *spans].append(site.scene.name)
            left_out += len(lines) - len({key[0] for key in users})
            rows += [[say.term(layer).capitalize()]] if users else []
            for key in sorted(users, key=lambda key: -lines[key[0]]):
                rows.append([key[0] or say("unnamed"), *key[1:3], self._used_in(users[key]), *key[3:]])
        periods = self.scenes[0].settings.periods
        day, night = (say("hours", start=start, end=end) for start, end in (periods.day, periods.night))
        captions = [say("traffic_caption", day=day, night=night)]
        captions += [say("more_lines", count=whole(left_out))] if left_out else []
        header = [say(key) for key in ("line", "vehicle", "structure", "used_in", "speed", "day", "night")]
        return ReportTable(say("traffic_title"), header, rows, captions, labels=4) if rows else None

    def settings(self) -> ReportTable:
        columns = [self._settings_of(site) for site in self.sites]
        alike = all(column == columns[0] for column in columns)
        keys = dict.fromkeys(key for column in columns for key in column)
        rows: list[list[Cell | str]] = [
            [self.say(key), *(column.get(key, NOTHING) for column in columns[: 1 if alike else None])] for key in keys
        ]
        header = [] if alike else ["", *(self.say.scenario(scene.name) for scene in self.scenes)]
        return ReportTable(self.say("settings_title"), header, rows, labels=len(self.scenes) + 1)

    def _settings_of(self, site: Site) -> dict[str, str]:
        scene, settings, method = site.scene, site.settings, method_of(site.settings)
        shown = {"method": self.say.text(method.title), "crs": self.summary["crs"]}
        if self.summary["grid"]:
            shown["grid"] = f"{settings.grid.spacing_m:g} / {settings.grid.height_m:g}"
        shown["range"], air = whole(method.cutoff_m(settings)), settings.propagation
        shares = ["–".join(dict.fromkeys(f"{pick(rose):.0%}" for pick in (min, max))) for rose in air.roses]
        conditions = {
            "ground_factor": ("ground_factor", f"{air.ground_factor:g}"),
            "temperature_c": ("air", f"{air.temperature_c:g} °C, {air.humidity_pct:g}%"),
            "favourable_share": ("favourable", " / ".join(shares[: 1 if len(set(air.roses)) == 1 else None])),
            "reflections": ("reflections", str(air.reflections)),
        }
        shown |= dict(row for key, row in conditions.items() if key in method.settings)
        if "road" in scene.layers:
            shown["road_emission"] = ROAD_EMISSION[settings.emission.road]
        if settings.assessment.background_ldn_db is not None:
            shown["background"] = f"{settings.assessment.background_ldn_db:g}"
        return shown | {"uncertainty": f"±{uncertainty_db(settings):g}"}

    def credits(self) -> list[str]:
        return list(dict.fromkeys(credit for scene in self.scenes for credit in scene.credits))

    def method(self) -> Iterator[str]:
        settings = self.scenes[0].settings.assessment
        yield from (self.say.text(method.about) for method in self.methods)
        about = []
        if any(each.guideline_points is not None for each in self.assessed):
            about.append(self.say("about_points", spacing=f"{settings.point_spacing_m:g}"))
        if any(each.buildings is not None for each in self.assessed):
            about.append(self.say("about_facades", spacing=f"{settings.facade_spacing_m:g}"))
        if about:
            yield self.say.text(sentences(*about, self.say("about_rounding")))

    def notes(self) -> dict[str, list[dict[str, str]]]:
        """Return each note once, by kind, with the scenarios that have it unless all do."""
        users: dict[Note, list[str]] = defaultdict(list)
        for name, computed in self.scenarios.items():
            for note in computed.findings.notes:
                users[Note(note.kind, note.code, note.message)].append(name)
        kinds: dict[str, list[dict[str, str]]] = {kind: [] for kind in NOTE_KINDS}
        for note, names in users.items():
            where = "" if len(set(names)) == len(self.scenes) else self._used_in(names)
            kinds[note.kind].append({"code": note.code, "text": self.say.text(note.message), "where": where})
        return {kind: notes for kind, notes in kinds.items() if notes}

    def validity(self) -> Iterator[str]:
        yield self.say("valid_general")
        yield self.say("valid_uncertainty", db=f"{max(uncertainty_db(scene.settings) for scene in self.scenes):g}")
        if any(not flow.measured for site in self.sites for flow in site.flows_of("rail")):
            yield self.say("valid_trains")
        yield from (self.say.text(method.validity) for method in self.methods)
        if any(each.standards for each in self.assessed):
            yield self.say("valid_standards")


def _shown(path: str) -> str:
    """A report is published, so it does not tell where on a machine a file lay."""
    return Path(path).name if Path(path).is_absolute() else path


def _flows(site: Site, layer: str) -> pd.DataFrame:
    flows, periods = site.flows_of(layer), site.settings.periods
    table = pd.DataFrame(
        [(each.label, each.speed_kmh, each.structure, each.correction_db) for each in flows],
        columns=["label", "speed_kmh", "structure", "correction_db"],
    )
    return table.assign(
        name=site.scene.layers[layer]["name"][[flow.line for flow in flows]].to_numpy(),
        day=hourly_counts(flows) @ hours(periods.day),
        night=hourly_counts(flows) @ hours(periods.night),
    )


def _span(values: pd.Series) -> str:
    return "–".join(dict.fromkeys([whole(values.min()), whole(values.max())]))
