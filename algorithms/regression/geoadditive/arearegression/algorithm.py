"""The parameters and the help of "Regression on areas"."""

from ....kit.parameters import plain as p
from ..doors import FrontDoor


class Tool(FrontDoor):
    identifier = "arearegression"
    title = "Regression on areas"
    keywords = ("ecological regression", "bym", "icar", "covariates", "gam", "spline", "inla", "carbayes")
    purpose = """Explains the counts or measurements of areas by straight and curved effects of covariates, and
        maps what they leave unexplained as a spatial effect, with the probability that it is raised.

        For counts, choose Poisson and the expected cases. This is Geoadditive regression with a field over
        neighbouring areas; that tool has more kinds of terms."""
    rows = "Areas", "A polygon per row of data.", [p.POLYGONS]
    first = ("FIELD", "FAMILY", "EXPECTED", "COVARIATES", "SMOOTHS", "INFERENCE")
    advanced = ("NEIGHBOURS", "UNSTRUCTURED", "KNOTS", "THRESHOLD")
    maps = ("REGION_EFFECTS", "REGION_EXCEEDANCE")
