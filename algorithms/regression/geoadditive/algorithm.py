"""The parameters and the help of "Geoadditive regression"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.areal import ZERO_INFLATED
from ...kit.parameters.bayesian import (
    fit_outputs,
    inference,
    prior_parameters,
    sampling_parameters,
)
from .. import parameters as shared

FAMILIES = {
    "gaussian": "Gaussian",
    "poisson": "Poisson",
    "binomial": "binomial",
    "negative_binomial": "negative binomial",
    "ordinal": "ordered classes",
    **ZERO_INFLATED,
    "gamma": "gamma: positive and skewed",
}


class Tool(Algorithm):
    identifier = "geoadditive"
    title = "Geoadditive regression"
    section = Group.REGRESSION
    manual = "geoadditive"
    keywords: tuple[str, ...] = (
        "gam",
        "gamm",
        "spline",
        "smooth",
        "bayesx",
        "mgcv",
        "inla",
        "case-control",
        "random effect",
        "star",
    )
    main_maps = shared.MAIN_MAPS
    purpose = """Explains a response by straight and curved effects of covariates, and maps what is left over as a
        spatial effect. Rows may be individuals or areas: rents by district, or cases and controls by address.

        You get fitted values, the spatial effect with the probability that it is raised, and a report that draws
        each curve with its credible band. The data decide how smooth the curves and the map are.

        Polygons get a field over their neighbours, and points a surface. For rows that belong to regions, give the
        regions under the advanced parameters. Try models with REML or Laplace, and confirm the last one by MCMC."""
    aliases = {**shared.ALIASES, "likeliest": "Likeliest class"}

    def declare(self) -> list[p.Definition]:
        return [
            p.source("INPUT", "Observations", "Points, polygons or a plain table.", [p.TABLE]),
            p.field("FIELD", "Response", "Measurements, counts, ordered classes, or 0 and 1. NULL is predicted."),
            p.choice("FAMILY", "Family", "The distribution of the response. For 0 and 1, choose binomial.", FAMILIES),
            *shared.predictor_parameters(),
            inference(),
            *p.advanced(*_data_parameters(), *shared.region_parameters()),
            *p.advanced(*shared.term_parameters(), *shared.map_parameters()),
            *prior_parameters(),
            *sampling_parameters(),
            p.sink("OUTPUT", "Fitted values", "The rows with their fitted values and residuals.", p.TABLE, False),
            *shared.effect_outputs("risk or odds ratio", "CURVES"),
            *fit_outputs(),
            *p.results(AIC="AIC", EDF="Effective degrees of freedom"),
        ]


def _data_parameters() -> list[p.Definition]:
    order = "For ordered classes that are text: from the lowest to the highest, as in: none; mild; severe"
    return [
        p.id_field(),
        p.field("EXPECTED", "Exposure, or trials", "For counts. Without it, 1 for every row.", optional=True),
        *p.suppression(),
        p.detection_limit(),
        p.choice("LINK", "Binomial link", "Used for binomial data only.", {"binomial": "logit", "probit": "probit"}),
        p.text("CLASS_ORDER", "Order of the classes", order),
    ]
