"""The outputs of a fitted space-time model."""

from dataclasses import replace

import numpy as np

from ....sampler.arrays import Array
from ....sampler.inference.mcmc import Posterior
from ....sampler.progress import part
from ....sampler.temporal.spacetime import SpaceTime
from ...kit.outputs.fit import write_fit
from ...kit.outputs.panel import write_panel
from ...kit.outputs.report import draft_report, write_report
from ...kit.outputs.vector import write_beside
from ...kit.run import Run
from ...kit.styles.classes import surprise_style
from ...kit.styles.risks import risk_subject
from .inputs import Panel
from .report import forecast_assumptions, methods, space_time_report
from .styles import period_maps, trend_map

_FORECAST_ALIASES = {"pred_lo": "Forecast cases: lower 95% limit", "pred_hi": "Forecast cases: upper 95% limit"}


def write_space_time(run: Run, panel: Panel, fit: SpaceTime) -> None:
    fitted, areas = fit.fitted, panel.areas
    fitted.record(run)
    run.warn(*fit.doubts)
    for finding in forecast_assumptions(fit):
        run.feedback.pushInfo(finding)
    report = draft_report(run, methods(fit), lambda progress: space_time_report(panel, fit, progress))
    run.progress(0.93, "Writing the results")
    columns, aliases = _counts(fit) | fit.columns, ({} if fitted.outcome.is_gaussian else _FORECAST_ALIASES)
    styles = *period_maps(fit), surprise_style(fitted.outcome.name, columns["surprise"])
    risks = replace(risk_subject(replace(fitted, columns=fit.columns)), counts=())
    for name, style, subject in zip(("OUTPUT", "EXCEEDANCE", "OUTLIERS"), styles, (risks, risks, None)):
        write_panel(run, name, areas, panel.table, panel.periods, fit.steps, columns, style, aliases, subject)
    write_beside(run, "TRENDS", areas, fit.trends.columns, trend_map(fit))
    labels = [panel.periods.label(step) for step in fit.steps]
    settings = {"id_field": areas.id_field, "time_field": panel.periods.field, "labels": labels, **fitted.settings()}
    ids, saving = list(map(str, fitted.outcome.ids or ())), part(run.progress, 0.97, 1)
    posterior = _for_saving(fit) if run.has("DRAWS") else fitted.posterior
    write_fit(run, posterior, fitted.criteria, ids, settings, saving, fitted.graph.edges)
    write_report(run, report)


def _counts(fit: SpaceTime) -> dict[str, Array]:
    cells = fit.cells
    cases = np.hstack([cells.outcome.y.reshape(cells.areas, -1), np.full((cells.areas, cells.ahead), np.nan)])
    return {"cases": cases.ravel()} | ({} if cells.outcome.is_gaussian else {"expected": cells.sizes.ravel()})


def _for_saving(fit: SpaceTime) -> Posterior:
    """With the forecasts, and without the terms' coefficients, whose basis is internal."""
    posterior = fit.fitted.posterior
    draws, internal = posterior.draws, {term.name for term in fit.structure.terms}
    arrays = {name: values for name, values in draws.arrays.items() if name not in internal}
    if fit.cells.ahead:
        arrays["forecast_risk"] = draws.model.likelihood.risk(fit.forecasts.reshape(*draws.shape, -1).astype(float))
    return replace(posterior, draws=replace(draws, arrays=arrays))
