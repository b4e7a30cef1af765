"""The Gaussian that the sites give the latent vector, for given hyperparameters."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..linalg.dense import NotPositiveDefinite, gram, inverse_root
from ..model.terms import Hidden
from .sites import Sites
from .system import System

LARGEST_SQUARES = 1e15
"""The log marginal is a small difference of sums of squares. Above this, rounding decides it."""


class Point(NamedTuple):
    """One value of the latent vector, with `remainder`: the log likelihood minus the sites."""

    z: Array
    field: Array
    border: Array
    eta: Array
    remainder: float
    excess_slope: Array


class Conditional:
    """Maps white noise `z` to the latent vector, so that the posterior is exactly

        exp(log_marginal) N(z; 0, I) exp(remainder).

    The iid effect is integrated out in closed form. The field is factored, and conditioned on its
    constraints (Rue 2001), which for whitened vectors is a projection. The border is a Schur complement.
    `log_determinant` is that of the whole precision under its constraints, times the variance of the iid effects.
    """

    def __init__(self, system: System, sites: Sites, theta: Array, hidden: Hidden | None = None) -> None:
        model = system.model
        self.system, self.sites, self.theta, self.hidden = system, sites, theta, hidden or {}
        self.values = model.values(theta) | self.hidden
        self.slope, curvature = sites.at(model.likelihood, self.values)
        self.curvature = system.pooled(curvature)
        self._normaliser = model.likelihood.normaliser(self.values)
        self.log_determinant = 0.0
        weights, pull, constant = self._without_iid()

        precisions = [term.precision(self.values) for term in system.terms]
        self.prior_entries = prior = [entries for entries, _ in precisions]
        stacked = np.concatenate([*prior[: len(system.field_terms)], weights])
        self._ridge = system.ridge(stacked)
        self.entries = system.assemble(stacked)
        self.factor = system.solver.factor(self.entries)
        self.log_determinant += self.factor.log_determinant
        explained = self._condition(weights, pull, np.concatenate(prior[len(system.field_terms) :]))
        twice_log = constant + sum(log_determinant for _, log_determinant in precisions) + explained
        self.log_marginal = model.log_prior(theta) + (twice_log - self.log_determinant) / 2
        if not math.isfinite(self.log_marginal) or explained > LARGEST_SQUARES:
            raise NotPositiveDefinite

    def _without_iid(self) -> tuple[Array, Array, float]:
        """The sites as `pull a - weights a² / 2` in the rest of the predictor, and twice their constant."""
        slope, curvature, centre = self.slope, self.curvature, self.sites.centre
        iid, constant = self.system.model.iid, 0.0
        if iid:
            variance = self.system.model.iid_variance(self.values)
            self._shrink = np.reciprocal(1.0 + variance * curvature)
            self.log_determinant -= np.log(self._shrink).sum()
            slope, curvature = self._shrink * slope, self._shrink * curvature
            constant = (variance * slope).dot(self.slope)
        pull = slope + curvature * centre
        if iid:
            self._iid_mean, self.iid_sd = variance * pull, np.sqrt(variance * self._shrink)
        return curvature, pull, float(constant - (slope + pull).dot(centre))

    def _condition(self, weights: Array, pull: Array, border_prior: Array) -> float:
        """Set up the constraints and the border, and return twice their part of the log marginal."""
        system = self.system
        count, width = system.constraints.columns.shape[1], system.border.shape[1]
        with_field, with_border = system.border_products(weights, pull)
        whitened = self.factor.forward(np.concatenate([system.constraints.columns, with_field], axis=1))
        self._normals = system.constraints.normals(whitened[:, :count])
        links = self._normals.projected(whitened[:, count:])
        squares = gram(links)
        schur = with_border - squares[:width]
        schur[system.border_slots] += border_prior
        self._border_root, self.border_determinant = inverse_root(schur[:, :width])
        self._border_shift = self._border_root.dot(schur[:, width])
        self._links, self._field_shift = links[:, :width], links[:, width]
        self.log_determinant += self._normals.log_determinant + self.border_determinant
        return squares[width, width] + self._border_shift.dot(self._border_shift)

    def locate(self, z: Array) -> tuple[Array, Array, Array]:
        """The field, the border and the predictor at `z`."""
        system = self.system
        noise = z[: system.field_size]
        border = (self._border_shift + z[system.field_size : system.latent_size]).dot(self._border_root)
        whitened = self._normals.projected(noise + self._field_shift - self._links.dot(border))
        # One projection leaves rounding errors, which the directions that only the ridge holds would magnify.
        field = self.factor.backward(self._normals.projected(whitened) if system.overlapping else whitened)
        eta = system.shared(field, border)
        if system.model.iid:
            eta = self._shrink * eta + self._iid_mean + self.iid_sd * z[system.latent_size :]
        return field, border, eta

    def whiten(self, point: Point, rng: np.random.Generator) -> Array:
        """A `z` that `locate` maps to the given point's latent vector. What the constraints remove is drawn anew."""
        system = self.system
        border = np.linalg.solve(self._border_root.T, point.border) - self._border_shift
        whitened = self.factor.forward(system.pattern.times(self.entries, point.field))
        field = self._normals.projected(whitened - self._field_shift + self._links.dot(point.border))
        parts = [field + self._normals.combined(rng.standard_normal(self._normals.count)), border]
        if system.model.iid:
            shared = system.shared(point.field, point.border)
            parts.append((point.eta - self._shrink * shared - self._iid_mean) / self.iid_sd)
        return np.concatenate(parts)

    def point(self, z: Array) -> Point:
        field, border, eta = self.locate(z)
        remainder, excess_slope = self.remainder(eta)
        return Point(z, field, border, eta, remainder + 0.5 * (self._ridge * field).dot(field), excess_slope)

    def remainder(self, eta: Array) -> tuple[float, Array]:
        """The log likelihood minus the sites, and its gradient in `eta`."""
        likelihood = self.system.model.likelihood
        if self.system.sites_are_exact:
            return likelihood.kernel(self.sites.centre, self.values)[0] + self._normaliser, np.zeros_like(eta)
        total, slope = likelihood.kernel(eta, self.values)
        distance = eta - self.sites.centre
        site_slope = self.slope - self.curvature * distance
        return total + self._normaliser - 0.5 * (self.slope + site_slope).dot(distance), slope - site_slope

    def gradient(self, point: Point) -> Array:
        """Of the remainder in `z`. The ridge is left out: any kick is valid, and its part is negligible."""
        system, slope = self.system, point.excess_slope
        shared = self._shrink * slope if system.model.iid else slope
        field = self.factor.forward(system.to_field(shared))
        border = self._border_root.dot(system.border.transposed_times(shared) - field.dot(self._links))
        parts = [self._normals.projected(field), border]
        return np.concatenate([*parts, self.iid_sd * slope] if system.model.iid else parts)


def try_conditional(system: System, sites: Sites, theta: Array, hidden: Hidden | None = None) -> Conditional | None:
    """The latent vector's Gaussian, or None where the hyperparameters are too extreme for floating point."""
    try:
        return Conditional(system, sites, theta, hidden)
    except (ArithmeticError, ValueError):
        return None
