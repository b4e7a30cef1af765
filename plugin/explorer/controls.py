"""The explorer's map tool and its slider."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.gui import QgsMapTool
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QHBoxLayout, QLabel, QSlider, QWidget

from .areas import Areas

_STEPS = 200


class Picker(QgsMapTool):
    """Tells of each click: its place on the map, and whether Shift or Ctrl was down."""

    picked = pyqtSignal(object, bool)

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.picked.emit(event.mapPoint(), event.modifiers() != Qt.KeyboardModifier.NoModifier)


class Threshold(QWidget):
    """A slider over the values of the map, and a box for an exact one."""

    moved = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._slider, self._box, self._stops = QSlider(Qt.Orientation.Horizontal), QDoubleSpinBox(), np.zeros(1)
        self._box.setKeyboardTracking(False)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in (QLabel("Threshold"), self._slider, self._box):
            row.addWidget(widget)
        self._slider.valueChanged.connect(lambda step: self._box.setValue(self._stops[step]))
        self._box.valueChanged.connect(self._follow)

    @property
    def value(self) -> float:
        return float(self._box.value())

    def span(self, areas: Areas) -> None:
        style, start = areas.subject.value, areas.subject.threshold or 0.0
        low, high = min(np.nanquantile(areas.lower, 0.02), start), max(np.nanquantile(areas.upper, 0.98), start)
        stops = (np.geomspace if style.is_ratio and low > 0 else np.linspace)(low, high, _STEPS)
        self._stops = np.unique([*stops.round(style.decimals), start])
        limit = 10.0 ** math.ceil(math.log10(max(abs(low), abs(high), 1)) + 1)
        self.blockSignals(True)
        self._slider.setValue(0)
        self._slider.setMaximum(len(self._stops) - 1)
        self._box.setDecimals(style.decimals + 2 * (round(start, style.decimals) != start))
        self._box.setRange(-limit, limit)
        self._box.setSingleStep(5 * 10.0**-style.decimals)
        self._box.setValue(start)
        self._follow()
        self.blockSignals(False)

    def _follow(self) -> None:
        self._slider.blockSignals(True)
        self._slider.setValue(int(np.abs(self._stops - self.value).argmin()))
        self._slider.blockSignals(False)
        self.moved.emit()
