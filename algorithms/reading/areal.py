"""What a disease-mapping model reads."""

from __future__ import annotations

from typing import NamedTuple

from ...sampler.areal.diseasemap import Exceedance
from ...sampler.errors import InputError
from ...sampler.execution.executor import current
from ...sampler.graphs.graph import Graph
from ...sampler.model.fixed import Covariate
from ...sampler.model.outcome import Outcome
from ...sampler.progress import Progress
from ..compat import FIELD_NAMES
from ..run import Run
from .covariates import read_covariates
from .graph import read_graph
from .layer import Layer
from .table import chosen_field, read_areas

_SECONDS_PER_AREA = 6e-4  # Of the quickest fit.


class ArealData(NamedTuple):
    areas: Layer
    outcome: Outcome
    graph: Graph
    covariates: list[Covariate]
    exceedance: Exceedance


def read_areal_data(run: Run, progress: Progress) -> ArealData:
    areas = read_areas(run)
    cases, expected = chosen_field(run, "CASES", required=True), chosen_field(run, "EXPECTED")
    outcome = read_outcome(areas, cases, expected, read_family(run), run.integer("SUPPRESSED_BELOW"))
    covariates = read_covariates(run, areas)
    exceedance = Exceedance(run.optional_number("THRESHOLD"), run.number("FDR"))
    current().expect(_SECONDS_PER_AREA * len(areas.features))  # Workers can load while the neighbours are found.
    return ArealData(areas, outcome, read_graph(run, areas, progress), covariates, exceedance)


def read_family(run: Run) -> str:
    return run.choice("LINK") if run.choice("FAMILY") == "binomial" else run.choice("FAMILY")


def read_outcome(layer: Layer, cases: str, expected: str, family: str, suppressed_below: int = 0) -> Outcome:
    if family == "gaussian" and expected:
        layer.run.note(f'A Gaussian response has no expected values, so "{expected}" is not used.')
        expected = ""
    values, size = layer.numbers(cases), layer.numbers(expected) if expected else None
    outcome = Outcome(values, size, family, suppressed_below, layer.ids, cases, expected or "trials")
    if not expected and not outcome.is_gaussian and (not outcome.is_proportion or (values > 1).any()):
        raise InputError(
            f'The counts in "{cases}" need a field of expected cases, exposure or trials to be compared with. '
            'Choose it under "Expected cases, or trials".'
        )
    outcome.check()
    return outcome


def read_outcomes(run: Run, areas: Layer) -> list[Outcome]:
    """One for each field of CASES."""
    cases = run.get(FIELD_NAMES, "CASES")
    expected = run.get(FIELD_NAMES, "EXPECTED") if run.has("EXPECTED") else [""]
    if len(set(cases)) < max(1, len(cases)) or len(expected) not in (1, len(cases)):
        raise InputError(
            f"There are {len(cases)} fields of cases and {len(expected)} of expected cases. Choose each field of "
            "cases once, and one expected field for all of them or one for each."
        )
    pairs = zip(cases, expected * len(cases))
    return [read_outcome(areas, *pair, read_family(run), run.integer("SUPPRESSED_BELOW")) for pair in pairs]
