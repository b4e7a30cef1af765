"""A family bound to data, some of which may be missing or suppressed."""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp

from ..arrays import Array
from .families import Binomial, Family
from .priors import Values


class Likelihood:
    """NaN in `y` is missing, or a count below `suppressed_below` if that is set. A size of 0 tells nothing.

    Methods take `eta` with the observations on its last axis. `centre` is the part of the predictor
    that the latent model leaves out, so that a Gaussian response far from zero loses no digits.
    """

    def __init__(self, family: Family, y: Array, size: Array, suppressed_below: int = 0, centre: float = 0.0) -> None:
        self.family, self.y, self.size, self.suppressed_below, self.centre = family, y, size, suppressed_below, centre
        self.observed = np.isfinite(y) & (size > 0)
        self.suppressed = np.isnan(y) & (size > 0) & (suppressed_below > 0)
        self.informative = self.observed | self.suppressed
        self._seen: Array | slice = slice(None) if self.observed.all() else np.flatnonzero(self.observed)
        self._hidden = np.flatnonzero(self.suppressed)
        self._data = y[self._seen] - centre, size[self._seen]
        self._constant = None if family.hyperparameters else self._normaliser({})

    def take(self, rows: Array | slice) -> Likelihood:
        return Likelihood(self.family, self.y[rows], self.size[rows], self.suppressed_below, self.centre)

    def start(self) -> Array:
        eta = np.zeros(len(self.y))
        if self.observed.any():
            near = self.family.start(*self._data)
            eta[:] = np.median(near)
            eta[self._seen] = near
        return eta

    def normaliser(self, values: Values) -> float:
        """What `kernel` leaves out of the log likelihood."""
        return self._normaliser(values) if self._constant is None else self._constant

    def kernel(self, eta: Array, values: Values) -> tuple[float, Array]:
        """The part of the log likelihood that depends on one predictor, and its gradient."""
        terms, seen_slope = self.family.kernel(*self._data, eta[self._seen], values)
        if isinstance(self._seen, slice):
            return terms.sum(), seen_slope
        total, slope = terms.sum(), np.zeros_like(eta)
        slope[self._seen] = seen_slope
        if len(self._hidden):
            hidden, shares, slopes = self._below_limit(eta, values)
            total += hidden.sum()
            slope[self._hidden] = (shares * slopes).sum(axis=0)
        return total, slope

    def curvature(self, eta: Array, values: Values) -> Array:
        curvature = np.zeros_like(eta)
        curvature[self._seen] = self.family.curvature(*self._data, eta[self._seen], values)
        if len(self._hidden):
            _, shares, slopes = self._below_limit(eta, values)
            each = self.family.curvature(self._counts(1)[0], self.size[self._hidden], eta[self._hidden], values)
            spread = (slopes - (shares * slopes).sum(axis=0)) ** 2
            curvature[self._hidden] = np.maximum((shares * (each - spread)).sum(axis=0), 0)
        return curvature

    def pointwise(self, eta: Array, values: Values) -> Array:
        """Each observation's log likelihood, with all constants; 0 where there is none."""
        terms = np.zeros(eta.shape)
        terms[..., self._seen] = self.family.log_density(*self._data, eta[..., self._seen], values)
        if len(self._hidden):
            terms[..., self._hidden] = self._below_limit(eta, values)[0]
        return terms

    def saturated(self, values: Values) -> float:
        """The log likelihood when every mean equals its observation. A suppressed count adds 0."""
        y, size = self._data
        with np.errstate(divide="ignore"):
            eta = self.family.link(y / size)
        return float(self.family.log_density(y, size, np.nan_to_num(eta, posinf=100, neginf=-100), values).sum())

    def risk(self, eta: Array) -> Array:
        return self.family.risk(eta + self.centre)

    def _normaliser(self, values: Values) -> float:
        return float(self.family.normaliser(*self._data, values).sum())

    def _counts(self, dimensions: int) -> tuple[Array, Array]:
        """The counts below the limit on a new first axis, and which of them can occur."""
        counts = np.arange(float(self.suppressed_below)).reshape(-1, *[1] * dimensions)
        possible = counts <= (self.size[self._hidden] if isinstance(self.family, Binomial) else np.inf)
        return counts * possible, possible

    def _below_limit(self, eta: Array, values: Values) -> tuple[Array, Array, Array]:
        """`log P(y < limit)`, the share of each count in it, and the slope of each count's log density."""
        counts, possible = self._counts(eta.ndim)
        size = self.size[self._hidden]
        kernels, slopes = self.family.kernel(counts, size, eta[..., self._hidden], values)
        terms = np.where(possible, kernels + self.family.normaliser(counts, size, values), -np.inf)
        total = logsumexp(terms, axis=0)
        return total, np.exp(terms - total), slopes
