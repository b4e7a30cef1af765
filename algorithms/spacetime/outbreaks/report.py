"""The report of an outbreak model."""

from typing import Any

import numpy as np

from ....sampler.arrays import Array
from ....sampler.errors import counted
from ....sampler.progress import Progress
from ....sampler.temporal.outbreaks import PARTS, Outbreaks
from ....sampler.temporal.predictive import pit_shares
from ...kit.report import inference
from ...kit.report import risks as diseasemap
from ...kit.report.builder import Report, show
from ...kit.report.figures import draw_map, label, literal, outlines
from ...kit.styles.charts import BLUE, GREY, OUTBREAK_PARTS, RED
from ...kit.styles.classes import INK, Style, count_style, exceedance_style
from .inputs import Series
from .styles import alarm_map, level_map

MEANINGS = diseasemap.MEANINGS | {
    "intercept": "the log of the endemic cases per period on the whole map",
    "slope": "half the straight rise of that log over the fitted periods",
    "sin_1": "with cos_1, the seasonal wave in that log",
    "sd_trend": "the size of the trend's bends",
    "epidemic": "the cases that one case is followed by in its own area, one period later",
    "spillover": "the same in all its neighbours together",
}
_COLOURS = dict(zip(PARTS, OUTBREAK_PARTS))
_LISTED, _CLOSE_UPS, _RECENT = 25, 3, 30


def outbreaks_report(series: Series, fit: Outbreaks, progress: Progress) -> Report:
    areas, posterior = series.areas, fit.posterior
    size = f"{counted(len(areas), 'area')} · {counted(series.periods.length, 'period')}"
    report = Report(
        f"Outbreaks of {series.data.name}", f"{areas.name} · {size} · {fit.model.likelihood.family.name}", progress
    )
    for number, section in enumerate(
        (_maps_section, _alarms_section, _split_section, _level_section, _calibration_section)
    ):
        progress(number / 6, "Drawing the report")
        section(report, series, fit)
    inference.parameters_section(report, posterior, MEANINGS, with_ratios=False)
    inference.criteria_section(report, fit.criteria, series.data.cells, deviance=False)
    report.say(f"The log likelihood at the estimates is {fit.log_likelihood:,.2f}.")
    inference.convergence_section(report, posterior, "endemic rate")
    report.notes()
    passed = [] if fit.spread.is_too_narrow else ["No check shows that the model is too narrow for the counts."]
    report.verdict(
        inference.TRUSTED,
        [alarm_finding(fit), *_findings(series, fit), *inference.convergence_findings(posterior), *passed],
    )
    return report


def alarm_finding(fit: Outbreaks) -> str:
    if not fit.alarms.held_out:
        return "No period was held out, so none was checked for alarms."
    return (
        f"{counted(fit.alarm_count, 'alarm')} among {counted(int(np.isfinite(fit.columns['alarm']).sum()), 'count')} "
        f"of the last {counted(fit.alarms.held_out, 'period')}. Chance alone gives about {fit.expected_alarms:.1f}."
    )


def next_map(series: Series, fit: Outbreaks) -> Style:
    title = f"Predicted {series.data.name}, {_when(series, series.periods.length)}"
    return count_style(title, "pred", fit.following["pred"])


def _when(series: Series, step: int) -> str:
    periods = series.periods
    return periods.label(step) if periods.is_dated else f"{periods.field} {periods.label(step)}"


def _findings(series: Series, fit: Outbreaks) -> list[str]:
    totals = np.array([fit.columns[name][1 : fit.model.length].sum() for name in PARTS])
    endemic, epidemic, spillover = totals / totals.sum()
    return [
        f"Of the fitted cases, {endemic:.0%} are endemic, {epidemic:.0%} follow earlier cases in the same area, and "
        f"{spillover:.0%} spill over from neighbours.",
        f"The cases expected on the whole map in {_when(series, series.periods.length)}: "
        f"{show(fit.following['pred'].sum())}.",
        *(
            f"One more unit of {name} multiplies the endemic cases by {median} (95% interval {lower} to {upper})."
            for name, median, lower, upper, _ in inference.effect_ratios(fit.posterior)[1]
            if name in fit.model.covariate_names
        ),
    ]


