"""Nodes in groups of which no two are neighbours, so that a whole group can be updated at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array
from ..graphs.graph import Graph


class Lattice(NamedTuple):
    """Symmetric weights between the nodes, and a colour for each that none of its neighbours has."""

    adjacency: sparse.csr_matrix
    colours: Array

    @classmethod
    def of_graph(cls, graph: Graph) -> Lattice:
        """Coloured greedily, the nodes with the most neighbours first."""
        adjacency, colours = sparse.csr_matrix(graph.adjacency), np.full(graph.size, -1)
        for node in np.argsort(-np.diff(adjacency.indptr), kind="stable").tolist():
            taken = set(colours[adjacency.indices[adjacency.indptr[node] : adjacency.indptr[node + 1]]].tolist())
            colours[node] = min(set(range(len(taken) + 1)) - taken)
        return cls(adjacency, colours)

    @classmethod
    def of_cells(cls, known: Array, corners: bool = False) -> Lattice:
        """The cells of a mask, row after row, coloured like a chequerboard. With `corners` there are 8 neighbours."""
        rows, columns = np.nonzero(known)
        number = np.full(np.add(known.shape, 2), -1, dtype=np.int32)
        number[rows + 1, columns + 1] = np.arange(len(rows))
        steps = [(a, b) for a in range(3) for b in range(3) if (a, b) != (1, 1) and (corners or 1 in (a, b))]
        around = np.column_stack([number[a:, b:][: len(known), : known.shape[1]][known] for a, b in steps])
        linked = around >= 0
        starts = np.append(0, np.cumsum(linked.sum(axis=1)))
        adjacency = sparse.csr_matrix((np.ones(starts[-1], np.float32), around[linked], starts), (len(rows),) * 2)
        return cls(adjacency, 2 * (rows % 2) + columns % 2 if corners else (rows + columns) % 2)

    @property
    def degrees(self) -> Array:
        return self.adjacency @ np.ones(len(self.colours), dtype=np.float32)
