"""What the outbreak model reads: counts by area and period."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...sampler.arrays import Array
from ...sampler.errors import InputError, counted, refuse_rows
from ...sampler.progress import Progress
from ...sampler.temporal.endemic import Parts, Surveillance
from ..run import Run
from .graph import read_graph
from .layer import Layer
from .periods import Periods, read_periods
from .table import chosen_field, read_table

MOST_CELLS = 500_000


class Series(NamedTuple):
    areas: Layer
    table: Layer
    periods: Periods
    data: Surveillance


def read_series(run: Run, progress: Progress) -> Series:
    areas = Layer(run, "INPUT", run.text("ID_FIELD"))
    table, rows = read_table(run, areas)
    periods = read_periods(table, run.text("TIME"))
    if len(areas) * periods.length > MOST_CELLS:
        raise InputError(
            f"{len(areas):,} areas by {periods.length:,} periods are more than the limit of {MOST_CELLS:,} counts. "
            "Use only the later periods, or larger areas."
        )
    cells = periods.index * len(areas) + rows
    remedy = "Add them up, or filter the table. If weeks restart each year, the period needs the year too: 2001-W07."
    refuse_rows(np.bincount(cells)[cells] > 1, table.ids, "Several rows have the same area and period", remedy)

    def by_cell(field: str) -> Array:
        values = np.full((periods.length, len(areas)), np.nan)
        values[periods.index, rows] = table.numbers(field)
        return values

    cases, field, population = run.text("CASES"), chosen_field(run, "POPULATION"), None
    if field:
        in_table = run.has("TABLE_POPULATION") or (areas.find(field) < 0 <= table.find(field))
        population = by_cell(field) if in_table else areas.numbers(field)
    else:
        run.note("There is no population, so all areas have equal shares.")
    counts = by_cell(cases)
    if len(cells) < counts.size and not (counts == 0).any():
        run.warn(
            f'"{table.name}" lacks {counted(counts.size - len(cells), "row")} and has no count of 0. An absent row is '
            "taken as unknown. If it means no cases, add it with a 0, or every estimate will be too high."
        )
    names = [f"{area} in {period}" for period in map(periods.label, range(periods.length)) for area in areas.ids]
    data = Surveillance(counts, read_graph(run, areas, progress), population, names, cases, field or "population")
    _check_season(run, periods)
    return Series(areas, table, periods, data)


def _check_season(run: Run, periods: Periods) -> None:
    """The default suits weeks. Any other season is taken as meant."""
    if periods.years and run.integer("HARMONICS") and run.number("SEASON") == 52 and abs(52 * periods.years - 1) > 0.05:
        run.warn(
            f'The season is 52 periods long, but a year has {1 / periods.years:.4g} of "{periods.field}". '
            f'Set "{run.label("SEASON")}", or use no harmonics.'
        )


def read_parts(run: Run) -> Parts:
    return Parts(
        family=run.choice("FAMILY"),
        epidemic=run.flag("EPIDEMIC"),
        spillover=run.flag("SPILLOVER"),
        area_effect=run.choice("MODEL"),
        trend=run.flag("TREND"),
        harmonics=run.integer("HARMONICS"),
        season=run.above_zero("SEASON"),
        epidemic_prior=run.above_zero("EPIDEMIC_PRIOR"),
        spillover_prior=run.above_zero("SPILLOVER_PRIOR"),
        flat=run.flag("FLAT_PRIORS"),
    )
