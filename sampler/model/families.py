"""Distributions of a response `y` given its predictor `eta`.

`size` is the expected count, the exposure or the number of trials. `eta` leaves out the offset
`log(size)`. Arguments broadcast, so one call serves one draw or many.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Array
from .priors import Hyperparameter, Values


class Family(ABC):
    name: str
    is_gaussian = False
    moves_predictor = False  # Whether its hyperparameters take part in the mean.

    @property
    def hyperparameters(self) -> tuple[Hyperparameter, ...]:
        return ()

    @abstractmethod
    def kernel(self, y: Array, size: Array, eta: Array, values: Values) -> tuple[Array, Array]:
        """The part of the log density that depends on `eta`, and its derivative."""

    @abstractmethod
    def normaliser(self, y: Array, size: Array, values: Values) -> Array:
        """The rest of the log density."""

    @abstractmethod
    def curvature(self, y: Array, size: Array, eta: Array, values: Values) -> Array:
        """Minus the second derivative of the log density."""

    @abstractmethod
    def risk(self, eta: Array) -> Array:
        """The inverse link. The mean of `y` is `size` times this."""

    @abstractmethod
    def link(self, risk: Array) -> Array: ...

    @abstractmethod
    def variance(self, size: Array, eta: Array, values: Values) -> Array: ...

    @abstractmethod
    def simulate(self, rng: np.random.Generator, size: Array, eta: Array, values: Values) -> Array: ...

    def start(self, y: Array, size: Array) -> Array:
        """A predictor near the data: the raw rates, drawn a little towards the pooled one."""
        pooled = (y.sum() + 0.5) / (size.sum() + 1)
        return self.link((y + 1) / (size + 1 / pooled))

    def log_density(self, y: Array, size: Array, eta: Array, values: Values) -> Array:
        return self.kernel(y, size, eta, values)[0] + self.normaliser(y, size, values)


class Poisson(Family):
    name = "Poisson"

    def kernel(self, y: Array, size: Array, eta: Array, values: Values) -> tuple[Array, Array]:
        mean = size * np.exp(eta)
        return y * eta - mean, y - mean

    def normaliser(self, y: Array, size: Array, values: Values) -> Array:
        return y * np.log(size) - special.gammaln(y + 1)

    def curvature(self, y: Array, size: Array, eta: Array, values: Values) -> Array:
        return size * np.exp(eta)

    def risk(self, eta: Array) -> Array:
        return np.exp(eta)

    def link(self, risk: Array) -> Array:
        return np.log(risk)

    def variance(self, size: Array, eta: Array, values: Values) -> Array:
        return size * np.exp(eta)

    def simulate(self, rng: np.random.Generator, size: Array, eta: Array, values: Values) -> Array:
        return rng.poisson(np.minimum(size * np.exp(eta), 1e15)).astype(float)


@dataclass(frozen=True)
class NegativeBinomial(Poisson):
    """The variance is `mean + (sd_dispersion mean)²`."""

    dispersion: Hyperparameter
    name = "negative binomial"

    @property
    def hyperparameters(self) -> tuple[Hyperparameter, ...]:
        return (self.dispersion,)

    def _shape(self, values: Values) -> Array:
        # Beyond 1e8 the gamma functions cancel badly, and the family is Poisson to eight digits.
        return np.maximum(values[self.dispersion.name], 1e-4) ** -2

    def kernel(self, y: Array, size: Array, eta: Array, values: Values) -> tuple[Array, Array]:
        shape, mean = self._shape(values), size * np.exp(eta)
        ratio = mean / shape
        return y * eta - (y + shape) * np.log1p(ratio), (y - mean) / (1 + ratio)

    def normaliser(self, y: Array, size: Array, values: Values) -> Array:
        shape = self._shape(values)
        return super().normaliser(y, size / shape, values) + special.gammaln(y + shape) - special.gammaln(shape)

    def curvature(self, y: Array, size: Array, eta: Array, values: Values) -> Array:
        shape, mean = self._shape(values), size * np.exp(eta)
        return mean * (1 + y / shape) / (1 + mean / shape) ** 2

    def variance(self, size: Array, eta: Array, values: Values) -> Array:
        mean = size * np.exp(eta)
        return mean + mean**2 / self._shape(values)

    def simulate(self, rng: np.random.Generator, size: Array, eta: Array, values: Values) -> Array:
        shape = self._shape(values)
        return super().simulate(rng, size * rng.gamma(shape, 1 / shape, eta.shape), eta, values)


class Binomial(Family):
    name = "binomial"

    def kernel(self, y: Array, size: Array, eta: Array, values: Values) -> tuple[Array, Array]:
        softplus = np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta)))
        return y * eta - size * softplus, y - size * np.exp(eta - softplus)

    def normaliser(self, y: Array, size: Array, values: Values) -> Array:
        return special.gammaln(size + 1) - special.gammaln(y + 1) - special.gammaln(size - y + 1)

    def curvature(self, y: Array, size: Array, eta: Array, values: Values) -> Array:
        return self.variance(size, eta, values)

    def risk(self, eta: Array) -> Array:
        return special.expit(eta)

    def link(self, risk: Array) -> Array:
        return special.logit(risk)

    def variance(self, size: Array, eta: Array, values: Values) -> Array:
        return size * self.risk(eta) * self.risk(-eta)

    def simulate(self, rng: np.random.Generator, size: Array, eta: Array, values: Values) -> Array:
        return rng.binomial(size.astype(np.int64), self.risk(eta)).astype(float)


class Probit(Binomial):
    name = "binomial (probit)"

    def kernel(self, y: Array, size: Array, eta: Array, values: Values) -> tuple[Array, Array]:
        kernel = y * special.log_ndtr(eta) + (size - y) * special.log_ndtr(-eta)
        return kernel, y * _mills(eta) - (size - y) * _mills(-eta)

    def curvature(self, y: Array, size: Array, eta: Array, values: Values) -> Array:
        up, down = _mills(eta), _mills(-eta)
        return y * up * (up + eta) + (size - y) * down * (down - eta)

    def risk(self, eta: Array) -> Array:
        return special.ndtr(eta)

    def link(self, risk: Array) -> Array:
        return special.ndtri(risk)


def _mills(x: Array) -> Array:
    """The normal density over the normal distribution function."""
    return np.sqrt(2 / np.pi) / special.erfcx(-x / np.sqrt(2))


@dataclass(frozen=True)
class Gaussian(Family):
    noise: Hyperparameter
    name = "Gaussian"
    is_gaussian = True

    @property
    def hyperparameters(self) -> tuple[Hyperparameter, ...]:
        return (self.noise,)

    def kernel(self, y: Array, size: Array, eta: Array, values: Values) -> tuple[Array, Array]:
        slope = (y - eta) / values[self.noise.name] ** 2
        return -0.5 * (y - eta) * slope, slope

    def normaliser(self, y: Array, size: Array, values: Values) -> Array:
        return np.zeros_like(y) - np.log(np.sqrt(2 * np.pi) * values[self.noise.name])

    def curvature(self, y: Array, size: Array, eta: Array, values: Values) -> Array:
        return 1 / self.variance(size, eta, values)

    def risk(self, eta: Array) -> Array:
        return eta

    def link(self, risk: Array) -> Array:
        return risk

    def variance(self, size: Array, eta: Array, values: Values) -> Array:
        return np.ones_like(eta) * values[self.noise.name] ** 2

    def simulate(self, rng: np.random.Generator, size: Array, eta: Array, values: Values) -> Array:
        return rng.normal(eta, values[self.noise.name])

    def start(self, y: Array, size: Array) -> Array:
        return y
