"""A long table of areas and periods, laid out as the full table of cells."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...sampler.arrays import Array
from ...sampler.errors import InputError, counted, name_rows, refuse_rows
from ...sampler.model.fixed import Covariate
from ...sampler.model.outcome import Outcome
from ...sampler.temporal.spacetime import MOST_CELLS, MOST_FORECAST_CELLS
from ..compat import plain
from ..run import Run
from .areal import read_outcome
from .covariates import read_covariates
from .layer import Layer
from .periods import Periods, read_periods
from .table import read_table


class Panel(NamedTuple):
    """Entry `area * periods.length + step` of the outcome and the covariates is one cell."""

    areas: Layer
    table: Layer
    periods: Periods
    outcome: Outcome
    covariates: list[Covariate]


def read_panel(run: Run) -> Panel:
    areas = Layer(run, "INPUT", run.text("ID_FIELD"))
    table, owners = read_table(run, areas)
    periods = read_periods(table, run.text("TIME"))
    if len(areas) * periods.length > MOST_CELLS + MOST_FORECAST_CELLS:
        raise InputError(
            f"{len(areas):,} areas by {periods.length:,} periods are too many cells: the limit is {MOST_CELLS:,}. "
            f"Add the rows up to at most {MOST_CELLS // len(areas):,} periods, or use larger areas."
        )
    labels = [periods.label(step) for step in range(periods.length)]
    ids, cells = [f"{area}/{label}" for area in areas.ids for label in labels], owners * periods.length + periods.index
    outcome = _added_up(table, _read_rows(run, table, areas, owners, cells), cells, ids)

    def owner(field: str) -> Layer:
        return areas if field in run.fields("AREA_COVARIATES") or table.find(field) < 0 <= areas.find(field) else table

    covariates = [
        replace(each, values=np.repeat(each.values, periods.length))
        if owner(each.name) is areas
        else _per_cell(each, cells, ids)
        for each in read_covariates(run, table, owner)
    ]
    _remark_on_absent(table, outcome, cells)
    if outcome.suppressed_below and np.isnan(outcome.y[periods.length - 1 :: periods.length]).all():
        run.warn(
            f"Every count of {labels[-1]} is NULL, and is taken as suppressed. If that period lies in the future, "
            "remove its rows and ask for a forecast."
        )
    return Panel(areas, table, periods, outcome, covariates)


def _read_rows(run: Run, table: Layer, areas: Layer, owners: Array, cells: Array) -> Outcome:
    family = run.choice("LINK") if run.choice("FAMILY") == "binomial" else run.choice("FAMILY")
    cases, expected, limit = run.text("CASES"), run.text("EXPECTED"), run.integer("SUPPRESSED_BELOW")
    if expected and family != "gaussian" and table.find(expected) < 0 <= areas.find(expected):
        problem = f'"{expected}" is a field of the areas, but "{table.name}" has several rows per period'
        refuse_rows(np.bincount(cells)[cells] > 1, table.ids, problem, "Keep one row per area and period.")
        run.note(f'"{expected}" is a field of the areas, so it is the same in every period.')
        sizes = areas.numbers(expected)[owners]
        rows = Outcome(table.numbers(cases), sizes, family, limit, table.ids, cases, expected)
        rows.check()
        return rows
    return read_outcome(table, cases, expected, family, limit)


def _added_up(table: Layer, rows: Outcome, cells: Array, ids: list[str]) -> Outcome:
    """Several rows of a cell are taken as its strata, where counts can be added."""
    counts = np.bincount(cells, minlength=len(ids))

    def total(values: Array) -> Array:
        return np.where(counts > 0, np.bincount(cells, values, len(ids)), np.nan)

    if (counts > 1).any():
        problem, remedy = f'"{table.name}" has several rows', "Keep one row per area and period."
        if rows.is_gaussian:
            refuse_rows(counts > 1, ids, problem, f"Measurements cannot be added up. {remedy}")
        refuse_rows((counts > 1) & (total(_copies(table)) > 0), ids, f"{problem} that are exact copies", remedy)
        blanks = total(np.isnan(rows.y))
        partial = (counts > 1) & (blanks > 0) & ((blanks < counts) | (rows.suppressed_below > 0))
        refuse_rows(partial, ids, f"{problem}, with NULL cases among them,", f"Their sum is unknown. {remedy}")
        table.run.warn(
            f'{problem} at {name_rows(counts > 1, ids)}. They are taken as strata, and both "{rows.name}" and '
            f'"{rows.size_name}" are added up. If some are totals or repeats, remove them.'
        )
    return replace(rows, values=total(rows.y), size=None if rows.is_gaussian else total(rows.sizes), ids=ids)


def _copies(table: Layer) -> Array:
    """The rows that repeat an earlier one in every field but the file's own key."""
    fields = [index for index, name in enumerate(table.fields.names()) if name.lower() != "fid"]
    first = dict[str, int]()
    texts = (repr([plain(feature[index]) for index in fields]) for feature in table.watched(table.features))
    return np.array([first.setdefault(text, row) != row for row, text in enumerate(texts)])


def _per_cell(covariate: Covariate, cells: Array, ids: list[str]) -> Covariate:
    values = np.full(len(ids), None if covariate.is_factor else np.nan)
    known = ~covariate.missing
    values[cells[known]] = covariate.values[known]
    differs = np.unique(cells[known][values[cells[known]] != covariate.values[known]])
    if len(differs):
        raise InputError(
            f'Covariate "{covariate.name}" differs between the rows of {name_rows(differs, ids)}. It needs one value '
            'per area and period. To allow for age or sex, use "Expected counts" first.'
        )
    return replace(covariate, values=values)


def _remark_on_absent(table: Layer, outcome: Outcome, cells: Array) -> None:
    absent = np.bincount(cells, minlength=len(outcome.values)) == 0
    if not absent.any():
        return
    lacking = f'"{table.name}" has no row for {counted(int(absent.sum()), "cell")}'
    table.run.note(f"{lacking}, taken as missing: {name_rows(absent, outcome.ids)}.")
    if not outcome.is_gaussian and np.nanmin(outcome.y) == 1:
        table.run.warn(
            f"{lacking}, and counts of 1 but none of 0. If cells without cases were left out, the risks are too high: "
            "add those rows with 0 cases."
        )