def _maps_section(report: Report, series: Series, fit: Outbreaks) -> None:
    recent = max(1, fit.alarms.held_out)
    worst = np.fmax.reduce(fit.columns["status"][-recent:])
    paths, caption = outlines(series.areas), "Left: each area's highest status. Right: the mean of the next count."
    with report.figure(caption, 1, 2, 4.2) as ((left, right),):
        draw_map(left, series.areas, paths, alarm_map(f"The last {counted(recent, 'period')}", worst), worst)
        draw_map(right, series.areas, paths, next_map(series, fit), fit.following["pred"])


def _level_section(report: Report, series: Series, fit: Outbreaks) -> None:
    if not fit.areas:
        return
    report.section(
        "The endemic level", "Each area's rate against the typical one, once any covariates are allowed for."
    )
    styles = level_map(fit), exceedance_style("P(above the typical level)", "p_exceed", fit.areas["p_exceed"])
    paths = outlines(series.areas)
    with report.figure("Only the outer classes of the probability are firm evidence.", 1, 2, 4.2) as (panels,):
        for axes, style in zip(panels, styles):
            draw_map(axes, series.areas, paths, style, fit.areas[style.field])


def _alarms_section(report: Report, series: Series, fit: Outbreaks) -> None:
    columns, counts, ids = fit.columns, fit.model.bounds[0], series.areas.ids
    report.section(
        "Alarms",
        f"{alarm_finding(fit)} An alarm is a count above the {100 * fit.alarms.level:g}% limit of a prediction from "
        "earlier periods alone. It marks a surprise: an outbreak that goes on as predicted raises no further alarm.",
    )
    cells = sorted(map(tuple, np.argwhere(columns["alarm"] == 1)), key=lambda cell: columns["p_value"][cell])
    if not cells:
        return
    pred, upper, chance = (columns[name] for name in ("pred", "upper", "p_value"))
    rows = [
        (ids[at[1]], series.periods.label(at[0]), int(counts[at]), pred[at], int(upper[at]), f"{chance[at]:.2g}")
        for at in cells[:_LISTED]
    ]
    report.table(["Area", "Period", "Cases", "Predicted", "Limit", "P(so many or more)"], rows)
    if len(cells) > _LISTED:
        report.say(f"These are the {_LISTED} most surprising. The layer has all.")
    shown = list(dict.fromkeys(area for _, area in cells))[:_CLOSE_UPS]
    steps = np.arange(max(1, len(counts) - _RECENT), len(counts))
    caption = "The most surprising areas: counts (dots, alarms in red), their predicted parts, and the limit (line)."
    with report.figure(caption, 1, len(shown), 2.6) as (panels,):
        for axes, area in zip(panels, shown):
            _draw_split(axes, series, fit, steps, {name: columns[name][steps, area] for name in PARTS})
            axes.step(steps, columns["upper"][steps, area], where="mid", color=RED, linewidth=0.8)
            alarmed = columns["alarm"][steps, area] == 1
            axes.scatter(steps, counts[steps, area], np.where(alarmed, 30, 8), np.where(alarmed, RED, INK), zorder=3)
            label(axes, f"Area {ids[area]}", series.periods.field, "Cases")


def _split_section(report: Report, series: Series, fit: Outbreaks) -> None:
    report.section("Where the cases come from")
    counts, steps = fit.model.completed[1:], np.arange(1, series.periods.length)
    known = np.isfinite(counts)
    caption = "Cases (dots) and their expected parts, summed over the areas with a count. Held-out periods are shaded."
    with report.figure(caption) as ((axes,),):
        _draw_split(axes, series, fit, steps, {name: (fit.columns[name][1:] * known).sum(axis=1) for name in PARTS})
        axes.plot(steps, np.where(known.any(axis=1), np.nansum(counts, axis=1), np.nan), ".", color=INK, markersize=3)
        axes.legend(fontsize=8, frameon=False, loc="upper left")
        label(axes, "The whole map", series.periods.field, "Cases")


