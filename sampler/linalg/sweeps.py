"""Triangular solves as a few sparse products, for factors whose columns fall into independent groups."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array
from .layout import Layout


class Sweep(NamedTuple):
    """The columns `span` of a unit lower triangular matrix `L`. They have entries only in rows after the span.

    Those entries lie at `slots` of a vector of values, with their signs reversed.
    """

    span: slice
    slots: slice
    lower: Layout
    upper: Layout

    @classmethod
    def laid_out(cls, span: slice, slots: slice, rows: Array, starts: Array, size: int) -> Sweep:
        shape = size - span.stop, span.stop - span.start
        lower = sparse.csc_matrix((np.zeros(len(rows), dtype=bool), rows - span.stop, starts), shape=shape)
        return cls(span, slots, Layout(lower), Layout(lower.T))


def sweep_down(sweeps: list[Sweep], values: Array, right: Array) -> None:
    """`L^-1 right`, in place."""
    for span, slots, lower, _ in sweeps:
        lower.add_product(values[slots], right[span], right[span.stop :])


def sweep_up(sweeps: list[Sweep], values: Array, right: Array) -> None:
    """`L'^-1 right`, in place."""
    for span, slots, _, upper in reversed(sweeps):
        upper.add_product(values[slots], right[span.stop :], right[span])
