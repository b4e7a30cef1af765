"""The parameters and the help of "Regression on points"."""

from ....kit.parameters import plain as p
from ..doors import FrontDoor


class Tool(FrontDoor):
    identifier = "pointregression"
    title = "Regression on points"
    keywords = ("case-control", "geostatistical regression", "covariates", "gam", "spline", "mgcv", "surface")
    purpose = """Explains measurements, counts, or cases and controls at points by straight and curved effects of
        covariates, and maps what they leave unexplained as a surface, with the probability that it is raised.

        For 0 and 1, choose binomial. This is Geoadditive regression with a kriging surface; that tool has more kinds
        of terms."""
    rows = "Points", "A point per person, site or sample.", [p.POINTS]
    first = ("FIELD", "FAMILY", "EXPECTED", "COVARIATES", "SMOOTHS", "MASK", "INFERENCE")
    advanced = ("SURFACE_KNOTS", "KNOTS", "THRESHOLD", "EXTENT", "CELL_SIZE", "CELL_UNIT")
    maps = ("EFFECT", "RATIO", "EXCEEDANCE")
