"""The matrix `I - rho W` of an autoregression: its determinant, its inverse and their traces, all sparse."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np
from scipy import sparse

from ..arrays import Array
from ..graphs.graph import Graph, refuse_too_dense
from ..linalg.cholesky import analyse
from ..linalg.dense import NotPositiveDefinite
from ..linalg.pattern import Pattern
from .autocorrelation import weight_matrix

STEP = 1e-3  # Of a central difference, relative to the nearest singularity: an error of about 1e-6.


class SpatialFilter:
    """Row-standardised weights are similar to a symmetric matrix (Ord 1975), so Cholesky serves every style.

    `tick` is called before each factorisation. Below, `B = W (I - rho W)^-1`.
    """

    def __init__(self, graph: Graph, style: str, tick: Callable[[], None] = lambda: None) -> None:
        self.weights, self._tick = weight_matrix(graph, style), tick
        self._root = np.sqrt(np.where((graph.degrees > 0) & (style == "row"), graph.degrees, 1))
        symmetric = sparse.diags(self._root) @ self.weights @ sparse.diags(1 / self._root)
        pattern, (self._identity, self._links) = Pattern.of(sparse.identity(graph.size), symmetric)
        self._solver = analyse(pattern)
        self.bounds = self._limit(-1), 1.0 if style == "row" else self._limit(1)

    def log_determinant(self, rho: float) -> float:
        self._tick()
        return self._solver.factor(self._identity - rho * self._links).log_determinant

    def solve(self, rho: float, right: Array) -> Array:
        return self._solver.factor(self._identity - rho * self._links).solve(self._root * right) / self._root

    def room(self, rho: float) -> float:
        return min(rho - self.bounds[0], self.bounds[1] - rho)

    def traces(self, rho: float) -> tuple[float, float]:
        """`tr B` and `tr B B`, which are minus the first two derivatives of the log determinant."""
        step = STEP * self.room(rho)
        below, at, above = (self.log_determinant(rho + k * step) for k in (-1, 0, 1))
        return (below - above) / (2 * step), (2 * at - below - above) / step**2

    def gram_trace(self, rho: float, scale: float) -> float:
        """`tr B'B`, of about `scale`: the derivative of `log det(A'A + t W'W)` at 0, where `A = I - rho W`."""
        matrix = sparse.identity(len(self._root)) - rho * self.weights
        gram = self.weights.T @ self.weights
        refuse_too_dense(gram.nnz / 2, "Standard errors link neighbours' neighbours. Use fewer neighbours.")
        pattern, (base, direction) = Pattern.of(matrix.T @ matrix, gram)
        solver, step, ends = analyse(pattern), STEP / scale, []
        for sign in (-1, 1):
            self._tick()
            ends.append(solver.factor(base + sign * step * direction).log_determinant)
        return (ends[1] - ends[0]) / (2 * step)

    def _limit(self, sign: int) -> float:
        """One over an extreme eigenvalue, by bisection. Its size lies between the largest entry and row sum."""
        inside, outside = 0.5 / self.weights.sum(axis=1).max(), 1 / self._links.max()
        while outside > inside * (1 + 1e-7):
            middle = math.sqrt(inside * outside)
            try:
                self.log_determinant(sign * middle)
                inside = middle
            except NotPositiveDefinite:
                outside = middle
        return float(sign * inside)
