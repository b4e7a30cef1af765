"""The maps of standardised rates."""

from dataclasses import replace

import numpy as np

from ....sampler.standardised.rates import StandardisedRates
from ...kit.styles.classes import Style, exceedance_style, ratio_style
from ...kit.styles.subjects import Subject


def rate_map(rates: StandardisedRates, field: str) -> Style:
    """Direct and smoothed rates share their classes, so that the two maps can be compared."""
    kind = "Direct" if field == "asr" else "Smoothed"
    title = f"{kind} rate per {rates.exceedance.rates_per:,.10g} ({rates.name}, {rates.weights.name})"
    both = np.concatenate([rates.columns[name] for name in ("asr", "rate") if name in rates.columns])
    style = ratio_style(title, field, rates.columns["rate" if rates.smoothed else "asr"], rates.whole["asr"] or 1.0)
    first, *inner, last = style.classes
    classes = first._replace(lower=0.0), *inner, last._replace(upper=max(last.upper, float(np.nanmax(both, initial=0))))
    return replace(style, classes=classes, has_missing=not np.isfinite(rates.columns[field]).all())


def threshold_of(rates: StandardisedRates) -> str:
    threshold = rates.exceedance.threshold
    return "the whole map's" if threshold is None else f"{threshold:,.4g}"


def raised_map(rates: StandardisedRates) -> Style:
    return exceedance_style(f"P(rate > {threshold_of(rates)}) ({rates.name})", "p_exceed", rates.columns["p_exceed"])


def rate_subject(rates: StandardisedRates) -> Subject:
    if not rates.smoothed:
        return Subject.of(rate_map(rates, "asr"), rates.columns)
    per, threshold = rates.exceedance.rates_per, rates.exceedance.threshold
    return Subject.of(
        rate_map(rates, "rate"),
        rates.columns,
        exceedance=raised_map(rates),
        threshold=rates.whole["asr"] if threshold is None else threshold,
        quantity=f"rate per {per:,.10g}",
        raw="asr",
        draws_per=per,
    )
