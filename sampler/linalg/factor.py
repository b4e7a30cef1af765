"""The interface that every Cholesky back end offers."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ..arrays import Array
from .dense import NotPositiveDefinite
from .pattern import Pattern


class Factor(ABC):
    """A square root `F` of a positive definite matrix, `H = F F'`. Solves take a vector or a matrix."""

    log_determinant: float

    @abstractmethod
    def forward(self, right: Array) -> Array:
        """`F^-1 right`."""

    @abstractmethod
    def backward(self, right: Array) -> Array:
        """`F'^-1 right`, which turns white noise into a draw with precision `H`."""

    def solve(self, right: Array) -> Array:
        return self.backward(self.forward(right))


class Solver(ABC):
    """The symbolic analysis of one pattern, done once for all matrices that share it."""

    name: str

    def __init__(self, pattern: Pattern, order: Array) -> None:
        self.pattern, self.order, self.position = pattern, order, np.argsort(order)

    @abstractmethod
    def factor(self, entries: Array) -> Factor:
        """Raises `NotPositiveDefinite`."""


def log_product(pivots: Array) -> float:
    """The logarithm of the pivots' product."""
    if not pivots.min(initial=1.0) > 0:
        raise NotPositiveDefinite
    # With AVX-512, numpy 1.24 rounds a strided array differently if the result happens to be placed just behind it.
    return float(np.log(np.ascontiguousarray(pivots)).sum())
