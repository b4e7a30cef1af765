"""The parameters and the help of "Neighbours"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ..parameters import graph_outputs

METHODS = {"queen": "queen", "rook": "rook", "nearest": "k nearest", "band": "distance band", "delaunay": "Delaunay"}
WEIGHTS = {"binary": "binary", "distance": "inverse distance", "border": "shared border"}


class Tool(Algorithm):
    identifier = "neighbours"
    title = "Neighbours"
    section = Group.NEIGHBOURHOODS
    manual = "disease-maps"
    keywords = ("adjacency", "contiguity", "weights", "graph", "neighbors", "poly2nb")
    reads_values = False
    purpose = """Finds which features are neighbours, and draws a line for each pair. The models derive queen
        contiguity by themselves; use this tool to see the graph, to choose another rule, or to edit it.

        Delete a line to cut a link. To add one, such as a ferry, draw a line from one area to the other; its
        ids may stay empty. Then give the layer to a model as Neighbours, with the same id field."""

    def declare(self) -> list[p.Definition]:
        return [
            p.source("INPUT", "Areas or points", "The features to link.", [p.POLYGONS, p.POINTS]),
            p.id_field(),
            p.choice(
                "METHOD",
                "Method",
                "Queen: polygons that touch anywhere. Rook: along a border. The others link centroids or points.",
                METHODS,
            ),
            p.integer("K", "K, for k nearest", "Two features are linked if either is among the other's K.", 4, least=1),
            p.number(
                "DISTANCE",
                "Distance, for the band",
                f"{p.UNITS} By default the smallest that gives every feature a neighbour.",
                least=0,
            ),
            p.choice(
                "ISLANDS",
                "Islands",
                "What becomes of a feature without neighbours. The models can fit islands as they are.",
                {"keep": "keep", "link": "link to nearest"},
            ),
            *p.advanced(
                p.number(
                    "TOLERANCE",
                    "Tolerance",
                    f"Polygons this close count as touching. {p.UNITS} By default 5 mm, or tiny if there is no CRS.",
                    least=0,
                ),
                p.integer("ORDER", "Order", "2 adds the neighbours of neighbours, and so on.", 1, least=1),
                p.choice("WEIGHTS", "Weights", "1, one over the centres' distance, or the border's length.", WEIGHTS),
            ),
            *graph_outputs(),
        ]
