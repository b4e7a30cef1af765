"""A run of "Autologistic regression"."""

from ....sampler.lattices.autologistic import fit_autologistic
from ....sampler.progress import part
from ...kit.layers.covariates import screened_covariates
from ...kit.layers.graph import read_graph
from ...kit.layers.layer import Layer
from ...kit.outputs.report import draft_report, write_report
from ...kit.outputs.vector import write_beside
from ...kit.outputs.wald import write_estimates
from ...kit.run import Run
from ..styles import probability_style
from .report import autologistic_report, methods


def execute(run: Run) -> None:
    areas, field = Layer(run, "INPUT", run.text("ID_FIELD")), run.text("FIELD")
    values, covariates = areas.numbers(field), screened_covariates(run, areas)
    graph, symmetric = read_graph(run, areas, part(run.progress, 0, 0.5)), run.choice("CODING") == "symmetric"
    fit = fit_autologistic(values, graph, covariates, symmetric, areas.ids, field, part(run.progress, 0.5, 0.7))
    run.note(*fit.notes)
    run.warn(*fit.warnings)
    style, pull = probability_style(f"P({field} = 1)", "fitted", fit.columns["fitted"]), fit.estimates[-1]
    report = draft_report(
        run, methods(fit, field), lambda progress: autologistic_report(areas, fit, field, style, progress)
    )
    run.results.update(INTERACTION=pull.value, P_VALUE=pull.p_value, LOG_PSEUDOLIKELIHOOD=fit.log_pseudolikelihood)
    write_beside(run, "OUTPUT", areas, fit.columns, style, {"fitted": "Probability, given the neighbours"})
    write_estimates(run, fit.estimates)
    write_report(run, report)
