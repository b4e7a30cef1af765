"""The parameters and the help of "Adaptive disease map"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.areal import data_parameters, map_outputs, map_parameters
from ...kit.parameters.bayesian import prior_parameters, sampling_parameters

WEIGHT_PRIORS = {"independent": "independent", "structured": "spatially structured"}


class Tool(Algorithm):
    identifier = "adaptivemap"
    title = "Adaptive disease map"
    section = Group.DISEASE_MAPPING
    manual = "adaptive-maps"
    keywords = ("boundary", "wombling", "step", "edge", "relative risk", "smoothing", "bayesian")
    needs_one_of = (("CASES", "TABLE_CASES"),)
    needed = ("EXPECTED",)
    purpose = """A disease map whose smoothing stops at real boundaries. Ordinary smoothing blurs a sharp step in risk,
        such as a former border or the edge of a city. This model learns a weight for every border between two
        areas, and draws the borders across which the risk is likely to jump.

        Use it when you suspect such steps, and have enough cases to see them. The report compares it with
        ordinary smoothing, and says so if the data cannot tell boundaries apart. If the risk may be nearly flat,
        choose penalised complexity priors and "Learn nu" under the advanced parameters."""
    aliases = {"w_mean": "Weight: mean", "w_sd": "Weight: sd", "p_boundary": "Probability of a boundary"}

    def declare(self) -> list[p.Definition]:
        boundaries = "A line per pair of neighbours, with its weight and the probability that it is a boundary."
        return [
            *data_parameters(),
            p.choice(
                "WEIGHT_PRIOR",
                "Weights",
                "Structured weights are alike at borders that meet, so boundaries form lines. They take longer.",
                WEIGHT_PRIORS,
            ),
            *p.advanced(
                p.number("NU", "Nu", "For independent weights. The smaller, the more they may differ from 1.", 1.0, 0),
                p.flag("LEARN_NU", "Learn nu", "Lets the data choose between sharp steps and ordinary smoothing."),
                p.flag("UNSTRUCTURED", "Add an unstructured effect", "An independent effect per area, as in BYM."),
                p.number("BOUNDARY_WEIGHT", "A boundary has a weight below", "What p_boundary refers to.", 0.1, 0),
            ),
            *map_parameters(),
            *prior_parameters(default="gamma"),
            *sampling_parameters(),
            *map_outputs(p.sink("BOUNDARIES", "Boundaries", boundaries, p.LINES)),
            *p.results(N_BOUNDARIES="Likely boundaries"),
        ]
