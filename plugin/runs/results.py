"""Looks after result layers in the project: their second style, and which of a run's maps is in sight."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

from qgis.core import QgsDataProvider, QgsProject, QgsRasterLayer, QgsWkbTypes

from ...algorithms.kit.libraries import library_problem
from ...algorithms.kit.record import Record, file_of_layer, record_of
from .actions import layers_of, tell

PASSING = "geoposterior/passing"
"""The custom property of a layer that the explorer shows only while it is open."""


class Results:
    def __init__(self, iface: Any) -> None:
        self._iface, self._switches = iface, dict[str, Any]()
        project = QgsProject.instance()
        project.layersAdded.connect(self.adopt)
        project.readProject.connect(self._drop_passing)
        self.adopt(list(project.mapLayers().values()))

    def remove(self) -> None:
        project = QgsProject.instance()
        project.layersAdded.disconnect(self.adopt)
        project.readProject.disconnect(self._drop_passing)
        for key, switch in self._switches.items():
            with suppress(AttributeError, TypeError):  # The layer is gone, or has been read anew.
                project.mapLayer(key).styleManager().currentStyleChanged.disconnect(switch)

    def adopt(self, layers: list[Any]) -> None:
        """A file brings only its default style. The libraries load only if there is a result."""
        for layer in layers:
            if (record := record_of(layer)) is None or library_problem():
                continue
            if not any(record.run in entry for entry in layer.metadata().history()):
                layer.setMetadata(record.as_metadata())
            from ...algorithms.kit.outputs.results import result_of
            from ...algorithms.kit.styles.renderers import add_certainty_style

            if (result := result_of(layer)) and result.is_whole:
                add_certainty_style(layer, result.subject)
                if isinstance(layer, QgsRasterLayer):
                    self._follow_style(layer)

    def arrange(self, layer: Any) -> None:
        """Lines, points and clusters go on top. The main map of a run switches off the others that would cover it."""
        record, root = record_of(layer), QgsProject.instance().layerTreeRoot()
        if record is None or not layer.isSpatial() or (node := root.findLayer(layer)) is None:
            return
        if not _covers(layer, record):
            node.parent().insertChildNode(0, node.clone())
            node.parent().removeChildNode(node)
        if record.is_main:
            for other, own in layers_of(record)[1:]:
                if _covers(other, own):
                    root.findLayer(other).setItemVisibilityChecked(False)
                    root.findLayer(other).setExpanded(False)
            self._iface.layerTreeView().refreshLayerSymbology(layer.id())
            self._iface.setActiveLayer(layer)

    def _follow_style(self, layer: Any) -> None:
        with suppress(KeyError, TypeError):
            layer.styleManager().currentStyleChanged.disconnect(self._switches[layer.id()])
        self._switches[layer.id()] = partial(self._switch_file, layer.id())
        layer.styleManager().currentStyleChanged.connect(self._switches[layer.id()])

    def _switch_file(self, key: str, style: str) -> None:
        """A raster's style sees one file, and only the companion has the certainty. Its first bands are the same."""
        from ...algorithms.kit.outputs.results import result_of
        from ...algorithms.kit.styles.certainty import NAME

        layer = QgsProject.instance().mapLayer(key)
        if (result := result_of(layer)) is None:
            return
        own, companion = result.record.places_of(result.subject.surface, layer), result.companion
        if style == NAME and companion is None:
            tell(self._iface, "This style needs the file ending in .certainty.tif that was written beside the raster.")
        elif wanted := [companion] if style == NAME else own * (file_of_layer(layer) == companion):
            metadata, crs, look = layer.metadata(), layer.crs(), layer.styleManager().style(style)
            layer.setDataSource(str(wanted[0]), layer.name(), "gdal", QgsDataProvider.ProviderOptions())
            look.writeToLayer(layer)
            layer.setCrs(crs)
            layer.setMetadata(metadata)
            layer.triggerRepaint()
            if node := QgsProject.instance().layerTreeRoot().findLayer(key):
                node.setExpanded(True)

    def _drop_passing(self, *_: Any) -> None:
        project = QgsProject.instance()
        project.removeMapLayers([key for key, layer in project.mapLayers().items() if layer.customProperty(PASSING)])


def _covers(layer: Any, record: Record) -> bool:
    are_clusters = record.is_main and record.algorithm == "geoposterior:scan"
    return isinstance(layer, QgsRasterLayer) or (
        layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry and not are_clusters
    )
