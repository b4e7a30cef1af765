"""A run of "Standardised rates"."""

from __future__ import annotations

from ....sampler.progress import part
from ....sampler.standardised.rates import Layout, standardise
from ....sampler.standardised.smoothed import Smoothing
from ...kit.layers.ages import read_weights
from ...kit.layers.areal import read_exceedance
from ...kit.layers.fitting import read_priors, read_sampling
from ...kit.layers.graph import graph_for_model
from ...kit.layers.layer import Layer
from ...kit.outputs.fit import write_fit
from ...kit.outputs.report import draft_report, write_report
from ...kit.outputs.vector import write_beside
from ...kit.run import Run
from ..strata import read_strata
from .report import methods, rates_report
from .styles import raised_map, rate_subject


def execute(run: Run) -> None:
    areas, age = Layer(run, "INPUT", run.text("ID_FIELD")), run.text("AGE")
    cells, _, levels = read_strata(run, areas, age)
    layout = Layout.of(levels, age)
    weights = read_weights(run, layout.labels, age, layout.by_age(cells))
    given = (
        run.choice("LIMITS"),
        _read_smoothing(run, areas),
        read_exceedance(run),
        (run.text("CASES"), run.text("POPULATION")),
    )
    rates = standardise(cells, layout, weights, *given, part(run.progress, 0.05, 0.9))
    rates.record(run)
    report = draft_report(run, methods(rates), lambda progress: rates_report(areas, layout, rates, progress))
    subject = rate_subject(rates)
    write_beside(run, "OUTPUT", areas, rates.columns, subject.value, subject=subject)
    run.results["OVERALL_RATE"] = rates.whole["asr"]
    if fit := rates.smoothed:
        write_beside(run, "EXCEEDANCE", areas, rates.columns, raised_map(rates), subject=subject)
        settings, ids = {"id_field": areas.id_field, **fit.settings()}, list(map(str, fit.outcome.ids or ()))
        write_fit(run, fit.posterior, fit.criteria, ids, settings, part(run.progress, 0.97, 1))
    write_report(run, report)


def _read_smoothing(run: Run, areas: Layer) -> Smoothing | None:
    if not run.flag("SMOOTH"):
        return None
    graph = graph_for_model(run, areas, part(run.progress, 0, 0.05))
    return Smoothing(graph, run.choice("MODEL"), run.flag("INTERACTION"), read_priors(run), read_sampling(run))
