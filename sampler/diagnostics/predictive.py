"""Posterior predictive checks (Gelman, Meng and Stern 1996)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..inference.posterior import Draws
from ..progress import Progress, silent

_REPLICATES = 400


@dataclass(frozen=True, eq=False)
class PredictiveCheck:
    """Pearson's chi-squared of the data and of data simulated from each of some draws.

    `pit` is each observation's mid-rank among its replicates; `residuals` are Pearson's, at the mean
    predictor. Both are NaN where nothing was observed. `zeros` counts the zeros of each replicate.
    """

    observed: Array
    replicated: Array
    zeros: Array
    pit: Array
    residuals: Array

    @property
    def p_value(self) -> float:
        """Near 0 the data vary more than the model allows; near 1, less."""
        return float((self.replicated >= self.observed).mean())


def predictive_check(draws: Draws, seed: int, progress: Progress = silent) -> PredictiveCheck:
    likelihood, rng = draws.model.likelihood, np.random.default_rng(seed)
    family, rows = likelihood.family, np.flatnonzero(likelihood.observed)
    y, size = likelihood.y[rows] - likelihood.centre, likelihood.size[rows]
    chosen = np.unique(np.linspace(0, draws.count - 1, _REPLICATES).astype(int))
    statistics, ranks = list[list[float]](), np.zeros(len(rows))
    for chain, draw in zip(*np.unravel_index(chosen, draws.shape)):
        progress(len(statistics) / len(chosen), "Checking the fit")
        eta = draws.arrays["predictor"][chain, draw, rows] + draws.origin[rows]
        values = {name: float(value[chain, draw, 0]) for name, value in draws.values.items()}
        mean, variance = size * family.risk(eta), np.maximum(family.variance(size, eta, values), 1e-300)
        replicate = family.simulate(rng, size, eta, values)
        statistics.append([*(((data - mean) ** 2 / variance).sum() for data in (y, replicate)), (replicate == 0).sum()])
        ranks += (replicate < y) + 0.5 * (replicate == y)
    pit, residuals = np.full((2, len(likelihood.y)), np.nan)
    eta = draws.mean_predictor[rows]
    pit[rows] = ranks / len(chosen)
    residuals[rows] = (y - size * family.risk(eta)) / np.sqrt(family.variance(size, eta, draws.mean_values))
    observed, replicated, zeros = np.transpose(statistics)
    return PredictiveCheck(observed, replicated, zeros, pit, residuals)
