"""How surprising each observation is, given all the others.

Importance sampling fails just where an observation is wild. So its site is taken out of the Gaussian approximation
instead, which leaves the cavity of expectation propagation (Vehtari et al. 2016). The hyperparameters are held at
their posterior means.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from ..arrays import Array, blocks
from ..errors import counted, name_rows, name_values
from ..inference.conditional import Conditional, try_conditional
from ..inference.mcmc import Posterior
from ..inference.posterior import Draws
from ..inference.sites import Sites
from ..inference.system import System
from ..model.families import FREEDOM
from ..model.imputation import Imputed, truncated_normal
from ..model.likelihood import INFLATION, Likelihood
from ..model.priors import Values
from ..model.tails import likely_inflation
from ..progress import Progress, silent
from ..screening.counts import ROBUST
from ..verdict import Finding, Journal

LEVEL = 0.05
_PROBED_ENTRIES, _FEWEST_PROBES, _MOST_PROBES = 2e6, 32, 1200
_RECHECKED = 24
_NODES = np.linspace(-6, 6, 41)
_HERMITE = np.polynomial.hermite_e.hermegauss(6)
_STAGE = "Looking for outliers"


@dataclass(frozen=True, eq=False)
class Influence:
    """`surprise` is twice the smaller tail of each observation's leave-one-out predictive distribution.

    `side` is +1 where the observation is high and -1 where it is low. `mean` and `variance` describe its predictor
    without it. All are NaN where there is no observation.
    """

    surprise: Array
    side: Array
    mean: Array
    variance: Array

    def take(self, rows: Array) -> Influence:
        return Influence(*(each[rows] for each in vars(self).values()))

    @property
    def tested(self) -> int:
        return max(1, int(np.isfinite(self.surprise).sum()))

    @property
    def outlier(self) -> Array:
        """+1 or -1 at a family-wise level of 5%, by Bonferroni's rule, and else 0."""
        return np.where(self.surprise < LEVEL / self.tested, self.side, 0).astype(int)

    @property
    def score(self) -> Array:
        """The normal score with the same tail."""
        return -self.side * ndtri(np.maximum(self.surprise, 1e-300) / 2)

    @property
    def columns(self) -> dict[str, Array]:
        return {"surprise": self.surprise, "outlier": self.outlier}

    def record(
        self, journal: Journal, name: str, values: Array, ids: Sequence[object] | None, is_robust: bool | None
    ) -> None:
        journal.remark(*self.remarks(ids))
        journal.outliers += Finding.at("surprise", self.outlier != 0, ids, "").features
        journal.find(*self.findings(name, values, ids, is_robust))

    def remarks(self, ids: Sequence[object] | None) -> list[str]:
        rows = np.argsort(self.surprise, kind="stable")[: np.count_nonzero(self.outlier)]
        if not len(rows):
            return []
        return [
            f"{counted(len(rows), 'value')} of {self.tested:,} would not be predicted from the others, and "
            f"{'is flagged as an outlier' if len(rows) == 1 else 'are flagged as outliers'}: {name_rows(rows, ids)}."
        ]

    def findings(self, name: str, values: Array, ids: Sequence[object] | None, is_robust: bool | None) -> list[Finding]:
        """Of the outliers that are wild enough to inflate a model's variances. `is_robust` is None if it cannot be."""
        wild = (self.surprise < 1e-3 / self.tested) & (self.score**2 > 0.05 * self.tested + 25)
        if not wild.any():
            return []
        shown = [f"{value:.6g}" if math.isfinite(value) else "hidden" for value in values.tolist()]
        remedy = "" if is_robust is not False else f"If it is right, {ROBUST} keeps it from disturbing the rest."
        text = (
            f'"{name}" is far from what the other data predict at {name_values(wild, ids, shown)}. A wrong value '
            f"distorts the map there. Check it. {remedy}"
        )
        return [Finding.at("surprise", wild, ids, text.strip())]


