"""The outputs of a disease atlas."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qgis.core import QgsExpression

from ....sampler.areal.atlas import Analysis, Page
from ....sampler.areal.diseasemap import looks_like_rate
from ....sampler.arrays import Array
from ....sampler.errors import InputError, counted
from ....sampler.model.outcome import Outcome
from ....sampler.verdict import Finding
from ...kit.layers.layer import Layer
from ...kit.outputs.report import draft_report, write_report
from ...kit.outputs.vector import free_name, write_table
from ...kit.run import Run
from ...kit.styles.classes import Style, ratio_style, surface_style
from ...kit.styles.subjects import Subject
from .report import atlas_report, methods


def write_atlas(run: Run, areas: Layer, analysis: Analysis, results: Sequence[tuple[Outcome, Page]]) -> None:
    fitted = [(outcome, page) for outcome, page in results if page.columns]
    if not fitted:
        raise InputError(results[0][1].facts["refusal"])
    for outcome, page in results:
        _log(run, outcome.name, page)
    resumed = sum(page.resumed for _, page in fitted)
    converged = len(fitted) == len(results) and all(page.facts["converged"] for _, page in fitted)
    run.results.update(CONVERGED=converged, N_FITTED=len(fitted) - resumed, N_RESUMED=resumed)

    if unconverged := sum(not page.facts["converged"] for _, page in fitted):
        run.fail(f"Do not use all of these maps yet: {counted(unconverged, 'fit')} did not converge.")
    names, absent = dict.fromkeys(name for _, page in fitted for name in page.columns), np.full(len(areas), np.nan)
    columns = {
        "outcome": np.repeat([outcome.name for outcome, _ in fitted], len(areas)),
        "cases": np.concatenate([outcome.y for outcome, _ in fitted]),
        "expected": np.concatenate([outcome.sizes for outcome, _ in fitted]),
        **{name: np.concatenate([page.columns.get(name, absent) for _, page in fitted]) for name in names},
    }
    style = shared_risk_style("Atlas of risks", [outcome for outcome, _ in fitted], columns["risk_mean"])
    report = draft_report(
        run, methods(analysis), lambda progress: atlas_report(areas, analysis, fitted, style, progress)
    )
    key = free_name(areas.id_field or "id", [*columns, "fid", "geom"])
    outcomes = [outcome.name for outcome, _ in fitted]
    where = f'"outcome" = coalesce(@outcome, {QgsExpression.quotedString(outcomes[0])})'
    geometries = (feature.geometry() for _ in fitted for feature in areas.features)
    columns = {key: np.array(areas.id_values * len(fitted), dtype=object), **columns}
    write_table(
        run,
        "OUTPUT",
        columns,
        replace(style, field=f'if({where}, "risk_mean", NULL)'),
        geometries,
        areas.wkb_type,
        areas.crs,
        [areas.id_column(key)],
        subject=Subject.of(
            style, columns, key=key, label=key, frame="outcome", frames=outcomes, where=where, shows=style.field
        ),
    )

    tables = [
        {"outcome": [outcome.name] * len(page.facts["parameters"]["name"]), **page.facts["parameters"]}
        for outcome, page in fitted
    ]
    write_table(
        run,
        "SUMMARY",
        {name: np.concatenate([table[name] for table in tables]) for name in tables[0]},
        Style("Parameter summary"),
    )
    write_report(run, report)


def _log(run: Run, name: str, page: Page) -> None:
    facts = page.facts
    if "refusal" in facts:
        run.warn(f'"{name}" is left out. {facts["refusal"]}')
        return
    run.note(*facts["notes"])
    run.remark(*(f'"{name}": {text}' for text in facts["remarks"]))
    run.warn(*facts["warnings"], *(f'"{name}": {text}' for text in facts["doubts"]))
    run.find(*(Finding(**finding) for finding in facts["findings"]))
    if not facts["converged"]:
        run.warn(f'The fit of "{name}" has not converged. Run it alone with Disease map to see why.')


def shared_risk_style(title: str, outcomes: Sequence[Outcome], risks: Array) -> Style:
    """One legend for several outcomes. Only relative risks have a common centre."""
    relative = not any(each.is_gaussian or each.is_proportion or looks_like_rate(each) for each in outcomes)
    return ratio_style(title, "risk_mean", risks) if relative else surface_style(title, "risk_mean", risks)
