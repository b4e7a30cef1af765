"""Finds the rectangles that overlap, without comparing all pairs."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, ranges

_LEAF_PAIRS = 40_000


def overlapping(first: Array, second: Array) -> Array:
    """Rows `(i, j)` where `first[i]` meets `second[j]`. Boxes are west, south, east, north."""
    found = [np.empty((0, 2), dtype=np.intp)]
    pending = [(np.arange(len(first)), np.arange(len(second)))] if len(first) else []
    while pending:
        left, right = pending.pop()
        boxes = first[left]
        hull = np.concatenate([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])
        right = right[_meet(hull, second[right])]
        if len(left) == 1 or len(left) * len(right) <= _LEAF_PAIRS:
            rows, columns = np.nonzero(_meet(boxes[:, None], second[right]))
            found.append(np.column_stack([left[rows], right[columns]]))
            continue
        axis = int(np.argmax(hull[2:] - hull[:2]))
        halves = np.array_split(left[np.argsort(boxes[:, axis] + boxes[:, axis + 2])], 2)
        pending += [(half, right) for half in halves]
    return np.concatenate(found)


def _meet(a: Array, b: Array) -> Array:
    return (a[..., 0] <= b[..., 2]) & (b[..., 0] <= a[..., 2]) & (a[..., 1] <= b[..., 3]) & (b[..., 1] <= a[..., 3])


def pairs_within_runs(keys: Array) -> Array:
    """Rows `(i, j)`, `i < j`, of the positions at which sorted keys are equal."""
    positions = np.arange(len(keys))
    later = np.searchsorted(keys, keys, side="right") - positions - 1
    return np.column_stack([np.repeat(positions, later), ranges(positions + 1, later)])
