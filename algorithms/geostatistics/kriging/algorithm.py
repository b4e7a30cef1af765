"""The parameters and the help of "Kriging"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.bayesian import outliers_output
from .. import parameters as shared


class Tool(Algorithm):
    identifier = "kriging"
    title = "Kriging"
    section = Group.GEOSTATISTICS
    manual = "kriging"
    keywords = ("interpolation", "ordinary", "universal", "external drift", "block", "surface", "gstat")
    purpose = """Interpolates a measured field from points to a surface, with its standard deviation. Choose the
        points and the field: a variogram is fitted, and the report says how well left-out points are predicted.

        To control the variogram, give the table of the Variogram tool, or a model with its parameters. Trends,
        covariates, and predictions at your own points or polygons are among the advanced parameters.

        Kriging takes the variogram as known. With few points, or with counts, use Bayesian kriging. The points' Z
        is not used: that takes Kriging in time or depth."""

    def declare(self) -> list[p.Definition]:
        return [
            *shared.survey_parameters(),
            *shared.transform_parameters(),
            *shared.target_parameters(),
            *p.advanced(
                shared.variogram_table(),
                shared.model_choice("Automatic compares several. Parameters that you leave empty are fitted."),
            ),
            *shared.model_parameters(),
            *shared.trend_parameters(),
            *p.advanced(
                shared.max_neighbours(),
                p.number(
                    "BLOCK_SIZE", "Block size", f"Predict the means of squares with this side. {p.UNITS}", least=0
                ),
                p.flag(
                    "MEASUREMENT_ERROR",
                    "The nugget is measurement error",
                    "The sd is then that of the true value, not of a new measurement.",
                ),
            ),
            *shared.surface_outputs(),
            *shared.validation_outputs(),
            outliers_output("The points"),
            p.report(),
            *p.results(NUGGET="Nugget", PSILL="Partial sill", RANGE="Range"),
        ]
