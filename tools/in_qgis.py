"""Runs in QGIS's own Python, without a screen, and prints what QGIS makes of a file as JSON.

python3 in_qgis.py project FILE.qgs MAP.png [LAYOUT.png]
python3 in_qgis.py raster FILE.tif...
python3 in_qgis.py form FILE.gpkg [FORM.png] < values.json
"""

import json
import os
import sys

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from qgis import core, gui
from qgis.PyQt import QtCore, QtWidgets

PROBES_DB = (-99, -4, 0, 4, 39.9, 40, 59.99, 60, 85, 99)


def render(layers, extent, crs, size=(1100, 800)):
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(crs)
    settings.setOutputSize(QtCore.QSize(*size))
    settings.setExtent(extent)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    placed = job.takeLabelingResults()
    labels = [label.labelText for label in placed.labelsWithinRect(extent)] if placed else []
    return job.renderedImage(), settings.visibleExtent(), labels, [error.message for error in job.errors()]


def describe(node):
    layer = node.layer()
    groups, parent = [], node.parent()
    while parent.parent():
        groups.insert(0, parent.name())
        parent = parent.parent()
    found = {"name": layer.name(), "groups": groups, "valid": layer.isValid(), "source": layer.source()}
    found |= {"visible": node.isVisible(), "crs": layer.crs().authid() or layer.crs().description()}
    if isinstance(layer, core.QgsVectorLayer):
        found |= {"features": layer.featureCount(), "renderer": layer.renderer().type()}
        layer.setScaleBasedVisibility(False)
        image, _, _, errors = render([layer], layer.extent().buffered(5), layer.crs(), (120, 120))
        found["draws"] = not errors and any(image.pixel(x, y) != 0xFFFFFFFF for x in range(120) for y in range(120))
    return found


def project(path, picture, layout_picture=None):
    opened = core.QgsProject.instance()
    assert opened.read(path), opened.error()
    root = opened.layerTreeRoot()
    image, extent, labels, errors = render(
        root.checkedLayers(), opened.viewSettings().defaultViewExtent(), opened.crs()
    )
    image.save(picture)
    (layout,) = opened.layoutManager().layouts()
    if layout_picture:
        core.QgsLayoutExporter(layout).renderPageToImage(0, dpi=110).save(layout_picture)
    return {
        "title": opened.title(),
        "abstract": opened.metadata().abstract(),
        "crs": opened.crs().authid() or opened.crs().description(),
        "layers": [describe(node) for node in root.findLayers()],
        "extent": [extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()],
        "labels": labels,
        "errors": errors,
        "layout_texts": [item.currentText() for item in layout.items() if isinstance(item, core.QgsLayoutItemLabel)],
    }


def raster(*paths):
    """Open each alone, as when it is dragged in, and return the colours that it gives to some values."""

    def colours(layer):
        if layer.renderer().type() != "singlebandpseudocolor":
            return None
        return {db: "#{:02x}{:02x}{:02x}".format(*layer.renderer().shader().shade(db)[1:4]) for db in PROBES_DB}

    return {path: colours(core.QgsRasterLayer(path)) for path in paths}


def form(path, picture=None):
    """Open a layer's form, and try to save each set of values from standard input."""
    gui.QgsGui.editorWidgetRegistry().initEditors()
    layer = core.QgsVectorLayer(f"{path}|layername={os.path.basename(path)[:-5]}")  # noqa: PTH119
    layer.startEditing()
    fields = {}
    for index, field in enumerate(layer.fields()):
        widget = layer.editorWidgetSetup(index)
        choices = [value for pair in widget.config().get("map", []) for value in pair]
        fields[field.name()] = {"alias": field.alias(), "widget": widget.type(), "choices": choices}
    refused = []
    for values in json.load(sys.stdin):
        feature = core.QgsFeature(layer.fields())
        feature.setValid(True)
        for name, value in values.items():
            feature[name] = value
        hard = core.QgsFieldConstraints.ConstraintStrengthHard
        names = [name for name in fields if name != "fid"]
        valid = core.QgsVectorLayerUtils.validateAttribute
        refused.append([name for name in names if not valid(layer, feature, layer.fields().indexOf(name), hard)[0]])
    dialog = gui.QgsAttributeDialog(layer, core.QgsVectorLayerUtils.createFeature(layer), False)
    dialog.setMode(gui.QgsAttributeEditorContext.AddFeatureMode)
    dialog.resize(820, 560)
    dialog.show()
    QtWidgets.QApplication.processEvents()
    if picture:
        dialog.grab().save(picture)
    shown = [label.text() for label in dialog.findChildren(QtWidgets.QLabel)]
    dialog.attributeForm().save()
    saved = [{name: feature[name] or None for name in fields if name != "fid"} for feature in layer.getFeatures()]
    layer.rollBack()
    return {"fields": fields, "refused": refused, "shown": shown, "saved": saved}


if __name__ == "__main__":
    application = core.QgsApplication([], True)
    application.initQgis()
    print(json.dumps({"project": project, "raster": raster, "form": form}[sys.argv[1]](*sys.argv[2:])), flush=True)
    os._exit(0)  # QGIS can crash while Python tears it down
