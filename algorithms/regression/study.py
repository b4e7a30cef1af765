"""What a model with an additive predictor reads."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Callable, NamedTuple

import numpy as np

from ...sampler.arrays import Array
from ...sampler.errors import InputError, counted
from ...sampler.model.fixed import Covariate
from ...sampler.model.outcome import Outcome
from ...sampler.model.priors import Priors
from ...sampler.progress import Progress
from ...sampler.regression.effects import Rows
from ...sampler.screening.values import screen_covariates
from ..kit.layers.covariates import read_covariate, read_covariates, read_predictor
from ..kit.layers.layer import Layer
from ..kit.run import Run
from .places import Places, read_places
from .terms import Picks, Terms, read_picks, read_terms


class NewRows(NamedTuple):
    """`rows` are those features of `layer` that the mask `complete` selects. `sizes` is their exposure, if given."""

    layer: Layer
    complete: Array
    rows: Rows
    sizes: Array | None


@dataclass(frozen=True, eq=False)
class Study:
    """The model has the features of `layer` that the mask `used` selects.

    `ratio` says what the exponential of an effect is, if anything; `threshold` is then such a ratio too.
    """

    layer: Layer
    used: Array
    outcome: Outcome
    rows: Rows
    covariates: list[Covariate]
    places: Places
    terms: Terms
    ratio: str
    threshold: float
    targets: NewRows | None


def read_study(
    run: Run, priors: Priors, progress: Progress, read_response: Callable[[Layer], tuple[Outcome, str]]
) -> Study:
    """`read_response` gives the outcome of some rows, and the name of its ratios."""
    picks, layer = read_picks(run), Layer(run, "INPUT", run.text("ID_FIELD"))
    places = read_places(run, layer, progress)
    located, used = places.of(layer)
    data = _placed(layer, used, "region" if places.regions else "location")
    (outcome, ratio), covariates = read_response(data), _linear(run, data, picks)
    rows = replace(located.take(used), columns=_columns(data, picks, covariates, outcome))
    threshold = (run.positive("THRESHOLD") or 1.0) if ratio else run.optional_number("THRESHOLD") or 0.0
    targets = _targets(run, places, rows.columns, outcome)
    terms = read_terms(run, picks, places, rows, outcome, priors, progress)
    if places.regions and (empty := len(places.regions.layer) - len(np.unique(np.asarray(rows.regions)))):
        run.note(f"{counted(empty, 'region')} without rows will be predicted.")
    return Study(layer, used, outcome, rows, covariates, places, terms, ratio, threshold, targets)


def _placed(layer: Layer, used: Array, place: str) -> Layer:
    """The rows that have a place, for their fields only."""
    if not used.any():
        raise InputError(f'No row of "{layer.name}" has a {place}. Check the ids, and the CRS of each layer.')
    if not used.all():
        count = counted(int((~used).sum()), "row")
        layer.run.warn(f'Left out, for lack of a {place}: {count} of "{layer.name}" ({layer.named(~used)}).')
    data = copy(layer)
    data.keep(used)
    return data


def _linear(run: Run, data: Layer, picks: Picks) -> list[Covariate]:
    covariates = read_covariates(run, data)
    for covariate in covariates:
        if covariate.name in picks.curved:
            run.note(f'"{covariate.name}" is both a smooth and a covariate. It is kept as the smooth.')
        elif covariate.is_factor and covariate.name in picks.numeric:
            raise InputError(f'"{covariate.name}" is a factor, but a varying effect needs numbers. Code it as 0 and 1.')
    return [covariate for covariate in covariates if covariate.name not in picks.curved]


def _columns(data: Layer, picks: Picks, covariates: list[Covariate], outcome: Outcome) -> dict[str, Array]:
    columns = {field: data.labels(field) for field, _ in picks.random}
    columns |= {covariate.name: covariate.values for covariate in covariates}
    columns |= {field: read_predictor(data, field) for field in picks.numeric}
    if outcome.name in columns:
        raise InputError(f'"{outcome.name}" is the response, so it cannot explain itself. Take it out of the terms.')
    for field, values in columns.items():
        Covariate(field, values).refuse_missing(data.ids)
    data.run.find(*screen_covariates([Covariate(*column) for column in columns.items()], data.ids))
    return columns


def _targets(run: Run, places: Places, like: Mapping[str, Array], outcome: Outcome) -> NewRows | None:
    if run.has("PREDICTIONS") != run.has("TARGETS"):
        run.note(f'"{run.label("PREDICTIONS")}" is written only if both it and "{run.label("TARGETS")}" are set.')
    if not (run.has("PREDICTIONS") and run.has("TARGETS")):
        return None
    layer = Layer(run, "TARGETS")
    located, complete = places.of(layer)
    columns = {
        field: read_covariate(layer, field, as_factor=True).values if values.dtype == object else layer.numbers(field)
        for field, values in like.items()
    }
    with run.beside_input():
        run.find(*screen_covariates([Covariate(*column) for column in columns.items()], layer.ids))
    for field, values in columns.items():
        complete = complete & ~Covariate(field, values).missing
    has_sizes = outcome.size is not None and layer.find(outcome.size_name) >= 0
    sizes = layer.numbers(outcome.size_name) if has_sizes else None
    return NewRows(layer, complete, replace(located, columns=columns).take(complete), sizes)
