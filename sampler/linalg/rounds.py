"""A sparse Cholesky factor from whole-array operations, for large maps without CHOLMOD.

Nodes that are not neighbours can be eliminated at the same time. A few such rounds remove most nodes of a
map, each by a handful of array operations. The small, denser core that is left goes to another back end.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array, ranges
from .factor import Factor, Solver, log_product
from .layout import Layout
from .pattern import Pattern
from .sweeps import Sweep, sweep_down, sweep_up

# Measured on planar graphs: past either limit, a round costs more than it saves in the core.
_MOST_NEIGHBOURS, _FEWEST_NODES = 16, 75


class _Round(NamedTuple):
    """Eliminates the nodes of a sweep. `updates` sums the pairwise products of their columns' entries."""

    sweep: Sweep
    owners: Array
    partners: Array
    updates: Layout
    targets: Array


class RoundsSolver(Solver):
    """Entries lie in one vector: all diagonals, then each round's columns, then the core's off-diagonals."""

    def __init__(
        self, pattern: Pattern, analyse_core: Callable[[Pattern], Solver], fewest: int = _FEWEST_NODES
    ) -> None:
        stages, core_nodes, core_graph = _plan(pattern, fewest)
        super().__init__(pattern, np.concatenate([*(nodes for nodes, _, _ in stages), core_nodes]))
        size, self.core_start = pattern.size, pattern.size - len(core_nodes)
        core = sparse.tril(core_graph, -1, format="coo")
        links = [(np.repeat(nodes, counts), others) for nodes, counts, others in stages]
        columns, rows = (
            self.position[np.concatenate(ends)] for ends in zip(*links, (core_nodes[core.col], core_nodes[core.row]))
        )
        self._keys = np.sort(columns.astype(np.int64) * size + rows)
        self._slots = self._find(self.position[pattern.rows], self.position[pattern.columns])
        ends = np.cumsum([len(nodes) for nodes, _, _ in stages]).tolist()
        self.rounds = [self._round(start, end) for start, end in zip([0, *ends], ends)]
        self.sweeps = [step.sweep for step in self.rounds]
        core_pattern, _ = Pattern.merge(len(core_nodes), core.row, core.col)
        self._core_slots = self._find(core_pattern.rows + self.core_start, core_pattern.columns + self.core_start)
        self._core = analyse_core(core_pattern)
        self.name = "elimination in rounds, then " * bool(stages) + self._core.name

    def factor(self, entries: Array) -> Factor:
        size = self.pattern.size
        values = np.zeros(size + len(self._keys))
        values[self._slots] = entries
        with np.errstate(divide="ignore", invalid="ignore"):
            for sweep, owners, partners, updates, targets in self.rounds:
                column, updated = values[sweep.slots], values.take(targets)
                unscaled = column.take(partners)
                column /= (-values[sweep.span]).take(owners)
                updates.add_product(unscaled, column, updated)
                values[targets] = updated
        pivots = values[: self.core_start]
        return _RoundsFactor(self, values, log_product(pivots), self._core.factor(values.take(self._core_slots)))

    def _find(self, first: Array, second: Array) -> Array:
        low, high, size = np.minimum(first, second), np.maximum(first, second), self.pattern.size
        return np.where(low == high, low, size + np.searchsorted(self._keys, low.astype(np.int64) * size + high))

    def _round(self, start: int, end: int) -> _Round:
        size = self.pattern.size
        bounds = np.searchsorted(self._keys, np.arange(start, end + 1, dtype=np.int64) * size)
        rows, starts = self._keys[bounds[0] : bounds[-1]] % size, bounds - bounds[0]
        owners = np.repeat(np.arange(end - start), np.diff(starts))
        counts = np.arange(len(rows)) - starts[owners] + 1
        first, second = np.repeat(np.arange(len(rows)), counts), ranges(starts[owners], counts)
        slots = self._find(rows[first], rows[second])
        order = np.argsort(slots, kind="stable")
        targets, breaks = np.unique(slots[order], return_index=True)
        layout = np.zeros(len(order), dtype=bool), second[order], np.append(breaks, len(order))
        updates = Layout(sparse.csr_matrix(layout, shape=(len(targets), len(rows))))
        sweep = Sweep.laid_out(slice(start, end), slice(size + bounds[0], size + bounds[-1]), rows, starts, size)
        return _Round(sweep, owners, first[order], updates, targets)


class _RoundsFactor(Factor):
    """`L D L'` for the rounds, with a unit diagonal in `L`, and the core's own root."""

    def __init__(self, solver: RoundsSolver, values: Array, log_pivots: float, core: Factor) -> None:
        self._solver, self._core, self.log_determinant = solver, core, log_pivots + core.log_determinant
        self._values, self._scale = values, np.reciprocal(np.sqrt(values[: solver.core_start]))

    def forward(self, right: Array) -> Array:
        solved, start = right.take(self._solver.order, axis=0), self._solver.core_start
        sweep_down(self._solver.sweeps, self._values, solved)
        solved[:start].T[...] *= self._scale
        solved[start:] = self._core.forward(solved[start:])
        return solved

    def backward(self, right: Array) -> Array:
        solved, start = np.empty(right.shape), self._solver.core_start
        solved[:start], solved[start:] = (right[:start].T * self._scale).T, self._core.backward(right[start:])
        sweep_up(self._solver.sweeps, self._values, solved)
        return solved.take(self._solver.position, axis=0)


def _plan(pattern: Pattern, fewest: int) -> tuple[list[tuple[Array, Array, Array]], Array, sparse.csr_matrix]:
    """Each round's nodes, their numbers of neighbours and those neighbours; then the core's nodes and graph."""
    graph, nodes = _without_diagonal(pattern.placeholder()), np.arange(pattern.size)
    stages = []
    while graph.nnz:
        degrees = np.diff(graph.indptr)
        chosen = _independent(graph, degrees <= min(_MOST_NEIGHBOURS, np.quantile(degrees, 0.6)))
        if chosen.sum() < max(fewest, len(nodes) / 50):
            break
        links = graph[chosen]
        stages.append((nodes[chosen], degrees[chosen], nodes[links.indices]))
        links = links[:, ~chosen]
        graph, nodes = _without_diagonal(graph[~chosen][:, ~chosen] + links.T @ links), nodes[~chosen]
    return stages, nodes, graph


def _without_diagonal(matrix: sparse.spmatrix) -> sparse.csr_matrix:
    upper = sparse.triu(matrix != 0, 1, format="csr")
    return sparse.csr_matrix(upper + upper.T, dtype=np.float32)


def _independent(graph: sparse.csr_matrix, allowed: Array) -> Array:
    """A maximal set of allowed nodes without a link among them, which favours low degrees (Luby 1986)."""
    degrees = np.diff(graph.indptr)
    priority = degrees + np.random.default_rng(0).random(len(degrees))
    tails, heads = np.repeat(np.arange(len(degrees)), degrees), graph.indices
    chosen, open_ = np.zeros(len(degrees), dtype=bool), allowed.copy()
    while open_.any():
        both = open_[tails] & open_[heads]
        tails, heads = tails[both], heads[both]
        winners = open_.copy()
        winners[tails[priority[heads] < priority[tails]]] = False
        chosen |= winners
        open_ &= ~winners
        open_[heads[winners[tails]]] = False
    return chosen
