"""The parameters and the help of "Simulate points"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from .. import modelparameters as models
from .. import parameters as shared
from ..modelparameters import POINT_MODELS


class Tool(Algorithm):
    identifier = "simulatepoints"
    title = "Simulate points"
    section = Group.POINT_PATTERNS
    manual = "point-models"
    keywords = ("random points", "poisson", "strauss", "thomas", "cluster", "cox", "lgcp", "spatstat")
    reads_values = False
    purpose = """Draws random points in a window: independent, repelling each other, in clusters, or from a
        log-Gaussian Cox process. Use it to see what a model looks like, or to plan and test an analysis.

        The parameters are those that Point process model reports. What you leave empty gets a value that suits
        the window, and the log names it."""
    aliases = {"pattern": "Number of the pattern"}

    def declare(self) -> list[p.Definition]:
        options = {**POINT_MODELS, "lgcp": "log-Gaussian Cox"}
        count = "On average, if no intensity is given. Repulsion leaves fewer."
        distance = f"Strauss and hard-core: how far points repel. Soft-core: sigma. {p.UNITS}"
        scale = (
            f"Thomas: the clusters' sd. Matérn: their radius. Cox: the range of the exponential covariance. {p.UNITS}"
        )
        intensity = "Points per square map unit (square metre for longitude and latitude). With repulsion, beta."
        return [
            shared.window(optional=False),
            p.choice("MODEL", "Model", "From Strauss to piecewise, points repel each other.", options),
            p.number("COUNT", "Number of points", count, 200, least=0),
            p.number("DISTANCE", "Interaction distance", distance, least=0),
            p.number("SCALE", "Scale of the clusters", scale, least=0),
            p.seed(),
            *p.advanced(
                p.number("INTENSITY", "Intensity", intensity, least=0),
                p.number("GAMMA", "Strauss: gamma", "0 forbids close pairs, and 1 ignores them.", 0.2, 0, 1),
                models.softness(),
                models.radii(),
                p.text("GAMMAS", "Piecewise: factors", "One from 0 to 1 for each distance, separated by commas."),
                p.number("MU", "Clusters: points in each", "On average.", 10, least=0),
                p.number("VARIANCE", "Cox: variance", "Of the log intensity.", 1, least=0, most=25),
                models.covariate_rasters(),
                p.text("COEFFICIENTS", "Coefficients", "One for each raster. The intensity is that where all are 0."),
                p.integer("SIMULATIONS", "Patterns", "The field pattern numbers them.", 1, least=1, most=10_000),
            ),
            p.sink("OUTPUT", "Simulated points", "In the window's CRS.", p.POINTS, optional=False),
            *p.results(N_POINTS="Number of points"),
        ]
