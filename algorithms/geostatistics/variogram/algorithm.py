"""The parameters and the help of "Variogram"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ..parameters import (
    MODELS,
    model_choice,
    model_parameters,
    survey_parameters,
    transform_parameters,
    trend_parameters,
)

FITS = {"least_squares": "least squares", "ml": "ML", "reml": "REML"}

ESTIMATORS = {"matheron": "Matheron", "cressie": "Cressie-Hawkins", "kernel": "kernel-smoothed"}
ANISOTROPIES = {"automatic": "automatic", "none": "none", "estimated": "estimated", "zonal": "zonal"}
SECOND_MODELS = {"none": "none"} | {key: name for key, name in MODELS.items() if key != "automatic"}


class Tool(Algorithm):
    identifier = "variogram"
    title = "Variogram"
    section = Group.GEOSTATISTICS
    manual = "variograms"
    keywords = ("semivariogram", "covariance", "autocorrelation", "anisotropy", "nugget", "sill", "reml", "gstat")
    purpose = """Shows how the difference between measurements grows with their distance, and fits a model to it.

        You get the sample variogram, a report with plots by direction, and the fitted model as a table that
        Kriging takes. The automatic model compares several, and says which it chose and why.

        Parameters that you fill in are held, and the others are fitted."""
    aliases = {
        "np": "Pairs",
        "dist": "Mean distance",
        "gamma": "Semivariance",
        "psill": "Partial sill",
        "prac_range": "Practical range",
    }

    def declare(self) -> list[p.Definition]:
        return [
            *survey_parameters(),
            model_choice("Automatic compares the spherical, exponential, Matérn and Gaussian models."),
            p.choice("FIT", "Fit", "Least squares follows the bins. ML and REML use the points themselves.", FITS),
            *transform_parameters(),
            *trend_parameters(),
            *_bin_parameters(),
            *p.advanced(
                p.choice("SECOND_MODEL", "Second structure", "It is added to the first, and fitted.", SECOND_MODELS),
                p.choice(
                    "ANISOTROPY",
                    "Anisotropy",
                    "Automatic takes it with the automatic model, on clear evidence. Zonal adds a second structure "
                    "that alone depends on the direction.",
                    ANISOTROPIES,
                ),
            ),
            *model_parameters(),
            *p.advanced(p.seed()),
            p.sink("OUTPUT", "Sample variogram", "A row per bin.", p.TABLE, optional=False),
            p.sink("VARIOGRAM", "Fitted variogram", "The model as a table, for Kriging.", p.TABLE),
            p.report(),
            *p.results(NUGGET="Nugget", PSILL="Partial sill", RANGE="Range"),
        ]


def _bin_parameters() -> list[p.Definition]:
    return p.advanced(
        p.choice("ESTIMATOR", "Estimator", "Cressie-Hawkins resists outliers. A kernel suits few points.", ESTIMATORS),
        p.number("CUTOFF", "Longest distance", f"By default a third of the points' diagonal. {p.UNITS}", least=0),
        p.number("WIDTH", "Bin width", "By default a fifteenth of the longest distance.", least=0),
        p.text("DIRECTIONS", "Directions", "For bins by direction: degrees clockwise from north, as 0, 45, 90, 135."),
        p.number(
            "TOLERANCE",
            "Tolerance of a direction",
            "In degrees to either side. By default 90 over the number of directions.",
            least=0,
            most=90,
        ),
    )
