"""The report of a scan."""

import numpy as np

from ....sampler.errors import counted, first_few
from ....sampler.progress import Progress
from ....sampler.scan.clusters import Cluster, Scan
from ....sampler.scan.null import MODELS
from ...kit.report.builder import Report, show
from ...kit.report.figures import draw_map, label, literal, log_axis, outlines
from ...kit.styles.charts import BLUE, GREY, ORANGE
from ...kit.styles.classes import INK
from .algorithm import DIRECTIONS
from .inputs import Counts
from .styles import LEVEL, grades, scan_map

_NUMBERED = 10


def scan_report(counts: Counts, found: Scan, progress: Progress) -> Report:
    areas, settings, clusters = counts.areas, found.settings, found.clusters
    facts = [
        areas.name,
        counted(len(areas), "area" if areas.is_polygons else "point"),
        f"{found.cases.sum():,.0f} cases",
        MODELS[settings.model],
    ]
    report = Report(f"Scan for clusters of {counts.outcome.name}", " · ".join(facts), progress)
    shown = np.append(grades(found.columns), 0)[found.membership - 1]
    caption = "Left: the clusters by rank. Right: each redistribution's strongest cluster, and the data's as lines."
    with report.figure(caption, 1, 2, 4.2) as ((left, right),):
        draw_map(left, areas, outlines(areas), scan_map("Clusters", shown), shown)
        right.hist(found.maxima, 30, color=BLUE, alpha=0.7)
        for number, cluster in enumerate(clusters[:_NUMBERED], 1):
            left.annotate(
                str(number),
                areas.centres[cluster.rows[0]],
                color=INK,
                ha="center",
                va="center",
                weight="bold",
                bbox={"boxstyle": "circle,pad=0.1", "color": "white", "alpha": 0.8},
            )
            right.axvline(cluster.llr, color=ORANGE if cluster.p_value <= LEVEL else GREY)
        label(right, "Against chance", "Log likelihood ratio", "Redistributions")
        if clusters and clusters[0].llr > 3 * found.maxima.max() and found.maxima.min() > 0:
            log_axis(right, "x")
    report.section("Clusters", "The strongest, and the others with p up to 0.5 that overlap no stronger one.")
    report.table(
        ["Rank", "Members", *["Periods"] * bool(counts.periods), "Cases", "Expected", "Relative risk", "LLR", "p"],
        [
            (
                number,
                first_few((areas.ids[row] for row in each.rows), 4),
                *[_when(counts, each)] * bool(counts.periods),
                each.cases,
                f"{each.expected:,.2f}",
                each.rel_risk,
                f"{each.llr:.2f}",
                f"{each.p_value:.3g}",
            )
            for number, each in enumerate(clusters, 1)
        ],
    )
    if counts.periods and clusters:
        _course_figure(report, counts, found)
    report.notes()
    significant = sum(each.p_value <= LEVEL for each in clusters)
    headline = (
        f"{counted(significant, 'cluster')} would be rare by chance."
        if significant
        else "No cluster is stronger than chance would make it."
    )
    report.verdict(headline, _findings(counts, found), is_a_result=True)
    return report


def _when(counts: Counts, cluster: Cluster) -> str:
    ends = map(counts.periods.label, counts.span(cluster.start, cluster.end)) if counts.periods else ()
    return " to ".join(dict.fromkeys(ends))


def _course_figure(report: Report, counts: Counts, found: Scan) -> None:
    first, steps = found.clusters[0], np.arange(found.cases.shape[1])
    with report.figure("Cases as dots, and their expectation as a line. The cluster's periods are shaded.") as (
        (axes,),
    ):
        axes.axvspan(first.start - 0.5, first.end + 0.5, color=ORANGE, alpha=0.2, linewidth=0)
        axes.plot(steps, found.expected[first.rows].sum(axis=0), color=BLUE)
        axes.plot(steps, found.cases[first.rows].sum(axis=0), ".", color=INK)
        label(axes, "The area of the strongest cluster", "", "Cases")
        marks = steps[:: -(-len(steps) // 7)].tolist()
        axes.set_xticks(
            marks, [literal(_when(counts, first._replace(start=k, end=k)).partition(" to ")[0]) for k in marks]
        )


def _findings(counts: Counts, found: Scan) -> list[str]:
    kind = "area" if counts.areas.is_polygons else "point"
    findings = [
        f"Cluster {number}: {counted(len(each.rows), kind)} around {counts.areas.ids[each.rows[0]]}"
        f"{f', {_when(counts, each)}' * bool(counts.periods)}, with {each.cases:,} cases where {show(each.expected)} "
        "are "
        f"expected (p = {each.p_value:.3g})."
        for number, each in enumerate(found.clusters[:3], 1)
        if number == 1 or each.p_value <= LEVEL
    ]
    if found.settings.model == "permutation":
        findings.append("A population that grows faster in one place than in the others also shows as a cluster.")
    elif counts.periods:
        findings.append("A trend of the whole map shows as a large cluster, unless the expected cases allow for it.")
    return [
        *findings,
        "A cluster's edge is uncertain, and its relative risk is overstated, since the search picked it.",
    ]


def methods(counts: Counts, found: Scan) -> str:
    settings, steps = found.settings, found.cases.shape[1]
    source = (
        "Kulldorff et al. 2005"
        if settings.model == "permutation"
        else "Kulldorff 2001"
        if settings.is_prospective
        else "Kulldorff 1997"
    )
    longest = min(settings.most_periods or steps, steps)
    which = " that reached the last" * settings.is_prospective
    when = f" Each was combined with every run of up to {longest:,} of {steps:,} steps of time{which}."
    sought = DIRECTIONS[settings.direction].replace("both", "high and low rates")
    return (
        f'"{counts.outcome.name}" was scanned for {sought} with the {MODELS[settings.model]} scan statistic '
        f"({source}). "
        f"There were {found.circles:,} circles, each with at most {settings.most_share:.0%} of the "
        f"{'cases' if settings.model == 'permutation' else 'population'}.{when * bool(counts.periods)} A p-value is "
        "the rank of "
        f"a log likelihood ratio among the largest ones of {settings.simulations:,} random redistributions (seed "
        f"{settings.seed}). Secondary clusters share no place with a stronger one, and their p-values are conservative."
    )
