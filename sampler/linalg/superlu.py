"""Cholesky factors from scipy's SuperLU, run symmetrically and without pivoting."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Array
from .dense import NotPositiveDefinite
from .factor import Factor, Solver, log_product
from .pattern import Pattern


def _decompose(matrix: sparse.csc_matrix, ordering: str) -> Any:
    options = {"SymmetricMode": True, "Equil": False}
    return splu(matrix, permc_spec=ordering, diag_pivot_thresh=0.0, relax=1, panel_size=2, options=options)


class SuperLUSolver(Solver):
    name = "SuperLU"

    def __init__(self, pattern: Pattern) -> None:
        super().__init__(pattern, np.argsort(_decompose(pattern.placeholder(), "MMD_AT_PLUS_A").perm_c))
        self._matrix = pattern.permuted(self.order).matrix(np.arange(1.0, len(pattern.rows) + 1))
        self._slots = self._matrix.data.astype(np.intp) - 1

    def factor(self, entries: Array) -> Factor:
        self._matrix.data = entries[self._slots]
        try:
            return _SuperLUFactor(self, _decompose(self._matrix, "NATURAL"))
        except RuntimeError as singular:
            raise NotPositiveDefinite from singular


class _SuperLUFactor(Factor):
    """scipy's triangular solver is slow, so `F^-1 = F' H^-1` and `F'^-1 = H^-1 F` use full solves."""

    def __init__(self, solver: Solver, decomposition: Any) -> None:
        if not np.array_equal(decomposition.perm_r, decomposition.perm_c):
            raise NotPositiveDefinite
        self._solver, self._decomposition = solver, decomposition
        self._upper = decomposition.U  # D L'
        self._lower = self._upper.T
        pivots = self._upper.diagonal()
        self.log_determinant = log_product(pivots)
        self._scale = pivots**-0.5
        self._inner = decomposition.perm_c
        self._outer = np.argsort(self._inner, kind="stable")

    def forward(self, right: Array) -> Array:
        solved = self._decomposition.solve(right[self._solver.order])
        return ((self._upper @ solved[self._outer]).T * self._scale).T

    def backward(self, right: Array) -> Array:
        coloured = self._lower @ (right.T * self._scale).T
        return self._decomposition.solve(coloured[self._inner])[self._solver.position]

    def solve(self, right: Array) -> Array:
        return self._decomposition.solve(right[self._solver.order])[self._solver.position]
