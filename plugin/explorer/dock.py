"""The explorer: it follows the active result layer, and answers clicks, selections and the slider."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsGeometry, QgsProject, QgsRasterLayer
from qgis.gui import QgsDockWidget, QgsRubberBand
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QFileDialog

from ...algorithms.kit.outputs.results import Result, result_of
from ...algorithms.kit.record import Record
from ...algorithms.kit.styles.classes import INK
from ..runs.actions import open_printing, open_report, repeat
from ..runs.results import PASSING
from .answers import Answer, about_area, about_cell, about_group
from .areas import Areas
from .controls import Picker
from .livemap import LiveMap
from .loading import attach_draws
from .panel import Panel

_NO_RESULT = Answer("Choose a result", ["Click a map of GeoPosterior in the Layers panel."])
_NO_ESTIMATE = Answer("Nothing to explore", ["This layer has no estimates, or has lost their limits. Choose another."])
_NO_AREA = Answer("Click an area", ["Hold Shift to add more, or select several, for their joint risk."])
_MOST_OUTLINED, _WIDTH = 500, 380


class Explorer(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("Posterior explorer", iface.mainWindow())
        self.setObjectName("GeoPosteriorExplorer")
        self._iface, self._canvas, self._panel, self._live = iface, iface.mapCanvas(), Panel(), LiveMap()
        self._result: Result | None = None
        self._areas: Areas | None = None
        self._picked, self._point, self._links = list[int](), None, list[tuple[Any, Any]]()
        self._picker, self._outline = Picker(self._canvas), QgsRubberBand(self._canvas)
        self._outline.setStrokeColor(QColor(INK))
        self._outline.setFillColor(QColor("transparent"))
        self._outline.setSecondaryStrokeColor(QColor("white"))
        self._outline.setWidth(2)
        self._outline.setIconSize(12)
        self._loading: Iterator[str] = iter(())
        self._reader, self._mover = QTimer(self), QTimer(self)
        self._mover.setSingleShot(True)  # Of a quick drag, only the latest place is mapped.
        self._connect()
        self.setWidget(self._panel)
        iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self, [], True)
        iface.mainWindow().resizeDocks([self], [_WIDTH], Qt.Orientation.Horizontal)
        self._take(None)

    def _connect(self) -> None:
        panel, iface = self._panel, self._iface
        self._picker.setButton(panel.pick)
        self._picker.picked.connect(self._pick)
        self._reader.timeout.connect(self._read_on)
        self._mover.timeout.connect(self._map_threshold)
        self.closed.connect(self._rest)
        self.opened.connect(self._follow)
        iface.currentLayerChanged.connect(self._follow)
        self._canvas.temporalRangeChanged.connect(self._follow_time)
        panel.pick.clicked.connect(self.open)
        panel.report.clicked.connect(partial(self._act, lambda layer, record: open_report(iface, record, layer)))
        panel.repeat.clicked.connect(partial(self._act, lambda _, record: repeat(iface, record)))
        panel.print.clicked.connect(partial(self._act, lambda layer, _: open_printing(iface, layer)))
        panel.keep.clicked.connect(self._keep)
        panel.find.clicked.connect(self._find_draws)
        panel.threshold.moved.connect(partial(self._mover.start, 0))
        panel.frames.activated.connect(self._change_frame)

    @property
    def is_picking(self) -> bool:
        return self._canvas.mapTool() is self._picker

    def open(self) -> None:
        self.setUserVisible(True)
        self._canvas.setMapTool(self._picker)
        self._panel.pick.setChecked(True)
        self._follow()

    def remove(self) -> None:
        self._iface.currentLayerChanged.disconnect(self._follow)
        self._canvas.temporalRangeChanged.disconnect(self._follow_time)
        QgsProject.instance().removeMapLayers(self._live.release())
        self._rest()
        self._canvas.scene().removeItem(self._outline)
        self._iface.removeDockWidget(self)
        self._picker.deleteLater()
        self.deleteLater()

    def _act(self, command: Callable[[Any, Record], None], *_: Any) -> None:
        if self._result:
            command(self._result.layer, self._result.record)

    def _rest(self) -> None:
        self._take(None)
        if self.is_picking:
            self._iface.actionPan().trigger()

    def _follow(self, *_: Any) -> None:
        """Another kind of layer leaves it as it is."""
        layer = self._iface.activeLayer()
        is_new = layer is not None and not (self._result and self._result.layer is layer)
        if is_new and not self.isHidden() and not layer.customProperty(PASSING) and (result := result_of(layer)):
            self._take(result)

    def _take(self, result: Result | None) -> None:
        for signal, slot in self._links:
            signal.disconnect(slot)
        # The project may be in the middle of removing layers.
        QTimer.singleShot(0, partial(QgsProject.instance().removeMapLayers, self._live.release()))
        self._result, self._areas, self._picked, self._point, self._links = result, None, [], None, []
        self._load(iter(()))
        panel, frames = (
            self._panel,
            list(map(result.subject.caption, range(len(result.subject.frames)))) if result else [],
        )
        panel.verdict.setText(f"{result.layer.name()}\nVerdict: {result.record.one_line}" if result else "")
        panel.frames.clear()
        panel.frames.addItems(frames)
        # Without the temporal controller, the last period lies on top.
        panel.frames.setCurrentIndex(
            (len(frames) - 1) * bool(result and result.subject.frame and not result.subject.where)
        )
        if result:
            self._watch(result)
        for signal, slot in self._links:
            signal.connect(slot)
        self._answer()

    def _watch(self, result: Result) -> None:
        layer, record, subject = result
        self._links = [(layer.willBeDeleted, partial(self._take, None))]
        if isinstance(layer, QgsRasterLayer) or not (layer.isSpatial() and result.is_whole):
            return
        anew = partial(self._take, result)
        self._links += [
            (layer.selectionChanged, self._take_selection),
            (layer.subsetStringChanged, anew),
            (layer.editingStopped, anew),
        ]
        self._areas = Areas(result)
        self._picked = self._selected(self._areas)
        self._follow_time()
        if subject.draws_per:
            self._load(attach_draws(self._areas, record.places_of(record.files.get("DRAWS"), layer)))

    def _load(self, steps: Iterator[str]) -> None:
        self._loading = steps
        self._panel.status.clear()
        self._reader.start()

    def _read_on(self) -> None:
        if (status := next(self._loading, None)) is not None:
            self._panel.status.setText(status)
            return
        self._reader.stop()
        if self._areas and self._areas.draws:
            self._panel.threshold.span(self._areas)
            self._live.prepare(self._areas)
        self._answer()

    def _find_draws(self) -> None:
        path = QFileDialog.getOpenFileName(self, "Posterior draws", "", "NumPy archives (*.npz)")[0]
        if path and self._areas:
            self._load(attach_draws(self._areas, [Path(path)]))

    def _pick(self, place: Any, is_added: bool) -> None:
        if self._result is None:
            return
        layer = self._result.layer
        self._point = self._picker.toLayerCoordinates(layer, place)
        if self._areas:
            aside = type(place)(place.x() + self._picker.searchRadiusMU(self._canvas), place.y())
            area = self._areas.at(self._point, self._picker.toLayerCoordinates(layer, aside).distance(self._point))
            self._picked = sorted(set(self._picked * is_added) ^ set([] if area is None else [area]))
        self._answer()

    @staticmethod
    def _selected(areas: Areas) -> list[int]:
        return sorted({areas.area_of[key] for key in areas.layer.selectedFeatureIds() if key in areas.area_of})

    def _take_selection(self, *_: Any) -> None:
        self._picked = self._selected(self._areas) if self._areas else []
        self._answer()

    def _follow_time(self) -> None:
        if self._areas and (frame := self._areas.frame_at(self._canvas.temporalRange())) is not None:
            self._panel.frames.setCurrentIndex(frame)
            self._change_frame()

    def _change_frame(self, *_: Any) -> None:
        self._map_threshold() if self._live.layer else self._answer()

    def _map_threshold(self) -> None:
        if self._areas and self._areas.draws:
            self._live.show(self._areas, self._frame, self._panel.threshold.value)
        self._answer()

    def _keep(self) -> None:
        self._live.keep()
        self._answer()

    @property
    def _frame(self) -> int:
        return max(0, int(self._panel.frames.currentIndex()))

    def _answer(self) -> None:
        panel, result, areas = self._panel, self._result, self._areas
        is_read = not self._reader.isActive()
        has_draws, wants_draws = bool(areas and areas.draws and is_read), bool(areas and areas.subject.draws_per)
        for button in (panel.report, panel.repeat, panel.print):
            button.setEnabled(result is not None)
        panel.frames.setVisible(panel.frames.count() > 1)
        panel.threshold.setEnabled(has_draws)
        for widget in (panel.threshold, panel.status):
            widget.setVisible(wants_draws)
        panel.keep.setVisible(self._live.layer is not None)
        panel.find.setVisible(wants_draws and is_read and not has_draws)
        threshold = panel.threshold.value if has_draws else result and result.subject.threshold
        panel.present(self._question(threshold), threshold)
        self._draw_outline()

    def _question(self, threshold: float | None) -> Answer:
        result, areas = self._result, self._areas
        if result is None:
            return _NO_RESULT
        if areas and len(self._picked) > 1:
            return about_group(areas, self._picked, self._frame, threshold)
        if areas:
            return about_area(areas, self._picked[0], self._frame, threshold) if self._picked else _NO_AREA
        if not isinstance(result.layer, QgsRasterLayer) or not result.is_whole:
            return _NO_ESTIMATE
        return Answer("Click the surface") if self._point is None else about_cell(result, self._point, self._frame)

    def _draw_outline(self) -> None:
        shapes: Sequence[Any] = []
        if self._areas and len(self._picked) <= _MOST_OUTLINED:
            shapes = list(map(self._areas.shape, self._picked))
        elif not self._areas and self._point is not None:
            shapes = [QgsGeometry.fromPointXY(self._point)]
        self._outline.reset()
        if shapes and self._result:
            self._outline.setToGeometry(QgsGeometry.collectGeometry(shapes), self._result.layer.crs())
