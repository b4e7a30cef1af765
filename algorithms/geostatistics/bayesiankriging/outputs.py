"""The outputs of Bayesian kriging."""

import math

from ....sampler.diagnostics.checks import record_convergence
from ....sampler.geostatistics.bayesian import FieldFit
from ....sampler.geostatistics.left_out import leave_locations_out
from ....sampler.geostatistics.predictive import Predictive
from ....sampler.progress import part
from ...kit.outputs.fit import write_fit
from ...kit.outputs.report import draft_report, write_report
from ...kit.run import Run
from ..surfacereport import scale_methods
from ..surfaces import write_surfaces
from ..targets import Destination
from ..validation import write_validation
from .report import field_report, methods, predicted_name


def write_field(run: Run, destination: Destination, fit: FieldFit) -> None:
    data = destination.data
    run.note(*fit.notes)
    record_convergence(run, fit.posterior)
    detail = math.exp(fit.posterior.draws.mean_values["log_range"]) / 4
    predict, predicting = Predictive(fit).predict_with_limits, part(run.progress, 0.65, 0.85)
    previews = write_surfaces(run, destination, predict, predicted_name(fit), detail, predicting)
    validation, effective = leave_locations_out(fit, part(run.progress, 0.85, 0.92))
    write_validation(run, data, validation)
    report = draft_report(
        run,
        methods(fit) + scale_methods(fit.survey),
        lambda progress: field_report(destination, fit, previews, validation, effective, progress),
    )
    settings = {"id_field": data.layer.id_field, **fit.settings()}
    write_fit(run, fit.posterior, fit.criteria, data.ids, settings, part(run.progress, 0.97, 1))
    write_report(run, report)
