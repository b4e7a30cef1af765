"""The outputs of a log-Gaussian Cox process."""

import math
from functools import partial

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes

from ....sampler.arrays import Array
from ....sampler.diagnostics.checks import record_convergence, robust_notes
from ....sampler.points.cox import CoxFit
from ....sampler.points.pixels import Pixels
from ....sampler.progress import Progress, part
from ....sampler.regression.curves import curve_table
from ...kit.layers.grid import Grid
from ...kit.outputs.fit import write_fit
from ...kit.outputs.raster import Surface, write_rasters
from ...kit.outputs.report import draft_report, write_report
from ...kit.outputs.vector import write_table
from ...kit.run import Run
from ...kit.styles.classes import (
    MAGMA,
    Style,
    count_style,
    difference_style,
    exceedance_style,
    ratio_style,
    surprise_style,
)
from ..pattern import PatternData
from .report import cox_report, methods

_SURFACES = {
    "OUTPUT": "intensity",
    "OUTPUT_SD": "sd",
    "EXCEEDANCE": "exceedance",
    "RESIDUAL": "residual",
    "RELATIVE_RISK": "risk",
}
_LIMITS = {
    "OUTPUT": Surface("lower", "upper", "EXCEEDANCE"),
    "RELATIVE_RISK": Surface("risk_lower", "risk_upper", "EXCEEDANCE"),
}


def write_cox(run: Run, data: PatternData, pixels: Pixels, fit: CoxFit) -> None:
    run.warn(*fit.warnings)
    run.fail(fit.failure)
    run.note(*robust_notes(fit.posterior, False))
    with run.beside_input():
        fit.influence.record(run, "points", fit.data.counts.astype(float), fit.data.ids, run.flag("ROBUST"))
    record_convergence(run, fit.posterior)
    quantity, grid = "intensity" if fit.data.population is None else "relative risk", _grid(data, pixels)
    styles = {
        "OUTPUT": partial(count_style, f"Intensity of {data.layer.name}", ""),
        "OUTPUT_SD": partial(count_style, "Sd of the intensity", "", ramp=MAGMA),
        "EXCEEDANCE": partial(exceedance_style, f"P({quantity} > {fit.threshold:.3g})", ""),
        "RESIDUAL": partial(difference_style, "Residual field (log scale)", ""),
        "RELATIVE_RISK": partial(ratio_style, "Relative risk", ""),
    }
    position = np.full(pixels.size, -1)
    position[fit.data.cells] = np.arange(len(fit.data.cells))

    def compute(xy: Array, _: Array, __: Progress) -> dict[str, Array]:
        rows = position[pixels.holding(data.to_plane(xy))]
        cells = {key: np.append(values, np.nan)[rows] for key, values in fit.surfaces.items()}
        return cells | {name: cells[key] for name, key in _SURFACES.items()}

    previews = write_rasters(run, grid, styles, compute, part(run.progress, 0.9, 0.92), surfaces=_LIMITS)
    _write_cells(run, data, pixels, fit)
    if fit.curve:
        write_table(run, "CURVES", curve_table([fit.curve]), Style("Effect of the nearest point"))
        run.remark(
            "The distance to the nearest point comes from the pattern itself. So the intensity is that given the "
            "points "
            "around each cell, the intervals are too narrow, and the criteria cannot be compared with a model "
            "without it."
        )
    report = draft_report(run, methods(fit), lambda progress: cox_report(data, fit, grid, previews, progress))
    write_fit(run, fit.posterior, fit.criteria, fit.data.ids, fit.settings(), part(run.progress, 0.97, 1))
    write_report(run, report)


def _write_cells(run: Run, data: PatternData, pixels: Pixels, fit: CoxFit) -> None:
    corners = pixels.cell / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    rings = (data.from_plane(centre + corners).tolist() for centre in pixels.centres(fit.data.cells))
    squares = (QgsGeometry.fromPolygonXY([[QgsPointXY(*corner) for corner in ring]]) for ring in rings)
    columns = {"cell": np.array(fit.data.ids), "observed": fit.data.counts, **fit.influence.columns}
    style = surprise_style(data.layer.name, fit.influence.surprise)
    write_table(run, "OUTLIERS", columns, style, squares, QgsWkbTypes.Type.Polygon, data.crs)


def _grid(data: PatternData, pixels: Pixels) -> Grid:
    """The model's own cells. In longitude and latitude those are not square, so finer cells show them."""
    if not data.lonlat:
        return Grid(pixels.left, pixels.top, pixels.cell, pixels.columns, pixels.rows, data.crs)
    left, bottom, right, top = data.region.bounds
    cell = math.sqrt((right - left) * (top - bottom) / pixels.size) / 3
    columns, rows = math.ceil((right - left) / cell), math.ceil((top - bottom) / cell)
    return Grid(left, top, cell, columns, rows, data.crs, data.region, True)
