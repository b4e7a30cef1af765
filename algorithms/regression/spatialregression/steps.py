"""A run of "Spatial regression"."""

from ....sampler.areal.regression import fit_spatial_regression
from ....sampler.progress import part
from ...kit.layers.covariates import screened_covariates
from ...kit.layers.graph import read_graph
from ...kit.layers.layer import Layer
from ...kit.outputs.report import draft_report
from ...kit.run import Run
from .outputs import write_regression
from .report import methods, regression_report


def execute(run: Run) -> None:
    areas, field = Layer(run, "INPUT", run.text("ID_FIELD")), run.text("FIELD")
    values, covariates = areas.screened(field), screened_covariates(run, areas)
    graph = read_graph(run, areas, part(run.progress, 0, 0.2))
    model, style, fitting = run.choice("MODEL"), run.choice("STYLE"), part(run.progress, 0.2, 0.8)
    fit = fit_spatial_regression(values, graph, model, covariates, style, areas.ids, field, fitting)
    run.note(*fit.notes)
    run.warn(*fit.warnings, *fit.doubts)
    report = draft_report(run, methods(fit, field), lambda progress: regression_report(areas, fit, field, progress))
    write_regression(run, areas, fit, field, report)