def influence(posterior: Posterior, progress: Progress = silent) -> Influence:
    """Each observation's leave-one-out tail probability, and its prediction from the others."""
    draws = posterior.draws
    model, likelihood = draws.model, draws.model.likelihood
    system = posterior.system or System(model, posterior.sampling.backend)
    if likelihood.family.is_gaussian and likelihood.suppressed.any():
        system = System(replace(model, likelihood=_with_plausible_values(draws)), system.backend)
    centre, spread = draws.mean_predictor, _spread(draws)
    theta = np.array([prior.theta(draws.mean_values[name]) for name, prior in model.free])
    hidden = {
        name: draws.arrays[name].mean(axis=(0, 1), dtype=float) for name in getattr(model.learner, "recorded", ())
    }
    if model.inflation is not None:
        hidden[INFLATION] = likely_inflation(model, centre, draws.effects().get("iid", 0.0), draws.mean_values)
    sites = Sites.around(system.model.likelihood, [centre - spread, centre + spread], model.values(theta) | hidden)
    conditional = try_conditional(system, sites, theta, hidden)
    if conditional is None or (posterior.sampling.is_approximate and not posterior.convergence.converged):
        return Influence(*np.full((4, len(spread)), np.nan))  # A failed fit would blame the data.
    cavity = _Cavity(conditional, spread)
    probes = int(np.clip(_PROBED_ENTRIES / system.dimension, _FEWEST_PROBES, _MOST_PROBES))
    cavity.probe(np.flatnonzero(likelihood.informative), probes, progress)
    if probes < likelihood.informative.sum():
        wildest = np.argsort(-np.abs(cavity.rough_scores()))[:_RECHECKED]
        rows = np.union1d(wildest, np.argsort(-hidden[INFLATION])[:_RECHECKED]) if INFLATION in hidden else wildest
        cavity.probe(rows[likelihood.informative[rows]], len(rows), progress)
    return _with_tails(draws, cavity, spread, progress)


def _with_plausible_values(draws: Draws) -> Likelihood:
    """Censored measurements as in one posterior draw. Their means would be too smooth."""
    likelihood, rng = draws.model.likelihood, np.random.default_rng(0)
    parts, values = likelihood.intervals, {name: each[0, -1, 0] for name, each in draws.values.items()}
    eta, limits = (draws.arrays["predictor"][0, -1] + draws.origin)[parts.rows], (parts.lower, parts.upper)
    sds = np.sqrt(likelihood.family.variance(np.ones(len(eta)), eta, values))
    rows = zip(eta, sds, *(each - likelihood.centre for each in limits))
    return Imputed(likelihood, np.array([truncated_normal(rng, *row) for row in rows]))


def _spread(draws: Draws) -> Array:
    step = 1 + draws.count // 400
    return np.concatenate([draws.arrays["predictor"][:, ::step, rows].std(axis=(0, 1)) for rows in draws.row_blocks()])


class _Cavity:
    """The mean and the variance of each predictor without its own site."""

    def __init__(self, conditional: Conditional, spread: Array) -> None:
        self.conditional, self._spread = conditional, spread
        self._centre = conditional.point(np.zeros(conditional.system.dimension))
        self._slope = conditional.slope - conditional.curvature * (self._centre.eta - conditional.sites.centre)
        self.mean, self.variance = np.full((2, len(spread)), np.nan)

    def probe(self, rows: Array, probes: int, progress: Progress) -> None:
        """Finds some rows' leverages, by two solves per probe. Rows that share one disturb each other a little."""
        conditional, rng = self.conditional, np.random.default_rng(0)
        curvature = np.maximum(conditional.curvature, 1e-12 / np.maximum(self._spread, 1e-100) ** 2)
        groups = np.array_split(rng.permutation(rows), max(1, min(probes, len(rows))))
        for number, group in enumerate(groups):
            progress(0.7 * number / len(groups), _STAGE)
            push, weights = np.zeros(len(curvature)), curvature[group]
            push[group] = np.sqrt(weights) * rng.choice([-1.0, 1.0], len(group))
            moved = conditional.locate(conditional.gradient(self._centre._replace(excess_slope=push)))[2]
            leverage = push[group] * (moved - self._centre.eta)[group]
            variance = leverage / weights
            if len(group) > 1:  # The draws measure a small leverage better.
                drawn = self._spread[group] ** 2
                variance = np.where((drawn * weights < 0.3) | (leverage <= 0), drawn, variance)
                leverage = np.where(leverage < 1, variance * weights, 1 - (leverage - 1))
            self.variance[group] = variance / np.clip(1 - leverage, 1e-12, 1)
            self.mean[group] = self._centre.eta[group] - self.variance[group] * self._slope[group]

    def rough_scores(self) -> Array:
        """Each site's own centre, against its prediction."""
        return np.nan_to_num(self._slope * np.sqrt(self.variance + 1 / np.maximum(self.conditional.curvature, 1e-12)))


