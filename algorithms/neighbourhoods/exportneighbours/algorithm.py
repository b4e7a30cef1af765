"""The parameters and the help of "Export neighbours"."""

from qgis.core import QgsProcessingParameterFileDestination

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ..parameters import FORMATS

_FILES = "GAL (*.gal);;GWT (*.gwt);;INLA (*.graph);;BayesX (*.gra);;WinBUGS (*.txt);;All files (*.*)"


class Tool(Algorithm):
    identifier = "exportneighbours"
    title = "Export neighbours"
    section = Group.NEIGHBOURHOODS
    manual = "formats"
    keywords = ("gal", "gwt", "inla", "bayesx", "winbugs", "geoda", "spdep", "graph", "weights", "neighbors")
    reads_values = False
    purpose = """Writes the neighbours of a layer for GeoDa, spdep, PySAL, R-INLA, BayesX or WinBUGS.

        GAL, GWT and BayesX files name the areas by their ids. INLA and WinBUGS files number them from 1 in the layer's
        order, so keep the data in that order. GAL and INLA files hold no weights."""

    def declare(self) -> list[p.Definition]:
        output = QgsProcessingParameterFileDestination("OUTPUT", p.tr("Neighbour file"), _FILES)
        return [
            p.source("INPUT", "Areas", "Polygons. Anything else needs a neighbours layer.", [p.TABLE]),
            p.id_field(),
            p.neighbours_layer(),
            p.choice("FORMAT", "Format", "This decides the content, whatever the file's extension.", FORMATS),
            p.explained(output, "A text file in UTF-8."),
        ]
