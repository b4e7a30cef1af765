"""Checks that need no data."""

from __future__ import annotations

from ..sampler.errors import InputError
from .run import Run
from .writing.destinations import check_destinations


def check_before_start(run: Run) -> None:
    for names in run.algorithm.needs_one_of:
        if not any(map(run.has, names)):
            raise InputError("Choose " + ", or ".join(f'"{run.label(name)}"' for name in names) + ".")
    check_destinations(run)
