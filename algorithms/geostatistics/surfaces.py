"""The outputs of any method that predicts a surface: rasters, and the features of TARGETS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ...sampler.arrays import Array
from ...sampler.geostatistics.bounds import impossible_values
from ...sampler.geostatistics.survey import Targets
from ...sampler.geostatistics.transforms import Predicted
from ...sampler.progress import Progress, part
from ..kit.outputs.raster import Surface, write_rasters
from ..kit.outputs.vector import write_beside
from ..kit.run import Run
from ..kit.styles.classes import Preview, Style, exceedance_style, surface_style, uncertainty_style
from ..kit.styles.subjects import Subject
from .targets import RASTERS, Destination

Predict = Callable[[Targets, "float | None", Progress], Predicted]
_FIELDS = ("pred", "pred_sd", "p_exceed", "pred_lo", "pred_hi")
_SAMPLED = 100_000


class Bands(NamedTuple):
    """The names of the rasters' bands, and what predicts a column for each."""

    names: Sequence[str]
    predict: Predict


def write_surfaces(
    run: Run,
    destination: Destination,
    predict: Predict,
    name: str,
    detail: float,
    progress: Progress,
    bands: Bands | None = None,
) -> dict[str, Preview]:
    """Writes the predictions of `name`, and returns previews. Polygons are sampled about every `detail` units."""
    grid, layer, threshold = destination.grid, destination.layer, destination.threshold
    bands = bands or Bands([""], predict)
    styles = {
        "OUTPUT": partial(surface_style, f"Predicted {name}", "pred"),
        "OUTPUT_SD": partial(uncertainty_style, f"Sd of predicted {name}", "pred_sd"),
    }
    for output, end in (("OUTPUT_LOWER", "Lower"), ("OUTPUT_UPPER", "Upper")):
        if run.has(output):
            styles[output] = partial(surface_style, f"{end} 95% limit of {name}", "")
    if threshold is not None:
        styles["EXCEEDANCE"] = partial(exceedance_style, f"P({name} > {threshold:g})", "p_exceed")
    features, cells = 0 if layer is None else len(layer), 0 if grid is None else grid.rows * grid.columns
    split, previews = features / max(1, features + cells * len(bands.names)), {}
    extremes, samples = [np.nan, np.nan], list[Array]()

    if layer is not None:
        rows, targets = destination.features(layer, detail)
        values = np.full((len(_FIELDS), len(layer)), np.nan)
        values[:, rows] = _where_known(predict, targets, threshold, part(progress, 0, split))[..., 0]
        if (unknown := np.isnan(values[0])).any():
            run.warn(
                f'"{layer.name}" lacks a geometry or a covariate at {layer.named(unknown)}, so pred is NULL there.'
            )
    if grid is not None:

        def compute(xy: Array, _: Array, share: Progress) -> dict[str, Array]:
            predicted = _where_known(bands.predict, destination.cells(xy), threshold, share, len(bands.names))
            samples.append(predicted[:, :: max(1, cells * len(bands.names) // _SAMPLED)].copy())
            # The preview is thinned, and could miss them.
            extremes[:] = (
                np.fmin.reduce([*extremes, np.fmin.reduce(predicted[0], None)]),
                np.fmax.reduce([*extremes, np.fmax.reduce(predicted[0], None)]),
            )
            return dict(zip(RASTERS, predicted))

        def of_all_bands(output: str, first: Array) -> Style:
            """One scale lets the bands be compared."""
            style = styles[output](np.append(first, np.hstack(samples)[RASTERS.index(output)]))
            return replace(style, title=f"{style.title}, {bands.names[0]}")

        styling = {output: partial(of_all_bands, output) for output in styles} if bands.names[0] else styles
        surface = Surface("OUTPUT_LOWER", "OUTPUT_UPPER", "EXCEEDANCE" * (threshold is not None))
        previews = write_rasters(
            run, grid, styling, compute, part(progress, split, 1), bands.names, {"OUTPUT": surface}
        )
    if layer is not None:
        columns = {field: each for field, each in zip(_FIELDS, values) if field != "p_exceed" or threshold is not None}
        style = surface_style(f"Predicted {name} at {layer.name}", "pred", values[0])
        raised = None if threshold is None else styles["EXCEEDANCE"](columns["p_exceed"])
        subject = Subject.of(style, columns, exceedance=raised, threshold=threshold)
        write_beside(run, "PREDICTIONS", layer, columns, style, subject=subject)
    means = [
        *([] if layer is None else [values[0]]),
        *(preview.values.ravel() for preview in list(previews.values())[:1]),
        *(sample[0].ravel() for sample in samples if len(bands.names) > 1),
    ]
    run.find(*impossible_values(destination.data.survey, np.concatenate([np.empty(0), *means, np.array(extremes)])))
    return previews


def _where_known(
    predict: Predict, targets: Targets, threshold: float | None, progress: Progress, bands: int = 1
) -> Array:
    values, known = np.full((len(_FIELDS), len(targets), bands), np.nan), np.isfinite(targets.covariates).all(axis=1)
    if known.any():
        for each, predicted in zip(values, predict(targets.take(known), threshold, progress)):
            each[known] = predicted.reshape(-1, bands)
    return values
