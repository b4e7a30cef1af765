"""Gamma and beta priors for the areas' risks, fitted by marginal maximum likelihood."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from ..arrays import Array
from ..progress import Progress, silent

_STIRLING_FROM = 1e3
_NEGLIGIBLE_GAIN = 1e-6


@dataclass(frozen=True)
class Conjugate:
    """A beta or gamma prior, worth `weight` trials or expected cases. An infinite weight is a variance of 0."""

    mean: float
    weight: float
    is_beta: bool

    @property
    def variance(self) -> float:
        return self.mean * (1 - self.mean) / (self.weight + 1) if self.is_beta else self.mean / self.weight

    @property
    def parameters(self) -> tuple[float, float]:
        """Alpha and beta, or shape and rate."""
        return self.mean * self.weight, (1 - self.mean) * self.weight if self.is_beta else self.weight

    def posterior(self, y: Array, size: Array) -> Any:
        first, second = self.parameters
        if self.is_beta:
            return stats.beta(first + y, second + size - y)
        return stats.gamma(first + y, scale=1 / (second + size))

    def log_likelihood(self, y: Array, size: Array) -> float:
        """As that of one common risk plus a correction, which stays accurate as the variance vanishes."""
        (first, second), mean, weight = self.parameters, self.mean, self.weight
        if self.is_beta:
            choose = -np.log1p(size) - special.betaln(y + 1, size - y + 1)
            terms = choose + special.xlogy(y, mean) + special.xlog1py(size - y, -mean)
            if math.isfinite(weight):
                terms += _rising(first, y) + _rising(second, size - y) - _rising(weight, size)
        else:
            terms = special.xlogy(y, mean * size) - special.gammaln(y + 1)
            terms += _rising(first, y) - (first + y) * np.log1p(size / weight) if weight < math.inf else -mean * size
        return float(terms.sum())


def _rising(start: float, steps: Array) -> Array:
    """log(start (start + 1) ... (start + steps - 1) / start^steps)."""
    if start < _STIRLING_FROM:
        return special.gammaln(start + steps) - special.gammaln(start) - steps * math.log(start)
    return (start + steps - 0.5) * np.log1p(steps / start) - steps - steps / (12 * start * (start + steps))


def _with_best_mean(y: Array, size: Array, weight: float, is_beta: bool) -> Conjugate:
    """The root of the score at a fixed weight. The likelihood is concave in the mean."""

    def prior(link: float) -> Conjugate:
        return Conjugate(float(special.expit(link)) if is_beta else math.exp(link), weight, is_beta)

    def score(link: float) -> float:
        first, second = prior(link).parameters
        against = special.psi(second + size - y) - special.psi(second) if is_beta else np.log1p(size / weight)
        return float((special.psi(first + y) - special.psi(first) - against).sum())

    pooled = y.sum() / size.sum()
    centre = special.logit(pooled) if is_beta else math.log(pooled)
    reach = 1.0
    while score(centre - reach) * score(centre + reach) > 0:
        reach += 2
    return prior(optimize.brentq(score, centre - reach, centre + reach, xtol=1e-10))


def fit_conjugate(y: Array, size: Array, is_beta: bool, progress: Progress = silent) -> Conjugate:
    """For sizes above 0. A grid comes first, since the profile likelihood can have two peaks.

    >>> fit_conjugate(np.array([10.0, 20]), np.array([5.0, 10]), is_beta=False)
    Conjugate(mean=2.0, weight=inf, is_beta=False)
    """
    common = Conjugate(float(y.sum() / size.sum()), math.inf, is_beta)
    if np.ptp(y / size) == 0:
        return common

    def loss(log_weight: float) -> float:
        progress(0.5, "Fitting the prior")
        return -_with_best_mean(y, size, math.exp(log_weight), is_beta).log_likelihood(y, size)

    grid = np.arange(math.log(1e-4 * size.min()), math.log(1e6 * size.max()), 1.0)
    start = grid[np.argmin([loss(each) for each in grid])]
    found = optimize.minimize_scalar(loss, bounds=(start - 1, start + 1), method="bounded", options={"xatol": 1e-9})
    if -found.fun <= common.log_likelihood(y, size) + _NEGLIGIBLE_GAIN:
        return common
    return _with_best_mean(y, size, math.exp(found.x), is_beta)
