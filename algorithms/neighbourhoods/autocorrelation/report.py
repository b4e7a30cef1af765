"""The report of an analysis of autocorrelation."""

from typing import Any

import numpy as np

from ....sampler.areal.clusters import CLUSTERS, Autocorrelation
from ....sampler.progress import Progress
from ...kit.layers.layer import Layer
from ...kit.parameters.areal import WEIGHT_STYLES
from ...kit.report.builder import Report, p_cell
from ...kit.report.figures import draw_map, label, outlines
from ...kit.styles.charts import BLUE, GREY
from ...kit.styles.classes import INK, Style
from ..styles import cluster_map


def autocorrelation_report(areas: Layer, found: Autocorrelation, name: str, progress: Progress) -> Report:
    report = Report(
        f"Spatial autocorrelation of {name}", f"{areas.name} · {len(found.tested):,} areas tested", progress
    )
    style = cluster_map(name, found.clusters)
    caption = (
        "Left: high-high is a high value among high neighbours, and high-low one among low neighbours. "
        "Right: the same areas and colours; the line's slope is Moran's I if the weights are row-standardised."
    )
    with report.figure(caption, 1, 2, 4.2) as ((left, right),):
        draw_map(left, areas, outlines(areas), style, np.where(found.clusters < 0, np.nan, found.clusters))
        _draw_scatter(right, found, style)
    _tests_section(report, found)
    _correlogram_section(report, found)
    report.notes()
    pattern = _pattern(found)
    report.verdict(pattern, _findings(found), is_a_result=True)
    return report


def _pattern(found: Autocorrelation) -> str:
    """A two-sided test at 5%."""
    if found.moran.p_positive <= 0.025:
        return "Neighbouring areas are more alike than chance would make them."
    if found.moran.p_negative <= 0.025:
        return "Neighbouring areas differ more than chance would make them."
    return "The map as a whole shows no clear autocorrelation."


def _findings(found: Autocorrelation) -> list[str]:
    moran, counts = found.moran.randomisation, np.bincount(found.clusters[found.tested], minlength=5)
    kinds = ", ".join(f"{counts[code]:,} {CLUSTERS[code].lower()}" for code in range(1, 5))
    return [
        f"Moran's I is {moran.statistic:.3f}, against {moran.expectation:.3f} by chance. "
        f"Geary's c is {found.geary.randomisation.statistic:.3f}, against 1.",
        f"At a false discovery rate of {100 * found.settings.false_discovery_rate:g}%, "
        f"{counts[1:].sum():,} of {len(found.tested):,} areas stand out: {kinds}.",
    ]


def _draw_scatter(axes: Any, found: Autocorrelation, style: Style) -> None:
    scores, lags = found.local.scores, found.local.lags
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.axvline(0, color=GREY, linewidth=0.6)
    colours, size = style.colours(found.clusters[found.tested]), 20 if len(scores) < 1000 else 7
    axes.scatter(scores, lags, c=colours, s=size, edgecolors=GREY, linewidths=0.4)
    ends = np.array([scores.min(), scores.max()])
    axes.plot(ends, lags.mean() + found.local.statistics.mean() * ends, color=INK, linewidth=1)
    label(axes, "Moran scatter plot", "Standardised value", "Weighted sum over the neighbours")


def _tests_section(report: Report, found: Autocorrelation) -> None:
    report.section(
        "Global tests",
        "The p-values are one-sided, for neighbours that are alike. Prefer the permutation test for skewed values; "
        f"its p cannot fall below {1 / (found.settings.permutations + 1):.2g}.",
    )
    report.table(
        ["Statistic", "Value", "By chance", "z", "p, permutation", "p, randomisation", "p, normality"],
        [
            (name, test.statistic, test.expectation, test.z, *map(p_cell, (p_value, test.p_value, normal.p_value)))
            for name, (test, normal, p_value, _) in (("Moran's I", found.moran), ("Geary's c", found.geary))
        ],
    )


def _correlogram_section(report: Report, found: Autocorrelation) -> None:
    lags = found.correlogram
    report.section("How far does it reach?")
    if len(lags) < found.settings.orders:
        report.say(f"Beyond order {len(lags)} there are too few pairs of areas, or too many to hold.")
    orders = [lag.order for lag in lags]
    statistics, expected, variances, _ = np.array([lag.test for lag in lags]).T
    caption = "Moran's I among areas so many steps apart. Chance alone keeps it on the grey bar 19 times in 20."
    with report.figure(caption, height=2.8, width=6) as ((axes,),):
        reach = 1.96 * np.sqrt(np.maximum(variances, 0))
        axes.vlines(orders, expected - reach, expected + reach, color=GREY, alpha=0.4, linewidth=8)
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.plot(orders, statistics, "o-", color=BLUE)
        label(axes, "Correlogram", "Order", "Moran's I")
        axes.set_xticks(orders[:: 1 + len(orders) // 15])
    report.table(
        ["Order", "Pairs", "Moran's I", "z", "p, randomisation"],
        [(order, pairs, test.statistic, test.z, p_cell(test.p_value)) for order, pairs, test in lags],
    )


def methods(found: Autocorrelation, name: str, is_rate: bool) -> str:
    settings, used = found.settings, found.local.permutations
    rates = " Rates were first standardised by empirical Bayes (Assunção and Reis 1999)." if is_rate else ""
    extended = int((used > settings.permutations).sum())
    more = (
        f" So that the least attainable p-value would not hide clusters, {extended:,} area(s) with fewer than ten "
        f"permutations as extreme as the data got more, up to {used.max():,} (after Besag and Clifford 1991)."
    )
    return (
        f"Autocorrelation of \"{name}\" was measured by Moran's I and Geary's c (Cliff and Ord 1981) over "
        f"{len(found.tested):,} areas with {len(found.graph.edges):,} edges; the weights were "
        f"{WEIGHT_STYLES[settings.style]}.{rates} Both were tested with {settings.permutations:,} permutations (seed "
        f"{settings.seed}). Local Moran statistics (Anselin 1995) were tested two-sided with as many conditional "
        f"permutations.{more if extended else ''} The false discovery rate was held at "
        f"{settings.false_discovery_rate:g} (Benjamini and Hochberg 1995)."
    )
