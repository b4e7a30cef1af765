"""The parameters and the help of "Empirical Bayes smoothing"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.areal import count_parameters, rates_per

METHODS = {"gamma": "Poisson-gamma", "beta": "beta-binomial", "global": "Marshall global", "local": "Marshall local"}


class Tool(Algorithm):
    identifier = "empiricalbayes"
    title = "Empirical Bayes smoothing"
    section = Group.DISEASE_MAPPING
    manual = "rates"
    keywords = ("shrinkage", "marshall", "poisson-gamma", "beta-binomial", "rates")
    needs_one_of = (("CASES", "TABLE_CASES"), ("EXPECTED", "TABLE_EXPECTED"))
    purpose = """Pulls each area's raw ratio or rate towards the overall risk, the more so the smaller the area. The
        local method pulls towards the neighbours instead. It needs no sampling.

        Poisson-gamma and beta-binomial also give intervals and exceedance probabilities. They take the fitted prior
        as known, so the intervals are a little narrow."""
    aliases = {"shrinkage": "Share taken from the prior mean"}

    def declare(self) -> list[p.Definition]:
        threshold = "The risk that p_exceed refers to. By default 1 with expected counts, else the pooled rate."
        centring = "Marshall local: take all squares about the mean of the area's own window. Off agrees with spdep."
        return [
            *count_parameters("Expected cases, or population", "For beta-binomial, the number of trials."),
            p.choice("METHOD", "Method", "How the distribution of the risks is estimated.", METHODS),
            *p.advanced(
                p.neighbours_layer(),
                p.number("THRESHOLD", "Exceedance threshold", threshold),
                p.number("FDR", "False discovery rate", "The share of signals that may be wrong.", 0.05, 0, 0.5),
                rates_per(),
                p.flag("OWN_WINDOW", "Local variance as in GeoDa", centring),
            ),
            p.sink("OUTPUT", "Smoothed risks", "The areas with their raw and smoothed risks.", optional=False),
            *p.results(PRIOR_MEAN="Prior mean", PRIOR_VARIANCE="Prior variance", LOG_LIKELIHOOD="Log likelihood"),
        ]
