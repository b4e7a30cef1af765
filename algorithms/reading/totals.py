"""Rows of a long table that sum other rows, and would count every case twice."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...sampler.arrays import Array
from ...sampler.errors import InputError, counted
from . import totalwords
from .table import Table

_MOST_LEVELS = 150
_ROUNDING = 0.02


def drop_totals(table: Table, population: str, cases: str, skipped: Sequence[str]) -> Table:
    """Every other field is searched, since totals over sex also double the counts when only age is a stratum."""
    layer = table.layer
    for field in (name for name in layer.fields.names() if name not in skipped):
        labels = layer.labels(field)
        levels = list(dict.fromkeys(labels))
        if not 1 < len(levels) <= _MOST_LEVELS:
            continue
        people = layer.numbers(population)
        totals = [level for level in levels if level and totalwords.LEVEL.fullmatch(level)]
        if totals:
            table = _without(table, field, totals, people)
        elif cases and len(levels) > 2:
            _warn_of_sums(table, field, labels, people, layer.numbers(cases))
    return table


def _adds_up(areas: Array, rows: Array, values: Array, tolerance: float) -> bool:
    """Whether, in each area that has both, `rows` hold as much as the others."""
    whole, parts = (np.bincount(areas, np.nan_to_num(values) * side) for side in (rows, ~rows))
    both = (np.bincount(areas, rows) > 0) & (np.bincount(areas, ~rows) > 0)
    return bool(whole[both].any()) and np.allclose(whole[both], parts[both], rtol=tolerance, atol=0)


def _without(table: Table, field: str, totals: Sequence[str], people: Array) -> Table:
    layer, labels = table.layer, table.layer.labels(field)
    rows = np.array([label in totals for label in labels])
    if rows.all():
        return table
    found = f'"{layer.name}" has {counted(int(rows.sum()), "row")} whose "{field}" is "{totals[0]}"'
    has_parts = np.isin(table.areas[rows], table.areas[~rows]).all()
    if not (has_parts and _adds_up(table.areas, rows, people, _ROUNDING)):
        raise InputError(
            f"{found}. They look like totals, but their population is not the sum of the other rows. "
            "Filter the table so that it counts everybody once, or rename the level if it is no total."
        )
    layer.run.warn(f"{found}. They are totals of the other rows, and are left out.")
    layer.keep(~rows)
    return Table(layer, table.areas[~rows])


def _warn_of_sums(table: Table, field: str, labels: Array, people: Array, cases: Array) -> None:
    for level in dict.fromkeys(labels):
        table.layer.run.progress.check()
        rows = labels == level
        if _adds_up(table.areas, rows, people, 1e-3) and _adds_up(table.areas, rows, cases, 0):
            table.layer.run.warn(
                f'In every area, the rows whose "{field}" is "{level or "NULL"}" equal the sum of the others. '
                "If they are totals, filter them out: as it is, every case counts twice."
            )
