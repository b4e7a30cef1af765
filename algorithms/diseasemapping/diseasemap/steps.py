"""A run of "Disease map"."""

from ....sampler.areal.diseasemap import fit_disease_map
from ....sampler.progress import part
from ...kit.layers.areal import read_areal_data
from ...kit.layers.fitting import read_priors, read_sampling
from ...kit.outputs.risks import write_disease_map
from ...kit.report.risks import EFFECTS
from ...kit.run import Run
from .report import disease_map_report


def execute(run: Run) -> None:
    priors, sampling = read_priors(run), read_sampling(run)
    areas, outcome, graph, covariates, exceedance = read_areal_data(run, part(run.progress, 0, 0.03))
    model, fitting = run.choice("MODEL"), part(run.progress, 0.03, 0.8)
    fit = fit_disease_map(outcome, graph, model, covariates, priors, exceedance, sampling, fitting)
    write_disease_map(run, areas, fit, EFFECTS[fit.model], lambda progress: disease_map_report(areas, fit, progress))
