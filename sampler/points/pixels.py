"""Square cells over a window, for integrals and smoothing."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, ranges
from .window import Window

_LONGEST_SIDE = 3000


@dataclass(frozen=True)
class Pixels:
    """Counted from the top left. Flat arrays run row after row."""

    left: float
    top: float
    cell: float
    columns: int
    rows: int

    @classmethod
    def over(cls, window: Window, cell: float, anchor: tuple[float, float] | None = None) -> Pixels:
        """`anchor` is the corner of some cell."""
        left, bottom, right, top = window.bounds
        if anchor is not None:
            left = anchor[0] + cell * math.floor((left - anchor[0]) / cell + 1e-9)
            top = anchor[1] + cell * math.ceil((top - anchor[1]) / cell - 1e-9)
        columns, rows = (max(1, math.ceil(side / cell - 1e-9)) for side in (right - left, top - bottom))
        return cls(left, top, cell, columns, rows)

    @classmethod
    def about(cls, window: Window, count: float) -> Pixels:
        """With about `count` cells in the window, or fewer if it fills little of its bounding box."""
        area = max(window.area, window.sides.prod() / 4)
        return cls.over(window, max(math.sqrt(area / count), window.sides.max() / _LONGEST_SIDE))

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def size(self) -> int:
        return self.rows * self.columns

    def centres(self, cells: Array) -> Array:
        row, column = np.divmod(cells, self.columns)
        return np.column_stack([self.left + self.cell * (column + 0.5), self.top - self.cell * (row + 0.5)])

    def position(self, xy: Array) -> tuple[Array, Array]:
        """Down and across, in cells."""
        return (self.top - xy[:, 1]) / self.cell, (xy[:, 0] - self.left) / self.cell

    def holding(self, xy: Array) -> Array:
        """The cell of each place, or the nearest one."""
        row, column = (np.clip(at, 0, size - 1).astype(int) for at, size in zip(self.position(xy), self.shape))
        return row * self.columns + column

    def counts(self, xy: Array) -> Array:
        return np.bincount(self.holding(xy), minlength=self.size).reshape(self.shape).astype(float)

    def cover(self, window: Window) -> Array:
        """The exact share of each cell that lies in the window, by Green's theorem along each row."""
        edges = window.edges
        starts, ends = (
            np.array(self.position(np.column_stack([end.real, end.imag]))) for end in (edges.starts, edges.ends)
        )
        first, second = _cut_at_integers(starts, ends)
        (down, across), height = (first + second) / 2, second[0] - first[0]
        across, row = np.clip(across, 0, self.columns), np.floor(down).astype(int)
        kept, column = (row >= 0) & (row < self.rows), across.astype(int)
        steps = np.zeros((self.rows, self.columns + 2))
        np.add.at(steps, (row[kept], column[kept]), (height * (column + 1 - across))[kept])
        np.add.at(steps, (row[kept], column[kept] + 1), (height * (across - column))[kept])
        shares = np.cumsum(steps, axis=1)[:, : self.columns]
        return np.where(shares > 1e-9, np.minimum(shares, 1), 0)


def _cut_at_integers(starts: Array, ends: Array) -> tuple[Array, Array]:
    """Segments, a column each, in pieces that cross no line of the grid."""
    for axis in (0, 1):
        low, high = np.minimum(starts[axis], ends[axis]), np.maximum(starts[axis], ends[axis])
        counts = np.maximum(np.ceil(high) - np.floor(low), 1).astype(int)
        line = ranges(np.floor(low).astype(int), counts)
        starts, steps = np.repeat(starts, counts, axis=1), np.repeat(ends - starts, counts, axis=1)
        moves = steps[axis] != 0
        shares = [np.clip((line + k - starts[axis]) / np.where(moves, steps[axis], 1), 0, 1) for k in (0, 1)]
        enter, leave = np.where(moves, np.minimum(*shares), 0), np.where(moves, np.maximum(*shares), 1)
        starts, ends = starts + enter * steps, starts + leave * steps
    return starts, ends
