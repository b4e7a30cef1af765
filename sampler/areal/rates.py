"""Raw ratios, and their empirical Bayes smoothers."""

from __future__ import annotations

import math

import numpy as np
from scipy import special, stats

from ..arrays import Array
from ..errors import InputError, name_rows
from ..graphs.graph import Graph
from ..model.outcome import Outcome
from ..progress import Progress, silent
from .conjugate import fit_conjugate
from .diseasemap import Exceedance, looks_like_rate
from .estimates import Estimates
from .risks import signals

_NO_VARIANCE = "The areas differ no more than chance explains: the prior variance is 0, and all get the overall risk."


def _data(outcome: Outcome) -> tuple[Array, Array, Array]:
    """Which areas have data, and the counts and sizes with 0 for the others."""
    outcome.check()
    known = np.isfinite(outcome.raw)
    return known, np.where(known, outcome.y, 0), np.where(known, outcome.sizes, 0)


def _without_data(outcome: Outcome, known: Array, consequence: str) -> list[str]:
    lacking = f'"{outcome.name}" is NULL or "{outcome.size_name}" is 0 at {name_rows(~known, outcome.ids)}'
    return [] if known.all() else [f"{lacking}. {consequence}"]


def raw_ratios(outcome: Outcome, progress: Progress = silent) -> Estimates:
    """Exact 95% limits, and P(Y >= y) under a risk of 1 and under the fitted gamma distribution of risks."""
    known, y, size = _data(outcome)
    y, size = y[known], size[known]
    prior = fit_conjugate(y, size, False, progress)
    if prior.variance > 0:
        overdispersed = stats.nbinom.sf(y - 1, prior.parameters[0], prior.weight / (prior.weight + size))
    else:
        overdispersed = stats.poisson.sf(y - 1, prior.mean * size)
    values = {
        "smr": y / size,
        "smr_lo": np.where(y > 0, special.gammaincinv(np.maximum(y, 1), 0.025), 0) / size,
        "smr_hi": special.gammaincinv(y + 1, 0.975) / size,
        "p_value": stats.poisson.sf(y - 1, size),
        "p_negbin": overdispersed,
    }
    position = np.where(known, np.cumsum(known) - 1, -1)
    columns = {name: np.append(each, np.nan)[position] for name, each in values.items()}
    notes = _without_data(outcome, known, "Such an area has no ratio.")
    if prior.variance == 0:
        notes.append("The counts are not overdispersed, so p_negbin is the Poisson p-value at the overall ratio.")
    return Estimates(outcome, columns, notes=notes)


def conjugate_smoother(
    outcome: Outcome, exceedance: Exceedance = Exceedance(), progress: Progress = silent
) -> Estimates:
    """Beta-binomial for proportions, else Poisson-gamma (Clayton and Kaldor 1987)."""
    known, y, size = _learnable(outcome)
    by_rate = exceedance.threshold is None and looks_like_rate(outcome)
    threshold = outcome.pooled if by_rate else exceedance.threshold_for(outcome)
    prior = fit_conjugate(y[known], size[known], outcome.is_proportion, progress)
    notes = _without_data(outcome, known, "Such an area gets the prior.")
    figures = {"prior_mean": prior.mean, "prior_variance": prior.variance}
    figures["log_likelihood"] = prior.log_likelihood(y[known], size[known])
    if prior.variance > 0:
        posterior = prior.posterior(y, size)
        limits = [posterior.ppf(share) for share in (0.5, 0.025, 0.975)]
        summaries = [posterior.mean(), posterior.std(), *limits, posterior.sf(threshold)]
        kind = "Beta(alpha {:.6g}, beta {:.6g})" if prior.is_beta else "Gamma(shape {:.6g}, rate {:.6g})"
        notes.append(f"The fitted prior is {kind.format(*prior.parameters)}. p_exceed refers to {threshold:.6g}.")
    else:
        summaries = [np.full(len(y), value) for value in (prior.mean, 0.0, *[prior.mean] * 3, math.nan)]
        notes.append(f"{_NO_VARIANCE} The intervals have no width and p_exceed is NULL; a disease map gives both.")
    columns = dict(zip(("risk_mean", "risk_sd", "risk_med", "risk_lo", "risk_hi", "p_exceed"), summaries))
    columns["signal"] = signals(np.nan_to_num(columns["p_exceed"], nan=0.5), exceedance.false_discovery_rate)
    columns["shrinkage"] = 1 / (1 + size / prior.weight)
    return Estimates(outcome, {"smr": outcome.raw, **columns}, threshold, notes, figures)


def marshall_global(outcome: Outcome) -> Estimates:
    """Marshall (1991): towards the overall risk, with the prior's variance by moments."""
    known, _, size = _learnable(outcome)
    raw, mean = np.nan_to_num(outcome.raw), outcome.pooled
    variance = max(0.0, float(((size * (raw - mean) ** 2).sum() - mean * known.sum()) / size.sum()))
    notes = _without_data(outcome, known, "Such an area gets the overall risk.") + [_NO_VARIANCE] * (variance == 0)
    figures = {"prior_mean": mean, "prior_variance": variance}
    return Estimates(outcome, _shrunk(outcome, size, mean, variance), notes=notes, figures=figures)


def marshall_local(outcome: Outcome, graph: Graph, about_own_window: bool = False) -> Estimates:
    """The same over each area and its neighbours.

    A neighbour's square is taken about the mean of that neighbour's window, as in spdep, or else about the mean of
    the area's own window, as in GeoDa.
    """
    known, y, size = _learnable(outcome)
    own = np.arange(graph.size)
    centre, member = np.concatenate([graph.edges, graph.edges[:, ::-1], np.column_stack([own, own])]).T
    total = np.bincount(centre, size[member])
    total[total == 0] = np.nan
    mean = np.bincount(centre, y[member]) / total
    deviations = np.nan_to_num(outcome.raw[member] - mean[centre if about_own_window else member])
    squares = np.bincount(centre, size[member] * deviations**2)
    variance = np.maximum(0, (squares - mean * np.bincount(centre, known[member])) / total)
    notes = _without_data(outcome, known, "Such an area gets the risk of its neighbours.")
    if flat := int((variance == 0).sum()):
        notes.append(f"The local prior variance is 0 for {flat:,} of the areas, which get their window's pooled risk.")
    return Estimates(outcome, _shrunk(outcome, size, mean, variance), notes=notes)


def _shrunk(outcome: Outcome, size: Array, mean: Array | float, variance: Array | float) -> dict[str, Array]:
    kept = variance * size / np.where(variance * size > 0, variance * size + mean, 1)
    return {"smr": outcome.raw, "risk_mean": mean + kept * (np.nan_to_num(outcome.raw) - mean), "shrinkage": 1 - kept}


def _learnable(outcome: Outcome) -> tuple[Array, Array, Array]:
    known, y, size = _data(outcome)
    if not y.any():
        raise InputError(f'All counts in "{outcome.name}" are zero, which leaves nothing to smooth. Pool more years.')
    if outcome.is_proportion and (y == size).all():
        raise InputError(f'Every trial in "{outcome.name}" is a case. Check the field of trials.')
    return known, y, size
