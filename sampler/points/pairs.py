"""Close pairs of points, a few thousand at a time, and sums over them by distance."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..arrays import Array, blocks
from ..progress import Progress, silent

TIE = 1 + 1e-12  # A distance that equals a radius counts as within it, however it was rounded.
_GROUP = 64


class Pairs(NamedTuple):
    first: Array
    second: Array
    distance: Array


def close_pairs(xy: Array, reach: float, once: bool, progress: Progress = silent) -> Iterator[Pairs]:
    """Pairs of different rows up to `reach` apart, in one order or in both. A batch's first points are neighbours."""
    if len(xy) < 2:
        return
    tree = cKDTree(xy, leafsize=_GROUP)
    rank = np.argsort(tree.indices)
    for start, end in _groups(tree.tree):
        group = tree.indices[start:end]
        places = xy[group]
        middle = (places.min(axis=0) + places.max(axis=0)) / 2
        around = np.hypot(*(places - middle).T).max() + reach
        near = np.array(tree.query_ball_point(middle, around * (1 + 1e-6), return_sorted=False), dtype=np.intp)
        ranks = rank[near]
        near = np.concatenate([group, near[(ranks >= end) if once else (ranks >= end) | (ranks < start)]])
        for block in blocks(len(near), _GROUP):
            progress(start / len(xy), "Measuring pairs of points")
            others = near[block]
            squared = cdist(places, xy[others], "sqeuclidean")
            is_close = squared <= (reach * TIE) ** 2
            if block.start == 0:
                is_close[:, : len(group)] &= ~(np.tri if once else np.eye)(len(group), dtype=bool)
            counts, found = np.count_nonzero(is_close, axis=1), np.flatnonzero(is_close)
            if len(found):
                columns = found - np.repeat(np.arange(len(group)) * len(others), counts)
                yield Pairs(np.repeat(group, counts), others[columns], np.sqrt(squared.ravel()[found]))


def _groups(root: Any) -> Iterator[tuple[int, int]]:
    """The tree's leaves, in order. Only repeated points make a leaf too large."""
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if node.split_dim >= 0:
            waiting += [node.greater, node.lesser]
        else:
            starts = range(node.start_idx, node.end_idx, _GROUP)
            yield from ((start, min(start + _GROUP, node.end_idx)) for start in starts)


class DistanceSums:
    """For each radius, the sum of values over the pairs within it; or, with a `half_width`, over the pairs near it,
    weighted by an Epanechnikov kernel.

    The kernel is a quadratic in the distance, so running sums of three moments give it without binning.
    """

    def __init__(self, radii: Array, half_width: float | None = None) -> None:
        self.radii, self.half_width = radii, half_width
        step = (radii[-1] - radii[0]) / max(1, len(radii) - 1)
        self._step = step if step and np.allclose(np.diff(radii), step, rtol=1e-12, atol=0) else None
        self._changes = np.zeros((1 if half_width is None else 4, len(radii) + 1))

    def add(self, distance: Array, values: Array, limit: Array | None = None) -> None:
        """A pair counts only at radii up to its `limit`."""
        end = None if limit is None else self._count_below(limit * TIE**2)
        if self.half_width is None:
            start, terms = self._count_below(distance), [values]
        else:
            start, beyond = (self._count_below(distance + side * self.half_width) for side in (-1, 1))
            end = beyond if end is None else np.minimum(end, beyond)
            terms = [values, values * distance, values * distance**2, (values != 0).astype(float)]
        for changes, term in zip(self._changes, terms):
            changes += np.bincount(start, term, len(changes))
            if end is not None:
                changes -= np.bincount(np.maximum(start, end), term, len(changes))

    def totals(self) -> Array:
        sums, radii, width = np.cumsum(self._changes, axis=1)[:, :-1], self.radii, self.half_width
        if width is None:
            return np.maximum(sums[0], 0)
        squares = radii**2 * sums[0] - 2 * radii * sums[1] + sums[2]
        return np.where(sums[3] > 0, np.maximum(0.75 / width * (sums[0] - squares / width**2), 0), 0)

    def _count_below(self, distance: Array) -> Array:
        if self._step is None:
            return np.searchsorted(self.radii * TIE, distance)
        steps = distance * (1 / (TIE * self._step)) - self.radii[0] / self._step
        return np.clip(np.ceil(steps, out=steps), 0, len(self.radii), out=steps).astype(np.intp)
