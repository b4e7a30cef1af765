"""The report of the quadrat and Clark-Evans tests."""

from typing import Any

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.path import Path

from ....sampler.arrays import Array
from ....sampler.graphs.outlines import rings
from ....sampler.points.envelopes import LEVEL
from ....sampler.points.randomness import Randomness
from ....sampler.progress import Progress
from ...kit.about import version
from ...kit.report.builder import Report, show, show_p
from ...kit.report.figures import frame_map, label
from ...kit.styles.charts import BLUE, GREY
from ...kit.styles.classes import Style
from ..pattern import PatternData
from ..sections import dot_size, draw_pattern, map_height, subtitle


def randomness_report(data: PatternData, tests: Randomness, style: Style, progress: Progress) -> Report:
    report = Report("Tests of spatial randomness", subtitle(data), progress)
    quadrat_p = tests.quadrat_p_simulated if tests.simulations else tests.quadrat_p
    findings = [_quadrat_sentence(tests, quadrat_p, data.unit), _nearest_sentence(tests, data.unit)]
    report.section("Quadrats", findings[0])
    caption = "Red quadrats hold more points than their area predicts, and blue ones fewer."
    with report.figure(caption, height=map_height(data.pattern, 7)) as axes:
        _draw_quadrats(axes[0, 0], tests, style)
    report.table(
        ["Quadrats", "Chi-squared", "Degrees of freedom", "p by chi-squared", "p by simulation"],
        [[tests.freedom + 1, tests.chi_squared[0], tests.freedom, tests.quadrat_p, tests.quadrat_p_simulated]],
    )
    report.section(
        "Nearest neighbours", findings[1], "R is 1 for random points, less for clustered ones, and at most about 2.15."
    )
    report.table(
        ["Mean distance", "R, uncorrected", "R, Donnelly", "R, against simulations", "p by simulation"],
        [[tests.nearest[0], tests.ratios[0], tests.donnelly, tests.corrected_ratio, tests.clark_evans_p]],
    )
    if tests.simulations:
        report.section("Beside random patterns")
        with report.figure("The observed statistics (blue) among the simulated ones.", columns=2, height=2.4) as axes:
            _draw_null(axes[0, 0], tests.chi_squared, "Quadrat chi-squared")
            _draw_null(axes[0, 1], tests.ratios, "Clark-Evans R, uncorrected")
    report.notes()
    departs = quadrat_p <= LEVEL or tests.clark_evans_p <= LEVEL
    headline = "The pattern departs from complete randomness." if departs else "No departure from randomness was found."
    report.verdict(headline, findings)
    return report


def _quadrat_sentence(tests: Randomness, p_value: float, unit: str) -> str:
    side = show(float(np.sqrt(tests.pattern.window.sides.prod() / (tests.quadrats.columns * tests.quadrats.rows))))
    scale, result = f"In quadrats about {f'{side} {unit}'.strip()} across, the counts vary", show_p(p_value, 1e-5)
    if p_value > LEVEL:
        return f"{scale} about as much as those of random points ({result})."
    if tests.chi_squared[0] > (np.median(tests.chi_squared[1:]) if tests.simulations else tests.freedom):
        return f"{scale} more than by chance: the points are clustered, or their density varies ({result})."
    return f"{scale} less than by chance: the points are regular ({result})."


def _nearest_sentence(tests: Randomness, unit: str) -> str:
    start = f"The nearest neighbour is {f'{show(tests.nearest[0])} {unit}'.strip()} away on average"
    if not tests.simulations:
        return f"{start}. Nothing was simulated, so this was not tested."
    kind = "random" if tests.clark_evans_p > LEVEL else "clustered" if tests.corrected_ratio < 1 else "regular"
    meaning = "that is within chance" if kind == "random" else f"at that scale the points are {kind}"
    ratio = f"{tests.corrected_ratio:.2f} times as far as among random points"
    return f"{start}, {ratio}: {meaning} ({show_p(tests.clark_evans_p, 0)})."


def _draw_quadrats(axes: Any, tests: Randomness, style: Style) -> None:
    pattern, shapes = tests.pattern, tests.quadrats.shapes
    paths = [Path.make_compound_path(*(Path(ring, closed=True) for ring in rings(shape))) for shape in shapes]
    colours = style.colours(tests.quadrats.residuals(pattern.xy))
    axes.add_collection(PathCollection(paths, facecolors=colours, edgecolors=GREY, linewidths=0.3), autolim=False)
    draw_pattern(axes, pattern, sizes=dot_size(pattern) / 2)
    frame_map(axes, style.title, [(each.colour, each.label) for each in reversed(style.classes)])


def _draw_null(axes: Any, values: Array, title: str) -> None:
    axes.hist(values[1:], bins=30, color=GREY, alpha=0.6)
    axes.axvline(values[0], color=BLUE, linewidth=2)
    label(axes, title, y="Simulations")


def methods(tests: Randomness) -> str:
    source = "The p-value is two-sided, from the chi-squared distribution."
    if tests.simulations:
        source = (
            f"Two-sided p-values come from {tests.simulations:,} patterns of as many independent uniform points in the "
            "same window, and so allow for its edges."
        )
    return (
        f"Complete spatial randomness of {len(tests.pattern):,} points was examined with GeoPosterior {version()}, by "
        f"Pearson's chi-squared on {tests.quadrats.columns} by {tests.quadrats.rows} quadrats clipped to the window, "
        f"and by the mean distance to the nearest neighbour (Clark and Evans 1954). {source}"
    )
