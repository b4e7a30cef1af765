"""Stationary Gaussian fields at scattered locations: exact, or in Vecchia's sparse approximation."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import pdist
from scipy.special import log_ndtr, ndtri_exp

from ..arrays import Array
from ..linalg.dense import NotPositiveDefinite, cholesky
from ..linalg.factor import log_product
from ..linalg.pattern import Pattern
from ..progress import Progress, silent
from .covariance import Covariance, Structure, Variogram
from .interpolation import Interpolated
from .priors import Exponential, Hyperparameter, Prior, Values
from .terms import Term
from .vecchia import coarse_to_fine, earlier_neighbours, regressions

JITTER = 1e-6
"""This share of the field's variance is independent, which keeps smooth models positive definite."""

_STEPS_TO_THE_MEAN, _FOLD_SHARPNESS = 3.0, 5.0


@dataclass(frozen=True)
class LogRange(Prior):
    """`1 / range` is Exponential, and the range is below `short` with probability 0.05 (Fuglstad et al. 2019)."""

    short: float

    def value(self, theta: float) -> float:
        return math.log(self.short * math.log(20)) - math.log(-float(log_ndtr(theta)))

    def theta(self, value: float) -> float:
        return float(ndtri_exp(-self.short * math.log(20) * math.exp(-value)))

    def stated_log_density(self, values: Array) -> Array:
        return -self.short * math.log(20) * np.exp(-values)

    def __str__(self) -> str:
        return f"1 / range Exponential, with probability 0.05 of a range below {self.short:.4g}"


@dataclass(frozen=True)
class Folded(Exponential):
    """The same prior, moved on the sd's own scale. `theta` and `-theta` share each value's density.

    Data often bound a nugget well from above but allow 0. Stretched over the real line, that is a narrow peak
    with a long tail, where chains stick.
    """

    def value(self, theta: float) -> float:
        return abs(theta) / (_STEPS_TO_THE_MEAN * self.rate)

    def theta(self, value: float) -> float:
        return value * _STEPS_TO_THE_MEAN * self.rate

    def log_density(self, theta: float) -> float:
        return float(log_ndtr(_FOLD_SHARPNESS * theta)) - self.rate * self.value(theta)


def as_nugget(sd: Hyperparameter) -> Hyperparameter:
    """The same hyperparameter, sampled on a scale that suits an sd which may be near 0."""
    return replace(sd, prior=Folded(sd.prior.rate)) if isinstance(sd.prior, Exponential) else sd


@dataclass(frozen=True)
class Kernel:
    """`shape` gives the model, its kappa and its anisotropy. A `nugget` adds an independent effect per location."""

    shape: Structure
    sd: Hyperparameter
    log_range: Hyperparameter
    nugget: Hyperparameter | None = None

    def isotropic(self, points: Array) -> Array:
        """The coordinates in which `covariance` holds."""
        return replace(self.shape, range=1.0).stretched(points)

    def covariance(self, values: Values) -> Covariance:
        psill, scale = values[self.sd.name] ** 2, math.exp(values[self.log_range.name])
        nugget = JITTER * psill + (values[self.nugget.name] ** 2 if self.nugget else 0.0)
        structure = Structure(self.shape.model, psill, scale, self.shape.kappa)
        return Covariance(Variogram(nugget, (structure,)), np.empty((0, 2)))


class PointField(Term):
    """An effect at each of some distinct locations. `points` holds them in the kernel's isotropic coordinates."""

    name = "field"
    keep = True

    def __init__(self, design: Any, points: Array, kernel: Kernel) -> None:
        self.design, self.points, self.kernel = design, kernel.isotropic(points), kernel
        self.hyperparameters = (kernel.sd, *([kernel.nugget] if kernel.nugget else []), kernel.log_range)

    def precision(self, values: Values) -> tuple[Array, float]:
        """Without a nugget, the sd only scales a precision that is a smooth function of the range."""
        kernel = self.kernel
        if kernel.nugget:
            return self.exact_precision(kernel.covariance(values))
        log_range, variance = values[kernel.log_range.name], values[kernel.sd.name] ** 2
        unit = self._by_range(log_range) if kernel.log_range.prior else self._at_held_range
        return unit[1:] / variance, unit[0] - self.pattern.size * math.log(variance)

    @abstractmethod
    def exact_precision(self, covariance: Covariance) -> tuple[Array, float]: ...

    def _at_unit_sd(self, log_range: float) -> Array:
        values = {self.kernel.sd.name: 1.0, self.kernel.log_range.name: log_range}
        entries, log_determinant = self.exact_precision(self.kernel.covariance(values))
        return np.append(log_determinant, entries)

    @cached_property
    def _by_range(self) -> Interpolated:
        return Interpolated(self._at_unit_sd, len(self.pattern.rows), self.kernel.log_range.start)

    @cached_property
    def _at_held_range(self) -> Array:
        return self._at_unit_sd(self.kernel.log_range.start)


class DenseField(PointField):
    def __init__(self, design: Any, points: Array, kernel: Kernel) -> None:
        super().__init__(design, points, kernel)
        self.pattern = Pattern.full(len(points))
        self._slots = self.pattern.columns * len(points) + self.pattern.rows
        self._lags = np.zeros(len(self._slots))
        self._lags[self.pattern.rows != self.pattern.columns] = pdist(self.points)

    def exact_precision(self, covariance: Covariance) -> tuple[Array, float]:
        size = self.pattern.size
        (structure,), matrix = covariance.structures, np.zeros(size * size)
        matrix[self._slots] = structure.psill * structure.correlation(self._lags / structure.range)
        matrix[:: size + 1] += covariance.nugget
        lower = cholesky(matrix.reshape(size, size).T)
        log_determinant = -2 * log_product(lower.diagonal())
        return lapack.dpotri(lower, lower=1, overwrite_c=1)[0].T.take(self._slots), log_determinant


class VecchiaField(PointField):
    """Each location is regressed on at most `neighbours` earlier ones, in an order from coarse to fine."""

    def __init__(
        self, design: Any, points: Array, kernel: Kernel, neighbours: int, progress: Progress = silent
    ) -> None:
        super().__init__(design, points, kernel)
        self.neighbours, order = neighbours, coarse_to_fine(self.points)
        self._ordered = self.points[order]
        self._earlier = earlier_neighbours(self._ordered, neighbours, progress)
        # A missing neighbour has no weight, so the location itself can stand in for it.
        members = np.column_stack([order, np.where(self._earlier >= 0, order[self._earlier], order[:, None])])
        self._pairs = first, second = np.tril_indices(neighbours + 1)
        self.pattern, self._slots = Pattern.merge(len(order), members.T[first].ravel(), members.T[second].ravel())

    def exact_precision(self, covariance: Covariance) -> tuple[Array, float]:
        weights, variances = regressions(covariance, covariance.nugget, self._ordered, self._ordered, self._earlier)
        if not variances.min() > 0:
            raise NotPositiveDefinite
        root = np.vstack([np.ones(len(weights)), -weights.T]) / np.sqrt(variances)
        products = root[self._pairs[0]] * root[self._pairs[1]]
        return np.bincount(self._slots, products.ravel(), len(self.pattern.rows)), -float(np.log(variances).sum())
