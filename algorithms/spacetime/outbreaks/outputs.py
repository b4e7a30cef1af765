"""The outputs of a fitted outbreak model."""

from dataclasses import asdict

from ....sampler.diagnostics.checks import record_convergence
from ....sampler.progress import part
from ....sampler.temporal.outbreaks import LIMITS, PARTS, Outbreaks
from ...kit.outputs.fit import write_fit
from ...kit.outputs.panel import write_panel
from ...kit.outputs.report import draft_report, write_report
from ...kit.outputs.vector import write_beside
from ...kit.run import Run
from ...kit.styles.classes import surprise_style
from ...kit.styles.risks import against_map
from .inputs import Series
from .report import alarm_finding, methods, next_map, outbreaks_report
from .styles import alarm_map, level_map

_PREDICTED = (*PARTS, "pred", *LIMITS, "upper")


def write_outbreaks(run: Run, series: Series, fit: Outbreaks) -> None:
    areas, table, periods, data = series
    run.note(*fit.model.notes)
    run.warn(*fit.warnings)
    run.remark(*fit.influence.remarks(data.cells))  # Here an outlier is an outbreak, not a fault of the data.
    record_convergence(run, fit.posterior)
    run.feedback.pushInfo(alarm_finding(fit))
    report = draft_report(run, methods(fit), lambda progress: outbreaks_report(series, fit, progress))
    run.progress(0.92, "Writing the results")
    aliases = {"upper": f"Alarm limit ({100 * fit.alarms.level:g}%)"}
    cells = {"cases": data.counts} | {
        name: fit.columns[name] for name in (*_PREDICTED, "p_value", "alarm", "status", "surprise", "outlier")
    }
    columns = {name: values.T.ravel() for name, values in cells.items()}
    style = alarm_map(f"Alarms ({data.name})", columns["status"])
    for name, look in (("OUTPUT", style), ("OUTLIERS", surprise_style(data.name, columns["surprise"]))):
        write_panel(run, name, areas, table, periods, range(periods.length), columns, look, aliases)
    write_beside(run, "NEXT", areas, {name: fit.following[name] for name in _PREDICTED}, next_map(series, fit), aliases)
    if fit.areas:
        style = level_map(fit)
        write_beside(run, "AREAS", areas, fit.areas, style, subject=against_map(style, fit.areas))
    run.results.update(LOG_LIKELIHOOD=fit.log_likelihood, N_ALARMS=fit.alarm_count)
    settings = {"id_field": areas.id_field, "cases": data.name, **asdict(fit.model.parts), **asdict(fit.alarms)}
    fitted = list(map(str, data.cells or ()))[: fit.model.length * len(areas)]
    write_fit(run, fit.posterior, fit.criteria, fitted, settings, part(run.progress, 0.97, 1))
    write_report(run, report)
