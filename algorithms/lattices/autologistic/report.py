"""The report of an autologistic regression."""

import math
from typing import Any

import numpy as np

from ....sampler.lattices.autologistic import Autologistic
from ....sampler.progress import Progress
from ....sampler.wald import Estimate
from ...kit.layers.layer import Layer
from ...kit.report.builder import Report, show, show_p
from ...kit.report.figures import draw_map, label, outlines
from ...kit.styles.charts import BLUE, GREY
from ...kit.styles.classes import Style
from ..styles import binary_style


def autologistic_report(areas: Layer, fit: Autologistic, name: str, style: Style, progress: Progress) -> Report:
    report = Report(f"Autologistic regression of {name}", f"{areas.name} · {fit.graph.size:,} areas", progress)
    paths = outlines(areas)
    caption = "Left: the data. Right: the probability of a 1, given the covariates and the neighbours' values."
    with report.figure(caption, 1, 2, 4.2) as ((left, right),):
        draw_map(left, areas, paths, binary_style(name, fit.observed), fit.observed)
        draw_map(right, areas, paths, style, fit.columns["fitted"])
    report.section(
        "Estimates",
        "On the log odds scale, with the neighbours' values held. The naive error, which an ordinary logistic "
        "regression would give, ignores that each area is also its neighbours' covariate.",
    )
    report.estimates(fit.estimates, **{"Naive error": fit.naive_errors})
    report.section("Does the model fit?")
    caption = "Areas in groups of like probability. The bars span two binomial sds, and should reach the diagonal."
    with report.figure(caption, width=5.0) as ((axes,),):
        _draw_calibration(axes, fit)
    report.notes()
    report.verdict("The fit converged, with enough areas of both kinds.", _findings(fit))
    return report


def _draw_calibration(axes: Any, fit: Autologistic) -> None:
    fitted = fit.columns["fitted"]
    groups = np.array_split(np.argsort(fitted)[: fit.graph.size], int(np.clip(fit.graph.size // 20, 2, 10)))
    expected, seen = (np.array([values[rows].mean() for rows in groups]) for values in (fitted, fit.observed))
    errors = 2 * np.sqrt(expected * (1 - expected) / [len(rows) for rows in groups])
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
    axes.errorbar(expected, seen, errors, fmt="o", color=BLUE, markersize=4, linewidth=1)
    label(axes, "Calibration", "Fitted probability", "Share with a 1")


def _odds(estimate: Estimate) -> str:
    value, lower, upper = (show(math.exp(min(each, 700))) for each in (estimate.value, estimate.lower, estimate.upper))
    return f"{value} (95% interval {lower} to {upper})"


def _findings(fit: Autologistic) -> list[str]:
    _, *effects, pull = fit.estimates
    kind = "tend to be alike" if pull.value > 0 else "tend to differ"
    return [
        f"Beyond the covariates, neighbours {kind if pull.p_value < 0.05 else 'show no clear dependence'} "
        f"({show_p(pull.p_value)}). A neighbour with a 1 instead of a 0 multiplies the odds by {_odds(pull)}.",
        *(f"Odds ratio of {each.name}: {_odds(each)}." for each in effects[:4]),
    ]


def methods(fit: Autologistic, name: str) -> str:
    names = ", ".join(each.name for each in fit.estimates[1:-1])
    return (
        f'The field "{name}" of {fit.graph.size:,} areas followed an autologistic model (Besag 1974). Given all other '
        f"areas, the log odds of a 1 were linear in {f'{names} and ' * bool(names)}the weighted sum of the neighbours' "
        f"values{', each less one half' * fit.symmetric}, on a graph of {len(fit.graph.edges):,} edges. The estimates "
        "maximised the pseudolikelihood. Standard errors came from the sandwich formula, with the covariances "
        "between the scores of neighbouring areas. Intervals and tests are Wald's."
    )
