"""The report of a pattern's summary function."""

from __future__ import annotations

from ....sampler.arrays import Array
from ....sampler.points.envelopes import Envelope
from ....sampler.points.functions import Summary
from ....sampler.points.inhomogeneous import Trend
from ....sampler.progress import Progress
from ...kit.about import version
from ...kit.report.builder import Report, show
from ..envelopes import envelope_methods, envelope_section, pattern_wording
from ..pattern import PatternData
from ..sections import draw_pattern, estimator, headline, map_height, subtitle

_NAMES = {
    "K": "Ripley's K function",
    "L": "Besag's L function",
    "g": "The pair correlation function g",
    "G": "The nearest-neighbour distribution G",
    "F": "The empty-space function F",
    "J": "The J function",
}
_CUMULATIVE = "It is cumulative, so a departure carries on to longer distances; the pair correlation shows its scale."
_READINGS = {
    "K": f"K is the mean number of other points within a distance of a point, over the intensity. {_CUMULATIVE}",
    "L": f"L is the radius within which random points would have as many neighbours as were found. {_CUMULATIVE}",
    "g": "g is the density of other points at a distance from a point, relative to chance: above 1 means clustering.",
    "G": "G is the share of points whose nearest neighbour is within a distance. Clustering raises it.",
    "F": "F is the share of the window that has a point within a distance. Clustering leaves gaps, and lowers it.",
    "J": "J is (1 - G) / (1 - F). It is below 1 for clustering, and above 1 for regularity.",
}


def functions_report(
    data: PatternData,
    summary: Summary,
    trend: Trend | None,
    field: str,
    envelope: Envelope,
    theory: Array,
    progress: Progress,
) -> Report:
    name, null = _name_and_null(summary, trend)
    report, wording = Report(name, subtitle(data), progress), pattern_wording(summary.name, null)
    if trend is not None:
        wording = wording._replace(
            above="The points are more clustered than their intensity explains",
            below="The points are more regular than their intensity explains",
        )
    findings = [envelope_section(report, "The function", envelope, wording, theory, data.unit)]
    report.say(_READINGS[summary.name])
    if trend is None and envelope.stretches(above=summary.name not in ("F", "J")):
        findings.append(
            "A density that varies across the window looks like clustering too; an intensity allows for it."
        )
    if trend is not None and (field or trend.bandwidth is not None) and envelope.count:
        findings.append("The test is approximate, since the simulated intensity was derived from these same points.")
    if trend is not None and trend.bandwidth is not None and envelope.count:
        findings.append("With a kernel intensity it can reject too often, so trust only a clear departure.")
    report.section("The points")
    with report.figure("The points in their window.", height=map_height(data.pattern)) as axes:
        draw_pattern(axes[0, 0], data.pattern)
    report.notes()
    report.verdict(headline(envelope, null), findings)
    return report


def _trend_methods(trend: Trend | None, field: str) -> str:
    if trend is None:
        return ""
    if trend.bandwidth is not None:
        source = f"a leave-one-out Gaussian kernel estimate with sd {show(trend.bandwidth)}, renewed in each simulation"
    else:
        source = f'the field "{field}"' if field else "a raster"
    return f"Pairs were weighted by the inverse intensity (Baddeley, Møller and Waagepetersen 2000), from {source}."


def _name_and_null(summary: Summary, trend: Trend | None) -> tuple[str, str]:
    if trend is None:
        return _NAMES[summary.name], "complete randomness"
    return f"{_NAMES[summary.name]}, inhomogeneous", "independent points with this intensity"


def methods(data: PatternData, summary: Summary, trend: Trend | None, field: str, envelope: Envelope) -> str:
    name, null = _name_and_null(summary, trend)
    estimated = f"{name} was estimated from {len(data.pattern):,} points with GeoPosterior {version()}"
    sentences = [f"{estimated}, {estimator(summary)}.", _trend_methods(trend, field), envelope_methods(envelope, null)]
    return " ".join(filter(None, sentences))
