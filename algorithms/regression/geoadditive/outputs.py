"""The outputs of a geoadditive regression."""

from collections.abc import Iterable

import numpy as np

from ....sampler.arrays import Array
from ....sampler.diagnostics.checks import record_convergence
from ....sampler.model.outcome import Outcome
from ....sampler.regression.geoadditive import Geoadditive, class_columns
from ...kit.outputs.report import draft_report, write_report
from ...kit.outputs.vector import write_beside
from ...kit.run import Run
from ...kit.styles.classes import difference_style, surprise_style
from ..effects import summarised
from ..outputs import map_effects, spread, write_effects, write_predictions
from ..study import NewRows, Study
from ..styles import titled
from .inputs import class_names
from .report import geoadditive_report, methods


def write_geoadditive(run: Run, study: Study, fit: Geoadditive) -> None:
    run.note(*fit.notes)
    run.warn(*fit.doubts)
    fit.checks.influence.record(run, fit.outcome.name, fit.outcome.y, fit.outcome.ids, run.flag("ROBUST"))
    record_convergence(run, fit.posterior)
    mapped, fitted, draws = map_effects(run, study, fit, "CURVES"), _fitted(run, fit), fit.posterior.draws
    classes = _classes(run, fit, map(draws.predictor, draws.row_blocks()))
    report = draft_report(
        run, methods(study, fit), lambda progress: geoadditive_report(study, fit, fitted, classes, mapped, progress)
    )
    run.progress(0.95, "Writing the results")
    columns = {"fitted": fitted + bool(classes), "residual": fit.outcome.y - fitted}
    columns = spread(columns | classes | fit.checks.influence.columns, study.used)
    styles = (
        difference_style(titled(fit, "Residuals"), "residual", columns["residual"]),
        surprise_style(fit.outcome.name, columns["surprise"]),
    )
    for name, style in zip(("OUTPUT", "OUTLIERS"), styles):
        write_beside(run, name, study.layer, columns, style, _aliases(fit.outcome))
    if study.targets:
        predicted = _predicted(run, study.targets, fit)
        write_predictions(run, study.targets, titled(fit, "Predictions"), predicted, _aliases(fit.outcome))
    write_effects(run, study, fit, mapped, "CURVES")
    write_report(run, report)


def _fitted(run: Run, fit: Geoadditive) -> Array:
    """REML plugs in its estimate, as mgcv does."""
    draws, sizes = fit.posterior.draws, fit.outcome.sizes
    family, centre = draws.model.likelihood.family, draws.model.likelihood.centre
    if fit.posterior.sampling.inference == "reml":
        return family.expectation(sizes, draws.mean_predictor + centre, draws.mean_values)
    spans = map(run.progress.checked, draws.row_blocks())
    means = (family.expectation(sizes[rows], draws.predictor(rows) + centre, draws.values) for rows in spans)
    return np.concatenate([each.mean(axis=(0, 1)) for each in means])


def _classes(run: Run, fit: Geoadditive, predictor_blocks: Iterable[Array]) -> dict[str, Array]:
    if not (columns := class_columns(fit.posterior.draws, map(run.progress.checked, predictor_blocks))):
        return {}
    chances, names = np.array(list(columns.values())), np.array([*class_names(fit.outcome), None])
    return columns | {"likeliest": names[np.where(np.isnan(chances[0]), -1, chances.argmax(axis=0))]}


def _aliases(outcome: Outcome) -> dict[str, str]:
    return {f"p_{number}": f"Probability of {name}" for number, name in enumerate(class_names(outcome), 1)}


def _predicted(run: Run, targets: NewRows, fit: Geoadditive) -> dict[str, Array]:
    """Per unit of exposure. Ordered classes count from 1."""
    names, draws = ("pred", "pred_sd", "pred_lo", "pred_hi"), fit.posterior.draws
    if not targets.rows.count:
        return dict.fromkeys(names, np.empty(0))
    family, first = draws.model.likelihood.family, bool(fit.outcome.classes)
    means = (first + family.expectation(np.ones(1), eta, draws.values) for eta in fit.predictor_draws(targets.rows))
    mean = summarised(run, means)[0]
    # The median of mirrored draws is REML's plug-in estimate.
    centre = mean.median if fit.posterior.sampling.inference == "reml" else mean.mean
    columns = dict(zip(names, (centre, mean.sd, mean.lower, mean.upper)))
    if targets.sizes is not None:
        columns["fitted"] = centre * targets.sizes[targets.complete]
    return columns | _classes(run, fit, fit.predictor_draws(targets.rows))
