"""A graph as a layer of lines."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsWkbTypes

from ...sampler.arrays import Array
from ...sampler.graphs.graph import Graph
from ..reading.graph import describe_graph
from ..reading.layer import Layer
from ..run import Run
from ..styles.classes import edge_style
from .vector import write_table


def write_graph(run: Run, areas: Layer, graph: Graph) -> None:
    """The OUTPUT and the results of an algorithm that makes neighbours."""
    run.note(*describe_graph(graph, areas))
    columns = {**edge_ids(areas, graph), "weight": graph.weights}
    style = edge_style(f"Neighbours of {areas.name}", graph.weights)
    fields = [areas.id_column("from_id"), areas.id_column("to_id")]
    write_table(
        run, "OUTPUT", columns, style, links(areas, graph.edges), QgsWkbTypes.Type.LineString, areas.crs, fields
    )
    run.results.update(
        N_AREAS=graph.size, N_EDGES=len(graph.edges), N_COMPONENTS=len(graph.components), N_ISLANDS=len(graph.islands)
    )


def edge_ids(areas: Layer, graph: Graph) -> dict[str, Array]:
    ids = np.array(areas.id_values, dtype=object)
    return {"from_id": ids[graph.edges[:, 0]], "to_id": ids[graph.edges[:, 1]]}


def links(areas: Layer, pairs: Array) -> list[QgsGeometry | None]:
    """Straight lines between centres, the short way round the globe."""
    ends = areas.centres[pairs]
    if areas.lonlat:
        ends[:, 1, 0] -= 360 * np.round((ends[:, 1, 0] - ends[:, 0, 0]) / 360)
    lines = []
    for placed, (xs, ys) in zip(np.isfinite(ends).all(axis=(1, 2)), ends.transpose(0, 2, 1).tolist()):
        areas.run.progress.check()
        lines.append(QgsGeometry(QgsLineString(xs, ys)) if placed else None)
    return lines
