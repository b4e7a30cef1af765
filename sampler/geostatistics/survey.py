"""Measurements at points, their trend, and the places where predictions are wanted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..arrays import Array
from ..errors import InputError
from ..model.fixed import refuse_collinear

_POWERS = {
    "constant": {},
    "linear": {"x": (1, 0), "y": (0, 1)},
    "quadratic": {"x": (1, 0), "y": (0, 1), "x²": (2, 0), "xy": (1, 1), "y²": (0, 2)},
}


@dataclass(frozen=True, eq=False)
class Targets:
    """Each target is the weighted mean over its `nodes`, shaped (target, node, axis). A point has one node.

    `covariates` has a row per target, and a column per covariate of the survey.
    """

    nodes: Array
    weights: Array
    covariates: Array
    are_blocks: bool = False

    @classmethod
    def at(cls, points: Array, covariates: Array | None = None) -> Targets:
        covariates = np.empty((len(points), 0)) if covariates is None else covariates
        return cls(points[:, None], np.ones((len(points), 1)), covariates)

    def __len__(self) -> int:
        return len(self.nodes)

    def take(self, rows: Array | slice) -> Targets:
        return Targets(self.nodes[rows], self.weights[rows], self.covariates[rows], self.are_blocks)

    @property
    def centres(self) -> Array:
        return np.einsum("tn,tna->ta", self.weights, self.nodes)


class Prediction(NamedTuple):
    """`exceedance` is NaN without a threshold."""

    mean: Array
    sd: Array
    exceedance: Array


@dataclass(frozen=True, eq=False)
class Survey:
    """`values` are finite, and already logarithms if `is_log`. `covariates` has a column for each of its names.

    `trend` is constant, linear or quadratic in the coordinates. A `known_mean` replaces it.
    """

    points: Array
    values: Array
    trend: str = "constant"
    covariates: Array | None = None
    covariate_names: Sequence[str] = ()
    known_mean: float | None = None
    is_log: bool = False
    name: str = "value"

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Array) -> Survey:
        covariates = None if self.covariates is None else self.covariates[rows]
        return replace(self, points=self.points[rows], values=self.values[rows], covariates=covariates)

    def as_targets(self) -> Targets:
        return Targets.at(self.points, self.covariates)

    @property
    def diagonal(self) -> float:
        """Of the points' bounding box."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    @property
    def term_names(self) -> list[str]:
        """Of the trend's columns after the intercept."""
        return [*_POWERS[self.trend], *self.covariate_names]

    def terms(self, targets: Targets) -> Array:
        """The trend's columns without the intercept. Coordinates count from the mean of the points."""
        x, y = np.moveaxis(targets.nodes[..., :2] - self._middle, -1, 0)
        powers = [(targets.weights * x**i * y**j).sum(axis=1) for i, j in _POWERS[self.trend].values()]
        return np.column_stack([*powers, targets.covariates])

    def design_at(self, targets: Targets) -> Array:
        """The intercept and the standardised terms; no column at all for a known mean."""
        if self.known_mean is not None:
            return np.empty((len(targets), 0))
        means, sds = self._moments
        return np.column_stack([np.ones(len(targets)), (self.terms(targets) - means) / sds])

    @cached_property
    def design(self) -> Array:
        if self.known_mean is not None and self.term_names:
            raise InputError("A known mean cannot be combined with covariates. Choose the constant trend.")
        design = self.design_at(self.as_targets())
        if self.term_names:
            refuse_collinear(design, ["intercept", *self.term_names])
        return design

    @cached_property
    def coefficients(self) -> Array:
        """Of the design, by ordinary least squares."""
        return linalg.lstsq(self.design, self.values)[0] if self.design.size else np.empty(0)

    @cached_property
    def residuals(self) -> Array:
        return self.values - (self.known_mean or 0.0) - self.design @ self.coefficients

    @cached_property
    def _middle(self) -> Array:
        return self.points[:, :2].mean(axis=0)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        terms = self.terms(self.as_targets())
        return terms.mean(axis=0), np.where(np.ptp(terms, axis=0) > 0, terms.std(axis=0), np.inf)


def locations(points: Array) -> tuple[Array, Array]:
    """The first row at each distinct location, in the order of the rows, and each row's location."""
    _, first, inverse = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[inverse.ravel()]
