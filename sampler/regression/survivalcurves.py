"""Survival curves of a fitted model, averaged over people."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..diagnostics.summary import Summary, summarise
from .effects import Effect, Rows
from .survival import Survival

EVERYONE = "everyone"
_MOST_PEOPLE, _MOST_DRAWS, _MOST_LEVELS, _TIMES = 400, 1000, 8, 50


class SurvivalCurve(NamedTuple):
    """The share without an event at each time. `group` names the curves that are to be compared."""

    group: str
    name: str
    times: Array
    summary: Summary


def survival_curve(fit: Survival, group: str, name: str, at: Rows) -> SurvivalCurve:
    """The mean over the given rows. Of many, a sample at even ranks of their hazard ratios serves."""
    draws, knots = fit.posterior.draws, fit.pieces.knots
    times, step = np.union1d(knots, np.linspace(knots[0], knots[-1], _TIMES)), 1 + draws.count // _MOST_DRAWS // 2 * 2
    logs = np.hstack([block.reshape(draws.count, -1)[::step] for block in fit.log_ratio_draws(at)])
    count = min(at.count, _MOST_PEOPLE)
    ratios = np.exp(logs[:, np.argsort(logs.mean(axis=0))[((np.arange(count) + 0.5) * at.count / count).astype(int)]])
    cumulative = np.exp(draws.arrays["log_hazard"].reshape(draws.count, -1))[::step] @ fit.pieces.spent(times).T
    shares = [np.exp(-ratios * each[:, None]).mean(axis=1) for each in cumulative.T]
    return SurvivalCurve(group, name, times, summarise(np.transpose(shares)))


def standard_curves(fit: Survival, spatial: Sequence[Effect] = ()) -> Iterator[SurvivalCurve]:
    """For everyone; then as if everyone had one level of a factor, or lived at a place of low or high hazard."""
    rows = fit.rows.take(np.random.default_rng(0).permutation(fit.rows.count)[: 10 * _MOST_PEOPLE])
    yield survival_curve(fit, EVERYONE, EVERYONE, rows)
    for covariate in fit.covariates:
        levels = covariate.levels() if covariate.is_factor else np.unique(covariate.values).tolist()
        for level in levels if len(levels) <= (_MOST_LEVELS if covariate.is_factor else 2) else ():
            same = {covariate.name: np.full(rows.count, level, dtype=covariate.values.dtype)}
            name = f"{covariate.name} = {level if covariate.is_factor else format(level, 'g')}"
            yield survival_curve(fit, covariate.name, name, replace(rows, columns={**rows.columns, **same}))
    if spatial:
        ranked = np.argsort(np.hstack([block.mean(axis=(0, 1)) for block in fit.effect_draws(spatial, rows)]))
        for name, share in (("place of low hazard", 0.05), ("place of high hazard", 0.95)):
            there = rows.take(np.full(rows.count, ranked[int(share * rows.count)]))
            yield survival_curve(fit, "place", name, replace(there, columns=rows.columns))


def survival_table(curves: Sequence[SurvivalCurve]) -> Mapping[str, Array]:
    """The curves as one long table."""
    parts = [
        {"curve": np.full(len(times), name, dtype=object), "time": times, **summary._asdict()}
        for _, name, times, summary in curves
    ]
    return {name: np.concatenate([each[name] for each in parts]) for name in parts[0]}
