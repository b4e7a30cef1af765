"""The Gaussian likelihood of a variogram, full or restricted, and its maximum."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import linalg
from scipy.optimize import minimize

from ..arrays import Array
from ..errors import InputError
from ..linalg.dense import NotPositiveDefinite, cholesky
from ..linalg.factor import log_product
from ..model.covariance import Covariance, Variogram
from ..model.vecchia import coarse_to_fine, earlier_neighbours, regressions
from ..progress import Progress, silent
from .candidates import Candidate
from .survey import Survey, locations

EXACT_UP_TO = 1000
NEIGHBOURS = 20
_JITTER = 1e-12  # Of the sill: keeps a very smooth model without a nugget from being singular.


class Likelihood:
    """Exact up to `exact_up_to` points. Beyond, it is Vecchia's, from at most `most_terms` of its terms."""

    def __init__(
        self, survey: Survey, most_terms: int = 10_000, exact_up_to: int = EXACT_UP_TO, progress: Progress = silent
    ) -> None:
        self.survey, self.terms, self.is_exact = survey, len(survey), len(survey) <= exact_up_to
        self.has_repeats = len(locations(survey.points)[0]) < len(survey)
        self._points, self._columns = survey.points, np.column_stack([survey.design, survey.deviations])
        # The restricted likelihood is quoted for the trend's own columns, not the standardised ones.
        self._units = 2 * float(np.log(survey.terms(survey.as_targets()).std(axis=0)).sum())
        if not self.is_exact:
            order = coarse_to_fine(survey.points)
            self._points, self._columns = self._points[order], self._columns[order]
            self._rows = _across_scales(len(survey), most_terms)
            self._near = earlier_neighbours(self._points, NEIGHBOURS, progress)[self._rows]
            self._near_columns, self.terms = self._columns[self._near], len(self._rows)

    def of(self, variogram: Variogram, restricted: bool = True) -> float:
        return self.scaled(variogram, restricted, 1.0)[0]

    def scaled(self, variogram: Variogram, restricted: bool, factor: float | None = None) -> tuple[float, float]:
        """The log likelihood with all variances times a factor, by default the best one; and that factor."""
        try:
            whitened, log_determinant = self._whiten(variogram)
        except NotPositiveDefinite:
            return -math.inf, 1.0
        (design, values), freedom = np.hsplit(whitened, [self.survey.design.shape[1]]), self.terms
        if design.size:
            coefficients, _, rank, singular = linalg.lstsq(design, values, 1e-12)
            values = values - design @ coefficients
            if restricted:
                freedom -= rank
                log_determinant += 2 * float(np.log(singular[:rank]).sum()) + self._units
        squares = float((values * values).sum())
        factor = factor or squares / freedom
        return -(freedom * math.log(2 * math.pi * factor) + log_determinant + squares / factor) / 2, factor

    def _whiten(self, variogram: Variogram) -> tuple[Array, float]:
        covariance = Covariance(variogram, self._points)
        nugget = variogram.nugget + _JITTER * covariance.variance
        if self.is_exact:
            matrix = np.zeros((self.terms, self.terms))
            for start in range(0, self.terms, 64):  # One triangle is enough.
                rows = slice(start, start + 64)
                matrix[rows, start:] = covariance.between(self._points[rows], self._points[start:])
            matrix[np.diag_indices(self.terms)] += nugget
            lower = cholesky(matrix.T)
            whitened = linalg.solve_triangular(lower, self._columns, lower=True, check_finite=False)
            return whitened, 2 * log_product(lower.diagonal())
        weights, variances = regressions(covariance, nugget, self._points[self._rows], self._points, self._near)
        if not (variances > 0).all():
            raise NotPositiveDefinite
        errors = self._columns[self._rows] - np.einsum("tn,tnc->tc", weights, self._near_columns)
        return errors / np.sqrt(variances)[:, None], float(np.log(variances).sum())


