"""Renders layers side by side, each with its legend, as QGIS draws them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsPrintLayout,
    QgsProject,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont

MAP, LEGEND, HEIGHT = 105, 62, 135  # millimetres


def render(panels: Sequence[Sequence[Any]], path: Path, dpi: int = 100) -> None:
    """Each panel lists its layers from the top down."""
    layout = QgsPrintLayout(QgsProject.instance())
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(len(panels) * (MAP + LEGEND), HEIGHT))
    for number, layers in enumerate(panels):
        left = number * (MAP + LEGEND)
        frame = QgsLayoutItemMap(layout)
        frame.attemptSetSceneRect(QRectF(left + 2, 2, MAP - 2, HEIGHT - 4))
        frame.setCrs(layers[-1].crs())
        frame.setLayers(layers)
        frame.zoomToExtent(layers[-1].extent())
        layout.addLayoutItem(frame)
        layout.addLayoutItem(_legend(layout, layers, left + MAP))
    if not QgsLayoutExporter(layout).renderPageToImage(0, dpi=dpi).save(str(path)):
        raise OSError(f"Could not write {path}.")


def _legend(layout: Any, layers: Sequence[Any], left: float) -> Any:
    legend = QgsLayoutItemLegend(layout)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().clear()
    for layer in layers:
        legend.model().rootGroup().addLayer(layer)
    for part in (QgsLegendStyle.Style.Subgroup, QgsLegendStyle.Style.SymbolLabel):
        legend.setStyleFont(part, QFont("DejaVu Sans", 9))
    legend.setBackgroundEnabled(False)
    legend.attemptSetSceneRect(QRectF(left, 4, LEGEND, 60))
    return legend
