"""The sample data, and a first run on each."""

from __future__ import annotations

import shutil
from typing import Any, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingUtils, QgsProject, QgsVectorLayer

from ..algorithms.kit.about import RESOURCES
from ..algorithms.kit.parameters.plain import tr


class Sample(NamedTuple):
    """The first of the `layers` is the input of the `tool`, whose dialog finds all else by itself."""

    group: str
    layers: tuple[str, ...]
    tool: str


SAMPLES = {
    "Try a disease map": Sample("Disease map: oral cancer in Germany", ("germany_oral",), "diseasemap"),
    "Try kriging": Sample("Kriging: zinc by the Meuse", ("meuse", "meuse_area"), "kriging"),
    "Try a point pattern": Sample(
        "Point pattern: Swedish pines", ("swedishpines", "swedishpines_window"), "pointfunctions"
    ),
}


def load_samples(iface: Any, *samples: Sample) -> Any:
    """Shows the first, and returns its input. Copies, so that edits and styles do not reach the plugin's folder."""
    project, layers = QgsProject.instance(), []
    if not project.count():  # The samples have nothing in common, so each is drawn in its own coordinates.
        project.setCrs(QgsCoordinateReferenceSystem())
    for number, sample in enumerate(samples):
        group = project.layerTreeRoot().insertGroup(number, tr(sample.group))
        for name in sample.layers:
            layers.append(project.addMapLayer(_copy(name), False))
            group.addLayer(layers[-1])
        group.setItemVisibilityChecked(number == 0)
    _show(iface, layers[0])
    return layers[0]


def _copy(name: str) -> QgsVectorLayer:
    file = f"{name}.gpkg"
    copy = shutil.copyfile(RESOURCES / "data" / file, QgsProcessingUtils.generateTempFilename(file))
    options = QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    layer = QgsVectorLayer(copy, name, "ogr", options)
    if "Undefined" in layer.crs().toWkt():  # GeoPackage's stand-in for no CRS, which QGIS would try to transform.
        layer.setCrs(QgsCoordinateReferenceSystem())
    return layer


def _show(iface: Any, layer: Any) -> None:
    """Before QGIS can give a new project a CRS and a view of its own choice."""
    bridge = iface.layerTreeCanvasBridge()
    automatic = bridge.autoSetupOnFirstLayer()
    bridge.setAutoSetupOnFirstLayer(False)
    bridge.setCanvasLayers()
    bridge.setAutoSetupOnFirstLayer(automatic)
    iface.setActiveLayer(layer)
    iface.zoomToActiveLayer()
