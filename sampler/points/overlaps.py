"""The area that a window shares with a shifted copy of itself, for the translation correction (Ohser 1983)."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import map_coordinates
from shapely.affinity import translate

from ..arrays import Array, ranges
from ..progress import Progress, silent
from .window import Window

_DIRECTIONS, _LENGTHS = 256, 256
_EXACT_WORK = 1_000_000  # Intersections times their edges: a few seconds.


class Overlaps:
    """For shifts up to `reach`, given as complex numbers. In any window but a rectangle, a table is interpolated."""

    def __init__(self, window: Window, reach: float, progress: Progress = silent) -> None:
        self.window, self.reach, self._table = window, reach, np.empty(0)
        if not window.is_rectangle:
            rows = []
            for number in range(_DIRECTIONS):
                progress(number / _DIRECTIONS, "Preparing the edge correction")
                rows.append(self._along(np.pi * number / _DIRECTIONS))
            self._table = np.array([*rows, rows[0]])

    def __call__(self, shifts: Array) -> Array:
        if self.window.is_rectangle:
            width, height = self.window.sides
            return (width - np.abs(shifts.real)).clip(0) * (height - np.abs(shifts.imag)).clip(0)
        places = [np.angle(shifts) % np.pi * (_DIRECTIONS / np.pi), np.abs(shifts) * (_LENGTHS / self.reach)]
        return map_coordinates(self._table, places, order=1, mode="nearest")

    def _along(self, direction: float) -> Array:
        """On a line in this direction, a shift r loses min(gap, r) for each two crossings of the boundary that are an
        odd number of crossings apart, and regains it for the others."""
        line, position, spacing = self._crossings(direction)
        step, counts, sums = self.reach / _LENGTHS, np.zeros(_LENGTHS + 1), np.zeros(_LENGTHS + 1)
        for lag in range(1, np.bincount(line).max(initial=0)):
            gaps = (position[lag:] - position[:-lag])[line[lag:] == line[:-lag]]
            bins, sign = np.minimum(gaps / step, _LENGTHS).astype(int), 1 if lag % 2 else -1
            counts += sign * np.bincount(bins, minlength=_LENGTHS + 1)
            sums += sign * np.bincount(bins, gaps, _LENGTHS + 1)
        lost = np.cumsum(sums) - sums + step * np.arange(_LENGTHS + 1) * np.cumsum(counts[::-1])[::-1]
        return self.window.area - spacing * lost

    def _crossings(self, direction: float) -> tuple[Array, Array, float]:
        """Of the boundary with evenly spaced lines: in order, each one's line and place on it; and the spacing."""
        edges, turn = self.window.edges, np.exp(-1j * direction)
        starts, ends = (edges.starts - edges.starts[0]) * turn, (edges.ends - edges.starts[0]) * turn
        span = np.ptp(starts.imag)
        per_line = np.abs((ends - starts).imag).sum() / span
        spacing = span / int(np.clip(1e6 / per_line**2, 200, 2000))
        heights = (np.array([starts.imag, ends.imag]) - starts.imag.min()) / spacing - 0.5
        first, past = np.ceil(np.sort(heights, axis=0)).astype(int)
        line, edge = ranges(first, past - first), np.repeat(np.arange(len(starts)), past - first)
        along = (line - heights[0, edge]) / (heights[1, edge] - heights[0, edge])
        position = starts.real[edge] + along * (ends - starts).real[edge]
        order = np.lexsort((position, line))
        return line[order], position[order], spacing


class ExactOverlaps:
    """Intersects the polygons themselves for as many different shifts as a few seconds' work allows."""

    def __init__(self, table: Overlaps, progress: Progress) -> None:
        self._table, self._progress, self._known = table, progress, dict[complex, float]()
        self._most = 0 if table.window.is_rectangle else _EXACT_WORK // (len(table.window.edges.starts) + 50)

    def __call__(self, shifts: Array) -> Array:
        if len(self._known) >= self._most:
            return self._table(shifts)
        distinct, which = np.unique(np.where(shifts.real < 0, -shifts, shifts), return_inverse=True)
        areas, shape = self._table(distinct), self._table.window.shape
        for number, shift in enumerate(distinct.tolist()):
            if shift not in self._known and len(self._known) < self._most:
                self._progress(0, "Measuring pairs of points")
                self._known[shift] = shape.intersection(translate(shape, shift.real, shift.imag)).area
            areas[number] = self._known.get(shift, areas[number])
        return areas[which]
