"""Points in polygons. The one place that tells shapely 1.8 from 2."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely

from .arrays import Array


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
