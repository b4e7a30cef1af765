"""Where a symmetric matrix has entries."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class Pattern:
    """The lower triangle of a symmetric matrix, the whole diagonal included, each entry once."""

    size: int
    rows: Array
    columns: Array

    @classmethod
    def merge(cls, size: int, rows: Array, columns: Array) -> tuple[Pattern, Array]:
        """The pattern that holds the given entries, and the position of each in it."""
        keys = np.minimum(rows, columns).astype(np.int64) * size + np.maximum(rows, columns)
        distinct, slots = np.unique(np.concatenate([keys, np.arange(size) * (size + 1)]), return_inverse=True)
        return cls(size, distinct % max(size, 1), distinct // max(size, 1)), slots[: len(keys)]

    @classmethod
    def of(cls, *matrices: sparse.spmatrix) -> tuple[Pattern, Array]:
        """The common pattern of symmetric matrices, and a row of entries for each."""
        lowers = [sparse.tril(matrix, format="coo") for matrix in matrices]
        rows, columns = np.concatenate([m.row for m in lowers]), np.concatenate([m.col for m in lowers])
        pattern, slots = cls.merge(matrices[0].shape[0], rows, columns)
        entries = np.zeros((len(lowers), len(pattern.rows)))
        owners = np.repeat(np.arange(len(lowers)), [m.nnz for m in lowers])
        np.add.at(entries, (owners, slots), np.concatenate([m.data for m in lowers]))
        return pattern, entries

    @classmethod
    def full(cls, size: int) -> Pattern:
        columns, rows = np.triu_indices(size)
        return cls(size, rows, columns)

    def matrix(self, entries: Array) -> sparse.csc_matrix:
        """The whole symmetric matrix."""
        off = self.rows != self.columns
        positions = np.concatenate([self.rows, self.columns[off]]), np.concatenate([self.columns, self.rows[off]])
        return sparse.csc_matrix((np.concatenate([entries, entries[off]]), positions), shape=(self.size, self.size))

    def times(self, entries: Array, vector: Array) -> Array:
        """The product of the symmetric matrix and a vector, without building the matrix."""
        below = np.bincount(self.rows, entries * vector[self.columns], self.size)
        above = np.bincount(self.columns, entries * (self.rows != self.columns) * vector[self.rows], self.size)
        return below + above

    def placeholder(self) -> sparse.csc_matrix:
        """Some positive definite matrix with this pattern, for symbolic analysis."""
        return self.matrix(np.where(self.rows == self.columns, self.size + 1.0, -1.0))

    def permuted(self, order: Array) -> Pattern:
        """The pattern of `matrix[order][:, order]`, its entries in the same sequence."""
        position = np.argsort(order)
        rows, columns = position[self.rows], position[self.columns]
        return Pattern(self.size, np.maximum(rows, columns), np.minimum(rows, columns))

    def band_order(self) -> Array:
        return reverse_cuthill_mckee(self.placeholder(), symmetric_mode=True).astype(np.intp)

    def narrow_order(self, sweeps: int = 80) -> Array:
        """`band_order`, improved by moving each node towards the middle of its furthest neighbours."""
        matrix, best = self.placeholder(), self.band_order()
        position, narrowest = np.argsort(best), self.permuted(best).bandwidth
        for sweep in range(min(sweeps, 10_000_000 // matrix.nnz)):
            around, starts = position[matrix.indices], matrix.indptr[:-1]
            middle = (np.maximum.reduceat(around, starts) + np.minimum.reduceat(around, starts)) / 2
            order = np.argsort(middle + (1.0 if sweep % 2 else 1e-3) * position, kind="stable")
            position[order] = np.arange(self.size)
            width = int(np.abs(position[self.rows] - position[self.columns]).max())
            if width < narrowest:
                best, narrowest = order, width
        return best

    @property
    def bandwidth(self) -> int:
        return int((self.rows - self.columns).max(initial=0))
