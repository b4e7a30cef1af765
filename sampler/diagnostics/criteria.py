"""DIC, WAIC and LOO, all on the deviance scale, where lower is better."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..inference.posterior import Draws
from ..progress import Progress, silent
from .psis import leave_one_out


@dataclass(frozen=True, eq=False)
class Criterion:
    """`pointwise` has the part of each observation that has a likelihood."""

    pointwise: Array
    effective_parameters: float

    def __sub__(self, other: Criterion) -> Criterion:
        """For the same observations. Its standard error is that of the paired difference."""
        return Criterion(self.pointwise - other.pointwise, self.effective_parameters - other.effective_parameters)

    @property
    def value(self) -> float:
        return float(self.pointwise.sum())

    @property
    def standard_error(self) -> float:
        return float(np.sqrt(len(self.pointwise) * self.pointwise.var()))


@dataclass(frozen=True, eq=False)
class Criteria:
    """`rows` are the observations that have a likelihood; `saturated_deviance` is a posterior mean."""

    rows: Array
    dic: Criterion
    waic: Criterion
    loo: Criterion
    saturated_deviance: float
    pareto_k: Array
    k_limit: float

    @property
    def unreliable(self) -> Array:
        """The observations for which LOO cannot be trusted."""
        return self.rows[~(self.pareto_k <= self.k_limit)]


def criteria(draws: Draws, efficiency: float = 1.0, progress: Progress = silent) -> Criteria:
    """Spiegelhalter et al. (2002), with the mean predictor plugged in; Vehtari, Gelman and Gabry (2017)."""
    likelihood = draws.model.likelihood

    def scores(block: slice) -> list[Array]:
        terms = draws.log_likelihood(block).reshape(draws.count, -1).T[likelihood.informative[block]]
        terms = np.ascontiguousarray(terms)
        peak = terms.max(axis=1)
        predictive = peak + np.log(np.exp(terms - peak[:, None]).mean(axis=1))
        with np.errstate(all="ignore"):
            return [terms.mean(axis=1), terms.var(axis=1), predictive, *leave_one_out(terms, efficiency)]

    parts = draws.by_blocks(scores, progress, "Computing DIC, WAIC and LOO")
    mean, variance, predictive, left_out, pareto_k = np.concatenate(parts, axis=1)
    plugged = likelihood.pointwise(draws.mean_predictor, draws.mean_values)[likelihood.informative]
    return Criteria(
        rows=np.flatnonzero(likelihood.informative),
        dic=Criterion(2 * plugged - 4 * mean, 2 * (plugged - mean).sum()),
        waic=Criterion(2 * (variance - predictive), variance.sum()),
        loo=Criterion(-2 * left_out, (predictive - left_out).sum()),
        saturated_deviance=2 * (likelihood.saturated(draws.mean_values) - mean.sum()),
        pareto_k=pareto_k,
        k_limit=min(1 - 1 / math.log10(draws.count), 0.7),
    )
