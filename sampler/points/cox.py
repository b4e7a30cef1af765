"""The log-Gaussian Cox process (Møller, Syversveen and Waagepetersen 1998), as Poisson counts in square cells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..diagnostics.criteria import criteria
from ..diagnostics.influence import Influence, influence
from ..diagnostics.summary import summarise
from ..errors import InputError
from ..inference.engine import infer
from ..inference.mcmc import Posterior, Sampling
from ..inference.scores import Criteria
from ..model.families import Poisson
from ..model.fields import LogRange
from ..model.fixed import Covariate, FixedEffects
from ..model.latent import LatentModel
from ..model.lattice import LatticeField
from ..model.likelihood import Likelihood
from ..model.outcome import Outcome
from ..model.priors import Hyperparameter, Priors
from ..model.spde import MaternLattice
from ..model.terms import Scale, Term, incidence
from ..progress import Progress, part, silent
from ..regression.additive import Predictor, linear_part
from ..regression.curves import Curve, curve_of
from ..regression.effects import Rows, Smooth

NEAREST = "nearest point"
LEAST_POINTS = 10
MOST_CELLS = 100_000
_SD_BOUND = 3.0  # Clustered patterns vary far more than disease risks do.


@dataclass(frozen=True, eq=False)
class CellCounts:
    """The cells of a lattice that reach into the window. `cells` holds `row * columns + column`.

    `shape` is (rows, columns), and `area` is the part of each cell inside the window. `population` is a density
    in any unit. `nearest` has each cell's distance to the nearest point outside it, to enter as a smooth covariate.
    """

    shape: tuple[int, int]
    side: float
    cells: Array
    counts: Array
    area: Array
    covariates: Sequence[Covariate] = ()
    population: Array | None = None
    nearest: Array | None = None

    @property
    def mean_intensity(self) -> float:
        return float(self.counts.sum() / self.area.sum())

    @property
    def baseline(self) -> Array:
        """The intensity where the predictor is 0. With a population, that is its share of all points."""
        if self.population is None:
            return np.ones(len(self.cells))
        return self.population * self.counts.sum() / (self.population @ self.area)

    @property
    def ids(self) -> list[str]:
        return [f"r{row + 1}c{column + 1}" for row, column in zip(*np.divmod(self.cells, self.shape[1]))]


@dataclass(frozen=True, eq=False)
class CoxFit:
    """`surfaces` holds "intensity", "sd", "risk", "exceedance" and "residual" for each cell.

    The 95% limits are "lower" and "upper", and those of the risk "risk_lower" and "risk_upper".
    The threshold is an intensity, or with a population a relative risk. `curve` is the effect of the nearest point.
    """

    data: CellCounts
    field: str
    threshold: float
    posterior: Posterior
    criteria: Criteria
    surfaces: dict[str, Array]
    influence: Influence
    curve: Curve | None = None

    @property
    def total(self) -> float:
        """The expected number of points. Under the exact posterior it is very nearly the number seen."""
        return float(self.surfaces["intensity"] @ self.data.area)

    @property
    def failure(self) -> str:
        is_far_off = self.posterior.sampling.is_approximate and not 0.5 < self.total / self.data.counts.sum() < 2
        return "Do not use these results: the approximation has failed." * is_far_off

    @property
    def warnings(self) -> list[str]:
        found, seen = [], self.data.counts.sum()
        if self.posterior.sampling.is_approximate and abs(self.total - seen) > 0.05 * seen + 0.5 * seen**0.5:
            found.append(
                f"The intensity adds up to {self.total:,.0f} points instead of {seen:,.0f}: the counts are too sparse "
                "for the Laplace approximation. Choose MCMC, or larger cells."
            )
        if self.field == "matern" and self.posterior.draws.mean_values["log_range"] < math.log(2 * self.data.side):
            found.append("The field's range is under two cells, so the cells hide its shape. Use smaller cells.")
        return found

    def settings(self) -> dict[str, Any]:
        """What a draws file records of the analysis."""
        return {
            "model": self.field,
            "cases": "points",
            "expected": "area" if self.data.population is None else "population",
            "cell_size": self.data.side,
            "shape": list(self.data.shape),
            "coefficients": self.posterior.draws.model.fixed.names,
        }


def fit_cox(
    data: CellCounts,
    field: str = "matern",
    iid: bool = True,
    threshold: float | None = None,
    priors: Priors = Priors(),
    sampling: Sampling = Sampling(),
    progress: Progress = silent,
) -> CoxFit:
    """The posterior intensity of a log-Gaussian Cox process on a lattice.

    `field` is "matern", or a neighbourhood of `LatticeField`. The usual threshold is the average.
    """
    _check(data)
    priors = replace(priors, sd_bound=priors.sd_bound or _SD_BOUND)
    likelihood = Likelihood(Poisson(), data.counts.astype(float), data.area * data.baseline)
    # Beyond the distances of the cells that hold points, nothing would bound the effect from below.
    reached = {} if data.nearest is None else {NEAREST: np.minimum(data.nearest, data.nearest[data.counts > 0].max())}
    rows = Rows(len(data.cells), reached)
    effects, outcome = (
        [Smooth(name, rows, priors, order=1) for name in rows.columns],
        Outcome(likelihood.y, ids=data.ids),
    )
    fixed = FixedEffects(linear_part(outcome, likelihood, rows, effects, data.covariates), likelihood, priors, data.ids)
    terms = (_field(data, field, priors), *(effect.term for effect in effects))
    model = LatentModel(likelihood, fixed, terms, Scale(priors.sd("sd_iid")) if iid else None)
    held = {"log_range" if name == "range" and field == "matern" else name: v for name, v in priors.fixed.items()}
    model = model.under(replace(priors, fixed=held))
    posterior = infer(model, sampling, part(progress, 0, 0.9))
    threshold = threshold or (data.mean_intensity if data.population is None else 1.0)
    surfaces = _surfaces(data, posterior, threshold, part(progress, 0.9, 0.93))
    scores = criteria(posterior.draws, progress=part(progress, 0.93, 0.97))
    predictor = Predictor(outcome, rows, data.covariates, effects, posterior)
    surprises = influence(posterior, part(progress, 0.97, 1))
    return CoxFit(
        data, field, threshold, posterior, scores, surfaces, surprises, *(curve_of(predictor, e) for e in effects)
    )


def nearest_outside(centres: Array, xy: Array, homes: Array) -> Array:
    """From each cell's centre to the nearest point in another cell (Illian, Sørbye and Rue 2012).

    `homes` has the cell of each point.
    """
    counts, tree, distances = np.bincount(homes, minlength=len(centres)), cKDTree(xy), np.empty(len(centres))
    if counts.max() == len(xy):
        raise InputError("All points lie in one cell, so none has a nearest point outside it. Use smaller cells.")
    for count in np.unique(counts).tolist():
        cells = np.flatnonzero(counts == count)
        found, points = tree.query(centres[cells], list(range(1, count + 2)))
        distances[cells] = np.where(homes[points] == cells[:, None], np.inf, found).min(axis=1)
    return distances


def _check(data: CellCounts) -> None:
    if data.counts.sum() < LEAST_POINTS:
        raise InputError(f"A Cox process needs at least {LEAST_POINTS} points, and there are {data.counts.sum():.0f}.")
    if min(data.shape) < 3:
        raise InputError(
            f"The window is {data.shape[1]} by {data.shape[0]} cells, and a field needs 3 each way. Use smaller cells."
        )
    if data.population is None:
        return
    if (data.population < 0).any():
        raise InputError("The population is negative in places. If that is a code, declare it as the no-data value.")
    if stray := int(data.counts[data.population == 0].sum()):
        raise InputError(
            f"{stray:,} point(s) lie in cells whose population is 0, where none can occur. "
            "Use larger cells or a smoother population raster, or remove those points."
        )


def _field(data: CellCounts, kind: str, priors: Priors) -> Term:
    sd = priors.sd("sd_spatial")
    if kind != "matern":
        design = incidence(data.cells, data.shape[0] * data.shape[1])
        return LatticeField("spatial", design, data.shape, kind, sd, priors.scales(sd.name))
    if "log_range" in priors.fixed:
        raise InputError("Hold the range itself, as in range=500, instead of log_range.")
    diagonal = data.side * math.hypot(*data.shape)
    if "range" not in priors.fixed:
        log_range = Hyperparameter("log_range", LogRange(diagonal / 50), math.log(diagonal / 6))
    elif 0 < priors.fixed["range"] < math.inf:
        log_range = Hyperparameter("log_range", None, math.log(priors.fixed["range"]))
    else:
        raise InputError("The range must be above 0. Leave it out to estimate it.")
    return MaternLattice("spatial", data.cells, data.shape, data.side, sd, log_range)


def _surfaces(data: CellCounts, posterior: Posterior, threshold: float, progress: Progress) -> dict[str, Array]:
    def moments(rows: slice) -> Array:
        risk = posterior.draws.risk(rows)
        return np.array([*summarise(risk), (risk > threshold).mean(axis=(0, 1))])

    mean, sd, lower, _, upper, exceedance = np.hstack(
        posterior.draws.by_blocks(moments, progress, "Summarising the intensity")
    )
    usual = data.mean_intensity if data.population is None else 1
    return {
        "intensity": mean * data.baseline,
        "lower": lower * data.baseline,
        "upper": upper * data.baseline,
        "sd": sd * data.baseline,
        "risk": mean / usual,
        "risk_lower": lower / usual,
        "risk_upper": upper / usual,
        "exceedance": exceedance,
        "residual": posterior.draws.effects()["spatial"],
    }
