"""The report of a segmentation."""

import math
from typing import Any

import numpy as np

from ....sampler.arrays import Array
from ....sampler.lattices.segmentation import Segmentation, class_table
from ....sampler.progress import Progress
from ...kit.layers.grid import Grid
from ...kit.report.builder import Report, show
from ...kit.report.figures import draw_map, draw_raster, label, outlines
from ...kit.styles.charts import BLUE, GREY
from ...kit.styles.classes import Preview, Style, surface_style
from ..styles import certainty_style, class_style
from .algorithm import SEGMENTATION_METHODS
from .inputs import LatticeData


def segmentation_report(data: LatticeData, fit: Segmentation, progress: Progress) -> Report:
    means = fit.parameters.means
    report = Report(f"Classes of {data.name}", f"{len(data.values):,} {data.unit}s · {len(means)} classes", progress)
    values, certainty = data.everywhere(data.values), data.everywhere(fit.certainty)
    style = class_style(data.name, means, not data.known.all())
    maps = [
        (surface_style(data.name, "", values), values),
        (style, data.everywhere(fit.labels + 1)),
        (certainty_style(certainty), certainty),
    ]
    caption = (
        "The values, the most probable map, and how sure it is. The classes' curves should add up to the histogram."
    )
    with report.figure(caption, 2, 2, 7.4) as panels:
        for axes, (look, shown) in zip(panels.ravel(), maps):
            _draw(axes, data, look, shown)
        _draw_mixture(panels[1, 1], fit, style, data.name)
    report.section("Classes")
    headings = ["Class", "Mean", "Sd", f"{data.unit.title()}s", "Mean probability of the class"]
    report.table(headings, zip(*class_table(fit).values()))
    if fit.given.interaction is None:
        with report.figure("The estimate is the mean of the second half, which should be level.", 1, 1, 2.2, 6) as grid:
            grid[0, 0].plot(fit.interactions, color=BLUE, linewidth=0.8)
            label(grid[0, 0], "Estimation of the interaction", "Sweep")
    report.notes()
    report.verdict("The classes can be told apart.", _findings(data, fit))
    return report


def _draw(axes: Any, data: LatticeData, style: Style, values: Array) -> None:
    if not isinstance(data.source, Grid):
        draw_map(axes, data.source, outlines(data.source), style, values)
        return
    grid = data.source
    stride = math.ceil(max(grid.rows, grid.columns) / 600)
    draw_raster(axes, grid, Preview(values.reshape(grid.rows, grid.columns)[::stride, ::stride], style))


def _draw_mixture(axes: Any, fit: Segmentation, style: Style, name: str) -> None:
    heights, edges = np.histogram(fit.values, int(np.clip(math.sqrt(len(fit.values)), 8, 80)), density=True)
    x, (means, sds, _) = np.linspace(edges[0], edges[-1], 300), fit.parameters
    curves = fit.probabilities.mean(axis=0) * np.exp(-0.5 * ((x[:, None] - means) / sds) ** 2) / (sds * math.tau**0.5)
    axes.stairs(heights, edges, fill=True, color=GREY, alpha=0.35)
    for curve, look in zip(curves.T, style.classes):
        axes.plot(x, curve, color=look.colour)
    axes.plot(x, curves.sum(axis=1), "--", color="black", linewidth=0.8)
    axes.set_ylim(0, 1.25 * heights.max())
    label(axes, "Values and fitted classes", name, "Density")


def _findings(data: LatticeData, fit: Segmentation) -> list[str]:
    interaction = fit.parameters.interaction
    limit = " That is the largest estimate allowed: the classes form solid patches." if fit.at_limit else ""
    return [
        f"If the model holds, about {1 - fit.certainty.mean():.1%} of the {data.unit}s are in a wrong class. "
        f"{(fit.certainty > 0.95).mean():.0%} have their class with a probability above 0.95.",
        f"The interaction is {show(interaction)}: each neighbour multiplies the odds of its own class by "
        f"{show(math.exp(interaction))}.{limit}",
    ]


def methods(data: LatticeData, fit: Segmentation, sweeps: int, seed: int, method: str) -> str:
    names = dict(zip(("class means", "class sds", "interaction"), fit.given))
    held = ", ".join(name for name, value in names.items() if value is not None)
    free = ", ".join(name for name, value in names.items() if value is None)
    estimated = (
        f" Stochastic EM, with a pseudolikelihood for the labels, estimated the {free}. These were then taken as known."
    )
    return (
        f'The values of "{data.name}" in {len(data.values):,} {data.unit}s were modelled as independent and normal '
        f"given a hidden Potts field of {len(fit.counts)} classes, on a graph of {data.lattice.adjacency.nnz // 2:,} "
        f"edges (Geman and Geman 1984; Besag 1986).{estimated * bool(free)}{f' Given were the {held}.' * bool(held)} "
        f"The class probabilities are means of conditional probabilities over {sweeps:,} Gibbs sweeps (seed "
        f"{seed}). The most probable map was sought by {SEGMENTATION_METHODS[method]}."
    )
