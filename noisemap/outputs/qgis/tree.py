"""Which layers the project shows, and in which groups."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pyogrio

from noisemap.assessment.results import AssessmentResult
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.messages.text import Message, listed
from noisemap.outputs import symbols
from noisemap.outputs.qgis import styles
from noisemap.outputs.qgis.drawing import Style

FIRST_SHOWN = "total_leq24h"
SOURCE_TITLES = {
    "total": Message("qgis.total"),
    "rail": Message("qgis.rail"),
    "road": Message("qgis.road"),
    "other": Message("qgis.other"),
}
METRIC_TITLES = {
    "leq24h": Message("qgis.leq24h"),
    "leq_day": Message("qgis.leq_day"),
    "leq_night": Message("qgis.leq_night"),
    "lamax": "LAmax",
}


@dataclass(frozen=True)
class MapLayer:
    name: str
    path: str  # from the output folder
    style: Style
    shape: str | None = None  # None for a raster
    table: str | None = None
    subset: str | None = None
    checked: bool = True
    expanded: bool = False
    closer_than: int | None = None  # hidden at scales smaller than 1 to this
    printed: bool = True  # whether the printed legend lists it


@dataclass(frozen=True)
class Group:
    name: str
    children: list["MapLayer | Group"] = field(default_factory=list)
    checked: bool = True
    expanded: bool = False
    exclusive: bool = False  # ticking one child unticks the others
    printed: bool = False  # whether the printed legend names it

    def layers(self) -> Iterator[MapLayer]:
        for child in self.children:
            yield from child.layers() if isinstance(child, Group) else [child]


def raster_style(path: Path, folder: Path) -> Style:
    """Return the style of any raster in a scenario's folder."""
    if path.parent == folder / "difference":
        return styles.differences()
    return styles.levels(styles.PEAK_SHIFT_DB if path.stem.endswith("_lamax") else 0)


def scenario_group(computed: ScenarioResult, out: Path, inputs: list[MapLayer], *, shown: bool) -> Group:
    scene = computed.scene
    label = scene.settings.map.scenario_labels.get(scene.name)
    groups = [
        Group(
            Message("qgis.assessment"),
            _assessment(computed.assessment, scene.name) if computed.assessment else [],
            expanded=True,
        ),
        Group(Message("qgis.inputs"), [*inputs, *_validity(out, scene.name), *_beyond_data(computed)]),
        Group(Message("qgis.change"), _rasters(computed, out, "difference"), checked=False, exclusive=True),
        Group(Message("qgis.levels"), _rasters(computed, out, ""), expanded=True, exclusive=True),
    ]
    name = Message("common.named", what=label, name=scene.name) if label else scene.name
    return Group(name, [group for group in groups if group.children], checked=shown, expanded=shown, printed=True)


def quantity_title(name: str) -> str:
    source, _, metric = name.partition("_")
    return listed([SOURCE_TITLES.get(source, source), METRIC_TITLES.get(metric, metric.capitalize())])


def _rasters(computed: ScenarioResult, out: Path, inner: str) -> list[MapLayer | Group]:
    """Return one group for each raster in a folder, with its contours."""
    scenario = out / computed.scene.name
    folder, order = scenario / inner, sorted(computed.quantities, key=lambda name: not name.startswith("total"))
    paths = sorted(folder.glob("*.tif"), key=lambda path: ([*order, path.stem].index(path.stem), path.stem))
    file = (folder / "contours.gpkg").relative_to(out).as_posix()
    traced = {table: _traced(out / file, table) for table in ("lines", "bands")}
    groups: list[MapLayer | Group] = []
    for path in paths:
        title, shown = quantity_title(path.stem), path.stem == FIRST_SHOWN
        name = Message("qgis.change_of", title=title) if inner else title
        source, _, metric = path.stem.partition("_")
        subset = f"\"source\" = '{source}' AND \"metric\" = '{metric}'"
        layers: list[MapLayer | Group] = []
        if (source, metric) in traced["lines"]:
            style = styles.contours("change_db", signed=True) if inner else styles.contours("level_db")
            layers.append(MapLayer(Message("qgis.contours"), file, style, "line", "lines", subset))
        if (source, metric) in traced["bands"]:  # they cover the raster's square gaps at buildings
            style = styles.filled_bands(changes=bool(inner))
            layers.append(
                MapLayer(Message("qgis.filled_contours"), file, style, "polygon", "bands", subset, printed=False)
            )
        layers.append(MapLayer(name, path.relative_to(out).as_posix(), raster_style(path, scenario), expanded=True))
        groups.append(Group(title, layers, checked=shown, expanded=shown))
    return groups


