"""The parameters and the help of "Autologistic regression"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.bayesian import covariate_parameters

CODINGS = {"ones": "neighbours with a 1 (Besag)", "symmetric": "symmetric in 0 and 1"}


class Tool(Algorithm):
    identifier = "autologistic"
    title = "Autologistic regression"
    section = Group.LATTICES
    manual = "lattices"
    keywords = ("presence", "absence", "binary", "ising", "pseudolikelihood", "logistic", "contagion")
    purpose = """Explains presence or absence in areas by covariates and by presence in the neighbouring areas.

        The interaction is the log odds ratio for one neighbour that has a 1 instead of a 0. The fit is by
        pseudolikelihood, and the standard errors allow for the dependence between neighbours."""

    def declare(self) -> list[p.Definition]:
        coding = "With the symmetric coding a 0 pulls as hard as a 1, so it does not matter which value is called 1."
        return [
            p.source("INPUT", "Areas", "Polygons. Points need a neighbours layer.", [p.POLYGONS, p.POINTS]),
            p.id_field(),
            p.field("FIELD", "Response", "0 or 1. Areas with NULL are left out."),
            *covariate_parameters(),
            p.neighbours_layer(),
            *p.advanced(p.choice("CODING", "Neighbours count as", coding, CODINGS)),
            p.sink("OUTPUT", "Fitted probabilities", "Of a 1, given the covariates and neighbours.", optional=False),
            p.sink("SUMMARY", "Parameter summary", "Estimates, standard errors, 95% limits and p-values.", p.TABLE),
            p.report(),
            *p.results(
                INTERACTION="Interaction", P_VALUE="Interaction: p", LOG_PSEUDOLIKELIHOOD="Log pseudolikelihood"
            ),
        ]
