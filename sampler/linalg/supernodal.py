"""A sparse Cholesky factor from LAPACK calls on dense blocks, for large maps without CHOLMOD."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from ..arrays import Array, ranges
from ..progress import Progress, silent
from .dense import NotPositiveDefinite, product
from .factor import Factor, Solver, log_product
from .layout import Layout
from .pattern import Pattern
from .supernodes import find_supernodes
from .sweeps import Sweep, sweep_down, sweep_up


class _Block(NamedTuple):
    """Where its square and the panel under it lie, and the entries it updates, in rectangular full packed order."""

    width: int
    height: int
    square: slice
    panel: slice
    targets: Array


class SupernodalSolver(Solver):
    """Entries lie in one vector, by columns: every block's square on the diagonal, and then every panel."""

    name = "supernodal LAPACK"

    def __init__(self, pattern: Pattern) -> None:
        order, starts, below, levels = find_supernodes(pattern)
        super().__init__(pattern, order)
        size, widths, heights = pattern.size, np.diff(starts), np.array([len(rows) for rows in below])
        self._owner = np.repeat(np.arange(len(widths)), widths)
        self._first, self._last = starts[self._owner], starts[self._owner + 1]
        ends = np.cumsum([0, *widths[self._owner], *heights[self._owner]])
        self._squares, self._panels, self._length = ends[: size + 1], ends[size:], int(ends[-1])
        self._keys = np.repeat(np.arange(len(widths), dtype=np.int64), heights) * size + np.concatenate(below)
        self._key_starts = np.cumsum([0, *heights])
        ordered = pattern.permuted(order)
        self._slots = self._find(ordered.rows, ordered.columns)
        self._diagonal = self._find(np.arange(size), np.arange(size))
        self._blocks = [self._block(start, end, rows) for start, end, rows in zip(starts, starts[1:], below)]
        cuts = starts[np.flatnonzero(np.diff(levels, prepend=-1))].tolist()
        self.sweeps = [self._sweep(start, end) for start, end in zip(cuts, cuts[1:])]

        lengths = self._last - np.arange(size)
        self._triangles = ranges(self._diagonal, lengths)
        layout = np.zeros(lengths.sum(), dtype=bool), ranges(np.arange(size), lengths), np.cumsum([0, *lengths])
        scale = sparse.csc_matrix(layout, shape=(size, size))
        self.scale, self.scale_transposed = Layout(scale), Layout(scale.T)

    def factor(self, entries: Array) -> Factor:
        values = self._eliminate(entries)
        log_determinant = -2 * log_product(values.take(self._diagonal))
        return _SupernodalFactor(self, values, values.take(self._triangles), log_determinant)

    def inverse_diagonal(self, entries: Array, progress: Progress = silent) -> Array:
        """From the root down, each block becomes its part of the inverse (Takahashi, Fagan and Chen 1973)."""
        values = self._eliminate(entries)
        for number, (width, height, square, panel, targets) in enumerate(reversed(self._blocks)):
            progress(number / len(self._blocks), "Scaling the model")
            root = np.tril(values[square].reshape(width, width).T)
            inverse = product(root.T, root)
            if height:
                gain = values[panel].reshape(width, height).T
                cross = blas.dsymm(1.0, lapack.dtfttr(height, values.take(targets), uplo="L")[0], gain, lower=1)
                inverse += product(gain.T, cross)
                gain[:] = cross
            values[square] = inverse.ravel()
        return values.take(self._diagonal)[self.position]

    def _eliminate(self, entries: Array) -> Array:
        """Each square becomes the inverse of its Cholesky factor, and each panel is divided by minus its square."""
        values = np.zeros(self._length)
        values[self._slots] = entries
        for width, height, square, panel, targets in self._blocks:
            root, failed = lapack.dpotrf(values[square].reshape(width, width).T, lower=1, clean=0, overwrite_a=1)
            if failed:
                raise NotPositiveDefinite
            lapack.dtrtri(root, lower=1, overwrite_c=1)
            if height:
                links = values[panel].reshape(width, height).T
                blas.dtrmm(1.0, root, links, side=1, lower=1, trans_a=1, overwrite_b=1)
                updated = values.take(targets)
                values[targets] = lapack.dsfrk(height, width, -1.0, links, 1.0, updated, uplo="L", overwrite_c=1)
                blas.dtrmm(-1.0, root, links, side=1, lower=1, overwrite_b=1)
        return values

    def _find(self, rows: Array, columns: Array) -> Array:
        """Where entries of the lower triangle lie."""
        owners = self._owner[columns]
        down = np.searchsorted(self._keys, owners * np.int64(self.pattern.size) + rows) - self._key_starts[owners]
        in_square = self._squares[columns] + rows - self._first[columns]
        return np.where(rows < self._last[columns], in_square, self._panels[columns] + down)

    def _block(self, start: int, end: int, rows: Array) -> _Block:
        square, panel = (slice(int(ends[start]), int(ends[end])) for ends in (self._squares, self._panels))
        targets = np.empty(0, dtype=np.intp)
        if len(rows):
            # Columns with one owner share their rows, so one search serves them all.
            _, leaders, shared = np.unique(self._owner[rows], return_index=True, return_inverse=True)
            found = self._find(rows, rows[leaders, None])[shared]
            shifts = [(ends[rows] - ends[rows[leaders]][shared])[:, None] for ends in (self._squares, self._panels)]
            found += np.where(shared == shared[:, None], *shifts)
            targets = lapack.dtrttf(found.T, uplo="L")[0].astype(np.intp)
        return _Block(int(end - start), len(rows), square, panel, targets)

    def _sweep(self, start: int, end: int) -> Sweep:
        starts = self._panels[start : end + 1] - self._panels[start]
        rows = self._keys[ranges(self._key_starts[self._owner[start:end]], np.diff(starts))] % self.pattern.size
        slots = slice(int(self._panels[start]), int(self._panels[end]))
        return Sweep.laid_out(slice(start, end), slots, rows, starts, self.pattern.size)


class _SupernodalFactor(Factor):
    """`L D L'`, where `L` has a unit diagonal, and `triangles` hold the inverse root of the block diagonal `D`."""

    def __init__(self, solver: SupernodalSolver, values: Array, triangles: Array, log_determinant: float) -> None:
        self._solver, self._values, self._triangles = solver, values, triangles
        self.log_determinant = log_determinant

    def forward(self, right: Array) -> Array:
        solved = right.take(self._solver.order, axis=0)
        sweep_down(self._solver.sweeps, self._values, solved)
        return self._solver.scale.product(self._triangles, solved)

    def backward(self, right: Array) -> Array:
        solved = self._solver.scale_transposed.product(self._triangles, right)
        sweep_up(self._solver.sweeps, self._values, solved)
        return solved.take(self._solver.position, axis=0)
