"""The report's long sections."""

from collections.abc import Iterator, Mapping

from noisemap.assessment.long_sections import LongSection
from noisemap.outputs.figures import style
from noisemap.outputs.long_section import about_levels, long_figure
from noisemap.outputs.report.canvas import data_url
from noisemap.outputs.report.words import Words

WIDTH_IN, DPI = 7.0, 170


def long_pictures(sections: Mapping[str, list[LongSection]], say: Words) -> Iterator[dict[str, str]]:
    for scenario, own in sections.items():
        for section in own:
            with style():
                figure = long_figure(section, say, WIDTH_IN)
                figure.set_dpi(DPI)
                url = data_url(figure)
            title = say("long_title", line=section.line, scenario=say.scenario(scenario))
            yield {"url": url, "title": title, "about": about_levels(section, say)}
