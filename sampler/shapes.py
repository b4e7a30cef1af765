"""Lists of shapes, and points in polygons. The one place that tells shapely 1.8 from 2."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from shapely import wkb

from .arrays import Array


class Shapes(Sequence[Any]):
    """Geometries held as flat WKB, with None for a missing one. Each becomes a shapely geometry when asked for.

    Most uses need only their vertices, which are read from the WKB in a fraction of the time.
    """

    def __init__(self, encoded: list[bytes | None]) -> None:
        self.encoded, self._decoded = encoded, dict[int, Any]()

    @classmethod
    def of(cls, shapes: Sequence[Any]) -> Shapes:
        if isinstance(shapes, Shapes):
            return shapes
        return cls([None if shape is None or shape.is_empty else shape.wkb for shape in shapes])

    def __len__(self) -> int:
        return len(self.encoded)

    def __getitem__(self, row: Any) -> Any:
        if row not in self._decoded:
            self._decoded[row] = self.encoded[row] and wkb.loads(self.encoded[row])
        return self._decoded[row]


def covers(shape: Any, points: Array) -> Array:
    """Whether each point lies in the shape or on its boundary."""
    x, y = np.array(points.T, dtype=float, order="C")
    if hasattr(shapely, "intersects_xy"):
        shapely.prepare(shape)
        return shapely.intersects_xy(shape, x, y)
    from shapely import vectorized

    left, bottom, right, top = shape.bounds
    near = np.flatnonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= top))
    inside = np.zeros(len(x), dtype=bool)
    inside[near] = vectorized.contains(shape, x[near], y[near])
    # The prepared test of a boundary is fast, unlike that of touching.
    rest = near[~inside[near]]
    outside = shapely.geometry.box(left - 1, bottom - 1, right + 1, top + 1).difference(shape)
    inside[rest] = ~vectorized.contains(outside, x[rest], y[rest])
    return inside


def spread_within(shape: Any, count: int) -> Array:
    """About `count` points that stand for equal parts of a polygon: the centres of a grid over its bounding box."""
    left, bottom, right, top = shape.bounds
    width, height = right - left, top - bottom
    step = max(math.sqrt(shape.area / count), math.sqrt(width * height / 250_000))
    columns, rows = (int(np.clip(round(side / step), 1, 2000)) for side in (width, height))
    x, y = np.meshgrid(
        left + width * (np.arange(columns) + 0.5) / columns, bottom + height * (np.arange(rows) + 0.5) / rows
    )
    grid = np.column_stack([x.ravel(), y.ravel()])
    inside = grid[covers(shape, grid)]
    if not len(inside):
        return np.array(shape.representative_point().coords)
    return inside[:: math.ceil(len(inside) / (2 * count))]
