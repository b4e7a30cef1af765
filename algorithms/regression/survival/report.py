"""The report of a survival model."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from ....sampler.diagnostics.summary import summarise
from ....sampler.errors import counted
from ....sampler.progress import Progress
from ....sampler.regression.followup import kaplan_meier
from ....sampler.regression.survival import Survival
from ....sampler.regression.survivalcurves import SurvivalCurve, survival_curve
from ...kit.report.builder import Report, show
from ...kit.report.figures import label, literal, log_axis
from ...kit.styles.charts import BLUE, SERIES
from ..effects import Mapped
from ..figures import panels
from ..report import close, effect_sections, opening, predictor_methods
from ..study import Study

_MOST_PANELS = 6


def survival_report(
    study: Study, fit: Survival, mapped: Mapped, curves: Sequence[SurvivalCurve], progress: Progress
) -> Report:
    people = fit.outcome
    extent = f"{counted(fit.rows.count, 'row')} · {counted(int(np.nansum(people.y)), 'event')}"
    report = opening(f"Survival: {people.name} after {people.size_name}", extent, study, fit, progress)
    _curves_section(report, fit, curves)
    effect_sections(report, study, fit, mapped)
    _fit_section(report, fit)
    return close(report, study, fit, mapped, deviance=False, first=[_median_finding(fit, curves[0])])


def _median_finding(fit: Survival, everyone: SurvivalCurve) -> str:
    (_, _, lower, median, upper), times, unit = everyone.summary, everyone.times, fit.outcome.size_name
    if upper[-1] >= 0.5:
        limits = f"95% interval {lower[-1]:.0%} to {upper[-1]:.0%}"
        return f'At "{unit}" = {show(times[-1])}, {median[-1]:.0%} are without the event ({limits}).'
    low, middle, high = (show(float(np.interp(-0.5, -each, times))) for each in (lower, median, upper))
    return f'Half have had the event at "{unit}" = {middle} (95% interval {low} to {high}).'


def _curves_section(report: Report, fit: Survival, curves: Sequence[SurvivalCurve]) -> None:
    groups = list(dict.fromkeys(curve.group for curve in curves if curve.group))[:_MOST_PANELS]
    report.section(
        "Survival curves",
        "Each curve is an average over the people in the data, as if all had the named level or lived at the named "
        "place. So the curves of one panel differ by that alone. Of all people, 5% live where the hazard is lower than "
        "at the low place, and 5% where it is higher than at the high one.",
    )
    with panels(report, "Means with pointwise 95% credible bands.", len(groups), 3.2) as grid:
        for axes, group in zip(grid, groups):
            for curve, colour in zip((each for each in curves if each.group == group), cycle(SERIES)):
                _draw_survival(axes, curve, colour)
            _frame(axes, fit, "")


def _fit_section(report: Report, fit: Survival) -> None:
    report.section("Does the model fit?")
    caption = (
        "Left: the people in four groups by their fitted hazard ratio. The steps are Kaplan-Meier estimates, and "
        "should "
        "follow the model's bands. Right: the hazard at a ratio of 1."
    )
    with report.figure(caption, 1, 2, 3.6) as ((left, right),):
        groups = np.array_split(
            np.argsort(fit.columns["hr"], kind="stable"), 4 if np.ptp(fit.columns["hr"]) > 1e-4 else 1
        )
        for number, (rows, colour) in enumerate(zip(filter(len, groups), SERIES), 1):
            _draw_survival(left, survival_curve(fit, "", f"group {number}", fit.rows.take(rows)), colour)
            left.step(*kaplan_meier(fit.outcome, rows), where="post", color=colour, linewidth=0.7)
        _frame(left, fit, "Model and data")
        hazard = summarise(np.exp(fit.posterior.draws.arrays["log_hazard"]))
        right.stairs(hazard.upper, fit.pieces.knots, baseline=hazard.lower, fill=True, color=BLUE, alpha=0.2)
        right.stairs(hazard.median, fit.pieces.knots, baseline=None, color=BLUE)
        log_axis(right, "y")
        label(right, "Baseline hazard", fit.outcome.size_name, "Events per unit of time")
    if fit.drifts:
        report.say(
            "Each hazard ratio is taken to be constant. A score beyond ±3 shows one that rises or falls over time."
        )
        report.table(["Covariate", "Score"], [(name, f"{score:+.1f}") for name, score in fit.drifts.items()])


def _draw_survival(axes: Any, curve: SurvivalCurve, colour: str) -> None:
    axes.fill_between(curve.times, curve.summary.lower, curve.summary.upper, color=colour, alpha=0.2, linewidth=0)
    axes.plot(curve.times, curve.summary.mean, color=colour, label=literal(curve.name))


def _frame(axes: Any, fit: Survival, title: str) -> None:
    axes.set_ylim(0, 1.02)
    axes.legend(fontsize=8, frameon=False)
    label(axes, title, fit.outcome.size_name, "Share without the event")


def methods(study: Study, fit: Survival) -> str:
    people = fit.outcome
    late = ", with late entry" * bool((people.entry > 0).any())
    return (
        f'The right-censored times "{people.size_name}" of {int(people.informative.sum()):,} people{late} were given a '
        "geoadditive proportional hazards model (Hennerfeind, Brezger and Fahrmeir 2006). The log baseline hazard was "
        f"constant in each of {counted(fit.pieces.count, 'interval')} between quantiles of the events' times, under a "
        "second-order random walk. The criteria were summed by person."
    ) + predictor_methods(study, fit)
