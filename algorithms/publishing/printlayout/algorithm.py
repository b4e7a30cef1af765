"""The parameters and the help of "Print layout"."""

from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingOutputString, QgsProcessingParameterMapLayer

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p

PAGES = {f"{size} {turn}": f"{size} {turn}" for size in ("A4", "A3", "Letter") for turn in ("landscape", "portrait")}


class Tool(Algorithm):
    identifier = "printlayout"
    title = "Print layout"
    section = Group.PUBLISHING
    manual = "publishing"
    keywords = ("pdf", "png", "figure", "export", "publish", "small multiples", "legend", "paper")
    reads_values = False
    purpose = """Puts a result on a page: the map of its values and that of its exceedance, with legends, a scale, the
        verdict and the methods. A result over time gets a small map per period.

        The layout joins the project, where you can edit it under Project > Layouts. You also get a PDF or PNG."""

    def flags(self) -> Any:
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading  # It adds to the project.

    def declare(self) -> list[p.Definition]:
        periods = (
            "Separated by semicolons; also levels, or the outcomes of an atlas. By default all, or 24 evenly spaced."
        )
        return [
            p.explained(QgsProcessingParameterMapLayer("INPUT", p.tr("Result")), "A map made by another of the tools."),
            p.text("TITLE", "Title", "By default the name of the tool that made the map."),
            p.choice("PAGE", "Page", "Its size and orientation.", PAGES),
            *p.advanced(
                p.text("PERIODS", "Periods to show", periods),
                p.integer("DPI", "Resolution", "Dots per inch, of a PNG and of rasters in a PDF.", 200, 30, 600),
            ),
            p.file_output(
                "OUTPUT", "PDF or PNG", "A PDF or a PNG.", "PDF files (*.pdf);;PNG files (*.png)", by_default=True
            ),
            QgsProcessingOutputString("LAYOUT", p.tr("Name of the layout")),
        ]
