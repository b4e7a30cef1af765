"""The parameters and the help of "Small-area estimates"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.areal import MODELS, exceedance_parameters, map_outputs
from ...kit.parameters.bayesian import covariate_parameters, inference, prior_parameters, sampling_parameters

LINKS = {"identity": "identity", "log": "log: for rates and amounts", "logit": "logit: for shares and percentages"}
_FIGURES = {
    "FIELD": "Estimate",
    "SE": "Standard error",
    "MARGIN": "Margin of error",
    "LOWER": "Lower limit",
    "UPPER": "Upper limit",
}


class Tool(Algorithm):
    identifier = "smallarea"
    title = "Small-area estimates"
    section = Group.DISEASE_MAPPING
    manual = "small-areas"
    keywords = ("fay-herriot", "survey", "margin of error", "acs", "prevalence", "sae", "published rates", "bayesian")
    needs_one_of = (
        ("FIELD", "TABLE_FIELD"),
        tuple(f"{of}{name}" for of in ("", "TABLE_") for name in ("SE", "MARGIN", "LOWER")),
    )
    purpose = """Improves survey estimates, or published rates, that come with a standard error, a margin of error or
        confidence limits. A noisy estimate is drawn towards its neighbours and its covariates, and a precise one stays.
        An area without an estimate is predicted.

        Give one of the three measures of error. With the independent model, the layer needs no geometry."""
    aliases = {
        "direct": "Direct estimate",
        "direct_se": "Standard error of the direct estimate",
        "sd_ratio": "Sd over that standard error",
        **{f"risk_{end}": f"Estimate: {what}" for end, what in (("mean", "mean"), ("sd", "sd"), ("med", "median"))},
        **{f"risk_{end}": f"Estimate: {what} 95% limit" for end, what in (("lo", "lower"), ("hi", "upper"))},
    }

    def declare(self) -> list[p.Definition]:
        helps = (
            "The direct estimate of each area. NULL is predicted.",
            "Of the estimate, in its unit.",
            "Half the width of the confidence interval, in place of the standard error.",
            "With the upper limit, in place of the standard error.",
            "With the lower limit.",
        )
        fields = [p.field(name, label, text, optional=True) for (name, label), text in zip(_FIGURES.items(), helps)]
        level = "In percent. By default 90 for a margin, as in the American Community Survey, and 95 for limits."
        return [
            p.source(
                "INPUT", "Areas", "Polygons. Others need a neighbours layer, or the independent model.", [p.TABLE]
            ),
            p.id_field(),
            *fields[:3],
            *p.advanced(*fields[3:], p.number("LEVEL", "Confidence level", level, least=0, most=100)),
            *covariate_parameters(),
            p.choice("LINK", "Scale of the model", "The log and the logit keep the results in their range.", LINKS),
            *p.advanced(
                p.choice("MODEL", "Model", "How the values of neighbouring areas hang together.", MODELS),
                p.neighbours_layer(),
                *p.table("A row per area, if the estimates are not in the layer.", optional=True),
                *(
                    p.field(
                        f"TABLE_{name}", f"{label}, from the table", "Instead of a field of the areas.", "TABLE", True
                    )
                    for name, label in _FIGURES.items()
                ),
                *exceedance_parameters("The value that p_exceed refers to. By default the mean of the estimates."),
            ),
            *prior_parameters(),
            *p.advanced(inference()),
            *sampling_parameters(),
            *map_outputs(),
        ]
