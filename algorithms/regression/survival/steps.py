"""A run of "Survival map"."""

from typing import cast

import numpy as np

from ....sampler.arrays import Array
from ....sampler.progress import part
from ....sampler.regression.followup import FollowUp
from ....sampler.regression.survival import Survival, fit_survival
from ....sampler.regression.survivalcurves import SurvivalCurve, standard_curves, survival_curve, survival_table
from ...kit.layers.fitting import read_priors, read_sampling
from ...kit.outputs.report import draft_report, write_report
from ...kit.outputs.vector import write_beside, write_table
from ...kit.run import Run
from ...kit.styles.classes import Style, ratio_style, surprise_style
from ..effects import summarised
from ..outputs import map_effects, spread, write_effects, write_predictions
from ..study import NewRows, Study, read_study
from ..styles import titled
from .inputs import read_follow_up
from .report import methods, survival_report

_MOST_TARGET_CURVES = 50


def execute(run: Run) -> None:
    priors, sampling = read_priors(run), read_sampling(run)
    study = read_study(run, priors, part(run.progress, 0, 0.03), read_follow_up)
    model = cast(FollowUp, study.outcome), study.rows, study.terms.all, study.covariates
    fitting, intervals = part(run.progress, 0.03, 0.75), run.optional_integer("INTERVALS")
    fit = fit_survival(*model, priors, sampling, fitting, run.flag("SELECT"), intervals)
    fit.record(run)
    mapped, curves = map_effects(run, study, fit, "EFFECTS"), _curves(run, study, fit)
    report = draft_report(
        run, methods(study, fit), lambda progress: survival_report(study, fit, mapped, curves, progress)
    )
    run.progress(0.95, "Writing the results")
    columns = spread(fit.columns, study.used)
    write_beside(run, "OUTPUT", study.layer, columns, ratio_style(titled(fit, "Hazard ratio"), "hr", columns["hr"]))
    write_beside(run, "OUTLIERS", study.layer, columns, surprise_style(fit.outcome.size_name, columns["surprise"]))
    if study.targets:
        write_predictions(
            run, study.targets, titled(fit, "Predicted hazard ratio"), _predicted(run, study.targets, fit)
        )
    if curves:
        write_table(run, "CURVES", survival_table(curves), Style(titled(fit, "Survival curves")))
    write_effects(run, study, fit, mapped, "EFFECTS")
    run.results["N_EVENTS"] = int(np.nansum(fit.outcome.y))
    write_report(run, report)


def _curves(run: Run, study: Study, fit: Survival) -> list[SurvivalCurve]:
    if not (run.has("CURVES") or run.has("REPORT")):
        return []
    curves = list(map(run.progress.checked, standard_curves(fit, study.terms.mapped)))
    if targets := study.targets:
        for row, feature in enumerate(np.flatnonzero(targets.complete)[:_MOST_TARGET_CURVES]):
            at = targets.rows.take(slice(row, row + 1))
            curves.append(survival_curve(fit, "", f"target {targets.layer.ids[feature]}", at))
    return curves


def _predicted(run: Run, targets: NewRows, fit: Survival) -> dict[str, Array]:
    if not targets.rows.count:
        return {"pred": np.empty(0)}
    ratio = summarised(run, map(np.exp, fit.log_ratio_draws(targets.rows)))[0]
    return {"pred": ratio.median, "pred_sd": ratio.sd, "pred_lo": ratio.lower, "pred_hi": ratio.upper}
