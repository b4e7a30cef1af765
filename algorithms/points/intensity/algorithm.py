"""The parameters and the help of "Kernel intensity and risk ratio"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from .. import modelparameters as models
from .. import parameters as shared

CORRECTIONS = {"uniform": "uniform", "diggle": "Diggle", "none": "none"}


class Tool(Algorithm):
    identifier = "intensity"
    title = "Kernel intensity and risk ratio"
    section = Group.POINT_PATTERNS
    manual = "point-models"
    keywords = ("heatmap", "kernel density", "kde", "case-control", "relative risk", "tolerance contours", "spatstat")
    purpose = """Maps the number of points per unit of area. Unlike a plain heatmap, it corrects for the edge of the
        window, and chooses the bandwidth by cross-validation.

        With a field that tells cases from controls, it maps the ratio of their densities instead. Tolerance
        contours enclose the places where that risk is higher or lower than chance would make it."""
    aliases = {"p_high": "p-value of a raised risk"}

    def declare(self) -> list[p.Definition]:
        bandwidth = f"The sd of the Gaussian kernel. Empty chooses it by cross-validation. {p.UNITS}"
        case = "All other values are controls. By default 1, true, or the rarer of two values."
        correction = "Uniform is unbiased for an even intensity. Diggle's keeps the number of points exactly."
        return [
            *shared.pattern_parameters(),
            p.number("BANDWIDTH", "Bandwidth", bandwidth, least=0),
            p.field("CASES", "Case field", "Tells cases from controls, for the risk ratio.", optional=True),
            *models.cell_size(),
            models.area_unit(),
            *p.advanced(
                p.text("CASE_VALUE", "Value of the cases", case),
                p.choice("CORRECTION", "Edge correction", correction, CORRECTIONS),
                shared.simulations(199),
                p.seed(),
            ),
            p.raster_output("OUTPUT", "Intensity or risk ratio", "The mean over each cell.", optional=False),
            p.sink("CONTOURS", "Tolerance contours", "Around raised and lowered risk. Needs a case field.", p.LINES),
            p.report(),
            *p.results(BANDWIDTH="Bandwidth", P_VALUE="p-value of a constant risk"),
        ]
