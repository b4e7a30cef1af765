"""Leaves each location out of a fitted field, by integrated importance sampling (Li et al. 2016).

Plain importance sampling fails where data decide their own effect. Here a location's effect is integrated out,
given those of the others, so that the weights stay tame.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import softmax

from ..arrays import Array, blocks
from ..model.priors import Values
from ..progress import Progress, silent
from .bayesian import FieldFit
from .predictive import risk_moments
from .validation import CrossValidation

FEW_EFFECTIVE_DRAWS = 20
_NEWTON_STEPS = 30


def leave_locations_out(fit: FieldFit, progress: Progress = silent) -> tuple[CrossValidation, Array]:
    """Each row's value, or count over size, predicted from the other locations; and its effective number of draws."""
    model, pattern = fit.posterior.draws.model, fit.field.pattern
    chosen = fit.spaced(int(np.clip(2e7 / len(pattern.rows), 300, 1000)))
    hyperparameters, coefficients = fit.flat("hyperparameters", chosen), fit.flat("fixed", chosen)
    names, rows = [h.name for h in model.hyperparameters], np.flatnonzero(model.likelihood.observed)
    means, variances, log_weights = np.empty((3, len(chosen), pattern.size))
    on_diagonal, design = np.flatnonzero(pattern.rows == pattern.columns), model.fixed.design[rows]
    for draw, field in enumerate(fit.flat("field", chosen)):
        progress(0.9 * draw / len(chosen), "Cross-validating")
        values = dict(zip(names, hyperparameters[draw].tolist()))
        entries = fit.field.precision(values)[0]
        variances[draw] = 1 / entries[on_diagonal]
        means[draw] = field - variances[draw] * pattern.times(entries, field)
        trend = design @ coefficients[draw]
        log_weights[draw] = -_log_evidence(fit, rows, trend, field, means[draw], variances[draw], values)
    # Truncation bounds the variance of the estimates (Ionides 2008).
    weights = np.minimum(softmax(log_weights, axis=0), 1 / math.sqrt(len(chosen)))
    weights /= weights.sum(axis=0)

    mean, sd = np.empty((2, len(rows)))
    noise = hyperparameters[:, [names.index("sd_nugget")]] ** 2
    for span in blocks(len(rows), len(chosen)):
        progress(0.9 + 0.1 * span.start / len(rows), "Cross-validating")
        at, size = fit.location[rows[span]], model.likelihood.size[rows[span]]
        eta = means[:, at] + coefficients @ design[span].T + model.likelihood.centre
        risk, spread = risk_moments(model.likelihood.family, eta, variances[:, at])
        if not fit.outcome.is_gaussian:
            noise = (risk - (risk**2 + spread if fit.outcome.is_proportion else 0)) / size
        mean[span] = (weights[:, at] * risk).sum(axis=0)
        sd[span] = np.sqrt((weights[:, at] * (spread + noise + (risk - mean[span]) ** 2)).sum(axis=0))
    observed, effective = fit.outcome.raw[rows], 1 / (weights**2).sum(axis=0)
    return CrossValidation(rows, observed, mean, sd, (observed - mean) / sd), effective[fit.location[rows]]


def _log_evidence(
    fit: FieldFit, rows: Array, trend: Array, start: Array, mean: Array, variance: Array, values: Values
) -> Array:
    """Of each location's data under a normal effect, by Laplace's method, which is exact for Gaussian data."""
    likelihood, at, effect = fit.posterior.draws.model.likelihood, fit.location[rows], start
    family, data = likelihood.family, (likelihood.y[rows] - likelihood.centre, likelihood.size[rows])
    for _ in range(_NEWTON_STEPS):
        eta = trend + effect[at]
        curvature = np.bincount(at, family.curvature(*data, eta, values), len(mean)) + 1 / variance
        slope = np.bincount(at, family.kernel(*data, eta, values)[1], len(mean)) - (effect - mean) / variance
        if (slope**2 / curvature).max() < 1e-4:
            break
        effect = effect + (slope / curvature if family.is_gaussian else np.clip(slope / curvature, -1, 1))
    fitted = np.bincount(at, family.log_density(*data, trend + effect[at], values), len(mean))
    return fitted - 0.5 * ((effect - mean) ** 2 / variance + np.log(variance * curvature))
