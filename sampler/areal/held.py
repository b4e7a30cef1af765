"""The draws of a saved fit, held in memory so that each new question is answered at once."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from .mapped import MappedFit

_MOST_VALUES, _FEWEST_DRAWS = 50_000_000, 200


class HeldDraws:
    """`risks` is shaped (row, draw). Of a large fit it has every few draws, while `means` rests on all."""

    def __init__(self, fit: MappedFit, most_values: int = _MOST_VALUES) -> None:
        self.fit, rows = fit, len(fit.ids)
        step = min(math.ceil(rows * fit.count / most_values), fit.count // _FEWEST_DRAWS)
        self._step = step | 1  # An even step would take one side of each mirrored pair.
        # Single precision would blur measurements that are far from 0.
        kind = float if fit.outcome.is_gaussian else np.float32
        self.risks, self.means = np.empty((rows, math.ceil(fit.count / self._step)), kind), np.zeros(rows)

    def load(self) -> Iterator[float]:
        """Reads a little at a time, and yields the share that is done."""
        done = kept = 0
        for block in self.fit.risks():
            chosen = block[-done % self._step :: self._step]
            with np.errstate(over="ignore"):
                self.risks[:, kept : kept + len(chosen)] = chosen.T
            self.means += block.sum(axis=0, dtype=float) / self.fit.count
            done, kept = done + len(block), kept + len(chosen)
            yield done / self.fit.count

    def exceedance(self, rows: Array, threshold: float) -> Array:
        return np.count_nonzero(self.risks[rows] > threshold, axis=1) / self.risks.shape[1]

    def joint(self, rows: Array) -> Array:
        """The draws of the risk of some areas together. Each counts by its expected cases or trials."""
        sizes = np.nan_to_num(self.fit.outcome.sizes[rows]) if len(rows) > 1 else np.ones(1)
        if not sizes.any():
            return np.empty(0)
        return sizes[sizes > 0] @ self.risks[rows[sizes > 0]] / sizes.sum()

    def gives(self, rows: Array, centres: Array, widths: Array) -> bool:
        """Whether the rows have these means or medians, to a thousandth of the widths of their intervals."""
        near = 1e-3 * widths + 1e-6 * np.abs(centres)
        off = np.abs(self.means[rows] - centres) > near
        return not (np.abs(np.median(self.risks[rows[off]], axis=1) - centres[off]) > near[off]).any()
