"""The outputs of an age-period-cohort model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import QgsField

from ...sampler.arrays import Array
from ...sampler.diagnostics.summary import summarise
from ...sampler.progress import part
from ...sampler.temporal.apc import Apc, BackTest
from ...sampler.temporal.lexis import AXES
from ...sampler.temporal.projection import LEVELS, observed_rates, observed_totals
from ..kit.outputs.aliases import ALIASES
from ..kit.outputs.fit import write_fit
from ..kit.outputs.report import draft_report, write_report
from ..kit.outputs.vector import free_name, write_beside, write_table
from ..kit.run import Run
from ..kit.styles.classes import Style
from ..kit.styles.risks import against_map
from .registry import Registry
from .report import apc_report, methods
from .styles import area_style

_RATES = {name: text.replace("Risk", "Rate") for name, text in ALIASES.items() if name.startswith("risk_")}
_TOTALS = {
    "median": "Predicted cases: median",
    **{
        f"{end}{level}": f"Predicted cases: {end} {level or 95}% limit"
        for end in ("lower", "upper")
        for level in ("", 80)
    },
}
_AREAS = {"trend": "Own trend per step, on the log scale", "p_faster": "Probability of a faster rise"}


def write_apc(run: Run, data: Registry, fit: Apc) -> None:
    ids = _cell_ids(data)
    fit.record(run, ids, run.flag("ROBUST") if run.offers("ROBUST") else None)
    report = draft_report(run, methods(fit), lambda progress: apc_report(data, fit, ids, progress))
    run.progress(0.96, "Writing the results")
    _write_cells(run, data, fit)
    if effects := _effect_columns(data, fit):
        write_table(run, "EFFECTS", effects, Style("Age, period and cohort effects"), aliases=_quantile_aliases(fit))
    _write_totals(run, data, fit)
    _write_standardised(run, data, fit)
    if data.areas is not None:
        style = area_style(fit)
        write_beside(run, "AREAS", data.areas, fit.areas, style, _AREAS, against_map(style, fit.areas))
    if fit.back_test:
        _write_scores(run, data, fit.back_test)
    # The terms' own coefficients depend on the form that was fitted, so the file also gets what is identified.
    draws = fit.posterior.draws
    vectors = {name: values for name, values in draws.derived.items() if values.ndim == 3}
    saved = replace(fit.posterior, draws=replace(draws, arrays=draws.arrays | vectors))
    write_fit(run, saved, fit.criteria, ids, fit.settings(), part(run.progress, 0.98, 1))
    write_report(run, report)


def _cell_ids(data: Registry) -> list[str]:
    areas = [""] if data.areas is None else [f"{area}/" for area in data.areas.ids]
    periods = data.labels("period", data.lexis.periods)
    return [f"{area}{age}/{period}" for area in areas for age in data.ages.labels for period in periods]


def _key_columns(
    run: Run, data: Registry, area: Array, age: Array | None, period: Array
) -> tuple[dict[str, Array], list[QgsField], list[str]]:
    """Each row's area, age and period, their fields, and the names taken. An area past the last is NULL."""
    times = [data.periods.value(data.first + step) for step in range(period.max() + 1)]
    own = [data.table.fields.at(data.table.index(name)) for name in (data.ages.field, data.periods.field)]
    keys = [*[(own[0], data.ages.values, age)] * (age is not None), (own[1], times, period)]
    if data.areas is not None:
        name = run.text("TABLE_ID_FIELD") or data.areas.id_field
        keys.insert(0, (data.areas.id_column(name), [*data.areas.id_values, None], area))
    taken, fields, columns = ["fid", "geom"], [], {}
    for field, values, index in keys:
        fields.append(QgsField(free_name(field.name(), taken), field.type(), field.typeName()))
        columns[fields[-1].name()] = np.array(values, dtype=object)[index]
    return columns, fields, taken


def _quantile_names(fit: Apc) -> list[str]:
    """As in q2_5 and q50."""
    return [f"q{100 * level:.6g}".replace(".", "_") for level in fit.projection.levels]


def _quantile_aliases(fit: Apc) -> dict[str, str]:
    return {name: f"{100 * level:.6g}% quantile" for name, level in zip(_quantile_names(fit), fit.projection.levels)}


def _write_totals(run: Run, data: Registry, fit: Apc) -> None:
    projection, period = fit.projection, np.arange(len(fit.projection.totals))
    columns, fields, taken = _key_columns(run, replace(data, areas=None), period, None, period)
    limits = dict(zip(("lower", "lower80", "lower50", "median", "upper50", "upper80", "upper"), projection.totals.T))
    results = {
        "projected": (period >= fit.lexis.periods).astype(int),
        "cases": observed_totals(projection.table),
        "population": np.where(np.isnan(limits["median"]), np.nan, np.nansum(projection.table.population, axis=(0, 1))),
        **{name: limits[name] for name in ("median", "lower", "upper", "lower80", "upper80")},
        **dict(zip(_quantile_names(fit), projection.quantiles["total"].T)),
    }
    columns |= {free_name(name, taken): values for name, values in results.items()}
    aliases = _TOTALS | _quantile_aliases(fit)
    write_table(run, "TOTALS", columns, Style(f"Total cases ({fit.lexis.name})"), fields=fields, aliases=aliases)


