"""Cholesky factors from LAPACK: banded after reordering, or dense."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ..arrays import Array
from .dense import NotPositiveDefinite
from .factor import Factor, Solver, log_product
from .pattern import Pattern

# LAPACK factors a band of 66 rows in blocks, and so faster than one of 50.
_WORTH_PADDING, _BLOCKED_FROM = 48, 66


class BandedSolver(Solver):
    name = "banded LAPACK"

    def __init__(self, pattern: Pattern) -> None:
        super().__init__(pattern, pattern.narrow_order())
        banded = pattern.permuted(self.order)
        self._used = banded.bandwidth + 1
        self._height = _BLOCKED_FROM if _WORTH_PADDING <= self._used < _BLOCKED_FROM else self._used
        self._slots = banded.columns * self._height + banded.rows - banded.columns

    def factor(self, entries: Array) -> Factor:
        band = np.zeros(self.pattern.size * self._height)
        band[self._slots] = entries
        lower, failed = lapack.dpbtrf(band.reshape(-1, self._height).T, lower=1, overwrite_ab=1)
        if failed:
            raise NotPositiveDefinite
        return _BandedFactor(self, np.asfortranarray(lower[: self._used]))


class _BandedFactor(Factor):
    def __init__(self, solver: Solver, lower: Array) -> None:
        self._solver, self._lower = solver, lower
        self.log_determinant = 2 * log_product(lower[0])

    def forward(self, right: Array) -> Array:
        return lapack.dtbtrs(self._lower, right.take(self._solver.order, axis=0), "L", "N", overwrite_b=1)[0]

    def backward(self, right: Array) -> Array:
        return lapack.dtbtrs(self._lower, right, "L", "T")[0].take(self._solver.position, axis=0)


class DenseSolver(Solver):
    name = "dense LAPACK"

    def __init__(self, pattern: Pattern) -> None:
        super().__init__(pattern, np.arange(pattern.size))
        self._slots = pattern.columns * pattern.size + pattern.rows

    def factor(self, entries: Array) -> Factor:
        size = self.pattern.size
        matrix = np.zeros(size * size)
        matrix[self._slots] = entries
        lower, failed = lapack.dpotrf(matrix.reshape(size, size).T, lower=1, clean=0, overwrite_a=1)
        if failed:
            raise NotPositiveDefinite
        return _DenseFactor(lower)


class _DenseFactor(Factor):
    def __init__(self, lower: Array) -> None:
        self._lower = lower
        self.log_determinant = 2 * log_product(lower.diagonal())

    def forward(self, right: Array) -> Array:
        return lapack.dtrtrs(self._lower, right, lower=1)[0] if right.size else right

    def backward(self, right: Array) -> Array:
        return lapack.dtrtrs(self._lower, right, lower=1, trans=1)[0] if right.size else right
