"""The parameters of a hidden Potts field, by stochastic EM with a pseudolikelihood for the interaction."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..arrays import Array
from ..progress import Progress, part
from .potts import Potts, softmax

_SMOOTHINGS = (0, 2, 8)
_TRIAL_SWEEPS = 12
_MOST_JUDGES = 50_000
_POOLED_NODES = 2.0
_LEAST_SD = 1e-3
_MOST_PULL = 12.0  # The log odds that a node's neighbours give together. Beyond that, nothing would move.


class Parameters(NamedTuple):
    means: Array
    sds: Array
    interaction: float


class Given(NamedTuple):
    """What is None gets estimated."""

    means: Array | None = None
    sds: Array | None = None
    interaction: float | None = None


class Estimator:
    """`values` have about unit variance, and are in the order of the field's nodes."""

    def __init__(self, field: Potts, values: Array, given: Given, rng: np.random.Generator) -> None:
        self.field, self.values, self.given, self.rng = field, values, given, rng
        self.degrees = field.adjacency @ np.ones(len(values))
        self.strongest = _MOST_PULL / (self.degrees.mean() or 1.0)
        self._judges = np.sort(rng.permutation(len(values))[:_MOST_JUDGES])
        self._links = field.adjacency[self._judges]

    def run(self, sweeps: int, progress: Progress) -> list[Parameters]:
        """From the best of a few starts. Returns the parameters of every sweep."""
        trials = [self._trial(n, part(progress, k / 12, (k + 1) / 12)) for k, n in enumerate(_SMOOTHINGS)]
        _, start, labels = max(trials, key=lambda trial: trial[0])
        self.field.assign(labels)
        return self._iterate(start, sweeps, part(progress, 0.25, 1))

    def adopt(self, parameters: Parameters) -> None:
        for row, mean, sd in zip(self.field.evidence, parameters.means, parameters.sds):
            row[:] = -0.5 * ((self.values - mean) / sd) ** 2 - np.log(sd)
        self.field.interaction = float(parameters.interaction)

    def _trial(self, smoothings: int, progress: Progress) -> tuple[float, Parameters, Array]:
        """Starts by clustering smoothed values. Scored by how well neighbours' labels predict each value."""
        smooth = self.values
        for _ in range(smoothings):
            smooth = (smooth + self.field.adjacency @ smooth) / (1 + self.degrees)
        means = self.given.means
        means = _cluster_centres(smooth[self._judges], self.field.classes) if means is None else means
        self.field.assign(_nearest(means, smooth))
        last = self._iterate(Parameters(means, np.ones(len(means)), 0.0), _TRIAL_SWEEPS, progress)[-1]
        prior = last.interaction * self.field.votes(self._links).astype(float)
        score = logsumexp(prior + self.field.evidence[:, self._judges], axis=0) - logsumexp(prior, axis=0)
        return float(score.sum()), last, self.field.labels

    def _iterate(self, parameters: Parameters, sweeps: int, progress: Progress) -> list[Parameters]:
        trace = []
        for done in range(sweeps):
            progress(done / sweeps, "Estimating the classes")
            parameters = Parameters(*self._moments(parameters.means), self._interaction(parameters.interaction))
            trace.append(parameters)
            self.adopt(parameters)
            self.field.sweep(self.rng)
        return trace

    def _moments(self, previous: Array) -> tuple[Array, Array]:
        """An empty class keeps its mean. Each variance leans on the pooled one, so that no class collapses."""
        labels, classes, means = self.field.labels, self.field.classes, self.given.means
        counts = np.bincount(labels, minlength=classes)
        if means is None:
            means = np.where(counts > 0, np.bincount(labels, self.values, classes) / np.maximum(counts, 1), previous)
        if self.given.sds is not None:
            return means, self.given.sds
        squares = np.bincount(labels, (self.values - means[labels]) ** 2, classes)
        variances = (squares + _POOLED_NODES * squares.sum() / len(labels)) / (counts + _POOLED_NODES)
        return means, np.maximum(np.sqrt(variances), _LEAST_SD)

    def _interaction(self, value: float) -> float:
        """A damped Newton step on the pseudolikelihood of the current labels (Besag 1975)."""
        if self.given.interaction is not None:
            return self.given.interaction
        votes = self.field.votes(self._links)
        shares = softmax(value * votes)
        expected = (shares * votes).sum(axis=0)
        slope = (self.field.members[:, self._judges] * votes).sum(dtype=float) - expected.sum(dtype=float)
        curvature = (shares * (votes - expected) ** 2).sum(dtype=float)
        step = np.clip(slope / (curvature + 1e-9), -self.strongest / 10, self.strongest / 10)
        return float(np.clip(value + step, 0, self.strongest))


def _nearest(centres: Array, values: Array) -> Array:
    return np.searchsorted((centres[1:] + centres[:-1]) / 2, values)


def _cluster_centres(values: Array, classes: int) -> Array:
    """k-means on a line, from equal shares and from equal steps."""
    ordered, middles = np.sort(values), (np.arange(classes) + 0.5) / classes
    sums, found = np.append(0, np.cumsum(ordered)), []
    for centres in (np.quantile(ordered, middles), ordered[0] + np.ptp(ordered) * middles):
        for _ in range(100):
            cuts = np.concatenate([[0], np.searchsorted(ordered, (centres[1:] + centres[:-1]) / 2), [len(ordered)]])
            centres = np.sort(np.where(np.diff(cuts), np.diff(sums[cuts]) / np.maximum(np.diff(cuts), 1), centres))
        found.append(centres)
    return min(found, key=lambda centres: float(((ordered - centres[_nearest(centres, ordered)]) ** 2).sum()))
