"""The parameters and the help of "Spatial regression"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.areal import WEIGHT_STYLES
from ...kit.parameters.bayesian import covariate_parameters

REGRESSION_MODELS = {"error": "SAR error", "lag": "SAR lag", "car": "CAR", "durbin": "spatial Durbin"}
TESTS = {
    "error": ("LM_ERROR", "Error"),
    "lag": ("LM_LAG", "Lag"),
    "robust error": ("RLM_ERROR", "Error, robust to a lag"),
    "robust lag": ("RLM_LAG", "Lag, robust to an error"),
    "both": ("LM_SARMA", "Both"),
}


class Tool(Algorithm):
    identifier = "spatialregression"
    title = "Spatial regression"
    section = Group.REGRESSION
    manual = "spatial-regression"
    keywords = ("sar", "car", "spatial lag", "spatial error", "autoregressive", "econometrics", "impacts", "durbin")
    purpose = """Explains a measured value by covariates where neighbouring areas are not independent, which makes
        the standard errors of least squares wrong. The fit is by maximum likelihood.

        SAR error and CAR suit neighbours that share unmeasured causes. SAR lag suits values that influence each
        other, and reports how much of each effect spills over. The Durbin model adds the neighbours' covariates to it.
        The report's Lagrange multiplier tests help to choose. For counts, use the Disease map."""

    def declare(self) -> list[p.Definition]:
        weights = "Automatic is row-standardised for SAR and binary for CAR."
        return [
            p.source("INPUT", "Areas", "Polygons. Points need a neighbours layer.", [p.POLYGONS, p.POINTS]),
            p.id_field(),
            p.field("FIELD", "Response", "The numbers to explain. Areas with NULL are left out."),
            *covariate_parameters(),
            p.neighbours_layer(),
            p.choice("MODEL", "Model", "How neighbouring areas depend on each other.", REGRESSION_MODELS),
            *p.advanced(p.choice("STYLE", "Weights", weights, {"automatic": "automatic", **WEIGHT_STYLES})),
            p.sink("OUTPUT", "Residuals", "The areas with their fitted values and residuals.", optional=False),
            p.sink("SUMMARY", "Parameter summary", "Estimates, standard errors, 95% limits and p-values.", p.TABLE),
            p.report(),
            *p.results(
                SPATIAL_PARAMETER="Spatial parameter",
                SIGMA2="Variance of the errors",
                LOG_LIKELIHOOD="Log likelihood",
                AIC="AIC",
                AIC_OLS="AIC of least squares",
                LR_STATISTIC="Likelihood ratio against least squares",
                LR_P="Likelihood ratio: p",
                MORAN_I="Moran's I of the residuals",
                MORAN_P="Moran's I of the residuals: p",
            ),
            *p.results(
                **{
                    key + end: f"Lagrange multiplier: {name.lower()}{what}"
                    for key, name in TESTS.values()
                    for end, what in (("", ""), ("_P", ": p"))
                }
            ),
        ]
