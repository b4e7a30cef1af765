"""The counts that the closed forms read."""

from __future__ import annotations

from ...sampler.model.outcome import Outcome
from ..run import Run
from .areal import read_outcome
from .layer import Layer
from .table import chosen_field, read_areas


def read_counts(run: Run, family: str) -> tuple[Layer, Outcome]:
    areas = read_areas(run)
    cases, expected = (chosen_field(run, name, required=True) for name in ("CASES", "EXPECTED"))
    return areas, read_outcome(areas, cases, expected, family)