def _with_tails(draws: Draws, cavity: _Cavity, spread: Array, progress: Progress) -> Influence:
    """In a robust model, the row's own effect goes back to its prior."""
    model, values = draws.model, draws.mean_values
    variance, extra = cavity.variance, [(1.0, 0.0)]
    if model.inflation is not None and not model.likelihood.family.has_noise:
        own = model.iid_variance(values)
        variance = np.maximum(variance - model.iid_variance(cavity.conditional.values), 0) + own
        extra = [(share, own * (multiple - 1)) for share, multiple in zip(*_inflation_nodes())]
    tails, sides = np.full((2, len(spread)), np.nan)
    for rows in blocks(len(spread), len(_NODES), 200_000):
        progress(0.7 + 0.3 * rows.start / len(spread), _STAGE)
        likelihood, mean = model.likelihood.take(rows), np.nan_to_num(cavity.mean[rows])
        with np.errstate(all="ignore"):
            nodes = mean + np.sqrt(np.nan_to_num(variance[rows])) * _HERMITE[0][:, None]
            tail = _HERMITE[1] @ likelihood.tail(nodes, values, np.ones(len(mean), dtype=bool)) / _HERMITE[1].sum()
        above, tail = tail < 0.5, np.minimum(tail, 1 - tail)
        # Those few nodes serve unless the observation is extreme, or says more about its predictor than the rest do.
        is_plain = (tail > 0.005) & (variance[rows] < 2.5 * spread[rows] ** 2) & (len(extra) == 1)
        if len(hard := np.flatnonzero(likelihood.informative & ~is_plain)):
            nodes, own = draws.mean_predictor[rows][hard] + spread[rows][hard] * _NODES[:, None], variance[rows][hard]
            tail[hard] = _mixed_tail(likelihood.take(hard), values, above[hard], nodes, mean[hard], own, extra)
        tails[rows], sides[rows] = np.minimum(tail, 1 - tail), np.where(above == (tail < 0.5), 1, -1)
    known = model.likelihood.informative
    return Influence(np.where(known, 2 * tails, np.nan), np.where(known, sides, np.nan), cavity.mean, variance)


def _mixed_tail(
    likelihood: Likelihood,
    values: Values,
    above: Array,
    nodes: Array,
    mean: Array,
    variance: Array,
    extra: list[tuple[float, float]],
) -> Array:
    """The tail, averaged over a mixture of normal predictors. Nodes that follow the posterior resolve both factors."""
    sign, edges = np.where(above, -1.0, 1.0), (nodes[1:] + nodes[:-1]) / 2
    # The mass is counted from the side on which the observation lies, so that far tails keep their digits.
    beyond = sum(share * ndtr(sign * (edges - mean) / np.sqrt(variance + more)) for share, more in extra)
    ends = np.where(above, 1.0, 0.0)[None]
    masses = np.abs(np.diff(np.vstack([ends, beyond, 1 - ends]), axis=0))
    with np.errstate(all="ignore"):
        return np.clip((masses * likelihood.tail(nodes, values, above)).sum(axis=0), 0, 1)


def _inflation_nodes() -> tuple[Array, Array]:
    """Shares and values that stand for the inflation's prior, down to its upper tail of 1e-12."""
    tails = np.concatenate([[1.0], np.linspace(0.85, 0.25, 5), 10.0 ** -np.arange(1, 12.5, 0.5)])
    middles = np.sqrt(tails[1:] * tails[:-1])
    return -np.diff(tails), (FREEDOM - 2) / chdtri(FREEDOM, 1 - middles)
