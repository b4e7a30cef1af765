"""The report of a geoadditive regression."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....sampler.arrays import Array
from ....sampler.progress import Progress
from ....sampler.regression.geoadditive import Geoadditive
from ...kit.report import inference
from ...kit.report.builder import Report
from ...kit.report.figures import label
from ...kit.styles.charts import BLUE, GREY
from ..effects import Mapped
from ..report import close, effect_sections, opening, predictor_methods
from ..study import Study
from .inputs import class_names

_LINKS = {"gaussian": "identity", "binomial": "logit", "probit": "probit", "ordinal": "cumulative logit"}
_MOST_DOTS, _MOST_PANELS = 3000, 4


def geoadditive_report(
    study: Study, fit: Geoadditive, fitted: Array, classes: Mapping[str, Array], mapped: Mapped, progress: Progress
) -> Report:
    """`classes` has the probabilities of ordered classes."""
    outcome, likelihood = fit.outcome, fit.posterior.draws.model.likelihood
    extent = f"{fit.rows.count:,} rows · {likelihood.family.name}"
    report = opening(f"Geoadditive regression of {outcome.name}", extent, study, fit, progress)
    effect_sections(report, study, fit, mapped)
    if classes:
        above = 1 - np.cumsum([classes[f"p_{k}"] for k in range(1, len(outcome.classes))], axis=0)
        events = {f"Above {name}": (outcome.y > k, above[k]) for k, name in enumerate(class_names(outcome)[:-1])}
        _calibration_section(report, fit, dict(list(events.items())[:: 1 + (len(events) - 1) // _MOST_PANELS]))
    elif fit.is_bernoulli:
        _calibration_section(report, fit, {"Calibration": (outcome.y, fitted)})
    else:
        _fit_section(report, fit, fitted)
    return close(report, study, fit, mapped, deviance=not likelihood.is_categorical)


def _fit_section(report: Report, fit: Geoadditive, fitted: Array) -> None:
    check = fit.checks.predictive
    report.section("Does the model fit?")
    caption = (
        "Left: a bend or a funnel shows misfit. Middle: so does a p near 0 or 1. Right: a hump is normal, and a U or "
        "a slope shows misfit."
    )
    shown = slice(None, None, 1 + len(fitted) // _MOST_DOTS)
    with report.figure(caption, 1, 3) as ((residuals, scatter, ranks),):
        residuals.plot(fitted[shown], check.residuals[shown], ".", color=BLUE, alpha=0.4, markersize=3)
        residuals.axhline(0, color=GREY, linewidth=0.8)
        label(residuals, "Residuals", "Fitted value", "Pearson residual")
        inference.draw_predictive(scatter, ranks, check)


def _calibration_section(report: Report, fit: Geoadditive, events: Mapping[str, tuple[Array, Array]]) -> None:
    """Chi-squared says little about rows of 0 and 1, so rows are grouped by the fitted probability of each event."""
    # Ties fall at random, since a file is often sorted by its response.
    seen = np.random.default_rng(fit.posterior.sampling.seed).permutation(np.flatnonzero(np.isfinite(fit.outcome.raw)))
    report.section("Does the model fit?")
    caption = (
        "Rows in groups of equal size, by fitted probability, with 95% Wilson intervals. They should cross the "
        "diagonal. A somewhat steeper rise is normal, since the same rows made the fit and smoothing shrinks it."
    )
    with report.figure(caption, 1, len(events), 3.8, min(5.2 * len(events), 9.6)) as (panels,):
        for axes, (title, (happened, fitted)) in zip(panels, events.items()):
            ranked = seen[np.argsort(fitted[seen], kind="stable")]
            groups = np.array_split(ranked, int(np.clip(len(seen) // 20, 1, 10)))
            expected, observed = (np.array([values[rows].mean() for rows in groups]) for values in (fitted, happened))
            _draw_calibration(axes, expected, observed, np.array([len(rows) for rows in groups]))
            label(axes, title, "Mean fitted probability", "Share of cases")


def _draw_calibration(axes: Any, expected: Array, observed: Array, counts: Array) -> None:
    prior = 1.96**2 / counts
    middle = (observed + prior / 2) / (1 + prior)
    half = np.sqrt(prior * observed * (1 - observed) + prior**2 / 4) / (1 + prior)
    axes.vlines(expected, middle - half, middle + half, color=BLUE, linewidth=1)
    axes.plot(expected, observed, "o", color=BLUE, markersize=4)
    axes.axline((expected.mean(),) * 2, slope=1, color=GREY, linewidth=0.8)


def methods(study: Study, fit: Geoadditive) -> str:
    outcome, likelihood = fit.outcome, fit.posterior.draws.model.likelihood
    role = "trials" if outcome.is_proportion else "exposure"
    size = "" if outcome.size is None else f' and "{outcome.size_name}" as {role}'
    return (
        f'The field "{outcome.name}" of {fit.rows.count:,} rows was modelled as {likelihood.family.name}, with the '
        f"{_LINKS.get(outcome.family, 'log')} link{size}, in a geoadditive regression (Fahrmeir, Kneib and Lang 2004)."
    ) + predictor_methods(study, fit)
