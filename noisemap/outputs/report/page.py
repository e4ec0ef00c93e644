"""Filling the report's template."""

from collections.abc import Mapping
from typing import Any

import jinja2

from noisemap.assessment.long_sections import LongSection
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.inputs.project import BASE
from noisemap.outputs.report.basis import Basis
from noisemap.outputs.report.counts import Counts
from noisemap.outputs.report.tables import MAX_ROWS
from noisemap.outputs.report.verdicts import Verdicts
from noisemap.outputs.report.words import Words

URGENT_NOTES = (
    "assumed_traffic",
    "silent_map",
    "unused_by_",
    "outside_scope",
    "no_shinkansen_level",
    "default_area_type",
)  # these stand above the verdict too


def render_report(
    scenarios: Mapping[str, ScenarioResult], summary: dict[str, Any], sections: Mapping[str, list[LongSection]]
) -> str:
    from noisemap.outputs.report.long_sections import long_pictures
    from noisemap.outputs.report.maps import maps  # matplotlib is slow to load

    settings = scenarios[BASE].scene.settings
    words = Words(settings)
    basis = Basis(scenarios, summary, words)
    notes = basis.notes()
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("noisemap.outputs.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return pages.get_template("report.html").render(
        say=words,
        title=settings.title,
        meta=words(
            "meta",
            method=words.joined([words.text(method.title) for method in basis.methods]),
            version=summary["noisemap_version"],
            date=summary["created"][:10],
        ),
        verdicts=Verdicts(scenarios, summary, words),
        counts=Counts(scenarios, words),
        basis=basis,
        maps=maps(scenarios, words),
        long_sections=list(long_pictures(sections, words)),
        notes=notes,
        urgent=[note for note in notes.get("warning", []) if note["code"].startswith(URGENT_NOTES)],
        most_notes=MAX_ROWS,
    )
