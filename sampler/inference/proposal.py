"""The independence proposal for the hyperparameters: a mixture of Student distributions."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import least_squares
from scipy.special import chdtri, ndtri

from ..arrays import Array

_FREEDOM, _POLISHED_FREEDOM, _TURN_FREEDOM = 8.0, 18.0, 12.0
_SAFETY_SHARE, _SAFETY_WIDENING = 0.05, 2.2
_STIFFNESS = 0.7
_MARGIN = 0.14


class Proposal:
    """Holds the given components and one wide one, so that no tail of the posterior goes unvisited."""

    def __init__(self, shares: Array, means: Array, scales: Array, freedom: float = _FREEDOM) -> None:
        self._components, self._freedom = (shares, means, np.linalg.cholesky(scales)), freedom
        self.mean = shares @ means
        offsets: Array = means - self.mean
        self.covariance = np.tensordot(shares, scales, 1) + (offsets.T * shares) @ offsets
        self.root = np.linalg.cholesky(self.covariance)
        shares = np.append(shares * (1 - _SAFETY_SHARE), _SAFETY_SHARE)
        self._means = np.vstack([means, self.mean])
        self._roots = np.concatenate([self._components[2], [_SAFETY_WIDENING * self.root]])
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
        stretch = math.sqrt(self._freedom / rng.chisquare(self._freedom))
        return self._means[component] + stretch * self._roots[component].dot(rng.standard_normal(len(self.mean)))

    def draws(self, rng: np.random.Generator, count: int) -> Array:
        components = self._limits.searchsorted(rng.random(count))
        stretches = np.sqrt(self._freedom / rng.chisquare(self._freedom, (count, 1)))
        standard = stretches * rng.standard_normal((count, len(self.mean)))
        return self._means[components] + np.einsum("nij,nj->ni", self._roots[components], standard)

    def turned(self, theta: Array, angle: float, rng: np.random.Generator) -> tuple[Array, float]:
        """A point that is new only in part, and the log ratio of the densities that the turn leaves invariant.

        That is a Student distribution with this proposal's mean and covariance (after Cotter et al. 2013).
        """
        old, dimension = np.linalg.solve(self.root, theta - self.mean), len(theta)
        stretch = math.sqrt((_TURN_FREEDOM + old @ old) / rng.chisquare(_TURN_FREEDOM + dimension))
        new = math.cos(angle) * old + math.sin(angle) * stretch * rng.standard_normal(dimension)
        before, after = (math.log1p(each @ each / _TURN_FREEDOM) for each in (old, new))
        return self.mean + self.root @ new, (_TURN_FREEDOM + dimension) / 2 * (after - before)

    def even_draws(self, count: int, rng: np.random.Generator) -> Array:
        """Draws that leave no gaps or clumps, from a randomly shifted Kronecker sequence."""
        dimension, ratio = len(self.mean), 2.0
        for _ in range(30):  # The golden ratio, generalised to all the uniforms that one draw takes.
            ratio = (1 + ratio) ** (1 / (dimension + 2))
        steps = np.arange(count)[:, None] * ratio ** -np.arange(1.0, dimension + 2)
        uniforms = (np.column_stack([steps, np.arange(count) / count]) + rng.random(dimension + 2)) % 1
        components = self._limits.searchsorted(uniforms[:, -1])
        standard = ndtri(uniforms[:, :-2]) * np.sqrt(self._freedom / chdtri(self._freedom, uniforms[:, -2:-1]))
        return self._means[components] + np.einsum("nij,nj->ni", self._roots[components], standard)

    def log_ratio(self, first: Array, second: Array) -> float:
        """Of the densities at two points."""
        densities = self._densities(np.array((first, second)))
        return math.log(densities[0] / densities[1])

    def log_densities(self, points: Array) -> Array:
        """Up to a constant."""
        return np.log(self._densities(points))

    def _densities(self, points: Array) -> Array:
        whitened = self._whiten.dot(points.T) - self._shifts
        distances = self._sum_by_component.dot(whitened * whitened)
        return self._heights.dot(_student(distances, len(self.mean), self._freedom)) + 1e-300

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

    def polished(self, old: Array, new: Array, gains: Array) -> Proposal:
        """Bent towards the posterior's own shape: `gains` holds its log ratios between the new and the old points.

        Such ratios say far more than the points' places. A penalty keeps the result near this proposal.
        """
        shares, means, roots = self._components
        count, dimension = means.shape
        rows, columns = np.tril_indices(dimension)
        points = np.vstack([old, new])

        def bent(changes: Array) -> Proposal:
            changes = changes.reshape(count, -1)
            weights, stretch = shares * np.exp(3 * changes[:, 0]), np.zeros_like(roots)
            entries = changes[:, dimension + 1 :].copy()  # Contiguous, for the reason in `log_product`.
            stretch[:, rows, columns] = np.where(rows == columns, np.exp(entries), entries)
            moved, stretch = means + (roots @ changes[:, 1 : dimension + 1, None])[..., 0], roots @ stretch
            return Proposal(weights / weights.sum(), moved, stretch @ stretch.transpose(0, 2, 1), _POLISHED_FREEDOM)

        def misfit(changes: Array) -> Array:
            before, after = np.log(bent(changes)._densities(points)).reshape(2, -1)
            return np.concatenate([np.tanh((gains - after + before) / 2), _STIFFNESS * changes])

        start = np.zeros(count * (1 + dimension + len(rows)))
        return bent(least_squares(misfit, start, bounds=(-1, 1), ftol=0.01, max_nfev=8).x)

    def widened(self, margin: float = _MARGIN) -> Proposal:
        """A chain sticks where the proposal is too thin, but only wastes a move where it is too thick."""
        (shares, means, roots), factor = self._components, 1 + margin / math.sqrt(len(self.mean))
        scales = factor**2 * roots @ roots.transpose(0, 2, 1)
        return Proposal(shares, self.mean + factor * (means - self.mean), scales, self._freedom)


def _student(squared_distances: Array, dimension: int, freedom: float = _FREEDOM) -> Array:
    return (1 + squared_distances / freedom) ** (-(freedom + dimension) / 2)
