"""The report of a space-time model."""

from typing import Any

import numpy as np

from ....sampler.areal.diseasemap import MODELS
from ....sampler.arrays import Array
from ....sampler.errors import counted
from ....sampler.progress import Progress
from ....sampler.temporal.spacetime import LINEAR_TREND, SpaceTime
from ...kit.layers.periods import Periods
from ...kit.report import inference
from ...kit.report import risks as diseasemap
from ...kit.report.builder import Report, show
from ...kit.report.figures import draw_map, label, literal, outlines
from ...kit.styles.charts import BLUE, GREY, ORANGE
from ...kit.styles.classes import difference_style
from ...kit.styles.risks import risk_name, show_threshold
from .inputs import Panel
from .styles import period_maps, trend_map

MEANINGS = diseasemap.MEANINGS | {
    LINEAR_TREND: "the slope of the common course, per period",
    "sd_field": "the scale of what is new in each period's field",
    "rho_time": "the share of a period's field that lasts into the next",
    "sd_time": "the scale of the common course",
    "sd_time_iid": "the sd of the shocks to the whole map",
    "sd_interaction": "the scale of the areas' departures from the common course",
    "sd_trend": "the scale of the areas' own linear trends, from the middle period to the last",
}
_INTERACTIONS = {
    "I": "independent in each cell",
    "II": "an independent walk in each area, summing to zero over the fitted periods",
    "III": "an independent intrinsic CAR in each period, summing to zero over each component",
    "IV": "a walk whose steps are intrinsic CARs, summing to zero over time and over each component",
}
_MAPS, _COURSES, _LISTED = 7, 6, 10


def space_time_report(panel: Panel, fit: SpaceTime, progress: Progress) -> Report:
    posterior, areas, labels = fit.fitted.posterior, panel.areas, panel.periods.label
    facts = [
        areas.name,
        f"{len(areas):,} areas",
        f"{labels(0)} to {labels(fit.cells.length - 1)}",
        "Leroux, AR(1)"
        if fit.form.autoregressive
        else f"{MODELS[fit.form.model]}, RW{fit.form.order}, interaction {fit.form.interaction}",
        posterior.draws.model.likelihood.family.name,
    ]
    report = Report(f"Space-time map of {fit.fitted.outcome.name}", " · ".join(facts), progress)
    paths = outlines(areas)
    _course_section(report, panel.periods, fit)
    _maps_section(report, panel, paths, fit)
    _trends_section(report, panel, paths, fit)
    inference.parameters_section(report, posterior, MEANINGS)
    _fit_section(report, fit)
    inference.criteria_section(report, fit.fitted.criteria, fit.fitted.outcome.ids)
    inference.convergence_section(report, posterior)
    report.notes()
    report.verdict(
        inference.TRUSTED,
        [*_findings(panel.periods, fit), *inference.convergence_findings(posterior)],
    )
    return report


def forecast_assumptions(fit: SpaceTime) -> list[str]:
    if not fit.cells.ahead:
        return []
    kept = "level" if fit.form.order == 1 else "slope"
    given = ["covariates"] * bool(fit.cells.covariates)
    given += [f'values of "{fit.fitted.outcome.size_name}"'] * (not fit.fitted.outcome.is_gaussian)
    inputs = (
        f"The {' and the '.join(given)} are those of the table's rows for the future, where it has any, and else "
        "stay at each area's last. The intervals take them as certain."
    )
    walks, fading = (
        f"continue the walks, which keep their last {kept}",
        "let the last period's field fade towards the overall level,",
    )
    return [f"Forecasts {fading if fit.form.autoregressive else walks} on average.", *[inputs] * bool(given)]


def _change(fit: SpaceTime, slope: float) -> str:
    """A slope of a log risk or log odds reads best as a percentage."""
    is_log = fit.fitted.outcome.family not in ("gaussian", "probit")
    return f"{100 * np.expm1(slope):+.2f}%" if is_log else f"{slope:+.3g}"


def _changing(fit: SpaceTime) -> str:
    return {"binomial": "odds", "probit": "probit"}.get(fit.fitted.outcome.family, risk_name(fit.fitted))


