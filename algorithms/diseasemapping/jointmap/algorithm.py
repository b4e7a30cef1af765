"""The parameters and the help of "Joint disease map"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.areal import exceedance_parameters, rates_per
from ...kit.parameters.bayesian import (
    covariate_parameters,
    fit_outputs,
    inference,
    prior_parameters,
    sampling_parameters,
)

MODELS = {"correlated": "correlated", "shared": "shared component, for two outcomes"}
OUTCOMES = range(1, 7)


class Tool(Algorithm):
    identifier = "jointmap"
    title = "Joint disease map"
    section = Group.DISEASE_MAPPING
    manual = "joint-maps"
    keywords = ("multivariate", "mcar", "shared component", "two diseases", "sexes", "correlation", "bayesian")
    needs_one_of = (("CASES", "TABLE_CASES"),)
    needed = ("EXPECTED",)
    main_maps = ("RISK_1", "OUTPUT")
    purpose = """Maps two to six diseases, or both sexes, together. Where their patterns are alike, each borrows
        strength from the others, which helps a rare disease most. No case may count in two of the fields.

        You get each risk, the correlations between the maps, and the probability that all risks are raised.

        For two outcomes, the shared component model also maps what they have in common and what each has alone."""
    aliases = {
        "p_all": "Probability that all are above their thresholds",
        "shared": "Shared risk",
        "shared_lo": "Shared risk: lower 95% limit",
        "shared_hi": "Shared risk: upper 95% limit",
        "p_shared": "Probability of a shared risk above 1",
    }

    def declare(self) -> list[p.Definition]:
        expected = "A field for each outcome, in the same order, or one for all. Populations and trials serve too."
        families, same = {"poisson": "Poisson", "binomial": "binomial"}, "The same layer, styled by"
        return [
            p.source("INPUT", "Areas", "Polygons. Points need a neighbours layer.", [p.POLYGONS, p.POINTS]),
            p.id_field(),
            p.fields("CASES", "Cases", "A field of observed counts for each outcome. NULL is predicted."),
            p.fields("EXPECTED", "Expected cases, or trials", expected),
            p.choice("MODEL", "Model", "How the outcomes' spatial patterns hang together.", MODELS),
            *p.advanced(
                *covariate_parameters(),
                p.neighbours_layer(),
                *p.table("A row per area, if the counts are not in the layer.", optional=True),
                p.fields("TABLE_CASES", "Cases, from the table", "Instead of fields of the areas.", "TABLE"),
                p.fields("TABLE_EXPECTED", "Expected, from the table", "Instead of fields of the areas.", "TABLE"),
                p.choice("FAMILY", "Family", "The distribution of the cases, given the risk.", families),
                *exceedance_parameters("By default 1 with expected counts, else each outcome's pooled rate."),
                rates_per("Where the exposure is a population, the fields rate_1 and so on are per so many people."),
            ),
            *p.suppression(),
            *prior_parameters(),
            *p.advanced(inference()),
            *sampling_parameters(),
            p.sink("OUTPUT", "Joint map", "All risks, styled by the probability that all are raised.", optional=False),
            *(p.sink(f"RISK_{k}", f"Risk of outcome {k}", f"{same} that risk.", by_default=k < 3) for k in OUTCOMES),
            p.sink("SHARED", "Shared risk", f"{same} the shared component, if the model has one."),
            *(
                p.sink(f"SPECIFIC_{k}", f"Specific risk of outcome {k}", f"{same} what that outcome has alone.")
                for k in (1, 2)
            ),
            *fit_outputs("", explored=True),
            *p.results(CORRELATION="Correlation of the first two outcomes' log risks"),
        ]
