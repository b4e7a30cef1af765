"""Builds a neighbourhood graph from geometries by a rule."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from shapely.affinity import translate
from shapely.geometry import GeometryCollection

from ..arrays import Array
from ..errors import InputError
from ..progress import Progress, silent
from .contiguity import Contacts, find_contacts
from .graph import Graph
from .proximity import Centres


@dataclass(frozen=True)
class Rule:
    """`method` is queen, rook, nearest, band or delaunay; `weights` is binary, distance or border.

    Without a `distance`, the band is the smallest that leaves no island. `order` adds the neighbours of neighbours.
    """

    method: str = "queen"
    k: int = 4
    distance: float | None = None
    tolerance: float | None = None
    order: int = 1
    weights: str = "binary"
    link_islands: bool = False


def centroids(shapes: Sequence[Any], lonlat: bool = False) -> Array:
    """The centroid of each geometry, or NaN. Parts on both sides of the antimeridian count as one piece."""
    points = np.full((len(shapes), 2), np.nan)
    for row, shape in enumerate(shapes):
        if shape is None or shape.is_empty:
            continue
        if lonlat and hasattr(shape, "geoms") and shape.bounds[2] - shape.bounds[0] > 180:
            shape = GeometryCollection([translate(p, 360) if p.bounds[2] < 0 else p for p in shape.geoms])
            points[row] = shape.centroid.coords[0][:2]
            points[row, 0] = (points[row, 0] + 180) % 360 - 180
        else:
            points[row] = shape.centroid.coords[0][:2]
    return points


def find_neighbours(
    shapes: Sequence[Any], rule: Rule = Rule(), lonlat: bool = False, progress: Progress = silent
) -> tuple[Graph, list[str]]:
    """The graph of shapely geometries (None for a missing one), and notes for the user.

    >>> from shapely.geometry import box
    >>> squares = [box(0, 0, 1, 1), box(1, 0, 2, 1), box(2, 1, 3, 2)]
    >>> find_neighbours(squares, Rule("rook"))[0].edges.tolist()
    [[0, 1]]
    """
    notes: list[str] = []
    by_contact = rule.method in ("queen", "rook")
    if by_contact or rule.weights == "border":
        contacts = find_contacts(shapes, rule.tolerance, lonlat, progress)
    if not by_contact or rule.link_islands or rule.weights == "distance":
        centres = Centres(centroids(shapes, lonlat), lonlat)
    if by_contact:
        graph = contacts.queen() if rule.method == "queen" else contacts.rook()
    else:
        graph = _by_distance(centres, rule, notes)
    progress(1.0, "Finding neighbours")
    if rule.link_islands and len(graph.islands):
        links = centres.links_for(graph.islands)
        notes.append(f"{len(links)} island(s) were linked to the feature with the nearest centre.")
        graph = Graph.from_pairs(graph.size, np.concatenate([graph.edges, links]))
    if rule.order > 1:
        graph = graph.within(rule.order)
    if rule.weights == "distance":
        distances = _with_floor(centres.distances(graph.edges), "join features with the same centre", notes)
        graph = graph.with_weights(1 / distances)
    elif rule.weights == "border":
        graph = _by_border(contacts, graph, notes)
    return graph, notes


def _by_distance(centres: Centres, rule: Rule, notes: list[str]) -> Graph:
    if rule.method == "nearest":
        return centres.nearest(rule.k)
    if rule.method == "delaunay":
        return centres.delaunay()
    if rule.method != "band":
        raise InputError(f'"{rule.method}" is not a neighbourhood method.')
    if rule.distance:
        return centres.band(rule.distance)
    distance = centres.least_band()
    notes.append(f"The distance band is {distance:.6g}, the smallest that gives every feature a neighbour.")
    return centres.band(distance)


def _by_border(contacts: Contacts, graph: Graph, notes: list[str]) -> Graph:
    return graph.with_weights(_with_floor(contacts.border_lengths(graph), "have no shared border", notes))


def _with_floor(lengths: Array, problem: str, notes: list[str]) -> Array:
    """A length of zero would give a weight of zero or infinity, and so lose the edge or fuse its ends."""
    zero = lengths <= 0
    if zero.any():
        lengths = np.where(zero, 1.0 if zero.all() else lengths[~zero].min(), lengths)
        notes.append(f"{zero.sum()} edge(s) {problem}. Their weights use the shortest length among the others.")
    return lengths