def _draw_split(axes: Any, series: Series, fit: Outbreaks, steps: Array, parts: dict[str, Array]) -> None:
    axes.stackplot(steps, *parts.values(), labels=list(parts), colors=[_COLOURS[name] for name in parts], linewidth=0)
    if fit.alarms.held_out:
        axes.axvspan(max(fit.model.length, steps[0]) - 0.5, steps[-1] + 0.5, color=RED, alpha=0.08, linewidth=0)
    ticks = np.unique(np.linspace(steps[0], steps[-1], 4 if len(steps) <= _RECENT else 9).astype(int))[:-1]
    axes.set_xticks(ticks, [literal(series.periods.label(step)) for step in ticks.tolist()])


def _calibration_section(report: Report, series: Series, fit: Outbreaks) -> None:
    report.section(
        "Calibration",
        "The probability integral transform (PIT) is a count's place in its predictive distribution. Each count is "
        "spread over its step of that distribution, so the coverages here can be compared with their nominal levels; "
        "intervals of whole numbers cover more. By Pearson's chi-squared the counts vary "
        f"{fit.spread.ratio:.2f} times as much as counts simulated from the model (predictive p = "
        f"{fit.spread.p_value:.2f}).",
    )
    spans = {"Fitted periods": slice(fit.model.length), "Held-out periods": slice(fit.model.length, None)}
    tails = {name: (fit.columns["p_value"][span], fit.columns["p_above"][span]) for name, span in spans.items()}
    tails = {name: pair for name, pair in tails.items() if np.isfinite(pair[0]).any()}
    edges, level = np.linspace(0, 1, 21), fit.alarms.level
    caption = "Flat is right. A U means that the predictions are too narrow, a hump too wide, and a slope biased."
    with report.figure(caption, 1, len(tails), 2.6) as (panels,):
        for axes, (name, pair) in zip(panels, tails.items()):
            axes.stairs(pit_shares(*pair, edges) / np.diff(edges), edges, fill=True, color=BLUE, alpha=0.7)
            axes.axhline(1, color=GREY, linewidth=0.8)
            label(axes, name, "PIT", "Density")
    bands = np.array([[0.1, 0.9], [0.025, 0.975], [level, 1]])
    report.table(
        ["", "Counts", "In the 80% interval", "In the 95% interval", f"Above the limit (nominal {1 - level:.2%})"],
        [
            (name, int(np.isfinite(pair[0]).sum()), *(f"{pit_shares(*pair, band)[0]:.2%}" for band in bands))
            for name, pair in tails.items()
        ],
    )


def methods(fit: Outbreaks) -> str:
    model, parts = fit.model, fit.model.parts
    endemic = ["the log population share", "an intercept"]
    endemic += [diseasemap.EFFECTS[parts.area_effect]] * (parts.area_effect != "none")
    endemic += [f"linear effects of {', '.join(model.covariate_names)}"] * bool(model.covariate_names)
    endemic += ["a second-order random walk over the periods"] * parts.trend
    endemic += [f"{counted(parts.harmonics, 'harmonic')} of a season of {parts.season:g} periods"] * bool(
        parts.harmonics
    )
    carried = {
        "epidemic": " An epidemic part was proportional to the area's count in the period before.",
        "spillover": " Spillover was proportional to the neighbours' counts in the period before, each shared out "
        "among its own neighbours.",
    }
    alarms = (
        f" The last {counted(fit.alarms.held_out, 'period')} were left out and predicted one step ahead; a count above "
        f"the {100 * fit.alarms.level:g}% quantile of its posterior predictive distribution was an alarm."
    )
    return (
        f"The counts were modelled as {model.likelihood.family.name} in the endemic-epidemic model of Held, Höhle and "
        f"Hofmann (2005), conditional on the first period. The log of the endemic mean was the sum of "
        f"{', '.join(endemic[:-1])} and {endemic[-1]}.{''.join(carried[name] for name in model.routes)}"
        f"{alarms * bool(fit.alarms.held_out)} Calibration was judged by the non-randomised PIT (Czado, Gneiting and "
        "Held 2009)."
    )
