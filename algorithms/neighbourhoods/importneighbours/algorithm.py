"""The parameters and the help of "Import neighbours"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ..parameters import FORMATS, graph_outputs

LABELS = {"auto": "automatic", "ids": "ids", "from0": "row numbers from 0", "from1": "row numbers from 1"}
VALUES = {"unused": "not used: every link has weight 1", "weights": "weights", "distances": "distances, to be inverted"}


class Tool(Algorithm):
    identifier = "importneighbours"
    title = "Import neighbours"
    section = Group.NEIGHBOURHOODS
    manual = "formats"
    keywords = ("gal", "gwt", "inla", "bayesx", "winbugs", "geoda", "spdep", "graph", "weights", "neighbors")
    reads_values = False
    purpose = """Reads a GAL, GWT, INLA, BayesX or WinBUGS neighbour file. With the areas, it draws a line for each
        pair, as the Neighbours tool does; look at the lines to see that the file belongs to the map. Without them, it
        gives a table of the pairs under the file's own labels.

        The log says how the labels were matched. A link that is listed in one direction counts for both."""

    def declare(self) -> list[p.Definition]:
        return [
            p.file("FILE", "Neighbour file", "The format is told from the content, not the name.", "All files (*)"),
            p.source("INPUT", "Areas or points", "The features that the file links.", [p.TABLE], optional=True),
            p.id_field(),
            p.choice("LABELS", "Labels in the file", "Automatic stops if two readings fit and differ.", LABELS),
            p.choice("VALUES", "Values in a GWT file", "The file does not say what its third column holds.", VALUES),
            *p.advanced(p.choice("FORMAT", "Format", "For a file that fits two.", {"auto": "automatic", **FORMATS})),
            *graph_outputs(),
        ]
