"""The reports of a kernel intensity and of a risk ratio."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ....sampler.points.casecontrol import TAIL, Contour, RiskSurface
from ....sampler.points.envelopes import LEVEL
from ....sampler.points.intensity import BandwidthSearch
from ....sampler.progress import Progress
from ...kit.about import version
from ...kit.report.builder import Report, show, show_p
from ...kit.report.figures import label, log_axis
from ...kit.styles.charts import BLUE, RED
from ...kit.styles.classes import Preview
from ..canvas import Canvas
from ..pattern import PatternData
from ..sections import map_figure
from ..trends import Units
from .inputs import Labels

_CORRECTIONS = {
    "uniform": "Each estimate was divided by the kernel's mass in the window at that place (Diggle 1985).",
    "diggle": "Each point's kernel was scaled to have all of its mass in the window (Jones 1993).",
    "none": "There was no edge correction.",
}


def intensity_report(
    data: PatternData,
    canvas: Canvas,
    preview: Preview,
    units: Units,
    bandwidth: float,
    search: BandwidthSearch | None,
    progress: Progress,
) -> Report:
    pattern = data.pattern
    report = Report(f"Intensity of {data.layer.name}", f"{len(pattern):,} points · points per {units.area}", progress)
    map_figure(report, "", canvas.grid, preview, canvas.placed(pattern.xy))
    middle, high = np.nanquantile(preview.values, [0.5, 0.95])
    findings = [
        f"The mean intensity is {show(pattern.intensity * units.factor)} points per {units.area}. Half of the window "
        f"has more than {show(middle)}, and a twentieth more than {show(high)}.",
        _bandwidth_section(report, bandwidth, search, units),
    ]
    if search is not None and search.is_widest:
        findings.append("The widest bandwidth predicts best, so the points give no sign that the intensity varies.")
    report.notes()
    report.verdict("The map describes where the points are dense. It is no test of clustering.", findings)
    return report


def risk_report(
    data: PatternData,
    canvas: Canvas,
    preview: Preview,
    units: Units,
    bandwidth: float,
    search: BandwidthSearch | None,
    labels: Labels,
    risk: RiskSurface,
    contours: Sequence[Contour],
    progress: Progress,
) -> Report:
    cases, controls = int(labels.is_case.sum()), int((~labels.is_case).sum())
    report = Report(
        f"Risk ratio ({labels.name})", f"{data.layer.name} · {cases:,} cases · {controls:,} controls", progress
    )
    caption = (
        "Dots are cases. Thick red lines enclose raised risk, and thin blue ones lowered risk. Cells without "
        "controls nearby are blank."
    )
    map_figure(report, caption, canvas.grid, preview, canvas.placed(labels.pattern.xy[labels.is_case]), contours)
    findings = [_bandwidth_section(report, bandwidth, search, units)]
    varies = risk.p_value <= LEVEL
    if not math.isnan(risk.p_value):
        known = risk.p_high[np.isfinite(risk.p_high)]
        findings[:0] = [
            f"The test of a constant risk over the whole window gives {show_p(risk.p_value, 0)}.",
            f"The risk is raised on {np.mean(known < TAIL):.1%} of the map and lowered on "
            f"{np.mean(known > 1 - TAIL):.1%}. The contours are pointwise: chance alone puts about 2.5% in each.",
        ]
    if search is not None and search.is_widest:
        findings.append("The widest bandwidth predicts best. To look for local excess, give a narrower one.")
    report.notes()
    report.verdict("The risk varies from place to place." if varies else "No sign that the risk varies.", findings)
    return report


def _kernel(bandwidth: float, search: BandwidthSearch | None, units: Units) -> str:
    chosen = "" if search is None else ", chosen by likelihood cross-validation"
    return f"a Gaussian kernel with a standard deviation of {show(bandwidth)} {units.length}{chosen}."


def _bandwidth_section(report: Report, bandwidth: float, search: BandwidthSearch | None, units: Units) -> str:
    shown_as = f"{show(bandwidth)} {units.length}"
    if search is None:
        return f"The bandwidth was given as {shown_as}."
    report.section("The bandwidth", "Each point was left out and predicted from those at other places.")
    losses = search.scores - search.scores.max()
    shown = losses >= min(-10, 3 * losses[-1])
    with report.figure("Higher is better. Bandwidths within about 2 of the top do equally well.", width=6) as (
        (axes,),
    ):
        axes.plot(search.candidates[shown], losses[shown], ".-", color=BLUE)
        axes.axvline(search.best, color=RED, linewidth=0.8)
        label(axes, "Cross-validation", f"Bandwidth ({units.length})", "Log likelihood, less the best")
        log_axis(axes, "x")
    return f"Cross-validation chose a bandwidth of {shown_as}."


def intensity_methods(
    count: int, units: Units, bandwidth: float, search: BandwidthSearch | None, correction: str
) -> str:
    return (
        f"The intensity of {count:,} points was estimated with GeoPosterior {version()}, by "
        f"{_kernel(bandwidth, search, units)} {_CORRECTIONS[correction]} Kernels were integrated over the cells."
    )


def risk_methods(labels: Labels, units: Units, bandwidth: float, search: BandwidthSearch | None, count: int) -> str:
    cases, controls = int(labels.is_case.sum()), int((~labels.is_case).sum())
    return (
        f"The ratio of the densities of {cases:,} cases and {controls:,} controls (Kelsall and Diggle 1995) was "
        f"estimated with GeoPosterior {version()}, both by {_kernel(bandwidth, search, units)}"
        + f" Tolerance contours and a global test came from {count:,} random relabellings."
        * bool(count)
    )
