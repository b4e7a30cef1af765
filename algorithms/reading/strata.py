"""A long table of cases and population by area and stratum, and the reference rates that go with it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...sampler.areal.standardisation import Cells, check_cells
from ...sampler.arrays import Array
from ...sampler.errors import InputError, counted, first_few, refuse_rows
from ..run import Run
from .ids import match_ids
from .layer import Layer
from .table import Table, read_table
from .totals import drop_totals


class Strata(NamedTuple):
    """`levels` has, for each stratum of `cells`, its value in each of `fields`."""

    cells: Cells
    fields: list[str]
    levels: list[tuple[str, ...]]


def read_strata(run: Run, areas: Layer) -> Strata:
    fields, cases_name, population_name = run.fields("STRATA"), run.text("CASES"), run.text("POPULATION")
    table = read_table(run, areas)
    roles = [run.text("TABLE_ID_FIELD") or areas.id_field, population_name, *filter(None, [cases_name])]
    if reused := [name for name, uses in Counter(roles + fields).items() if uses > 1]:
        raise InputError(f'"{reused[0]}" is chosen twice. The id, cases, population and strata are different fields.')
    table = drop_totals(table, population_name, cases_name, roles)
    layer = table.layer
    population = layer.numbers(population_name)
    cases = layer.numbers(cases_name) if cases_name else np.full(len(layer), np.nan)
    check_cells(cases, population, layer.ids, cases_name, population_name)
    cases = np.round(np.nan_to_num(cases) if run.flag("NULL_IS_ZERO") else cases)
    positions: dict[tuple[str, ...], int] = {}
    keys = _keys([_levels(layer, field) for field in fields], len(layer))
    stratum = np.array([positions.setdefault(key, len(positions)) for key in keys])
    cells = Cells(table.areas, stratum, cases, population, areas.ids, [", ".join(key) or "all" for key in positions])
    _describe_rows(table, cells, areas)
    return Strata(cells, fields, list(positions))


def _keys(columns: Sequence[Sequence[str]], count: int) -> list[tuple[str, ...]]:
    return list(zip(*columns)) if columns else [()] * count


def _folded(label: str) -> str:
    """
    >>> _folded("0 – 4"), _folded("Male"), _folded("05"), _folded("85 +")
    ('0-4', 'male', '5', '85+')
    """
    label = re.sub(r"\s*([-+<>])\s*", r"\1", re.sub("[\u2010-\u2015\u2212]", "-", " ".join(label.casefold().split())))
    return re.sub(r"(?<![\d.,])0+(?=\d)|(?<=\d)[.,]0$", "", label)


def _levels(layer: Layer, field: str) -> list[str]:
    """Spellings of one level, such as Male and male, all become the first of them."""
    labels = layer.labels(field)
    remedy = "Fill it in, or remove those rows if they are totals."
    blank = np.array([label is None for label in labels])
    refuse_rows(blank, layer.ids, f'Field "{field}" of "{layer.name}" is blank', remedy)
    first: dict[str, str] = {}
    meant = {label: first.setdefault(_folded(label), label) for label in dict.fromkeys(labels)}
    if respelt := [f'"{label}" as "{level}"' for label, level in meant.items() if label != level]:
        layer.run.note(f'Field "{field}" spells a level in several ways. Read {first_few(respelt, 3)}.')
    return [meant[label] for label in labels]


def _describe_rows(table: Table, cells: Cells, areas: Layer) -> None:
    layer, run = table.layer, table.layer.run
    filled = np.unique(cells.area * len(cells.strata) + cells.stratum)
    if len(filled) < len(layer):
        run.note(f"{len(layer):,} rows share {len(filled):,} pairs of area and stratum, and are added up.")
        rows = list(zip(*(layer.labels(name) for name in layer.fields.names() if name.lower() != "fid")))
        copies = Counter(rows)
        if (repeated := np.array([copies[row] > 1 for row in rows]) & (cells.population > 0)).any():
            run.warn(
                f'"{layer.name}" has identical rows, and each is counted: {layer.named(repeated)}. '
                "If they are copies, remove them with Delete Duplicates by Attribute."
            )
    present = np.bincount(filled // len(cells.strata), minlength=len(areas))
    if (partial := (present > 0) & (present < len(cells.strata))).any():
        run.warn(
            f"Some strata have no row for {counted(int(partial.sum()), 'area')} ({areas.named(partial)}), and count "
            "as empty there. If rows without cases were left out, add them: their population counts."
        )


def read_rates(run: Run, strata: Strata) -> Array:
    """The reference rate of each stratum, per person; NaN where the table has none."""
    table = Layer(run, "RATES")
    table.keep(~table.blank_rows())
    if not run.has("RATE_FIELD"):
        raise InputError(f'Choose the field of "{table.name}" that holds the rates, under "{run.label("RATE_FIELD")}".')
    field, per = run.text("RATE_FIELD"), run.above_zero("RATES_PER")
    given = table.numbers(field)
    refuse_rows((given < 0) | np.isinf(given), table.ids, f'Field "{field}" is negative or infinite', "Correct it.")
    columns = [
        _as_levels(table, name, list(dict.fromkeys(key[k] for key in strata.levels)))
        for k, name in enumerate(_rate_strata(run, strata))
    ]
    found: dict[tuple[str, ...], set[float]] = {key: set() for key in strata.levels}
    for key, rate in zip(_keys(columns, len(table)), given):
        if key in found and np.isfinite(rate):
            found[key].add(rate)
    if (several := np.array([len(rates) > 1 for rates in found.values()])).any():
        raise InputError(
            f'"{table.name}" has several rates for the stratum {strata.cells.named(several)}. Add the field that tells '
            "them apart to the strata, or filter the rates to one row per stratum."
        )
    run.note(f'The rates in "{field}" are taken as cases per {per:,.10g} of the population.')
    return np.array([min(rates, default=np.nan) for rates in found.values()]) / per


def _rate_strata(run: Run, strata: Strata) -> list[str]:
    """Fields of the same name go together, and the others pair off in order."""
    chosen = run.fields("RATES_STRATA") or strata.fields
    if len(chosen) != len(strata.fields):
        raise InputError(f'"{run.label("RATES_STRATA")}" needs one field for each of: {first_few(strata.fields)}.')
    others = (name for name in chosen if name not in strata.fields)
    return [name if name in chosen else next(others) for name in strata.fields]


def _as_levels(table: Layer, field: str, levels: Sequence[str]) -> list[str]:
    """A field of the reference table in the spelling of `levels`; empty where it matches none."""
    labels = [label or "" for label in table.labels(field)]
    rows = match_ids([_folded(level) for level in levels], [_folded(label) for label in labels]).rows
    meant = [levels[row] if row >= 0 else "" for row in rows]
    if unknown := dict.fromkeys(f'"{label}"' for label, level in zip(labels, meant) if not level):
        table.run.note(f'"{table.name}" has values of "{field}" that no stratum has: {first_few(unknown)}.')
    if respelt := dict.fromkeys(f'"{a}" as "{b}"' for a, b in zip(labels, meant) if b and a != b):
        table.run.note(f'"{table.name}" spells "{field}" differently. Matched {first_few(respelt, 3)}.')
    return meant