def _findings(periods: Periods, fit: SpaceTime) -> list[str]:
    course, slope, signal = fit.trends.course, fit.trends.slope, fit.trends.columns["signal"]
    last, (kind, ratios) = fit.cells.length - 1, inference.effect_ratios(fit.fitted.posterior)
    findings = [
        f"Over the whole map, the {risk_name(fit.fitted)} went from {show(course.median[0])} in {periods.label(0)} to "
        f"{show(course.median[last])} in {periods.label(last)}. The trend of the {_changing(fit)} is "
        f"{_change(fit, slope.mean[0])} per period (95% interval {_change(fit, slope.lower[0])} to "
        f"{_change(fit, slope.upper[0])}).",
        f"The trend is signalled as above the map's in {counted(int((signal > 0).sum()), 'area')} and as below it in "
        f"{(signal < 0).sum():,}, at a false discovery rate of {100 * fit.fitted.false_discovery_rate:g}%.",
    ]
    if not (fit.form.has_area_walks or fit.form.autoregressive):
        findings[-1] += " This interaction expects no lasting local trends: to look for them, choose type II or IV."
    cells = fit.fitted.columns
    findings.append(
        f"Of the {len(cells['signal']):,} cells, {(cells['signal'] > 0).sum():,} are signalled as above "
        f"{show_threshold(fit.fitted)} and {(cells['signal'] < 0).sum():,} as below, at the same rate."
        + inference.signal_finding(cells)
    )
    if fit.cells.ahead:
        findings.append(
            f"The forecast for {periods.label(fit.steps[-1])} is {show(course.median[-1])} "
            f"({show(course.lower[-1])} to {show(course.upper[-1])})."
        )
    ratios = [row for row in ratios if row[0] != LINEAR_TREND][:4]
    return findings + [f"{kind} of {row[0]}: {row[1]} (95% interval {row[2]} to {row[3]})." for row in ratios]


