"""The detailed method: CNOSSOS-EU propagation in eight octave bands."""

import numpy as np
import shapely

from noisemap.catalogues.structures import DECKS
from noisemap.inputs.alignments.structures import heights_along_m, rise_over_sides_m
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, listed, some
from noisemap.propagation.cnossos.builder import build
from noisemap.propagation.cnossos.measured_sites import measured_trains
from noisemap.propagation.cnossos.model import HORIZON_M, max_range_m
from noisemap.propagation.cnossos.paths import TERMS, paths_to
from noisemap.propagation.method import Audit, Method
from noisemap.site.model import Site

LEVEL_M, DESIGNED_LEVEL_M = 1.0, 0.25
CONDITIONS = ("ground_factor", "temperature_c", "humidity_pct", "favourable_share", "reflections")
ROSES = ("favourable_day", "favourable_evening", "favourable_night")


def _check(site: Site, findings: Findings) -> None:
    given, terrain = site.settings.propagation, site.scene.terrain
    if site.range_m > max_range_m(terrain):
        findings.error(
            Message(
                "method.range_beyond_terrain",
                range_m=site.range_m,
                cell_m=terrain.cell_m,
                max_range_m=max_range_m(terrain),
            )
        )
    values = {name: getattr(given, name) for name in CONDITIONS}
    if all(getattr(given, name) for name in ROSES):
        del values["favourable_share"]
    if unset := [f"{name} = {value:g}" for name, value in values.items() if name not in given.model_fields_set]:
        findings.note("default", "default_propagation", Message("method.default_propagation", names=listed(unset)))
    if given.favourable_evening and 1 not in site.settings.periods.of_hour:
        findings.note("warning", "no_evening", Message("method.no_evening"))
    if not site.settings.layers.terrain:
        findings.note("assumption", "level_ground", Message("method.level_ground"))
    if site.lines.structure.isin(DECKS).any():
        message = Message("method.structure_borne")
        findings.note("assumption", "structure_borne", message)
    _report_measured(site, findings)
    _report_varying_heights(site, findings)


def _report_varying_heights(site: Site, findings: Findings) -> None:
    rows = measured_trains(site.flows, site.lines)
    own_height = [
        not flow.measured_on
        or (np.isnan(flow.measured_on.height_m) and flow.measured_on.structure in ("", flow.structure))
        for flow in rows.flow
    ]
    if (rows := rows[rows.designed & np.array(own_height, bool) & (rows.structure != "at_grade")]).empty:
        return
    heights_m = [heights_along_m(line, site.scene.terrain)[1] for line in rows.geometry]
    ends_m = rows.assign(low=list(map(min, heights_m)), high=list(map(max, heights_m))).groupby(
        ["measurement", "structure"]
    )
    if names := rows.origin[ends_m.high.transform("max") - ends_m.low.transform("min") > 2 * LEVEL_M].unique().tolist():
        findings.note(
            "warning", "measured_at_mean_height", Message("method.measured_at_mean_height", names=some(names)), names
        )


def _report_measured(site: Site, findings: Findings) -> None:
    """A measured level is fitted beside the structure that the line names, and not in the terrain."""
    lines, terrain = site.scene.layers.get("rail"), site.scene.terrain
    flows = {flow.line: flow for flow in site.flows_of("rail") if flow.measured and flow.structure == "at_grade"}
    if lines is None:
        return

    def off_level(line: shapely.LineString, distance_m: float) -> bool:
        if line.has_z and np.abs(heights_along_m(line, terrain)[1]).mean() > DESIGNED_LEVEL_M:
            return True  # it gets a shallow earthwork, which matters where the sound grazes the ground
        return not terrain.is_flat and abs(rise_over_sides_m(line, distance_m, terrain)) > LEVEL_M

    if names := [
        lines.origin[line]
        for line, flow in flows.items()
        if not (flow.measured_on and flow.measured_on.structure)
        and off_level(lines.geometry[line], flow.lae_distance_m)
    ]:
        findings.note("warning", "measured_off_level", Message("method.measured_off_level", names=some(names)), names)


DETAILED = Method(
    name="detailed",
    title=Message("method.detailed_title"),
    build=build,
    check=_check,
    audit=Audit(paths=paths_to, terms=TERMS, legend=Message("method.detailed_legend")),
    uses_obstacles=True,
    uses_height=True,
    uses_steady_sources=True,
    settings=(*CONDITIONS, *ROSES, "lateral_diffraction", "sampling"),
    fields=(
        "parapet_m",
        "resilient",
        "side_slope",
        "lae_parapet_m",
        "lae_width_m",
        "lae_side_slope",
        "source_height_m",
    ),
    horizon_m=HORIZON_M,
    uncertainty_db=3.0,  # assumed, as is usual for such propagation methods
    about=Message("method.detailed_about"),
    plain_about=Message("method.detailed_plain_about"),
    validity=Message("method.detailed_validity"),
)
