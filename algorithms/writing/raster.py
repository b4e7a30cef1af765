"""Writes compressed GeoTIFFs a few rows at a time."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Callable

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem

from ...sampler.arrays import Array, blocks
from ...sampler.errors import InputError
from ...sampler.progress import Progress, part
from ..reading.geometry import is_known
from ..reading.grid import Grid
from ..run import Run
from ..styles.classes import Preview, Style
from ..styles.routes import dress_raster
from .destinations import whole_or_absent

NO_DATA = float(np.finfo(np.float32).min)
_CELLS_PER_BLOCK = 40_000
_PREVIEW_SIDE = 500

Compute = Callable[[Array, Array, Progress], Mapping[str, Array]]
"""From the centres of some cells and their flat indices, to each output's values: (cell,) or (cell, band)."""


def write_rasters(
    run: Run,
    grid: Grid,
    styles: Mapping[str, Callable[[Array], Style]],
    compute: Compute,
    progress: Progress,
    bands: Sequence[str] = ("",),
) -> dict[str, Preview]:
    """Writes those outputs of `styles` that the user asks for, and returns previews of all."""
    stride = math.ceil(max(grid.rows, grid.columns) / _PREVIEW_SIDE)
    thinned: dict[str, list[Array]] = {name: [] for name in styles}
    paths = {name: run.get("OutputLayer", name) for name in styles if run.has(name)}
    files: dict[str, Any] = {}
    with ExitStack() as stack:
        for name in paths:
            stack.enter_context(whole_or_absent(run, name))
        stack.callback(files.clear)  # Closes the files, before any is removed.
        files.update((name, _create(path, grid, bands)) for name, path in paths.items())
        filled = 0
        for rows in blocks(grid.rows, grid.columns, _CELLS_PER_BLOCK):
            xy = grid.centres(rows)
            inside = np.flatnonzero(grid.inside(xy))
            share = part(progress, rows.start / grid.rows, rows.stop / grid.rows)
            run.progress.check()
            computed = compute(xy[inside], inside + rows.start * grid.columns, share) if len(inside) else {}
            for name in styles:
                values = np.full((len(xy), len(bands)), np.nan)
                if len(inside):
                    values[inside] = computed[name].reshape(len(inside), -1)
                values = values.T.reshape(len(bands), -1, grid.columns)
                filled += np.isfinite(values).sum()
                thinned[name].append(values[0, -rows.start % stride :: stride, ::stride].copy())
                if name in files:
                    _write(files[name], rows, values)
        if not filled:
            raise InputError("No cell of the raster gets a value. Check that the extent, mask and covariates overlap.")
    previews = {name: Preview(values := np.vstack(parts), styles[name](values)) for name, parts in thinned.items()}
    for name, path in paths.items():
        run.results[name] = path
        dress_raster(run, name, previews[name].style)
    return previews


def _create(path: str, grid: Grid, bands: Sequence[str]) -> Any:
    if Path(path).suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"Rasters are written as GeoTIFF, so {path} must end in .tif.")
    Path(f"{path}.aux.xml").unlink(missing_ok=True)  # It would hold the statistics of an earlier file.
    options = ["COMPRESS=DEFLATE", "PREDICTOR=3", "BIGTIFF=IF_SAFER", "INTERLEAVE=BAND"]
    dataset = gdal.GetDriverByName("GTiff").Create(path, grid.columns, grid.rows, len(bands), gdal.GDT_Float32, options)
    if dataset is None:
        raise OSError(gdal.GetLastErrorMsg())
    dataset.SetGeoTransform(grid.transform or (grid.left, grid.cell, 0, grid.top, 0, -grid.cell))
    if is_known(grid.crs):
        dataset.SetProjection(grid.crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL))
    for number, description in enumerate(bands, 1):
        dataset.GetRasterBand(number).SetNoDataValue(NO_DATA)
        dataset.GetRasterBand(number).SetDescription(description)
    return dataset


def _write(dataset: Any, rows: slice, values: Array) -> None:
    cells = np.where(np.abs(values) < -NO_DATA, values, NO_DATA).astype(np.float32)
    if dataset.WriteRaster(0, rows.start, values.shape[2], values.shape[1], cells.tobytes()):
        raise OSError(gdal.GetLastErrorMsg())
    dataset.FlushCache()
