"""What the buttons of the message bar and the explorer do with a run."""

from __future__ import annotations

from html import escape
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.utils import plugins

from ...algorithms.kit.compat import plain
from ...algorithms.kit.record import Record, record_of

_SECONDS = 10


def tell(iface: Any, text: str) -> None:
    iface.messageBar().pushMessage("GeoPosterior", escape(text), Qgis.MessageLevel.Info, _SECONDS)


def layers_of(record: Record) -> list[tuple[Any, Record]]:
    """The run's layers in the project with their own records: the main one, and then from the top down."""
    found = ((node.layer(), record_of(node.layer())) for node in QgsProject.instance().layerTreeRoot().findLayers())
    ours = [(layer, own) for layer, own in found if own and own.run == record.run]
    return sorted(ours, key=lambda pair: not pair[1].is_main)


def open_file(path: object) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def open_report(iface: Any, record: Record, layer: Any = None) -> None:
    """A layer from someone else may name any file, and the system would start a program as readily as a page."""
    places = record.places_of(record.files.get("REPORT"), layer)
    if not places:
        tell(iface, "The report is gone. The layer's metadata still have the verdict and the methods.")
    elif places[0].suffix.lower() in (".html", ".htm"):
        open_file(places[0])
    else:
        tell(iface, f"The layer names {places[0]} as its report. It was not opened, since it does not end in .html.")


def open_tool(iface: Any, algorithm: str, parameters: dict[str, Any]) -> None:
    if "processing" not in plugins:
        tell(iface, 'Switch on "Processing" first, under Plugins > Manage and Install Plugins > Installed.')
        return
    import processing

    dialog = processing.createAlgorithmDialog(algorithm, parameters)
    dialog.show()


def open_printing(iface: Any, layer: Any) -> None:
    open_tool(iface, "geoposterior:printlayout", {"INPUT": layer})


def repeat(iface: Any, record: Record) -> None:
    """Opens the tool with the run's settings. What was empty then is not guessed now."""
    algorithm = QgsApplication.processingRegistry().algorithmById(record.algorithm)
    if algorithm is None or algorithm.provider().id() != "geoposterior":
        tell(iface, f"The layer was made by GeoPosterior {record.version}, with a tool that this version lacks.")
        return
    inputs = [each.name() for each in algorithm.parameterDefinitions() if not each.isDestination()]
    open_tool(iface, record.algorithm, {name: record.settings.get(name) for name in inputs})


def select_flagged(iface: Any, record: Record) -> None:
    """On a result that has the ids, or else on the input."""
    from ...algorithms.kit.layers.ids import as_label

    keyed = [(layer, own.subject["key"]) for layer, own in layers_of(record) if own.subject.get("key")]
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    given = QgsProcessingUtils.mapLayerFromString(str(record.settings.get("INPUT")), context, False)
    flagged = set(record.flagged)
    for layer, key in [*keyed, (given, record.settings.get("ID_FIELD"))]:
        if isinstance(layer, QgsVectorLayer) and (not key or layer.fields().lookupField(key) >= 0):
            features = layer.getFeatures(QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry))
            layer.selectByIds([f.id() for f in features if as_label(plain(f[key]) if key else f.id()) in flagged])
            iface.setActiveLayer(layer)
            return
    tell(iface, "The layer with the flagged features is not in the project. The report names them.")
