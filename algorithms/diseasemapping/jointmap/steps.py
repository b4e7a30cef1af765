"""A run of "Joint disease map"."""

from ....sampler.areal.jointmap import fit_joint_map
from ....sampler.progress import part
from ...kit.layers.areal import read_exceedance
from ...kit.layers.covariates import screened_covariates
from ...kit.layers.fitting import read_priors, read_sampling
from ...kit.layers.graph import read_graph
from ...kit.layers.table import read_areas
from ...kit.outputs.fit import write_fit
from ...kit.outputs.report import draft_report, write_report
from ...kit.outputs.vector import write_beside
from ...kit.run import Run
from ..counts import read_outcomes
from .report import joint_report, methods
from .styles import joint_subjects

_ALIASES = {
    "risk": "Risk",
    "sd": "Risk, sd",
    "lo": "Risk, lower 95% limit",
    "hi": "Risk, upper 95% limit",
    "p": "Probability above the threshold",
    "signal": "Signal (+1 high, -1 low)",
    "outlier": "Outlier (+1 high, -1 low)",
    "rate": "Rate",
    "rate_lo": "Rate, lower 95% limit",
    "rate_hi": "Rate, upper 95% limit",
    "specific": "Specific risk",
    "spec_lo": "Specific risk, lower 95% limit",
    "spec_hi": "Specific risk, upper 95% limit",
    "p_spec": "Probability of a specific risk above 1",
}


def execute(run: Run) -> None:
    priors, sampling, areas = read_priors(run), read_sampling(run), read_areas(run)
    outcomes, covariates = read_outcomes(run, areas), screened_covariates(run, areas)
    graph, fitting = read_graph(run, areas, part(run.progress, 0, 0.02)), part(run.progress, 0.02, 0.88)
    fit = fit_joint_map(
        outcomes, graph, run.choice("MODEL"), covariates, priors, read_exceedance(run), sampling, fitting
    )
    fit.record(run)
    run.note("The outcomes are numbered: " + ", ".join(f'{k} is "{name}"' for k, name in enumerate(fit.names, 1)) + ".")
    report = draft_report(run, methods(fit), lambda progress: joint_report(areas, fit, progress))
    aliases = {f"{key}_{k}": f"{text}: {name}" for key, text in _ALIASES.items() for k, name in enumerate(fit.names, 1)}
    for output, subject in joint_subjects(fit).items():
        write_beside(run, output, areas, fit.columns, subject.value, aliases, subject)
    run.results["CORRELATION"] = float(next(iter(fit.correlations.values())).mean[0])
    settings, ids = {"id_field": areas.id_field, **fit.settings()}, list(map(str, fit.stacked.ids or ()))
    write_fit(run, fit.posterior, fit.criteria, ids, settings, part(run.progress, 0.97, 1), fit.graph.edges)
    write_report(run, report)
