"""Sparse products without the overhead of scipy's matrices, which on a small map costs more than the arithmetic."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

import numpy as np
from scipy import sparse

from ..arrays import Array

try:
    from scipy.sparse._sparsetools import csc_matvec, csc_matvecs, csr_matvec, csr_matvecs

    KERNELS = {"csc": (csc_matvec, csc_matvecs), "csr": (csr_matvec, csr_matvecs)}
except ImportError:  # They are not public, so a later scipy may move them.
    KERNELS = {}


class Layout:
    """Where the entries of a CSR or CSC matrix lie."""

    def __init__(self, matrix: Any) -> None:
        self._format, self._shape = matrix.format, matrix.shape
        self._starts, self._indices = matrix.indptr, matrix.indices

    def add_product(self, entries: Array, right: Array, total: Array) -> None:
        """`total += matrix @ right` in place, for a vector or a matrix."""
        (height, width), kernels = self._shape, KERNELS.get(self._format)
        if len(entries) != len(self._indices) or len(right) != width or total.shape != (height, *right.shape[1:]):
            raise IndexError("The arrays do not fit the layout.")  # The kernels would read past their ends.
        if kernels is None:
            kind = sparse.csr_matrix if self._format == "csr" else sparse.csc_matrix
            total += kind((entries, self._indices, self._starts), shape=self._shape) @ right
        elif right.ndim == 1:
            kernels[0](height, width, self._starts, self._indices, entries, right, total)
        else:
            kernels[1](height, width, right.shape[1], self._starts, self._indices, entries, right, total)

    def product(self, entries: Array, right: Array) -> Array:
        total = np.zeros((self._shape[0], *right.shape[1:]))
        self.add_product(entries, right, total)
        return total


def multiplier(matrix: Any) -> Callable[[Array], Array]:
    """`matrix @ right` as a function of `right`."""
    return partial(Layout(matrix).product, matrix.data.astype(float, copy=False))
