"""The report of a pattern's summary function, and the map of the points that other reports share."""

from __future__ import annotations

from typing import Any

from ...sampler.arrays import Array
from ...sampler.graphs.outlines import rings
from ...sampler.points.envelopes import Envelope
from ...sampler.points.functions import KERNEL_REACH, PairFunction, Summary
from ...sampler.points.inhomogeneous import Trend
from ...sampler.points.nearest import NearestFunction
from ...sampler.points.window import Pattern
from ..about import version
from ..reading.pattern import PatternData
from ..run import Run
from ..styles.charts import GREY
from .builder import Report, show
from .envelopes import envelope_methods, envelope_section, pattern_wording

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
    run: Run, data: PatternData, summary: Summary, trend: Trend | None, envelope: Envelope, theory: Array
) -> Report:
    name = _NAMES[summary.name] + ("" if trend is None else ", inhomogeneous")
    null = "complete randomness" if trend is None else "independent points with this intensity"
    report, wording = Report(run, name, subtitle(data)), pattern_wording(summary.name, null)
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
    if trend is not None and not run.has("INTENSITY_RASTER") and envelope.count:
        findings.append("The test is approximate, since the simulated intensity was derived from these same points.")
    if trend is not None and trend.bandwidth is not None and envelope.count:
        findings.append("With a kernel intensity it can reject too often, so trust only a clear departure.")
    report.section("The points")
    with report.figure("The points in their window.", height=map_height(data.pattern)) as axes:
        draw_pattern(axes[0, 0], data.pattern)
    report.notes()
    estimated = f"{name} was estimated from {len(data.pattern):,} points with GeoPosterior {version()}"
    sentences = [f"{estimated}, {estimator(summary)}.", _trend_methods(run, trend), envelope_methods(envelope, null)]
    report.section("Methods", " ".join(filter(None, sentences)))
    report.verdict(headline(envelope, null), findings)
    return report


def headline(envelope: Envelope, null: str) -> str:
    if not (envelope.upper >= 0).any():
        return "The function was estimated, but not tested."
    departs = envelope.stretches(above=True) or envelope.stretches(above=False)
    return f"The pattern departs from {null}." if departs else f"No departure from {null} was found."


def subtitle(data: PatternData) -> str:
    area = f"{show(data.window.area)} {f'{data.unit}²' if data.unit else 'square units'}"
    return f"{data.layer.name} · {len(data.pattern):,} points · a window of {area}"


def estimator(summary: Summary) -> str:
    if isinstance(summary, PairFunction):
        text = f"using the {summary.correction.name} edge correction"
        width = summary.half_width
        return text if width is None else f"{text} and an Epanechnikov kernel with sd {show(width / KERNEL_REACH)}"
    is_border = isinstance(summary, NearestFunction) and summary.is_border
    return "using the border correction" if is_border else "by the Kaplan-Meier estimator (Baddeley and Gill 1997)"


def _trend_methods(run: Run, trend: Trend | None) -> str:
    if trend is None:
        return ""
    if trend.bandwidth is not None:
        source = f"a leave-one-out Gaussian kernel estimate with sd {show(trend.bandwidth)}, renewed in each simulation"
    else:
        source = "a raster" if run.has("INTENSITY_RASTER") else f'the field "{run.text("INTENSITY_FIELD")}"'
    return f"Pairs were weighted by the inverse intensity (Baddeley, Møller and Waagepetersen 2000), from {source}."


def map_height(pattern: Pattern, width: float = 9.0) -> float:
    across, down = pattern.window.sides
    return float(min(4.2, max(2.0, width * down / across + 0.4)))


def dot_size(pattern: Pattern) -> float:
    return min(14.0, max(0.3, 4000 / len(pattern)))


def draw_pattern(axes: Any, pattern: Pattern, colours: Any = "black", sizes: Any = None) -> None:
    for ring in rings(pattern.window.shape):
        axes.plot(*ring.T, color=GREY, linewidth=0.8)
    axes.scatter(*pattern.xy.T, c=colours, s=dot_size(pattern) if sizes is None else sizes, linewidths=0, zorder=3)
    axes.set_aspect(1, anchor="NW")
    axes.set_axis_off()