def _write_scores(run: Run, data: Registry, test: BackTest) -> None:
    shares, (rmse, deviance) = test.coverage().plain.tolist(), test.errors()
    run.results.update({f"COVERAGE_{100 * level:.0f}": share for level, share in zip(LEVELS, shares)})
    run.results.update(RMSE=rmse, PREDICTIVE_DEVIANCE=deviance)
    steps, spans = np.array(test.steps), [slice(step, step + 1) for step in test.steps]
    columns, fields, taken = _key_columns(run, replace(data, areas=None), steps, None, steps)
    figures = np.transpose([[*test.errors(span), *test.coverage(span).plain] for span in spans])
    results = {"horizon": steps - test.start + 1, "cells": np.array([test.coverage(span).cells for span in spans])}
    results |= dict(zip(("rmse", "deviance", *(f"cover_{100 * level:.0f}" for level in LEVELS)), figures))
    columns |= {free_name(name, taken): values for name, values in results.items()}
    write_table(run, "SCORES", columns, Style("Scores of the back-test"), fields=fields)


def _write_standardised(run: Run, data: Registry, fit: Apc) -> None:
    if (rates := fit.projection.standardised) is None or data.weights is None:
        return
    rates = data.rates_per * (rates if data.areas is not None else rates[-1:])
    area, period = np.indices(rates.shape[:2]).reshape(2, -1)
    columns, fields, taken = _key_columns(run, data, area, None, period)
    results = {
        "projected": (period >= fit.lexis.periods).astype(int),
        "asr": data.rates_per * observed_rates(fit.projection.table, data.weights)[-len(rates) :],
        **{name: rates[..., k] for name, k in (("rate", 0), ("rate_med", 3), ("rate_lo", 2), ("rate_hi", 4))},
    }
    columns |= {free_name(name, taken): values.ravel() for name, values in results.items()}
    title = f"Standardised rates per {data.rates_per:,.10g} ({fit.lexis.name}, {data.weights.name})"
    write_table(run, "STANDARDISED", columns, Style(title), fields=fields)


def _write_cells(run: Run, data: Registry, fit: Apc) -> None:
    table = fit.projection.table
    area, age, period = np.indices(table.cases.shape).reshape(3, -1)
    columns, fields, taken = _key_columns(run, data, area, age, period)
    cohort = table.steps(age, period)["cohort"]
    results = {
        "cohort": data.positions("cohort", cohort.max() + 1)[cohort],
        "projected": (period >= fit.lexis.periods).astype(int),
        "cases": table.cases,
        "population": table.population,
        **fit.projection.columns,
        **dict(zip(_quantile_names(fit), np.moveaxis(fit.projection.quantiles["risk"], -1, 0))),
    }
    for name, fitted in fit.checks.influence.columns.items():
        later = (0, 0), (0, 0), (0, table.cases.shape[2] - fit.lexis.periods)
        blank = 0 if name == "outlier" else np.nan
        results[name] = np.pad(fitted.reshape(*table.cases.shape[:2], -1), later, constant_values=blank)
    columns |= {free_name(name, taken): values.ravel() for name, values in results.items()}
    title = f"Rates ({table.name}{', approximate' * fit.posterior.sampling.is_approximate})"
    for name, text in (("OUTPUT", title), ("OUTLIERS", f"Surprise ({table.name})")):
        write_table(run, name, columns, Style(text), fields=fields, aliases=_RATES | _quantile_aliases(fit))


def _effect_columns(data: Registry, fit: Apc) -> dict[str, Array]:
    derived, exposures = fit.posterior.draws.derived, fit.terms.structure.exposures
    listed = [(axis, axis, derived[f"{axis}_detrended"]) for axis in AXES if f"{axis}_detrended" in derived]
    listed += [(name, exposure.axis, derived[f"varying_{name}"]) for name, exposure in exposures.items()]
    parts = []
    for name, axis, series in listed:
        length = series.shape[-1]
        bends = np.full((5, length), np.nan)
        if length > 2:
            bends[:, 1:-1] = summarise(np.diff(series, 2))
        where = {"effect": np.full(length, name), "level": np.array(data.labels(axis, length))}
        curvature = {"diff2": bends[0], "diff2_lo": bends[2], "diff2_hi": bends[4]}
        whole = summarise(derived.get(f"{name}_effect", np.full((1, 2, length), np.nan)))
        itself = {"eff_mean": whole.mean, "eff_lo": whole.lower, "eff_med": whole.median, "eff_hi": whole.upper}
        chosen = dict(zip(_quantile_names(fit), np.quantile(series, fit.projection.levels, axis=(0, 1))))
        detrended = {"position": data.positions(axis, length), **summarise(series)._asdict()}
        parts.append(where | detrended | curvature | itself | chosen)
    return {name: np.concatenate([each[name] for each in parts]) for name in (parts[0] if parts else ())}
