"""The report of a disease map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable

import numpy as np

from ....sampler.areal.autocorrelation import Test
from ....sampler.areal.diseasemap import DiseaseMap
from ....sampler.diagnostics.predictive import PredictiveCheck
from ....sampler.progress import Progress
from ..layers.layer import Layer
from ..styles.charts import BLUE, GREY
from ..styles.risks import exceedance_map, risk_map, risk_name, show_threshold
from . import inference
from .builder import Report, show, show_p
from .figures import draw_map, label, log_axis, outlines

MEANINGS = {
    "sd_total": "the sd of the area effect",
    "phi": "the share of its variance that is spatial",
    "sd_spatial": "the scale of the spatial effect",
    "sd_iid": "the sd of the independent area effect",
    "rho": "the strength of the spatial dependence, from 0 to 1",
    "sd_weights": "the sd of the log weights",
    "nu": "how alike the weights are: under about 2 there are boundaries, and a large value means ordinary smoothing",
    "p_zero": "the share of extra zeros, which say nothing about the risk",
    "sd_relative": "the sd of an observation over its mean",
    "sd_noise": "the sd of the observations about their means",
    "sd_dispersion": "the variation beyond Poisson, as one over the root of the negative binomial's size",
}
EFFECTS = {
    "bym2": "a BYM2 area effect (Riebler et al. 2016)",
    "bym": "an intrinsic CAR and an independent area effect (Besag, York and Mollié 1991)",
    "icar": "an intrinsic CAR area effect (Besag, York and Mollié 1991)",
    "leroux": "a Leroux area effect (Leroux, Lei and Breslow 2000)",
    "car": "a proper CAR area effect (Cressie 1993)",
    "iid": "an independent normal area effect",
    "none": "no area effect",
}
_LISTED = 10


def opening(areas: Layer, fit: DiseaseMap, model: str, progress: Progress) -> Report:
    family = fit.posterior.draws.model.likelihood.family.name
    return Report(
        f"Disease map of {fit.outcome.name}", f"{areas.name} · {len(areas):,} areas · {model} · {family}", progress
    )


def maps_section(
    report: Report, areas: Layer, fit: DiseaseMap, overlay: Callable[[Any], None] | None = None, remark: str = ""
) -> None:
    paths = outlines(areas)
    caption = f"Left: the smoothed estimate.{remark} Right: how sure it is; only the outer classes are firm evidence."
    with report.figure(caption, 1, 2, 4.6) as ((left, right),):
        for axes, style in ((left, risk_map(fit)), (right, exceedance_map(fit))):
            draw_map(axes, areas, paths, style, fit.columns[style.field])
        if overlay:
            overlay(left)


def close(report: Report, areas: Layer, fit: DiseaseMap, findings: Sequence[str] = ()) -> Report:
    """Adds the sections that every disease model has, and the verdict."""
    posterior, check, moran = fit.posterior, fit.checks.predictive, fit.residual_moran
    _highest_section(report, areas, fit)
    inference.parameters_section(report, posterior, MEANINGS)
    _fit_section(report, fit, check, moran)
    inference.criteria_section(report, fit.criteria, areas.ids)
    inference.convergence_section(report, posterior, "risk or weight" if posterior.draws.model.learner else "risk")
    report.notes()

    passed = (
        [] if fit.doubts else [f"The model reproduces the spread of the data (predictive p = {check.p_value:.2f})."]
    )
    report.verdict(
        inference.TRUSTED,
        [*_findings(fit), *findings, *inference.convergence_findings(posterior), *passed],
    )
    return report


def _findings(fit: DiseaseMap) -> list[str]:
    risks, signal, name = fit.columns[risk_map(fit).field], fit.columns["signal"], risk_name(fit)
    (kind, ratios), unit = (
        inference.effect_ratios(fit.posterior),
        f" per {fit.rates_per:,.10g}" * ("rate" in fit.columns),
    )
    return [
        f"The smoothed {name} runs from {show(risks.min())} to {show(risks.max())}{unit}. Of the "
        f"{len(signal):,} areas, "
        f"{(signal > 0).sum():,} are signalled as above {show_threshold(fit)} and {(signal < 0).sum():,} as below, "
        f"at a false discovery rate of {100 * fit.false_discovery_rate:g}%.{inference.signal_finding(fit.columns)}",
        *(f"{kind} of {row[0]}: {row[1]} (95% interval {row[2]} to {row[3]})." for row in ratios[:4]),
    ]


def _highest_section(report: Report, areas: Layer, fit: DiseaseMap) -> None:
    columns, outcome, raw = fit.columns, fit.outcome, fit.outcome.raw
    per, centre = (fit.rates_per, "risk_mean") if "rate" in columns else (1, risk_map(fit).field)
    top = np.lexsort((-columns["risk_med"], -columns["p_exceed"].round(3)))[:_LISTED]
    report.section(f"Areas most surely above {show_threshold(fit)}")
    report.table(
        ["Id", outcome.name, "Raw", "Smoothed", "2.5%", "97.5%", "P(above)"],
        [
            (
                areas.ids[row],
                "–" if np.isnan(outcome.y[row]) else f"{outcome.y[row]:g}",
                *(per * each[row] for each in (raw, *(columns[name] for name in (centre, "risk_lo", "risk_hi")))),
                f"{columns['p_exceed'][row]:.3f}",
            )
            for row in top
        ],
    )


def _fit_section(report: Report, fit: DiseaseMap, check: PredictiveCheck, moran: Test | None) -> None:
    report.section("Does the model fit?")
    caption = (
        "Left: raw against smoothed values; the less data an area has, the further it is drawn from the diagonal. "
        "Middle: a p near 0 or 1 shows misfit. Right: a hump is normal, and a U or a slope shows misfit."
    )
    with report.figure(caption, 1, 3) as ((shrinkage, scatter, ranks),):
        _draw_shrinkage(shrinkage, fit)
        inference.draw_predictive(scatter, ranks, check)
    if moran is None:
        report.say("Moran's I of the residuals needs four or more areas with data and neighbours.")
    else:
        report.say(
            f"Moran's I of the Pearson residuals is {moran.statistic:.3f} ({show_p(moran.p_value)} for a positive "
            "value). A clearly positive one means that spatial pattern is left. A negative one is usual "
            "after smoothing."
        )


def _draw_shrinkage(axes: Any, fit: DiseaseMap) -> None:
    sizes, smoothed = fit.outcome.sizes, fit.columns["risk_med"]
    raw = fit.outcome.completed / np.where(sizes > 0, sizes, np.nan)
    axes.plot(raw, smoothed, ".", color=BLUE, alpha=0.5, markersize=4)
    ends = [np.nanmin(raw), np.nanmax(raw)]
    axes.plot(ends, ends, color=GREY, linewidth=0.8)
    label(axes, "Raw and smoothed", "Raw", f"Smoothed {risk_name(fit)}")
    if not fit.outcome.is_gaussian and 0 < 30 * ends[0] < ends[1]:
        log_axis(axes, "x")
        log_axis(axes, "y")


def methods(fit: DiseaseMap, effect: str) -> str:
    """The methods paragraph's sentences on the model and the graph."""
    outcome, model, graph = fit.outcome, fit.posterior.draws.model, fit.graph
    size = (
        ""
        if outcome.size is None
        else f' with "{outcome.size_name}" as {"trials" if outcome.is_proportion else "offset"}'
    )
    covariates = f" the covariates {', '.join(model.fixed.names[1:])}," if len(model.fixed.names) > 1 else ""
    text = (
        f'The field "{outcome.name}" of {graph.size:,} areas was modelled as {model.likelihood.family.name}{size}. '
        f"The linear predictor had an intercept,{covariates} and {effect}."
    )
    if model.terms:
        text += (
            f" The neighbourhood graph had {len(graph.edges):,} edges in {len(graph.components):,} component(s), "
            f"{len(graph.islands):,} of them islands."
        )
    if any(term.intrinsic for term in model.terms):
        text += (
            " The intrinsic effect summed to zero on each component, and an island had an independent effect "
            "(Freni-Sterrantino, Ventrucci and Rue 2018)."
        )
    return text