def _across_scales(size: int, most: int) -> Array:
    """Rows of the coarse-to-fine order, equally many from each scale that has enough.

    Every term is a likelihood of its own, so any choice of them is valid. A uniform one would hold little but the
    finest scale, and say nothing about gaps.
    """
    if size <= most:
        return np.arange(size)
    knees = np.geomspace(1, most, 400)
    knee = knees[np.searchsorted(knees * (1 + np.log(size / knees)), most) - 1]
    whole = int(knee)
    return np.unique(np.append(np.arange(whole), np.geomspace(whole, size - 1, most - whole).astype(int)))


def fit_likelihood(
    candidate: Candidate,
    likelihood: Likelihood,
    restricted: bool,
    near: dict[str, float] | None = None,
    tolerance: float = 1e-7,
    progress: Progress = silent,
) -> tuple[Variogram, dict[str, float]]:
    """The variogram by ML or REML, and its position in the search, which ends at gains under `tolerance`."""
    held, bounds = candidate.held, dict(candidate.bounds)
    if held.nugget is None or (held.nugget > 0 and (held.psill is None or len(candidate.models) > 1)):
        bounds["noise"] = (1e-6 if held.nugget or likelihood.has_repeats else 0.0), 15.0
    if len(candidate.models) > 1 and not (held.nugget and held.psill):
        bounds["second"] = -12.0, 12.0
    restricted = restricted or "linear" in candidate.models

    def evaluate(position: Array) -> tuple[float, Variogram]:
        progress(0.5, "Fitting the variogram")
        shape = _shape(candidate, dict(zip(bounds, map(float, position))))
        factor = held.psill / shape.structures[0].psill if held.psill else None
        value, factor = likelihood.scaled(shape, restricted, held.nugget / shape.nugget if held.nugget else factor)
        structures = tuple(replace(s, psill=s.psill * factor) for s in shape.structures)
        return value, Variogram(held.nugget or shape.nugget * factor, structures)

    defaults = {"noise": 0.4, "second": -1.0, **(near or {})}
    grid = candidate.starts(7 if len(candidate.models) == 1 else 4, near)
    starts = [np.array([{**defaults, **start}[name] for name in bounds]) for start in grid]
    ranked = sorted(((evaluate(start)[0], start) for start in starts), key=lambda pair: -pair[0])
    level, best = ranked[0]
    if not math.isfinite(level):
        raise InputError(f"The {candidate} model is singular on these points. Allow a nugget, or choose another.")
    if bounds:
        # Per term and from the first value, so that the first step and the tolerance suit any units and size.
        size = likelihood.terms / 10
        cost = lambda position: min((level - evaluate(position)[0]) / size, 1e3)  # noqa: E731
        options = {"ftol": tolerance / size, "gtol": 1e-7, "eps": 1e-5, "maxiter": 100, "maxls": 8}
        has_many_peaks = bool({"spherical", "hole_effect"} & set(candidate.models))
        tried = ranked[: 3 if has_many_peaks and likelihood.is_exact else 1]
        fits = [minimize(cost, x, method="L-BFGS-B", bounds=list(bounds.values()), options=options) for _, x in tried]
        best = min(fits, key=lambda fit: fit.fun).x
    return evaluate(best)[1], dict(zip(bounds, best.tolist()))


def _shape(candidate: Candidate, at: dict[str, float]) -> Variogram:
    """Up to a factor. Variances are searched by what they add at the points' spacing, which the data pin down."""
    held, structures = candidate.held, candidate.structures(at)
    spacing = np.array([candidate.scales.spacing])
    rises = [max(1 - float(s.correlation(spacing / s.range / s.ratio**0.5)[0]), 1e-12) for s in structures]
    sills = [share / rise for share, rise in zip((1.0, math.exp(at.get("second", 0.0))), rises)]
    nugget = math.expm1(at.get("noise", 0.0))
    if held.nugget and held.psill:
        sills[1:] = [nugget / rise for rise in rises[1:]]
        nugget = sills[0] * held.nugget / held.psill
    return Variogram(nugget, tuple(replace(s, psill=sill) for s, sill in zip(structures, sills)))
