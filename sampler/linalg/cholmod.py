"""Cholesky factors from CHOLMOD. Every difference between scikit-sparse 0.4 and 0.5 is here."""

from __future__ import annotations

import warnings
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Array
from .dense import NotPositiveDefinite
from .factor import Factor, Solver, log_product
from .pattern import Pattern

SUPERNODAL_FROM = 50_000  # On planar graphs below this size, the simplicial method is the faster.


@cache
def library() -> Any:
    """The `sksparse.cholmod` module, or None."""
    try:
        from sksparse import cholmod
    except (ImportError, ValueError):  # ValueError: built against another numpy
        return None
    # A tiny ridge is the only hold on some directions, which 0.5 takes for near singularity.
    warnings.filterwarnings("ignore", "Matrix is nearly singular", cholmod.CholmodWarning)
    return cholmod


class CholmodSolver(Solver):
    name = "CHOLMOD"

    def __init__(self, pattern: Pattern) -> None:
        numbers = np.arange(1.0, len(pattern.rows) + 1)
        self._matrix = sparse.csc_matrix((numbers, (pattern.rows, pattern.columns)), shape=(pattern.size,) * 2)
        self._slots = self._matrix.data.astype(np.intp) - 1
        mode = "auto" if pattern.size >= SUPERNODAL_FROM else "simplicial"
        self._legacy = not hasattr(library(), "cho_factor")
        if self._legacy:
            self._symbolic = library().analyze(self._matrix, mode=mode)
            order = self._symbolic.P()
        else:
            self._matrix = sparse.csc_array(self._matrix)
            self._symbolic = library().CholeskyFactor(self._matrix, lower=True, supernodal_mode=mode)
            order = self._symbolic.perm
        super().__init__(pattern, np.array(order, dtype=np.intp))

    def __reduce__(self) -> tuple[Any, ...]:
        """CHOLMOD's analysis cannot be sent to a worker, which repeats it."""
        return CholmodSolver, (self.pattern,)

    def factor(self, entries: Array) -> Factor:
        self._matrix.data = entries[self._slots]
        try:
            if self._legacy:
                return _LegacyFactor(self, self._symbolic.cholesky(self._matrix))
            numeric = self._symbolic.copy()
            numeric.factorize(self._matrix, ldl=False)
            return _CholmodFactor(self, numeric)
        except library().CholmodNotPositiveDefiniteError as singular:
            raise NotPositiveDefinite from singular


class _CholmodFactor(Factor):
    def __init__(self, solver: Solver, numeric: Any) -> None:
        self._solver, self._numeric = solver, numeric
        self.log_determinant = float(numeric.logdet())

    def forward(self, right: Array) -> Array:
        return self._solve(right[self._solver.order], "L")

    def backward(self, right: Array) -> Array:
        return self._solve(right, "Lt")[self._solver.position]

    def _solve(self, right: Array, system: str) -> Array:
        try:
            return self._numeric.solve(right, system=system)
        except library().CholmodNotPositiveDefiniteError as singular:
            raise NotPositiveDefinite from singular


class _LegacyFactor(_CholmodFactor):
    def __init__(self, solver: Solver, numeric: Any) -> None:
        self._solver, self._numeric = solver, numeric
        self.log_determinant = log_product(numeric.D())

    def _solve(self, right: Array, system: str) -> Array:
        return getattr(self._numeric, f"solve_{system}")(right, use_LDLt_decomposition=False)
