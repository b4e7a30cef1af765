"""Random spanning trees."""

from __future__ import annotations

from bisect import bisect
from itertools import chain

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from ..arrays import Array
from .graph import Graph

_MOST_STEPS_PER_NODE = 200


class SpanningForests:
    """Draws a spanning tree of each component, with probability proportional to the product of its weights."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        tails, heads = np.concatenate([graph.edges, graph.edges[:, ::-1]]).T
        order = np.argsort(tails, kind="stable")
        self._tails, self._edge_of = tails[order], order % max(1, len(graph.edges))
        self._heads = heads[order].tolist()
        starts = np.searchsorted(self._tails, np.arange(graph.size + 1))
        self._firsts, self._lasts = starts[:-1].tolist(), (starts[1:] - 1).tolist()
        self._linked = [nodes for nodes in graph.components if len(nodes) > 1]

    def any_forest(self) -> Array:
        """A mask of edges."""
        numbered = self._graph.with_weights(np.arange(1.0, len(self._graph.edges) + 1))
        chosen = np.zeros(len(numbered.edges), dtype=bool)
        chosen[minimum_spanning_tree(numbered.adjacency).data.astype(int) - 1] = True
        return chosen

    def draw(self, rng: np.random.Generator, weights: Array) -> Array | None:
        """A mask of edges, by Wilson's (1996) loop-erased walks; None if a walk is caught behind weak edges.

        The number of steps is independent of the tree (Propp and Wilson 1998), so giving up favours none.
        """
        size, arcs = self._graph.size, weights[self._edge_of]
        strengths = np.bincount(self._tails, arcs, size)
        ladder = np.cumsum(arcs / strengths[self._tails]).tolist()
        floors = (np.cumsum(strengths > 0) - 1.0).tolist()
        attached = strengths == 0
        attached[[nodes[strengths[nodes].argmax()] for nodes in self._linked]] = True
        in_tree, exits = attached.tolist(), [0] * size
        heads, firsts, lasts = self._heads, self._firsts, self._lasts
        uniforms = chain.from_iterable(rng.random(size).tolist() for _ in range(_MOST_STEPS_PER_NODE))
        for start in range(size):
            if in_tree[start]:
                continue
            node = start
            for uniform in uniforms:
                arc = exits[node] = bisect(ladder, floors[node] + uniform, firsts[node], lasts[node])
                node = heads[arc]
                if in_tree[node]:
                    break
            else:
                return None
            node = start
            while not in_tree[node]:
                in_tree[node] = True
                node = heads[exits[node]]
        chosen = np.zeros(len(weights), dtype=bool)
        chosen[self._edge_of[np.array(exits)[~attached]]] = True
        return chosen
