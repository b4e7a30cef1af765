"""The two maps of a fitted disease model."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ....sampler.areal.diseasemap import DiseaseMap
from ....sampler.areal.estimates import Estimates
from ....sampler.arrays import Array
from .classes import Style, difference_style, exceedance_style, ratio_style
from .subjects import Subject


def risk_name(fit: DiseaseMap | Estimates) -> str:
    """What the risk is called for this outcome: relative risk, rate, probability or mean."""
    outcome = fit.outcome
    if outcome.is_gaussian or outcome.is_proportion:
        return "mean" if outcome.is_gaussian else "probability"
    return "rate" if fit.is_rate else "relative risk"


def show_threshold(fit: DiseaseMap | Estimates) -> str:
    if "rate" in fit.columns:
        return f"{fit.threshold * fit.rates_per:,.4g} per {fit.rates_per:,.10g}"
    return f"{fit.threshold:.4g}"


def _subject(fit: DiseaseMap | Estimates) -> str:
    approximate = fit.is_approximate if isinstance(fit, Estimates) else fit.posterior.sampling.is_approximate
    return fit.outcome.name + ", approximate" * approximate


def risk_map(fit: DiseaseMap | Estimates) -> Style:
    """The style of the risks: by the mean, or by the median where some area's risk has no mean."""
    has_means = "risk_med" not in fit.columns or np.isfinite(fit.columns["risk_mean"]).all()
    field = "risk_mean" if has_means else "risk_med"
    name, outcome = risk_name(fit), fit.outcome
    title = f"{name.capitalize()} ({_subject(fit)})"
    if "rate" in fit.columns:
        title = f"Rate per {fit.rates_per:,.10g} ({_subject(fit)})"
        return ratio_style(title, "rate", fit.columns["rate"], outcome.pooled * fit.rates_per)
    if outcome.is_gaussian or (outcome.is_proportion and outcome.pooled > 0.2):
        return difference_style(title, field, fit.columns[field], outcome.pooled)
    return ratio_style(
        title, field, fit.columns[field], 1 if name == "relative risk" else outcome.pooled or fit.threshold
    )


def exceedance_map(fit: DiseaseMap | Estimates) -> Style:
    title = f"P({risk_name(fit)} > {show_threshold(fit)}) ({_subject(fit)})"
    return exceedance_style(title, "p_exceed", fit.columns["p_exceed"])


def risk_subject(fit: DiseaseMap | Estimates, has_draws: bool = True) -> Subject:
    """`has_draws` says whether the run's draws file, if any, holds these very risks."""
    columns, is_rate = fit.columns, "rate" in fit.columns
    per = fit.rates_per if is_rate else 1.0
    return Subject.of(
        risk_map(fit),
        columns,
        exceedance=exceedance_map(fit) if "p_exceed" in columns else None,
        threshold=fit.threshold * per,
        quantity=f"rate per {per:,.10g}" if is_rate else risk_name(fit),
        raw="direct" if "direct" in columns else "smr",
        raw_per=per,
        counts=(fit.outcome.name, *[fit.outcome.size_name] * (fit.outcome.size is not None)),
        draws_per=per * has_draws,
    )


def against_map(style: Style, columns: Mapping[str, Array]) -> Subject:
    """For the areas' own effects in a larger model, as ratios to the whole map's."""
    raised = exceedance_style("P(above the whole map's)", "p_exceed", columns["p_exceed"])
    return Subject.of(style, columns, exceedance=raised, threshold=1.0)
