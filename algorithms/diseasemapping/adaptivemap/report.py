"""The report of an adaptive disease map."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from ....sampler.areal.adaptivemap import LIKELY, AdaptiveMap
from ....sampler.arrays import Array
from ....sampler.errors import counted
from ....sampler.graphs.graph import Lines
from ....sampler.inference.scores import Criteria
from ....sampler.progress import Progress
from ...kit.layers.layer import Layer
from ...kit.report.builder import Report
from ...kit.report.figures import label
from ...kit.report.risks import close, maps_section, opening
from ...kit.styles.charts import BLUE, RED
from .styles import boundary_style

_LISTED = 10
_CLEAR_DIFFERENCE = 4


def adaptive_map_report(areas: Layer, fit: AdaptiveMap, lines: Lines, progress: Progress) -> Report:
    plain, scores = fit.as_bym2(lambda done, stage: progress(0.6 * done, "Fitting with fixed weights"))
    report = opening(areas, fit.map, "adaptive model", progress)
    chances = fit.borders["p_boundary"]
    maps_section(report, areas, fit.map, lambda axes: _draw_boundaries(axes, lines, chances), " Lines mark boundaries.")
    _boundaries_section(report, areas, fit)
    comparison = _comparison_section(report, fit.map.criteria, scores, bool(fit.likely.any()))
    if not plain.convergence.converged:
        report.say("The fit with fixed weights has not converged, so this comparison is rough.")
    return close(report, areas, fit.map, [_finding(fit), comparison])


def area_effect(fit: AdaptiveMap) -> str:
    return (
        "an intrinsic CAR area effect with a weight of its own on every edge (Brezger, Fahrmeir and Hennerfeind "
        f"2007){' plus an independent one' * fit.adaptation.unstructured_effect}. The weights were {fit.weight_prior}, "
        f"and a weight below {fit.adaptation.boundary:g} counted as a boundary"
    )


def _finding(fit: AdaptiveMap) -> str:
    chances = fit.borders["p_boundary"]
    before = f"Before seeing data, each border has a probability of {fit.prior_chance:.2f}."
    if not fit.likely.any():
        return (
            f"The data cannot tell boundaries apart: no border reaches a probability of {LIKELY:g} of being one, and "
            f"the highest is {chances.max():.2f}. {before} "
            "Either there are no sharp steps, or too few cases to see them."
        )
    return (
        f"{counted(int(fit.likely.sum()), 'border')} of {len(chances):,} reached a probability of {LIKELY:g} of being "
        f"a boundary; about {(1 - chances[fit.likely]).sum():.1f} of those can be expected not to be one. {before}"
    )


def _boundaries_section(report: Report, areas: Layer, fit: AdaptiveMap) -> None:
    borders, edges, risks = fit.borders, fit.map.graph.edges, fit.map.columns["risk_med"]
    report.section(
        "Boundaries",
        f"A border is a boundary if its weight is below {fit.adaptation.boundary:g}. Only a probability well above "
        f"the prior one, {fit.prior_chance:.2f}, is evidence from the data.",
    )
    with report.figure("Where data say nothing, borders stay at the red line.", height=2.6, width=6.4) as ((axes,),):
        axes.stairs(*np.histogram(borders["p_boundary"], np.linspace(0, 1, 41)), fill=True, color=BLUE, alpha=0.7)
        axes.axvline(fit.prior_chance, color=RED, linewidth=1.2)
        axes.set_yscale("symlog", linthresh=10)
        label(axes, "Posterior and prior probability of a boundary", "Probability", "Borders")
    report.table(
        ["From", "To", "Median risk", "Median risk", "Mean weight", "P(boundary)", "Prior"],
        [
            (
                *(areas.ids[end] for end in edges[k]),
                *risks[edges[k]],
                borders["w_mean"][k],
                borders["p_boundary"][k],
                fit.prior_chance,
            )
            for k in np.argsort(-borders["p_boundary"], kind="stable")[:_LISTED]
        ],
    )


def _comparison_section(report: Report, adaptive: Criteria, fixed: Criteria, has_boundaries: bool) -> str:
    report.section(
        "Against ordinary smoothing",
        "The default disease map, BYM2, has fixed weights. It was fitted to the same data. Lower is better.",
    )
    pairs = {"WAIC": (adaptive.waic, fixed.waic), "LOO": (adaptive.loo, fixed.loo)}
    gaps = {name: ours - theirs for name, (ours, theirs) in pairs.items()}
    report.table(
        ["Criterion", "Adaptive", "Fixed weights (BYM2)", "Difference", "Its standard error"],
        [
            (
                name,
                *(
                    f"{value:,.1f}"
                    for value in (pairs[name][0].value, pairs[name][1].value, gap.value, gap.standard_error)
                ),
            )
            for name, gap in gaps.items()
        ],
    )
    clear = [
        np.sign(gap.value) * (abs(gap.value) > max(_CLEAR_DIFFERENCE, 2 * gap.standard_error)) for gap in gaps.values()
    ]
    sizes = f"WAIC differs by {gaps['WAIC'].value:+.1f} and LOO by {gaps['LOO'].value:+.1f}"
    if sum(clear) == -2:
        return f"Adaptive smoothing predicts the data clearly better than the fixed weights of BYM2 do ({sizes})."
    if sum(clear) == 2:
        return f"Fixed weights predict the data clearly better ({sizes}), so prefer the ordinary Disease map, BYM2."
    plain = "" if has_boundaries else " The data show no boundaries, and BYM2 serves as well."
    return f"Adaptive smoothing and fixed weights predict the data about equally well ({sizes}).{plain}"


def _draw_boundaries(axes: Any, lines: Lines, chances: Array) -> None:
    for look in boundary_style("").classes[1:]:
        paths = [
            path for edge in np.flatnonzero((chances > look.lower) & (chances <= look.upper)) for path in lines[edge]
        ]
        axes.add_collection(LineCollection(paths, colors=look.colour, linewidths=1.8 * look.width), autolim=False)
