"""The outputs of any method that predicts a surface: rasters, and the features of TARGETS."""

from __future__ import annotations

from functools import partial
from typing import Callable

import numpy as np

from ...sampler.arrays import Array
from ...sampler.geostatistics.survey import Prediction, Targets
from ...sampler.progress import Progress, part
from ..reading.targets import RASTERS, Destination
from ..run import Run
from ..styles.classes import Preview, exceedance_style, surface_style, uncertainty_style
from .raster import write_rasters
from .vector import write_beside

Predict = Callable[[Targets, "float | None", Progress], Prediction]


def write_surfaces(
    run: Run, destination: Destination, predict: Predict, name: str, detail: float, progress: Progress
) -> dict[str, Preview]:
    """`name` is that of the predicted quantity. Polygons are sampled about every `detail` units."""
    grid, layer, threshold = destination.grid, destination.layer, destination.threshold
    styles = {
        "OUTPUT": partial(surface_style, f"Predicted {name}", "pred"),
        "OUTPUT_SD": partial(uncertainty_style, f"Sd of predicted {name}", "pred_sd"),
    }
    if threshold is not None:
        styles["EXCEEDANCE"] = partial(exceedance_style, f"P({name} > {threshold:g})", "p_exceed")
    features, cells = 0 if layer is None else len(layer), 0 if grid is None else grid.rows * grid.columns
    split, previews = features / max(1, features + cells), {}

    if layer is not None:
        rows, targets = destination.features(layer, detail)
        values = np.full((3, len(layer)), np.nan)
        values[:, rows] = _where_known(predict, targets, threshold, part(progress, 0, split))
        if (unknown := np.isnan(values[0])).any():
            run.warn(
                f'"{layer.name}" lacks a geometry or a covariate at {layer.named(unknown)}, so pred is NULL there.'
            )
    if grid is not None:

        def compute(xy: Array, _: Array, share: Progress) -> dict[str, Array]:
            return dict(zip(RASTERS, _where_known(predict, destination.cells(xy), threshold, share)))

        previews = write_rasters(run, grid, styles, compute, part(progress, split, 1))
    if layer is not None:
        columns = dict(zip(("pred", "pred_sd", "p_exceed")[: len(styles)], values))
        write_beside(
            run, "PREDICTIONS", layer, columns, surface_style(f"Predicted {name} at {layer.name}", "pred", values[0])
        )
    return previews


def _where_known(predict: Predict, targets: Targets, threshold: float | None, progress: Progress) -> Array:
    values, known = np.full((3, len(targets)), np.nan), np.isfinite(targets.covariates).all(axis=1)
    if known.any():
        values[:, known] = predict(targets.take(known), threshold, progress)
    return values
