"""The parts of a report that hold for any predicted surface."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtri

from ...sampler.geostatistics.validation import CrossValidation
from ..reading.survey import PointData
from ..reading.targets import Destination
from ..styles.charts import BLUE, GREY
from ..styles.classes import Preview
from .builder import Report, show
from .figures import draw_raster, label

_MOST_DOTS = 3000
_FEWEST_TO_JUDGE = 10


def surfaces_section(report: Report, destination: Destination, previews: Mapping[str, Preview]) -> None:
    grid, data = destination.grid, destination.data
    if grid is None or not previews:
        return
    caption = f"{grid.columns:,} by {grid.rows:,} cells of size {grid.cell:g}. The sd grows away from the data."
    rows, shape = math.ceil(len(previews) / 2), float(np.clip(3.4 * grid.rows / grid.columns, 2.0, 4.2))
    with report.figure(caption, rows, 2, rows * (shape + 0.4)) as panels:
        for axes in panels.ravel():
            axes.set_axis_off()
        for axes, preview in zip(panels.ravel(), previews.values()):
            draw_raster(axes, grid, preview, data.space.unwrapped(data.xy))


def validation_section(report: Report, validation: CrossValidation, data: PointData) -> tuple[list[str], list[str]]:
    """Returns findings and doubts for the verdict."""
    count, spread = int(np.isfinite(validation.z).sum()), float(np.std(validation.observed))
    which = "Each point" if len(validation.rows) == len(data.rows) else f"Each of a sample of {count:,} points"
    report.section("How well does it predict?", f"{which} was predicted from the others.")
    report.table(
        ["Measure", "Value", "Ideal"],
        [
            ("Root mean squared error (RMSE)", validation.rmse, f"well under {show(spread)}, the data's sd"),
            ("Mean error", validation.bias, "0"),
            ("Mean squared standardised error", validation.mean_squared_z, "1"),
            *(
                (f"Within the {level:.0%} interval", f"{validation.coverage(level):.1%}", f"{level:.0%}")
                for level in (0.5, 0.95)
            ),
        ],
    )
    caption = (
        "Left: points should lie along the diagonal. Right: off the line, the intervals have the wrong width or shape."
    )
    with report.figure(caption, 1, 2, width=7.6) as ((scatter, quantiles),):
        _draw_validation(scatter, quantiles, validation)
    findings = [
        f"A point that is left out is predicted with an RMSE of {show(validation.rmse)}; the data's own sd is "
        f"{show(spread)}. The 95% intervals hold {validation.coverage():.0%} of those points."
    ]
    return findings, _doubts(validation, count, spread)


def _doubts(validation: CrossValidation, count: int, spread: float) -> list[str]:
    if count < _FEWEST_TO_JUDGE:
        return [f"{count} points are too few to check the predictions."]
    doubts, margin = [], 1 + max(0.5, 3 * math.sqrt(2 / count))
    if validation.rmse > 0.97 * spread:
        doubts.append("The surface predicts hardly better than the overall mean: it shows little but noise.")
    if validation.mean_squared_z > margin:
        doubts.append("The errors are larger than the stated sds, so intervals and probabilities are too confident.")
    if validation.mean_squared_z < 1 / margin:
        doubts.append("The errors are smaller than the stated sds, so intervals are wider than they need be.")
    return doubts


def _draw_validation(scatter: Any, quantiles: Any, validation: CrossValidation) -> None:
    shown = slice(None, None, 1 + len(validation.z) // _MOST_DOTS)
    scatter.plot(validation.mean[shown], validation.observed[shown], ".", color=BLUE, alpha=0.5, markersize=4)
    scatter.axline((np.median(validation.observed),) * 2, slope=1, color=GREY, linewidth=0.8)
    label(scatter, "Left out and predicted", "Predicted", "Observed")
    z = np.sort(validation.z[np.isfinite(validation.z)])
    quantiles.plot(ndtri((np.arange(len(z)) + 0.5) / len(z))[shown], z[shown], ".", color=BLUE, markersize=4)
    quantiles.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    label(quantiles, "Standardised errors", "Normal quantile", "Error over its sd")
