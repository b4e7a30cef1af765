"""A run of "Import table"."""

from pathlib import Path

from ....sampler.errors import InputError
from ...kit.about import version
from ...kit.outputs.report import draft_report, write_report
from ...kit.outputs.vector import field_for, write_table
from ...kit.run import Run
from ...kit.styles.classes import Style
from ...kit.tables.files import read_sheet, refuse_unreadable
from ...kit.tables.sheet import Sheet
from .cleaning import cleaned, compare_totals
from .filters import filtered
from .populations import with_populations
from .report import import_report

_LEVEL, _PERIOD, _VALUE, _PEOPLE = "level", "period", "value", "population"


def execute(run: Run) -> None:
    published = _read(run, "FILE", run.text("SHEET"))
    totals = compare_totals(run, published)
    wide = published.chosen(run.words("WIDE_COLUMNS"))
    kept = published.chosen(run.words("KEEP")) if wide or run.has("KEEP") else []
    tables = [_long(published, wide or [k for k in published.dated_columns() if k not in kept], _VALUE)]
    if run.has("POPULATION_FILE"):
        people = _read(run, "POPULATION_FILE")
        alike = [k for k in map(people.find, (published.names[k] for k in wide)) if k >= 0]
        tables.append(_long(people, alike if wide and len(alike) > 1 else people.dated_columns(), _PEOPLE))
    table, *others = filtered(run, tables)
    columns = cleaned(run, table, {_VALUE})
    for other in others:
        columns |= with_populations(run, table, other, _PEOPLE)
    unwanted = {name for k, name in enumerate(published.names) if kept and k not in kept}
    columns = {name: values for name, values in columns.items() if name not in unwanted}
    methods = f'The table was read from "{published.name}" with GeoPosterior {version()}.'
    report = draft_report(run, methods, lambda progress: import_report(published, columns, totals, progress))
    fields = [field_for(name, values, may_be_whole=True) for name, values in columns.items()]
    write_table(run, "OUTPUT", columns, Style(published.name), fields=fields)
    run.results["ROWS"] = len(table)
    write_report(run, report)


def _read(run: Run, parameter: str, sheet: str = "") -> Sheet:
    path = Path(run.get("File", parameter))
    if not path.is_file():
        raise InputError(f'"{run.label(parameter)}" was not found: {path}')
    refuse_unreadable(path)
    found = read_sheet(path, run.progress.check, sheet)
    if found is None or not len(found):
        raise InputError(f'"{path.name}" holds no table: a row of column names, and below it rows with a number.')
    return found


def _long(sheet: Sheet, wide: list[int], value: str) -> Sheet:
    if not wide:
        return sheet
    return sheet.long(wide, _PERIOD if set(wide) <= set(sheet.dated_columns(least=1)) else _LEVEL, value)
