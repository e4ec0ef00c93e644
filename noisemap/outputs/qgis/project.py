"""noisemap.qgs, and a .qml beside each raster."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element

from pyproj import CRS

from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.messages.text import Message, translated
from noisemap.outputs.provenance import provenance
from noisemap.outputs.qgis.inputs import copy_inputs
from noisemap.outputs.qgis.layout import print_layout
from noisemap.outputs.qgis.tree import Group, MapLayer, raster_style, scenario_group
from noisemap.outputs.qgis.xml import document, node, option

GEOMETRIES = {"point": "Point", "line": "Line", "polygon": "Polygon"}


def write_qgis(scenarios: Mapping[str, ScenarioResult], out: Path) -> None:
    """Describe the files that are already in `out`."""
    for name, each in scenarios.items():
        language = each.scene.settings.report.language
        for path in (out / name).rglob("*.tif"):
            path.with_suffix(".qml").write_text(
                document(*raster_style(path, out / name), language=language), encoding="utf-8"
            )
    inputs = copy_inputs((computed.scene for computed in scenarios.values()), out)
    shown = list(scenarios)[:2][-1]  # the first alternative to the base, as on the web map
    groups = [scenario_group(each, out, inputs[name], shown=name == shown) for name, each in scenarios.items()]
    (out / "noisemap.qgs").write_text(_project(Group("", list(groups), exclusive=True), scenarios), encoding="utf-8")


def _project(root: Group, scenarios: Mapping[str, ScenarioResult]) -> str:
    base = next(iter(scenarios.values()))
    assert base.energy is not None
    scene, bounds, tags = base.scene, base.energy.grid.bounds(), provenance(base.scene)
    title = scene.settings.title or Message("qgis.title")
    credits = list(dict.fromkeys(credit for each in scenarios.values() for credit in each.scene.credits))
    language = scene.settings.report.language
    method = Message("qgis.method", version=tags["noisemap_version"], method=tags["method"])
    ids = {id(layer): f"noisemap_layer_{number:04}" for number, layer in enumerate(root.layers())}
    corners = dict(zip(("xmin", "ymin", "xmax", "ymax"), bounds, strict=True))
    extent = node("extent", *(node(name, repr(float(value))) for name, value in corners.items()))
    canvas = node("units", "meters"), extent, node("destinationsrs", _crs(scene.crs))
    assumed = any(note.code == "assumed_traffic" for each in scenarios.values() for note in each.findings.notes)
    remarks = method, tags.get("validity", ""), Message("qgis.assumed_traffic") if assumed else "", *credits
    about = " ".join(translated(remark, language) for remark in remarks if remark)
    return document(
        node("title", title),
        node("projectCrs", _crs(scene.crs)),
        _tree(root, ids),
        node("mapcanvas", *canvas, name="theMapCanvas"),
        node("projectlayers", *(_layer(layer, ids[id(layer)], scene.crs) for layer in root.layers())),
        node(
            "properties",
            node("Paths", node("Absolute", "false", type="bool")),
            node("SpatialRefSys", node("ProjectionsEnabled", "1", type="int")),
        ),
        node("projectMetadata", node("title", title), node("abstract", about)),
        node("Layouts", print_layout(translated(title, language), about, bounds)),
        node("ProjectViewSettings", node("DefaultViewExtent", _crs(scene.crs), **corners)),
        projectname=title,
        language=language,
    )


def _crs(crs: CRS) -> Element:
    authority = crs.to_authority(min_confidence=100)
    named = [node("authid", ":".join(authority))] if authority else []
    return node("spatialrefsys", node("wkt", crs.to_wkt()), *named, node("description", crs.name))


def _tree(item: Group | MapLayer, ids: Mapping[int, str]) -> Element:
    state: dict[str, object] = {
        "name": item.name,
        "checked": "Qt::Checked" if item.checked else "Qt::Unchecked",
        "expanded": item.expanded,
    }
    if isinstance(item, MapLayer):
        source = {"id": ids[id(item)], "source": _source(item), "providerKey": _provider(item)}
        return node("layer-tree-layer", _in_print(item), **source, **state)
    if item.exclusive:
        ticked = next((number for number, child in enumerate(item.children) if child.checked), -1)
        state |= {"mutually__exclusive": 1, "mutually__exclusive__child": ticked}
    return node("layer-tree-group", _in_print(item), *(_tree(child, ids) for child in item.children), **state)


def _in_print(item: Group | MapLayer) -> Element:
    """Keep out of the printed legend what only repeats: most groups' names, and a raster's line about its band."""
    settings = {}
    if not item.printed:
        settings = {"legend/title-style": "hidden", "legend/node-order": "empty"}
    if isinstance(item, MapLayer) and not item.shape:
        bands = sum(len(part.findall(".//item")) for part in item.style)
        settings["legend/node-order"] = ",".join(map(str, range(1, bands + 1)))
    return node("customproperties", option(settings))


def _provider(layer: MapLayer) -> str:
    return "ogr" if layer.shape else "gdal"


def _source(layer: MapLayer) -> str:
    options = {"layername": layer.table, "subset": layer.subset}
    return "|".join([f"./{layer.path}", *(f"{key}={value}" for key, value in options.items() if value)])


def _layer(layer: MapLayer, layer_id: str, crs: CRS) -> Element:
    kind: dict[str, object] = {"type": "raster"}
    if layer.shape:
        labelled = any(part.tag == "labeling" for part in layer.style)
        # Read-only, because an edit to a result, or to a copy of an input, would change no level.
        kind = {"type": "vector", "geometry": GEOMETRIES[layer.shape], "labelsEnabled": labelled, "readOnly": 1}
    if layer.closer_than:
        kind |= {"hasScaleBasedVisibilityFlag": 1, "minScale": layer.closer_than, "maxScale": 0}
    return node(
        "maplayer",
        node("id", layer_id),
        node("datasource", _source(layer)),
        node("layername", layer.name),
        node("srs", _crs(crs)),
        node("provider", _provider(layer), encoding="UTF-8"),
        *layer.style,
        **kind,
    )
