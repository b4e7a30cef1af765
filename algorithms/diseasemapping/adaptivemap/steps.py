"""A run of "Adaptive disease map"."""

from ....sampler.areal.adaptivemap import Adaptation, fit_adaptive_map
from ....sampler.progress import part
from ...kit.layers.areal import read_areal_data
from ...kit.layers.fitting import read_priors, read_sampling
from ...kit.outputs.risks import write_disease_map
from ...kit.run import Run
from .outputs import border_lines, write_boundaries
from .report import adaptive_map_report, area_effect


def execute(run: Run) -> None:
    priors, sampling = read_priors(run), read_sampling(run)
    structured, boundary = run.choice("WEIGHT_PRIOR") == "structured", run.above_zero("BOUNDARY_WEIGHT")
    adaptation = Adaptation(run.number("NU"), structured, run.flag("UNSTRUCTURED"), boundary, run.flag("LEARN_NU"))
    areas, outcome, graph, covariates, exceedance = read_areal_data(run, part(run.progress, 0, 0.01))
    lines = (
        border_lines(areas, graph, part(run.progress, 0.01, 0.02)) if run.has("BOUNDARIES") or run.has("REPORT") else []
    )
    fitting = part(run.progress, 0.02, 0.8)
    fit = fit_adaptive_map(outcome, graph, adaptation, covariates, priors, exceedance, sampling, fitting)
    write_disease_map(
        run, areas, fit.map, area_effect(fit), lambda progress: adaptive_map_report(areas, fit, lines, progress)
    )
    write_boundaries(run, areas, fit, lines)
