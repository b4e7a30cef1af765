"""The Disease map algorithm."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import parameters as p
from ..base import Algorithm, Group
from ..bayesian import inference, prior_parameters, read_priors, read_sampling, sampling_parameters
from .shared import data_parameters, map_outputs, map_parameters

if TYPE_CHECKING:
    from ..run import Run

MODELS = {"bym2": "BYM2", "bym": "BYM", "icar": "ICAR", "leroux": "Leroux", "car": "proper CAR", "iid": "independent"}


class DiseaseMapAlgorithm(Algorithm):
    identifier = "diseasemap"
    title = "Disease map"
    section = Group.DISEASE_MAPPING
    keywords = ("bym", "car", "leroux", "relative risk", "smr", "smoothing", "bayesian", "inla", "carbayes")
    needs_one_of = (("CASES", "TABLE_CASES"),)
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

    def execute(self, run: Run) -> None:
        from ...sampler.areal.diseasemap import fit_disease_map
        from ...sampler.progress import part
        from ..reading.areal import read_areal_data
        from ..reports.diseasemap import disease_map_report
        from ..writing.diseasemap import write_disease_map

        priors, sampling = read_priors(run), read_sampling(run)
        areas, outcome, graph, covariates, exceedance = read_areal_data(run, part(run.progress, 0, 0.03))
        model, fitting = run.choice("MODEL"), part(run.progress, 0.03, 0.8)
        fit = fit_disease_map(outcome, graph, model, covariates, priors, exceedance, sampling, fitting)
        write_disease_map(run, areas, fit, lambda progress: disease_map_report(run, areas, fit, progress))