def _draw_course(axes: Any, periods: Periods, fit: SpaceTime, band: list[Array], raw: Array, ticks: int) -> None:
    """`band` has the lower limit, the median and the upper limit at each step."""
    length, steps = fit.cells.length, np.array(fit.steps)
    for span, colour in ((slice(length), BLUE), (slice(length - 1, None), ORANGE)):
        axes.fill_between(steps[span], band[0][span], band[2][span], color=colour, alpha=0.25, linewidth=0)
        axes.plot(steps[span], band[1][span], color=colour)
    axes.plot(raw[:length], ".", color="black", markersize=4)
    marks = steps[:: -(-len(steps) // ticks)]
    axes.set_xticks(marks, [literal(periods.label(step)) for step in marks])


def _course_section(report: Report, periods: Periods, fit: SpaceTime) -> None:
    report.section("The course of the whole map", " ".join(forecast_assumptions(fit)))
    course, outcome = fit.trends.course, fit.fitted.outcome
    raw = np.full(fit.cells.sizes.shape, np.nan)
    raw[:, : fit.cells.length] = (outcome.completed / np.where(outcome.sizes > 0, outcome.sizes, np.nan)).reshape(
        len(raw), -1
    )
    sizes = np.where(np.isfinite(raw), fit.cells.sizes, 0)
    pooled = np.nansum(raw * sizes, axis=0) / np.where(sizes.any(axis=0), sizes.sum(axis=0), np.nan)
    caption = "The mean over all areas, each weighted by its size, with its 95% band. Dots pool the observed cells."
    with report.figure(caption + " Orange is the forecast." * bool(fit.cells.ahead)) as ((axes,),):
        _draw_course(axes, periods, fit, [course.lower, course.median, course.upper], pooled, 8)
        label(axes, "", periods.field, risk_name(fit.fitted).capitalize())


def _maps_section(report: Report, panel: Panel, paths: Any, fit: SpaceTime) -> None:
    style, length = period_maps(fit)[0], fit.cells.length
    future = [fit.steps[-1]] * bool(fit.cells.ahead)
    steps = [*np.unique(np.linspace(0, length - 1, _MAPS - len(future)).round().astype(int)), *future]
    rows = len(steps) // 4 + 1
    report.section("The maps")
    with report.figure(f"{style.title}, with one legend for all periods.", rows, 4, 2.6 * rows) as grid:
        for axes in grid.flat:
            axes.set_axis_off()
        for axes, step in zip(grid.flat, steps):
            draw_map(axes, panel.areas, paths, style, fit.table(style.field)[:, step])
            label(axes, panel.periods.label(step) + ", forecast" * bool(step >= length))
            legend, (left, right) = axes.get_legend(), axes.get_xlim()
            legend.remove()
            axes.set_xlim(left, left + (right - left) / 1.3)
        texts = [text.get_text() for text in legend.get_texts()]
        grid.flat[len(steps)].legend(legend.get_patches(), texts, loc="upper left", fontsize=8, frameon=False)


def _trends_section(report: Report, panel: Panel, paths: Any, fit: SpaceTime) -> None:
    columns, areas = fit.trends.columns, panel.areas
    report.section("Areas that depart most from the map's trend")
    if np.isnan(columns["p_faster"]).all():
        report.say("This model gives every area the same trend.")
        return
    excess = difference_style("Slope less the map's", "slope_diff", columns["slope_diff"])
    caption = "Left: on the scale of the predictor, per period. Right: only the outer classes are firm evidence."
    with report.figure(caption, 1, 2, 4.2) as (pair,):
        for axes, style in zip(pair, (excess, trend_map(fit))):
            draw_map(axes, areas, paths, style, columns[style.field])
    sureness = np.abs(np.nan_to_num(columns["p_faster"], nan=0.5) - 0.5).round(2)
    top = np.lexsort((-np.abs(columns["slope_diff"]), -sureness))[:_LISTED]
    slopes = [[_change(fit, columns[name][row]) for name in ("slope", "slope_lo", "slope_hi")] for row in top]
    report.table(
        ["Id", f"Change of the {_changing(fit)} per period", "2.5%", "97.5%", "P(above the map's)"],
        [(areas.ids[row], *slope, f"{columns['p_faster'][row]:.3f}") for row, slope in zip(top, slopes)],
    )
    caption = "The first of these areas, with their 95% bands and raw values. The dashed line is the whole map."
    with report.figure(caption, 1 + (len(top) > 3), 3, 2.6 + 2.2 * (len(top) > 3)) as grid:
        for axes in grid.flat[len(top) :]:
            axes.set_axis_off()
        for axes, row in zip(grid.flat, top[:_COURSES]):
            band = [fit.table(name)[row] for name in ("risk_lo", "risk_med", "risk_hi")]
            _draw_course(axes, panel.periods, fit, band, fit.table("smr")[row], 3)
            axes.plot(fit.trends.course.median, "--", color=GREY, linewidth=1)
            label(axes, areas.ids[row])


def _fit_section(report: Report, fit: SpaceTime) -> None:
    inference.fit_section(report, fit.fitted.checks.predictive)
    correlation, pairs = fit.persistence
    if pairs:
        report.say(
            f"The correlation of an area's Pearson residuals in successive periods is {correlation:.3f}, over "
            f"{counted(pairs, 'pair')}. A clearly positive one means that local trends are left. A negative one is "
            "usual after smoothing."
        )


def methods(fit: SpaceTime) -> str:
    form, cells = fit.form, fit.cells
    if form.autoregressive:
        effect = f"a Leroux field that was AR(1) over {cells.length:,} periods (Rushworth, Lee and Mitchell 2014)"
        return diseasemap.methods(fit.fitted, effect + ", and an independent effect per period" * form.time_iid)
    text = diseasemap.methods(fit.fitted, diseasemap.EFFECTS[form.model])
    text += (
        f" Time entered as a random walk of order {form.order} over {cells.length:,} periods, summing to zero"
        + ", with its linear trend as a fixed effect" * (form.order == 2)
        + ", and as an independent effect per period" * form.time_iid
        + "."
    )
    if form.interaction != "none":
        text += f" The interaction was of type {form.interaction} (Knorr-Held 2000): {_INTERACTIONS[form.interaction]}."
    if form.has_area_walks and form.order == 2:
        prior = "independent normal" if form.interaction == "II" else "intrinsic CAR"
        text += f" The areas' linear trends, which that walk leaves unpenalised, had an {prior} prior of their own."
    return text + " Forecasts continued the walks from each draw." * bool(cells.ahead)
