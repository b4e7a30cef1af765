"""The parameters and the help of "Disease map"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.areal import MODELS, data_parameters, map_outputs, map_parameters
from ...kit.parameters.bayesian import inference, prior_parameters, sampling_parameters


class Tool(Algorithm):
    identifier = "diseasemap"
    title = "Disease map"
    section = Group.DISEASE_MAPPING
    manual = "disease-maps"
    keywords = ("bym", "car", "leroux", "relative risk", "smr", "smoothing", "bayesian", "inla", "carbayes")
    needs_one_of = (("CASES", "TABLE_CASES"),)
    needed = ("EXPECTED",)
    purpose = """Maps the risk of each area from its observed and expected cases. Raw ratios of small areas are
        mostly noise; this model lets each area borrow strength from its neighbours and from the whole map.

        You get a map of the risks, a map of the probability that each risk is above a threshold, and a report
        that says whether to trust them. Sampling goes on until it has converged.

        BYM2 suits most maps. Islands, separate groups of areas, and missing or suppressed counts are handled."""

    def declare(self) -> list[p.Definition]:
        return [
            *data_parameters(),
            p.choice("MODEL", "Model", "How the risks of neighbouring areas hang together.", MODELS),
            *map_parameters(),
            *prior_parameters(),
            *p.advanced(inference()),
            *sampling_parameters(),
            *map_outputs(),
        ]
