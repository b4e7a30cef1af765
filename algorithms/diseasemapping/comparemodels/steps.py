"""A run of "Compare models"."""

import numpy as np

from ....sampler.areal.comparison import comparison_doubts, comparison_table, refuse_other_data
from ....sampler.arrays import Array
from ....sampler.errors import InputError, first_few
from ....sampler.inference.saved import SavedFit
from ...kit.layers.ids import match_ids
from ...kit.outputs.report import draft_report, write_report
from ...kit.outputs.vector import write_table
from ...kit.run import Run
from ...kit.styles.classes import Style
from ..draws import read_fit
from .report import comparison_report, describe_fits, methods


def execute(run: Run) -> None:
    fits, rows = read_rival_fits(run)
    table = {
        "model": np.array(describe_fits(fits), dtype=object),
        **comparison_table(fits, rows),
        "file": np.array([str(fit.path) for fit in fits], dtype=object),
    }
    order = np.argsort(table["loo"], kind="stable")
    table = {name: values[order] for name, values in table.items()}
    run.warn(*comparison_doubts(table, int(fits[0].informative.sum())))
    report = draft_report(run, methods(), lambda progress: comparison_report(table, fits[0], progress))
    write_table(run, "OUTPUT", table, Style("Model comparison"))
    write_report(run, report)


def read_rival_fits(run: Run) -> tuple[list[SavedFit], list[Array]]:
    """The fits of DRAWS, and where the rows of each lie in the first."""
    paths = list(dict.fromkeys(filter(None, run.get("FileList", "DRAWS"))))
    if len(paths) < 2:
        raise InputError("A comparison needs at least two different draws files.")
    fits = [read_fit(run, path) for path in paths]
    rows = [_rows_in(fits[0], fit) for fit in fits]
    for fit, positions in zip(fits[1:], rows[1:]):
        refuse_other_data(fits[0], fit, positions, run.flag("ANY_EXPECTED"))
    return fits, rows


def _rows_in(first: SavedFit, other: SavedFit) -> Array:
    if other.ids == first.ids:
        return np.arange(len(first.ids))
    match = match_ids(first.ids, other.ids)
    if match.unknown or match.unused or len(first.ids) != len(other.ids):
        sides = (("first", match.unused), ("second", match.unknown))
        extra = "".join(f"; only the {side} has id(s) {first_few(ids)}" for side, ids in sides if ids)
        raise InputError(
            f'"{first.path}" and "{other.path}" are fits of different data: they have {len(first.ids):,} and '
            f"{len(other.ids):,} rows{extra}. Fit every model to the same rows, with the same id field."
        )
    return match.rows
