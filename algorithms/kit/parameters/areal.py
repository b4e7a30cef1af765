"""The parameters that the disease-mapping models share."""

from . import plain as p
from .bayesian import covariate_parameters, fit_outputs

MODELS = {"bym2": "BYM2", "bym": "BYM", "icar": "ICAR", "leroux": "Leroux", "car": "proper CAR", "iid": "independent"}

WEIGHT_STYLES = {"row": "row-standardised", "binary": "binary", "given": "as given"}

ZERO_INFLATED = {
    "zero_inflated_poisson": "zero-inflated Poisson",
    "zero_inflated_negative_binomial": "zero-inflated negative binomial",
}
FAMILIES = {
    "poisson": "Poisson",
    "binomial": "binomial",
    "negative_binomial": "negative binomial",
    "gaussian": "Gaussian",
    **ZERO_INFLATED,
}


def count_table() -> list[p.Definition]:
    """In a script, CASES and EXPECTED may name the table's fields themselves."""
    return [
        *p.table("A row per area, if the counts are not in the layer.", optional=True),
        p.field("TABLE_CASES", "Cases, from the table", "Instead of a field of the areas.", "TABLE", True),
        p.field("TABLE_EXPECTED", "Expected, from the table", "Instead of a field of the areas.", "TABLE", True),
    ]


def count_parameters(label: str, explanation: str) -> list[p.Definition]:
    """For the closed forms. The texts are those of EXPECTED."""
    return [
        p.source("INPUT", "Areas", "A layer with a feature per area.", [p.TABLE]),
        p.id_field(),
        p.field("CASES", "Cases", "Observed counts.", optional=True),
        p.field("EXPECTED", label, explanation, optional=True),
        *p.advanced(*count_table()),
        *p.suppression(),
    ]


def data_parameters() -> list[p.Definition]:
    return [
        p.source("INPUT", "Areas", "Polygons. Points need a neighbours layer.", [p.POLYGONS, p.POINTS]),
        p.id_field(),
        p.field(
            "CASES", "Cases", "Observed counts, or the values of a Gaussian response. NULL is predicted.", optional=True
        ),
        p.field(
            "EXPECTED",
            "Expected cases, or trials",
            "Expected counts, or a population; for binomial data, the number of trials. Not used for Gaussian data.",
            optional=True,
        ),
        *p.advanced(p.neighbours_layer(), *count_table()),
        *p.advanced(p.fields("TABLE_COVARIATES", "Covariates, from the table", "As the covariates.", of="TABLE")),
        *covariate_parameters(),
        p.choice("FAMILY", "Family", "The distribution of the cases, given the risk.", FAMILIES),
    ]


def standard_parameters() -> list[p.Definition]:
    """The choice, and then the advanced parameters for a standard of one's own."""
    standards = {
        "who": "WHO 2000-2025",
        "european2013": "European 2013",
        "european1976": "European 1976",
        "us2000": "US 2000",
        "segi": "Segi (world 1960)",
        "pooled": "pooled: the table's own population",
    }
    own = "A row per age group, with its weight or its people. It takes the place of the standard population."
    return [
        p.choice("STANDARD", "Standard population", "Rates can be compared only under the same standard.", standards),
        *p.advanced(
            p.source("STANDARD_TABLE", "Standard of your own", own, [p.TABLE], optional=True),
            p.field(
                "STANDARD_AGE",
                "Ages of the standard",
                "By default the field named like the ages, or the first.",
                "STANDARD_TABLE",
                True,
            ),
            p.field("STANDARD_WEIGHT", "Weights of the standard", "By default its last field.", "STANDARD_TABLE", True),
        ),
    ]


def exceedance_parameters(threshold: str) -> list[p.Definition]:
    """`threshold` is the help of THRESHOLD."""
    return [
        p.number("THRESHOLD", "Exceedance threshold", threshold),
        p.number("FDR", "False discovery rate", "The share of signals that may be expected to be wrong.", 0.05, 0, 0.5),
    ]


def rates_per(explanation: str = "") -> p.Definition:
    explanation = (
        explanation
        or "Where the exposure is a population, the fields rate, rate_lo and rate_hi are per so many people."
    )
    return p.number("RATES_PER", "Rates are per", explanation, 100_000.0, least=0)


def map_parameters() -> list[p.Definition]:
    return p.advanced(
        *exceedance_parameters(
            "The risk that p_exceed refers to. By default 1 with expected counts, else the pooled rate or mean."
        ),
        rates_per(),
        *p.suppression(),
        p.detection_limit(),
        p.choice("LINK", "Binomial link", "Used for binomial data only.", {"binomial": "logit", "probit": "probit"}),
    )


def map_outputs(*own: p.Definition) -> list[p.Definition]:
    return [
        p.sink("OUTPUT", "Risk map", "The areas with their smoothed risks, intervals and signals.", optional=False),
        p.sink("EXCEEDANCE", "Exceedance map", "The same layer, styled by the probability above the threshold."),
        *own,
        *fit_outputs(explored=True),
    ]
