"""The parameters and the help of "Effects that vary over space"."""

from ....kit.parameters import plain as p
from ..doors import FrontDoor


class Tool(FrontDoor):
    identifier = "varyingeffects"
    title = "Effects that vary over space"
    keywords = ("spatially varying coefficients", "svc", "gwr", "geographically weighted", "non-stationary")
    purpose = """Maps how the effect of a covariate changes from place to place, on areas or on points. The data
        decide how much it varies, and each coefficient comes with its interval.

        Covariates whose effect is the same everywhere can be added. This is Geoadditive regression with spatially
        varying coefficients; that tool has more kinds of terms."""
    rows = "Areas or points", "A feature per row of data.", [p.POLYGONS, p.POINTS]
    first = ("FIELD", "FAMILY", "EXPECTED", "SPATIAL_VARYING", "COVARIATES", "MASK", "INFERENCE")
    advanced = ("NEIGHBOURS", "SURFACE_KNOTS", "KNOTS", "EXTENT", "CELL_SIZE", "CELL_UNIT")
    maps = ("REGION_COEFFICIENTS", "COEFFICIENTS")
    needs_one_of = (("SPATIAL_VARYING",),)
