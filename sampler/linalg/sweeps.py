"""Triangular solves as a few sparse products, for factors whose columns fall into independent groups."""

from __future__ import annotations

from copy import copy
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array


class Sweep(NamedTuple):
    """The columns `span` of a unit lower triangular matrix. They have entries only in rows after the span."""

    span: slice
    lower: Any
    upper: Any

    @classmethod
    def laid_out(cls, span: slice, rows: Array, starts: Array, size: int) -> Sweep:
        shape = size - span.stop, span.stop - span.start
        lower = sparse.csc_matrix((np.zeros(len(rows), dtype=bool), rows - span.stop, starts), shape=shape)
        return cls(span, lower, lower.T)

    def holding(self, entries: Array) -> Sweep:
        return Sweep(self.span, with_entries(self.lower, entries), with_entries(self.upper, entries))


def with_entries(layout: Any, entries: Array) -> Any:
    """A sparse matrix that shares the layout of another, and skips its checks."""
    matrix = copy(layout)
    matrix.data = entries
    return matrix


def sweep_down(sweeps: list[Sweep], right: Array) -> None:
    """`L^-1 right`, in place."""
    for span, lower, _ in sweeps:
        right[span.stop :] -= lower @ right[span]


def sweep_up(sweeps: list[Sweep], right: Array) -> None:
    """`L'^-1 right`, in place."""
    for span, _, upper in reversed(sweeps):
        right[span] -= upper @ right[span.stop :]
