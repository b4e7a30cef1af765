"""Any saved fit with areas, as draws of a risk per area, or per area and period."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..arrays import Array
from ..errors import InputError, first_few
from ..inference.saved import SavedFit
from ..model.families import Sampled
from ..model.outcome import Outcome


@dataclass(frozen=True, eq=False)
class MappedFit(SavedFit):
    """Row `area * periods + period` is one risk. `reduce` makes the rows from a block of the file's draws."""

    areas: Sequence[str] = ()
    periods: Sequence[str] = ()
    reduce: Callable[[Array], Array] = np.asarray
    note: str = ""

    def risks(self, entries: int = 1_000_000) -> Iterator[Array]:
        return (self.reduce(block).reshape(len(block), -1) for block in super().risks(entries))


def as_map(fit: SavedFit, outcome: str = "") -> MappedFit:
    """The risks that a fit has for its areas. Of a joint map, those of one `outcome`, by name or number."""
    kind, settings, plain = fit.settings.get("algorithm"), fit.settings, MappedFit(**vars(fit), areas=fit.ids)
    if kind in ("diseasemap", "adaptivemap", "geoadditive", "arearegression", "pointregression", "varyingeffects"):
        return plain
    if kind == "smallarea":
        values = Sampled(settings["link"], settings["whole"]).risk(fit.outcome.y)
        return replace(plain, outcome=replace(fit.outcome, values=values, size=None))
    if kind == "spacetime":
        return replace(
            plain, areas=_heads(fit.ids, settings["periods"]), periods=settings["labels"][: settings["periods"]]
        )
    if kind == "jointmap":
        return _one_outcome(plain, outcome)
    if kind == "standardisedrates":
        weights = np.array(settings["weights"])
        summed = _summed(plain, np.arange(len(fit.ids)).reshape(-1, len(weights), 1), _heads(fit.ids, len(weights)), ())
        return replace(
            summed,
            reduce=lambda block: block.reshape(len(block), -1, len(weights)) @ weights,
            note="The risks are the standardised rates.",
        )
    if kind == "apc" and settings["shape"][0] > 1:
        _, ages, length = settings["shape"]
        start = len(_heads(fit.ids, length)[0]) + 1
        cells, periods = np.arange(len(fit.ids)).reshape(settings["shape"]), [each[start:] for each in fit.ids[:length]]
        return _relative(plain, cells, _heads(fit.ids, ages * length), periods, "rates, allowing for age,")
    if kind == "outbreaks":
        areas, labels = zip(*(each.rpartition(" in ")[::2] for each in fit.ids))
        periods = list(dict.fromkeys(labels))
        cells = np.arange(len(fit.ids)).reshape(len(periods), 1, -1).T
        return _relative(plain, cells, areas[: len(cells)], periods, "endemic rates")
    raise InputError(
        f'"{fit.path}" has no risks of areas. Choose the draws of a model for areas, in space or over time.'
    )


def _heads(ids: Sequence[str], step: int) -> list[str]:
    """Every `step`-th id without the tail, from a slash on, that they share."""
    firsts = list(ids[::step])
    tail = os.path.commonprefix([each[::-1] for each in firsts])[::-1]
    return [each[: len(each) - len(tail) + tail.index("/")] for each in firsts]


def _one_outcome(fit: MappedFit, wanted: str) -> MappedFit:
    names = fit.settings["outcomes"]
    numbers = {**{str(k + 1): k for k in range(len(names))}, **{name: k for k, name in enumerate(names)}, "": 0}
    if wanted not in numbers:
        raise InputError(f'The joint map has no outcome "{wanted}". It has {first_few(names)}.')
    name, rows = names[numbers[wanted]], np.split(np.arange(len(fit.ids)), len(names))[numbers[wanted]]
    areas = [fit.ids[row].removesuffix(f"/{name}") for row in rows]
    return replace(
        fit,
        settings={**fit.settings, "threshold": fit.settings["thresholds"][numbers[wanted]]},
        ids=areas,
        areas=areas,
        outcome=replace(fit.outcome.take(rows), name=name),
        informative=fit.informative[rows],
        reduce=lambda block: block[:, rows],
        note=f'These are the risks of "{name}". For another of {first_few(names)}, set "Outcome" (OUTCOME).',
    )


def _summed(fit: MappedFit, cells: Array, areas: Sequence[str], periods: Sequence[str]) -> MappedFit:
    """With the counts of `cells`, which are rows shaped (area, stratum, period), added up over the strata."""
    sizes = np.nan_to_num(fit.outcome.sizes)
    cases, people = (each[cells].sum(axis=1).ravel() for each in (np.where(sizes > 0, fit.outcome.completed, 0), sizes))
    ids = [f"{area}/{period}" for area in areas for period in periods] or list(areas)
    outcome = Outcome(cases, people, ids=ids, name=fit.outcome.name, size_name=fit.outcome.size_name)
    return replace(fit, ids=ids, areas=areas, periods=periods, outcome=outcome, informative=outcome.informative)


def _relative(fit: MappedFit, cells: Array, areas: Sequence[str], periods: Sequence[str], what: str) -> MappedFit:
    """Each area's cases over those that it would have at the whole map's rates of that period, draw by draw."""
    people, summed = np.nan_to_num(fit.outcome.sizes)[cells], _summed(fit, cells, areas, periods)
    # Where a population is not known, the area's usual one serves.
    people = np.where(people.any(axis=1, keepdims=True), people, people.mean(axis=2, keepdims=True) + 1e-12)
    shares = people / np.maximum(people.sum(axis=0), 1e-300)

    def reduce(block: Array) -> Array:
        rates = block[:, cells]
        return (rates * people).sum(axis=2) / ((rates * shares).sum(axis=1, keepdims=True) * people).sum(axis=2)

    expected = (np.nan_to_num(fit.outcome.completed)[cells].sum(axis=0) * shares).sum(axis=1).ravel()
    return replace(
        summed,
        settings={**fit.settings, "threshold": 1.0},
        outcome=replace(summed.outcome, size=expected, size_name="expected"),
        reduce=reduce,
        note=f"The risks are each area's {what} over the whole map's in the same period.",
    )
