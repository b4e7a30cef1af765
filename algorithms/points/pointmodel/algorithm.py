"""The parameters and the help of "Point process model"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from .. import modelparameters as models
from .. import parameters as shared
from ..modelparameters import POINT_MODELS

TRENDS = {"0": "constant", "1": "linear", "2": "quadratic"}


class Tool(Algorithm):
    identifier = "pointmodel"
    title = "Point process model"
    section = Group.POINT_PATTERNS
    manual = "point-models"
    keywords = ("poisson", "gibbs", "strauss", "thomas", "cluster", "pseudolikelihood", "ppm", "kppm", "spatstat")
    purpose = """Fits a model of where the points lie, and tests it against patterns simulated from the fit. The
        intensity may depend on covariate rasters and on the coordinates.

        Start with Poisson, in which points ignore each other. If the report finds them more regular than that,
        choose Strauss or another model of repulsion. If it finds them clustered, choose Thomas or Matérn: the
        standard errors of a Poisson fit are then far too small."""

    def declare(self) -> list[p.Definition]:
        distance = (
            "Strauss, hard-core and piecewise: how far points repel. Soft-core: sigma. Empty estimates it. "
            f"Cluster models: the longest distance at which K is fitted. {p.UNITS}"
        )
        return [
            *shared.pattern_parameters(),
            p.choice("MODEL", "Model", "From Strauss to piecewise, points repel each other.", POINT_MODELS),
            models.covariate_rasters(),
            p.choice("TREND", "Trend in the coordinates", "A polynomial in the log intensity.", TRENDS),
            p.number("DISTANCE", "Interaction distance", distance, least=0),
            *p.advanced(
                models.radii(),
                p.integer("STEPS", "Piecewise: steps", "Of equal width, if no distances are given.", 3, 1, 12),
                models.softness(),
                *models.cell_size(),
                models.area_unit(),
                shared.simulations(39),
                p.seed(),
            ),
            p.raster_output("OUTPUT", "Fitted intensity", "The expected number of points per unit of area."),
            p.sink("SUMMARY", "Parameter summary", "Estimates, with standard errors where they are valid.", p.TABLE),
            p.sink("ENVELOPE", "Envelope", "L, and its global envelope under the fit.", p.TABLE, by_default=False),
            p.report(),
            *p.results(
                P_VALUE="p-value of the fit",
                LOG_LIKELIHOOD="Log likelihood or pseudolikelihood",
                AIC="AIC of a Poisson model",
                CONTRAST="Contrast of a cluster model",
                DISTANCE="Reach of the interaction",
            ),
        ]
