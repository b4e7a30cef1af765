"""The outputs of a fitted disease map."""

from typing import Callable

from ....sampler.areal.diseasemap import DiseaseMap
from ....sampler.arrays import Array
from ....sampler.model.outcome import Outcome
from ....sampler.progress import Progress, part
from ..layers.layer import Layer
from ..report.builder import Report
from ..report.risks import methods
from ..run import Run
from ..styles.classes import surprise_style
from ..styles.risks import exceedance_map, risk_subject
from .fit import write_fit
from .report import draft_report, write_report
from .vector import write_beside


def joined_counts(areas: Layer, outcome: Outcome) -> dict[str, Array]:
    """The counts that came from a table. They go into the result, so that it can be read alone."""
    counts = {"cases": (outcome.name, outcome.values), "expected": (outcome.size_name, outcome.size)}
    return {name: values for name, (field, values) in counts.items() if values is not None and areas.is_joined(field)}


def write_disease_map(
    run: Run, areas: Layer, fit: DiseaseMap, effect: str, describe: Callable[[Progress], Report]
) -> None:
    """`effect` names the area effect, for the methods paragraph."""
    fit.record(run)
    run.warn(*fit.doubts)
    report = draft_report(run, methods(fit, effect), describe)
    run.progress(0.95, "Writing the results")
    columns = fit.columns if "direct" in fit.columns else joined_counts(areas, fit.outcome) | fit.columns
    subject = risk_subject(fit)
    write_beside(run, "OUTPUT", areas, columns, subject.value, subject=subject)
    write_beside(run, "EXCEEDANCE", areas, columns, exceedance_map(fit), subject=subject)
    write_beside(run, "OUTLIERS", areas, columns, surprise_style(fit.outcome.name, columns["surprise"]))
    settings = {"id_field": areas.id_field, **fit.settings()}
    write_fit(run, fit.posterior, fit.criteria, areas.ids, settings, part(run.progress, 0.97, 1), fit.graph.edges)
    write_report(run, report)
