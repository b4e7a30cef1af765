"""The independence proposal for the hyperparameters: a mixture of Student distributions."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import chdtri, ndtri

from ..arrays import Array

_FREEDOM = 8.0
_SAFETY_SHARE, _SAFETY_WIDENING = 0.05, 2.2


class Proposal:
    """Holds the given components and one wide one, so that no tail of the posterior goes unvisited."""

    def __init__(self, shares: Array, means: Array, scales: Array) -> None:
        self.mean = shares @ means
        offsets: Array = means - self.mean
        self.covariance = np.tensordot(shares, scales, 1) + (offsets.T * shares) @ offsets
        self.root = np.linalg.cholesky(self.covariance)
        shares = np.append(shares * (1 - _SAFETY_SHARE), _SAFETY_SHARE)
        self._means = np.vstack([means, self.mean])
        self._roots = np.concatenate([np.linalg.cholesky(scales), [_SAFETY_WIDENING * self.root]])
        inverse_roots = np.linalg.inv(self._roots)
        self._whiten = inverse_roots.reshape(-1, len(self.mean))
        self._shifts = (inverse_roots @ self._means[..., None]).reshape(-1, 1)
        self._sum_by_component = np.repeat(np.eye(len(shares)), len(self.mean), axis=1)
        self._heights = shares * np.linalg.det(inverse_roots)
        self._limits = np.cumsum(shares)[:-1]

    @classmethod
    def around(cls, mean: Array, covariance: Array) -> Proposal:
        return cls(np.ones(1), mean[None], covariance[None])

    def draw(self, rng: np.random.Generator) -> Array:
        component = self._limits.searchsorted(rng.random())
        stretch = math.sqrt(_FREEDOM / rng.chisquare(_FREEDOM))
        return self._means[component] + stretch * self._roots[component].dot(rng.standard_normal(len(self.mean)))

    def even_draws(self, count: int, rng: np.random.Generator) -> Array:
        """Draws that leave no gaps or clumps, from a randomly shifted Kronecker sequence."""
        dimension, ratio = len(self.mean), 2.0
        for _ in range(30):  # The golden ratio, generalised to all the uniforms that one draw takes.
            ratio = (1 + ratio) ** (1 / (dimension + 2))
        steps = np.arange(count)[:, None] * ratio ** -np.arange(1.0, dimension + 2)
        uniforms = (np.column_stack([steps, np.arange(count) / count]) + rng.random(dimension + 2)) % 1
        components = self._limits.searchsorted(uniforms[:, -1])
        standard = ndtri(uniforms[:, :-2]) * np.sqrt(_FREEDOM / chdtri(_FREEDOM, uniforms[:, -2:-1]))
        return self._means[components] + np.einsum("nij,nj->ni", self._roots[components], standard)

    def log_ratio(self, first: Array, second: Array) -> float:
        """Of the densities at two points."""
        whitened = self._whiten.dot(np.array((first, second)).T) - self._shifts
        densities = self._heights.dot(_student(self._sum_by_component.dot(whitened * whitened), len(first))) + 1e-300
        return math.log(densities[0] / densities[1])

    def refitted(self, points: Array, weights: Array) -> Proposal:
        """Fitted to weighted points by EM. This proposal counts as a few more, so a stuck chain cannot collapse it."""
        dimension, count = points.shape[1], weights.sum()
        mean = weights @ points / count
        anchor = dimension + 3.0
        overall = (((points - mean).T * weights) @ (points - mean) + anchor * self.covariance) / (count + anchor)
        components = int(np.clip(count // (15 * (dimension + 1) ** 1.5), 1, 4))
        along = (points - mean) @ np.linalg.eigh(overall)[1][:, -1]
        order = np.argsort(along)
        band = np.empty(len(points), dtype=int)
        band[order] = np.minimum(np.cumsum(weights[order]) / count * components, components - 1)
        membership = (band == np.arange(components)[:, None]).astype(float)
        for _ in range(25):
            mass = membership * weights
            totals = mass.sum(axis=1) + 1e-9
            means = (mass @ points + 1e-9 * mean) / totals[:, None]
            offsets = points - means[:, None]
            scatter = np.einsum("kn,kni,knj->kij", mass, offsets, offsets)
            scales = (scatter + anchor * overall) / (totals + anchor)[:, None, None]
            distances = np.einsum("kni,kni->kn", offsets @ np.linalg.inv(scales), offsets)
            membership = (totals / np.sqrt(np.linalg.det(scales)))[:, None] * _student(distances, dimension) + 1e-300
            membership /= membership.sum(axis=0)
        return Proposal(totals / totals.sum(), means, 0.9 * scales)


def _student(squared_distances: Array, dimension: int) -> Array:
    return (1 + squared_distances / _FREEDOM) ** (-(_FREEDOM + dimension) / 2)
