"""The widgets of the explorer. All texts are plain, since they hold users' names."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QPushButton, QScrollArea, QVBoxLayout, QWidget

from .answers import Answer
from .charts import Comparison, Course
from .controls import Threshold


class Panel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.verdict, self.title, self.words, self.status = map(_label, ("verdict", "title", "words", "status"))
        self.pick, self.report, self.repeat, self.print = map(QPushButton, ("Pick", "Report", "Repeat", "Print"))
        self.keep, self.find = QPushButton("Keep this map"), QPushButton("Find the draws…")
        self.frames, self.threshold, self.charts = QComboBox(), Threshold(), (Comparison(), Course())
        self.pick.setCheckable(True)
        self.pick.setToolTip("Click on the map. With Shift, a click adds an area.")
        self.repeat.setToolTip("Open the tool with the settings of this run")
        font = self.title.font()
        font.setBold(True)
        self.title.setFont(font)

        answer, scroll = QWidget(), QScrollArea()
        _filled(QVBoxLayout(answer), self.title, self.words, *self.charts).addStretch()
        scroll.setWidget(answer)
        scroll.setWidgetResizable(True)
        column = _filled(QVBoxLayout(self), self.verdict)
        column.addLayout(_filled(QHBoxLayout(), self.pick, self.report, self.repeat, self.print))
        _filled(column, self.frames, self.threshold, self.keep, self.status, self.find, scroll)

    def present(self, answer: Answer, threshold: float | None = None) -> None:
        self.title.setText(answer.title)
        self.words.setText("\n".join(answer.lines))
        for chart in self.charts:
            chart.present(answer, threshold, self.frames.currentIndex())


def _label(name: str) -> QLabel:
    label = QLabel()
    label.setObjectName(name)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setWordWrap(True)
    label.setMinimumWidth(1)  # A long path must not widen the dock.
    return label


def _filled(layout: Any, *widgets: Any) -> Any:
    for widget in widgets:
        layout.addWidget(widget)
    return layout