def _traced(path: Path, table: str) -> set[tuple[str, str]]:
    if not path.exists() or table not in pyogrio.list_layers(path)[:, 0]:
        return set()
    rows = pyogrio.read_dataframe(path, sql=f"SELECT DISTINCT source, metric FROM {table}", read_geometry=False)
    return set(zip(rows.source, rows.metric, strict=True))


def _beyond_data(computed: ScenarioResult) -> list[MapLayer]:
    name, path = Message("qgis.beyond_data"), f"{computed.scene.name}/beyond_data.gpkg"
    return [] if computed.beyond_data is None else [MapLayer(name, path, styles.veil(), "polygon", "beyond_data")]


def _validity(out: Path, scenario: str) -> list[MapLayer]:
    path, style = f"{scenario}/validity.gpkg", styles.outline(*symbols.MEASURED_STROKES)
    name = Message("qgis.measured_range")
    return [MapLayer(name, path, style, "polygon", "measured_range", checked=False)] if (out / path).exists() else []


def _assessment(assessed: AssessmentResult, scenario: str) -> list[MapLayer | Group]:
    frames = {table: frame for table, frame in assessed.layers.items() if len(frame)}  # empty ones are not written

    def layer(name: str, table: str, shape: str, style: Style, key: str = "", *, on: bool = False) -> list[MapLayer]:
        """Return the layer in a list, which is empty if it would have no features."""
        if table not in frames or (key and key not in set(frames[table].key)):
            return []
        subset = f"\"key\" = '{key}'" if key else None
        return [MapLayer(name, f"{scenario}/assessment.gpkg", style, shape, table, subset, checked=on)]

    limits: list[MapLayer | Group] = []
    for check in assessed.checks:
        title = Message("qgis.criterion", standard=check.standard.title, criterion=check.criterion.title)
        band, verdict = styles.outline(*symbols.ZONE_BAND_STROKES), f"{check.key}_verdict"
        parts: list[MapLayer | Group] = [
            *layer(Message("qgis.impact_zone"), "impact_zones", "polygon", styles.impact_zone(), check.key, on=True),
            *layer(Message("qgis.zone_band"), "impact_zone_bands", "polygon", band, check.key),
        ]
        # A zone of the project's own making comes first. Those of existing roads would hide the map.
        shown = bool(parts) and check.criterion.sources in ("assessed_lines", "project")
        if verdict in frames.get("buildings", ()):
            parts += layer(
                Message("qgis.buildings_by_verdict"), "buildings", "polygon", styles.verdicts(verdict, "polygon")
            )
        if parts:
            limits.append(
                Group(title, parts, checked=shown and not any(group.checked for group in limits), printed=True)
            )
    level = quantity_title(FIRST_SHOWN)
    return [
        *layer(Message("qgis.failing_stretches"), "failing_stretches", "line", styles.failing_stretches(), on=True),
        *layer(Message("qgis.guideline_points"), "guideline_points", "point", styles.verdicts("verdict", "point")),
        *layer(
            Message("qgis.facade_points", title=level), "facade_points", "point", styles.by_level(FIRST_SHOWN, "point")
        ),
        *layer(Message("qgis.buildings", title=level), "buildings", "polygon", styles.by_level(FIRST_SHOWN, "polygon")),
        *([Group(Message("qgis.impact_zones"), limits, expanded=True)] if limits else []),
    ]
