"""The explorer's charts. Qt paints them, since matplotlib would lag behind the slider."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Callable, NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ...algorithms.kit.rounding import round_step
from ...algorithms.kit.styles.charts import BLUE, GREY, ORANGE, RED
from ...sampler.arrays import Array
from .answers import Answer, Estimate

_DENSITY_LINES, _COURSE_LINES, _BINS = 5, 8, 80
_KERNEL = np.exp(-0.5 * np.linspace(-3, 3, 19) ** 2)
_LEFT, _RIGHT, _CENTRE = (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight, Qt.AlignmentFlag.AlignHCenter)


class Axis(NamedTuple):
    """From values to pixels. What lies beyond is drawn at the edge."""

    low: float
    high: float
    start: float
    end: float

    @classmethod
    def around(cls, estimates: Sequence[Estimate], threshold: float | None, start: float, end: float) -> Axis:
        """It holds the intervals and the threshold, and raw values unless they are far off."""
        numbers, raw = np.array([each[1:4] for each in estimates]).ravel(), np.array([each.raw for each in estimates])
        numbers = np.append(numbers, np.nan if threshold is None else threshold)
        low, high = (np.nanmin(numbers), np.nanmax(numbers)) if np.isfinite(numbers).any() else (0.0, 1.0)
        reach = high - low or abs(high) or 1.0
        raw = np.clip(raw[np.isfinite(raw)], low - reach / 2, high + reach / 2)
        return cls(raw.min(initial=low) - 0.08 * reach, raw.max(initial=high) + 0.08 * reach, start, end)

    def at(self, value: float) -> float:
        return float(np.interp(value, [self.low, self.high], [self.start, self.end]))

    @property
    def ticks(self) -> list[float]:
        step = round_step((self.high - self.low) / 4)
        return [step * k for k in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]


class _Chart(QWidget):
    """Its measures are in lines of text, so that it suits any font and screen."""

    def __init__(self) -> None:
        super().__init__()
        self.answer, self.frame = Answer(""), 0
        self.threshold: float | None = None

    @property
    def line(self) -> int:
        return int(self.fontMetrics().height())

    def present(self, answer: Answer, threshold: float | None, frame: int) -> None:
        self.answer, self.threshold, self.frame = answer, threshold, frame
        self.setFixedHeight(round(self.lines() * self.line))
        self.update()

    def lines(self) -> float:
        raise NotImplementedError

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        try:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.lines():
                self.draw(painter)
        finally:
            painter.end()

    def write(self, painter: QPainter, text: str, left: float, middle: float, width: float, align: Any) -> None:
        painter.setPen(self.palette().windowText().color())
        fitting = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(width))
        painter.drawText(QRectF(left, middle - self.line / 2, width, self.line), align, fitting)

    def mark(self, painter: QPainter, estimate: Estimate, place: Callable[[float], QPointF], colour: str) -> None:
        """A dot on its interval, and a ring for the raw value."""
        if np.isfinite([estimate.lower, estimate.upper]).all():
            _stroke(painter, colour, 2, place(estimate.lower), place(estimate.upper))
        for value, outline, fill in ((estimate.value, colour, colour), (estimate.raw, RED, "transparent")):
            if np.isfinite(value):
                painter.setPen(QPen(QColor(outline), 1.2))
                painter.setBrush(QColor(fill))
                painter.drawEllipse(place(value), self.line / 6, self.line / 6)


def _across(axis: Axis, y: float, value: float) -> QPointF:
    return QPointF(axis.at(value), y)


def _upright(axis: Axis, x: float, value: float) -> QPointF:
    return QPointF(x, axis.at(value))


def _stroke(painter: QPainter, colour: str, width: float, *points: QPointF) -> None:
    painter.setPen(QPen(QColor(colour), width))
    painter.drawPolyline(QPolygonF(points))


class Comparison(_Chart):
    """The posterior, and below it on the same axis the intervals of the area and of the others."""

    def lines(self) -> float:
        rows = len(self.answer.estimates)
        return rows and _DENSITY_LINES * bool(len(self.answer.draws)) + rows + 2.6 + (rows > 1)

    def draw(self, painter: QPainter) -> None:
        estimates, line, left = self.answer.estimates, self.line, 0.28 * self.width()
        axis = Axis.around(estimates, self.threshold, left, self.width() - line)
        top = _DENSITY_LINES * line * bool(len(self.answer.draws))
        bottom = top + (len(estimates) + 0.3) * line
        if top:
            self._draw_density(painter, axis, self.answer.draws, top)
            self.write(painter, "Posterior", 0, top / 2, left - 6, _RIGHT)
        if self.threshold is not None:
            _stroke(painter, ORANGE, 1.5, QPointF(axis.at(self.threshold), 0), QPointF(axis.at(self.threshold), bottom))
        for row, estimate in enumerate(estimates):
            middle = top + (row + 0.7) * line
            self.write(painter, estimate.label, 0, middle, left - 6, _RIGHT)
            self.mark(painter, estimate, partial(_across, axis, middle), GREY if row else BLUE)
        _stroke(painter, GREY, 1, QPointF(axis.start, bottom), QPointF(axis.end, bottom))
        for tick in axis.ticks:
            _stroke(painter, GREY, 1, QPointF(axis.at(tick), bottom), QPointF(axis.at(tick), bottom + 3))
            self.write(painter, f"{tick:.8g}", axis.at(tick) - 3 * line, bottom + 0.7 * line, 6 * line, _CENTRE)
        has_raw = any(np.isfinite(each.raw) for each in estimates)
        keys = "Bar: 95% interval." + " Ring: raw value." * has_raw, f"Grey: {self.answer.others}."
        for row, key in enumerate(keys[: len(estimates)]):
            self.write(painter, key, 0, bottom + (1.7 + row) * line, self.width(), _LEFT)

    def _draw_density(self, painter: QPainter, axis: Axis, draws: Array, base: float) -> None:
        """The part above the threshold has its colour."""
        first, last = np.quantile(draws.clip(-1e30, 1e30), [0.001, 0.999])
        counts, edges = np.histogram(draws, _BINS, (float(first), float(last)))
        heights = np.convolve(counts, _KERNEL)
        places = edges[0] + (np.arange(len(heights)) - len(_KERNEL) // 2 + 0.5) * (edges[1] - edges[0])
        cut = np.inf if self.threshold is None else self.threshold
        for colour, low, high in ((BLUE, axis.low, min(cut, axis.high)), (ORANGE, max(cut, axis.low), axis.high)):
            if low < high:
                along = np.concatenate([[low], places[(places > low) & (places < high)], [high]])
                tops = base * (1 - 0.95 * np.interp(along, places, heights, 0, 0) / (heights.max() or 1))
                outline = [(low, base), *zip(along, tops), (high, base)]
                fill = QColor(colour)
                fill.setAlphaF(0.6)
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(fill)
                painter.drawPolygon(QPolygonF([QPointF(axis.at(x), y) for x, y in outline]))


class Course(_Chart):
    """The estimate in each period, or on each level."""

    def lines(self) -> float:
        return _COURSE_LINES * (len(self.answer.course) > 1)

    def draw(self, painter: QPainter) -> None:
        course, line = self.answer.course, self.line
        up = Axis.around(course, self.threshold, self.height() - 1.2 * line, line / 2)
        along = Axis(-0.5, len(course) - 0.5, 3 * line, self.width() - line)
        for tick in up.ticks:
            self.write(painter, f"{tick:.8g}", 0, up.at(tick), along.start - 6, _RIGHT)
        _stroke(
            painter, GREY, 1, QPointF(along.start, up.end), QPointF(along.start, up.start), QPointF(along.end, up.start)
        )
        if self.threshold is not None:
            _stroke(painter, ORANGE, 1.5, *(QPointF(x, up.at(self.threshold)) for x in (along.start, along.end)))
        known = [QPointF(along.at(k), up.at(each.value)) for k, each in enumerate(course) if np.isfinite(each.value)]
        _stroke(painter, GREY, 1, *known)
        for k in sorted(range(len(course)), key=self.frame.__eq__):
            self.mark(painter, course[k], partial(_upright, up, along.at(k)), BLUE if k == self.frame else GREY)
        for estimate, align in ((course[0], _LEFT), (course[-1], _RIGHT)):
            self.write(painter, estimate.label, along.start, self.height() - line / 2, along.end - along.start, align)
