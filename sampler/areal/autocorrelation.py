"""Global spatial autocorrelation (Cliff and Ord 1981)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from ..arrays import Array
from ..errors import InputError
from ..graphs.graph import Graph


class Test(NamedTuple):
    """A statistic with its moments under randomisation. `z` is positive where neighbours are alike."""

    statistic: float
    expectation: float
    variance: float
    z: float

    @property
    def p_value(self) -> float:
        """One-sided, for positive autocorrelation."""
        return float(ndtr(-self.z))


def row_standardised(graph: Graph) -> sparse.csr_matrix:
    return sparse.diags(1 / np.where(graph.degrees > 0, graph.degrees, 1)) @ graph.adjacency


def moran(values: Array, weights: sparse.spmatrix) -> Test:
    """Moran's I. Every area needs a neighbour."""
    n, centred = len(values), values - values.mean()
    if n < 4 or not centred.any():
        raise InputError("Autocorrelation needs four or more areas with neighbours, and values that differ.")
    s0, s1 = weights.sum(), (weights + weights.T).power(2).sum() / 2
    s2 = (np.asarray(weights.sum(axis=0) + weights.sum(axis=1).T) ** 2).sum()
    kurtosis = n * (centred**4).sum() / (centred @ centred) ** 2
    statistic, expectation = n / s0 * (centred @ (weights @ centred)) / (centred @ centred), -1 / (n - 1)
    square = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * s0**2) - kurtosis * (
        (n * n - n) * s1 - 2 * n * s2 + 6 * s0**2
    )
    variance = square / ((n - 1) * (n - 2) * (n - 3) * s0**2) - expectation**2
    z = (statistic - expectation) / math.sqrt(variance) if variance > 1e-14 else 0.0
    return Test(float(statistic), expectation, float(variance), float(z))


def residual_moran(residuals: Array, graph: Graph) -> Test | None:
    """Over the areas that have a residual and a neighbour with one; None where those are too few."""
    known = np.flatnonzero(np.isfinite(residuals))
    known = known[graph.subgraph(known).degrees > 0]
    if len(known) < 4 or not np.ptp(residuals[known]):
        return None
    return moran(residuals[known], row_standardised(graph.subgraph(known)))
