"""Graphs from the distances between points."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay, QhullError, cKDTree

from .. import sphere
from ..arrays import Array
from ..errors import InputError
from .graph import MAX_EDGES, Graph, refuse_too_dense


class Centres:
    """A point per node; NaN marks a node without one, which stays an island.

    Distances are in the points' own units, or in metres on the sphere for longitude and latitude.
    """

    def __init__(self, points: Array, lonlat: bool = False) -> None:
        self.points, self.lonlat = points, lonlat
        self._nodes = np.flatnonzero(np.isfinite(points).all(axis=1))
        if len(self._nodes) < 2:
            raise InputError("Neighbours by distance need at least two features with a geometry.")
        placed = points[self._nodes]
        self._space = sphere.EARTH_RADIUS * sphere.unit_vectors(placed) if lonlat else placed
        self._tree = cKDTree(self._space)

    def distances(self, pairs: Array) -> Array:
        first, second = self.points[pairs[:, 0]], self.points[pairs[:, 1]]
        return sphere.great_circle(first, second) if self.lonlat else np.hypot(*(first - second).T)

    def nearest(self, k: int) -> Graph:
        """Links two nodes where either is among the other's `k` nearest."""
        if k >= len(self._nodes):
            raise InputError(f"K is {k}, but each feature has only {len(self._nodes) - 1} others. Lower K.")
        refuse_too_dense(k * len(self._nodes) / 2, f"A K of {2 * MAX_EDGES // len(self._nodes)} or less would do.")
        return Graph.from_pairs(len(self.points), self._nearest_pairs(k))

    def band(self, distance: float) -> Graph:
        radius = distance * (1 + 1e-12)  # A pair at exactly the distance is inside, whatever the rounding.
        if self.lonlat:
            radius = 2 * sphere.EARTH_RADIUS * np.sin(min(radius / (2 * sphere.EARTH_RADIUS), np.pi / 2))
        probes = self._space[:: max(1, len(self._space) // 200)]
        edges = len(self._space) * (self._tree.query_ball_point(probes, radius, return_length=True).mean() - 1) / 2
        if edges > MAX_EDGES:
            enough = self._tree.query(probes, [max(2, MAX_EDGES // len(self._space))])[0].min()
            refuse_too_dense(edges, f"A distance of {enough:.3g} would do.")
        return Graph.from_pairs(len(self.points), self._nodes[self._tree.query_pairs(radius, output_type="ndarray")])

    def least_band(self) -> float:
        """The smallest distance that gives every node a neighbour."""
        return float(self.distances(self._nearest_pairs(1)).max())

    def delaunay(self) -> Graph:
        """Repeated points are neighbours of each other, and share their other neighbours."""
        plane = self.points[self._nodes]
        plane = sphere.stereographic(plane, sphere.middle(plane)) if self.lonlat else plane - plane.mean(axis=0)
        sites, site_of = np.unique(plane, axis=0, return_inverse=True)
        try:
            mesh = Delaunay(sites)
            pairs = np.vstack([mesh.simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), mesh.coplanar[:, [0, 2]]])
        except QhullError:  # The sites lie on one line.
            along = np.argsort(sites[:, np.argmax(np.ptp(sites, axis=0))])
            pairs = np.column_stack([along[:-1], along[1:]])
        links = Graph.from_pairs(len(sites), pairs).adjacency + sparse.identity(len(sites))
        counts = np.bincount(site_of.ravel())
        refuse_too_dense(counts @ (links @ counts) / 2, "Too many points coincide: remove the repeated ones.")
        shape = (len(self.points), len(sites))
        membership = sparse.csr_matrix((np.ones(len(plane)), (self._nodes, site_of.ravel())), shape=shape)
        return Graph.from_matrix(membership @ links @ membership.T)

    def links_for(self, islands: Array) -> Array:
        """A pair for each of the given nodes that has a point: it and its nearest other node."""
        pairs = self._nearest_pairs(1)
        return pairs[np.isin(pairs[:, 0], islands)]

    def _nearest_pairs(self, k: int) -> Array:
        found = self._tree.query(self._space, k + 1)[1]
        others = found != np.arange(len(found))[:, None]
        others[others.all(axis=1), -1] = False  # Among repeated points a node need not find itself.
        return self._nodes[np.column_stack([np.nonzero(others)[0], found[others]])]
