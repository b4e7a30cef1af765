"""Autologistic regression (Besag 1974) by maximum pseudolikelihood, with sandwich standard errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.special import expit

from ..arrays import Array
from ..errors import InputError, counted, name_rows, refuse_rows
from ..graphs.graph import Graph
from ..model.families import Binomial
from ..model.fixed import Covariate, FixedEffects
from ..model.likelihood import Likelihood
from ..model.priors import Priors
from ..progress import Progress, silent
from ..wald import Estimate
from .colouring import Lattice

INTERACTION = "interaction"
_MOST_STEPS = 60
_FEWEST_PER_COEFFICIENT = 10


@dataclass(frozen=True, eq=False)
class Autologistic:
    """`estimates` end with the interaction. `columns` have a row per area, and NaN where it was left out.

    `naive_errors` are those of a logistic regression that takes the neighbours for a covariate.
    """

    graph: Graph
    symmetric: bool
    observed: Array
    estimates: list[Estimate]
    naive_errors: Array
    columns: dict[str, Array]
    log_pseudolikelihood: float
    notes: list[str]
    warnings: list[str]


def fit_autologistic(
    values: Array,
    graph: Graph,
    covariates: Sequence[Covariate] = (),
    symmetric: bool = False,
    ids: Sequence[object] | None = None,
    name: str = "y",
    progress: Progress = silent,
) -> Autologistic:
    """`logit P(y = 1 | all others) = x'b + interaction * s`, where `s` sums the weights of the neighbours with a 1.

    If `symmetric`, it sums `weight * (y - 1/2)`, so that a 0 pulls as hard as a 1.
    """
    kept, notes = _usable(values, covariates, ids, name)
    y, graph = values[kept], graph.subgraph(kept)
    if not len(graph.edges):
        raise InputError("No two areas with data are neighbours, so there is no interaction to fit. Give neighbours.")
    terms = [Covariate(each.name, each.values[kept], each.reference) for each in covariates]
    terms.append(Covariate(INTERACTION, graph.adjacency @ (y - symmetric / 2)))
    fixed = FixedEffects(terms, Likelihood(Binomial(), y, np.ones(len(y))), Priors(), None)
    inner = _maximise(fixed.design, y, progress)
    eta = fixed.design @ inner
    fitted, to_user = expit(eta), fixed.coefficients(np.eye(len(inner)))
    bread = linalg.solve(_information(fixed.design, fitted), to_user, assume_a="pos")
    meat, warnings = _score_variance(fixed.design, y, fitted, graph)
    if (rarer := int(min(y.sum(), len(y) - y.sum()))) < _FEWEST_PER_COEFFICIENT * len(inner):
        warnings.append(
            f"The rarer value occurs in only {counted(rarer, 'area')}, for {len(inner)} coefficients. "
            "Standard errors and p-values are rough."
        )
    columns = {"fitted": np.full(len(values), np.nan)}
    columns["fitted"][kept], columns["residual"] = fitted, np.full(len(values), np.nan)
    columns["residual"][kept] = y - fitted
    middle = (f"{n} (covariate)" if n in (INTERACTION, "intercept") else n for n in fixed.names[1:-1])
    names = ["intercept", *middle, INTERACTION]
    estimates = list(map(Estimate.of, names, inner @ to_user, (bread.T @ meat @ bread).diagonal()))
    naive = np.sqrt((to_user.T @ bread).diagonal())
    return Autologistic(
        graph, symmetric, values, estimates, naive, columns, _height(eta, y), notes + fixed.notes, warnings
    )


def _usable(
    values: Array, covariates: Sequence[Covariate], ids: Sequence[object] | None, name: str
) -> tuple[Array, list[str]]:
    other = ~np.isnan(values) & (values != 0) & (values != 1)
    refuse_rows(other, ids, f'Field "{name}" is neither 0 nor 1', "Recode it, or use the Disease map for counts.")
    missing = np.any([np.isnan(values), *(each.missing for each in covariates)], axis=0)
    if len(np.unique(values[~missing])) < 2:
        raise InputError(f'Field "{name}" needs both a 0 and a 1 among the areas with complete data.')
    left_out = f"Left out, also as neighbours, for a NULL value or covariate: {name_rows(missing, ids)}."
    return np.flatnonzero(~missing), [left_out] if missing.any() else []


def _height(eta: Array, y: Array) -> float:
    return float(y @ eta - np.logaddexp(0, eta).sum())


def _information(design: Array, fitted: Array) -> Array:
    return design.T @ (design * (fitted * (1 - fitted))[:, None])


def _maximise(design: Array, y: Array, progress: Progress) -> Array:
    """Newton's iteration. Its steps never shrink where the maximum lies at infinity."""
    coefficients = np.zeros(design.shape[1])
    for done in range(_MOST_STEPS):
        progress(done / (done + 4), "Maximising the pseudolikelihood")
        eta = design @ coefficients
        information = _information(design, expit(eta))
        if linalg.eigvalsh(information)[0] < 1e-10 * len(y):
            break
        step = linalg.solve(information, design.T @ (y - expit(eta)), assume_a="pos")
        if np.abs(step).max() < 1e-8:
            return coefficients + step
        while _height(eta + design @ step, y) < _height(eta, y) - 1e-9 * len(y):
            step /= 2
        coefficients += step
    raise InputError(
        "The covariates and the neighbours predict some values perfectly, so an estimate would be infinite. "
        "Merge rare levels or leave out a covariate. If the 1s form one solid patch, this model does not suit."
    )


def _score_variance(design: Array, y: Array, fitted: Array, graph: Graph) -> tuple[Array, list[str]]:
    """An area's score has mean 0 given all others, so only the scores of neighbours are correlated (Guyon 1995)."""
    scores, information = design * (y - fitted)[:, None], _information(design, fitted)
    variance = information + scores.T @ (graph.binary().adjacency @ scores)
    if linalg.eigvalsh(variance)[0] > 0:
        return variance, []
    # Scores within one colour are uncorrelated, so the Cauchy-Schwarz inequality bounds the whole.
    bound = (Lattice.of_graph(graph).colours.max() + 1) * information
    return bound, ["The areas are too few to estimate the standard errors, so these are cautious upper bounds."]
