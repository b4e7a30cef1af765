"""Writes rasters a few rows at a time, into GeoTIFFs that are then copied to their place and format."""

from __future__ import annotations

import math
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem

from ....sampler.arrays import Array, blocks
from ....sampler.errors import InputError
from ....sampler.progress import Progress, part
from ..layers.geometry import is_known
from ..layers.grid import Grid
from ..run import Run
from ..styles.certainty import cell_codes
from ..styles.classes import Preview, Style
from ..styles.subjects import BANDS, RUN_ITEM, Subject, companion_of
from .destinations import deliver
from .formats import GEOTIFF, copy_raster
from .styling import dress_raster

NO_DATA = float(np.finfo(np.float32).min)
_CELLS_PER_BLOCK, _VALUES_PER_BLOCK = 40_000, 4_000_000
_PREVIEW_SIDE = 500

Compute = Callable[[Array, Array, Progress], Mapping[str, Array]]
"""From the centres of some cells and their flat indices, to each output's values: (cell,) or (cell, band)."""


class Surface(NamedTuple):
    """An output's limits and exceedance, by their keys in what is computed. Without `has_levels`, of its first band."""

    lower: str
    upper: str
    exceedance: str = ""
    has_levels: bool = True


def write_rasters(
    run: Run,
    grid: Grid,
    styles: Mapping[str, Callable[[Array], Style]],
    compute: Compute,
    progress: Progress,
    bands: Sequence[str] = ("",),
    surfaces: Mapping[str, Surface] = {},
) -> dict[str, Preview]:
    """Writes those outputs of `styles` that the user asks for, and returns previews of all.

    Each of the `surfaces` gets a companion file, and the other outputs refer to the first of them.
    """
    surfaces = {name: surface for name, surface in surfaces.items() if name in styles and run.has(name)}
    parts = [key for surface in surfaces.values() for key in surface[:3] if key]
    with tempfile.TemporaryDirectory(prefix="geoposterior-") as folder:
        written = [name for name in styles if run.has(name)]
        drafts = {name: str(Path(folder, f"{name}.tif")) for name in (*written, *parts)}
        thinned = _draft(run, grid, list(dict.fromkeys([*styles, *parts])), drafts, compute, progress, bands)
        previews = {name: Preview(thinned[name], style(thinned[name])) for name, style in styles.items()}
        subjects: dict[str, Subject] = {}
        for name in dict.fromkeys([*surfaces, *written]):
            deliver(run, name, partial(_copy, run, name, drafts[name]), ".tif")
            if name in surfaces:
                subject = _subject(name, surfaces[name], previews, thinned, bands)
                subjects[name] = _with_companion(run, name, subject, grid, drafts)
            style = previews[name].style
            subject = subjects.get(name) or next(iter(subjects.values()), Subject(replace(style, field=name)))
            dress_raster(run, name, style, replace(subject, shows=name))
    return previews


def _subject(
    name: str, surface: Surface, previews: Mapping[str, Preview], thinned: Mapping[str, Array], bands: Sequence[str]
) -> Subject:
    """Outputs stand in the place of fields."""
    looks = {key: replace(previews[key].style, field=key) for key in (name, surface.exceedance) if key}
    frames = list(filter(None, bands)) * surface.has_levels
    exceedance = looks.get(surface.exceedance)
    return Subject.of(
        looks[name], thinned, lower=surface.lower, upper=surface.upper, exceedance=exceedance, frames=frames
    )


def _with_companion(run: Run, name: str, subject: Subject, grid: Grid, drafts: Mapping[str, str]) -> Subject:
    """Writes the companion file of a surface. The result is whole without it, so a failure only gets a warning."""
    path, count = Path(run.results[name]), max(1, len(subject.frames))
    if subject.cut is None or not path.is_file():
        return Subject(subject.value)
    keys = name, subject.lower, subject.upper, *([subject.exceedance.field] if subject.exceedance else [])
    sources = [gdal.Open(drafts[key]) for key in keys]
    try:
        file = _create(
            str(companion_of(path)), grid, [f"{a} {b}".strip() for a in BANDS for b in subject.frames or [""]]
        )
        file.SetMetadataItem(RUN_ITEM, run.token)
        for rows in map(run.progress.checked, blocks(grid.rows, grid.columns * count, _VALUES_PER_BLOCK // len(BANDS))):
            value, lower, upper, *chance = (_read(source, rows, count) for source in sources)
            codes = cell_codes(subject.value, subject.cut, value, lower, upper)
            _write(file, rows, np.concatenate([value, lower, upper, *(chance or [value * np.nan]), codes]))
    except (InputError, RuntimeError) as failure:
        run.feedback.pushWarning(f"The limits for the explorer could not be saved beside {path}: {failure}")
        return Subject(subject.value)
    finally:
        sources.clear()  # Windows cannot remove an open file.
    return replace(subject, surface=str(path.absolute()))


def _read(dataset: Any, rows: slice, count: int) -> Array:
    window = 0, rows.start, dataset.RasterXSize, rows.stop - rows.start
    cells = np.frombuffer(dataset.ReadRaster(*window, band_list=list(range(1, count + 1))), np.float32)
    dataset.FlushCache()  # GDAL would keep all that it has read.
    return np.where(cells == NO_DATA, np.nan, cells).reshape(count, window[3], window[2])


def _copy(run: Run, name: str, draft: str) -> str:
    path = run.get("OutputLayer", name)
    Path(f"{path}.aux.xml").unlink(missing_ok=True)  # It would hold the statistics of an earlier file.
    is_plain = Path(path).suffix.lower() in GEOTIFF and not path.startswith("/vsi")
    (shutil.copyfile if is_plain else copy_raster)(draft, path)
    return path


def _draft(
    run: Run,
    grid: Grid,
    names: list[str],
    paths: Mapping[str, str],
    compute: Compute,
    progress: Progress,
    bands: Sequence[str],
) -> dict[str, Array]:
    """Computes all cells, and returns a thinned copy of each output's first band."""
    stride = math.ceil(max(grid.rows, grid.columns) / _PREVIEW_SIDE)
    thinned: dict[str, list[Array]] = {name: [] for name in names}
    files: dict[str, Any] = {}
    try:
        files.update((name, _create(path, grid, bands)) for name, path in paths.items())
        filled = 0
        for rows in blocks(grid.rows, grid.columns, min(_CELLS_PER_BLOCK, _VALUES_PER_BLOCK // len(bands))):
            xy = grid.centres(rows)
            inside = np.flatnonzero(grid.inside(xy))
            share = part(progress, rows.start / grid.rows, rows.stop / grid.rows)
            run.progress.check()
            computed = compute(xy[inside], inside + rows.start * grid.columns, share) if len(inside) else {}
            for name in names:
                values = np.full((len(xy), len(bands)), np.nan)
                if len(inside):
                    values[inside] = computed[name].reshape(len(inside), -1)
                values = values.T.reshape(len(bands), -1, grid.columns)
                filled += np.isfinite(values).sum()
                thinned[name].append(values[0, -rows.start % stride :: stride, ::stride].copy())
                if name in files:
                    _write(files[name], rows, values)
    finally:
        files.clear()  # Closes them.
    if not filled:
        raise InputError("No cell of the raster gets a value. Check that the extent, mask and covariates overlap.")
    return {name: np.vstack(parts) for name, parts in thinned.items()}


def _create(path: str, grid: Grid, bands: Sequence[str]) -> Any:
    options = ["COMPRESS=DEFLATE", "PREDICTOR=3", "ZLEVEL=1", "BIGTIFF=IF_SAFER", "INTERLEAVE=BAND"]
    dataset = gdal.GetDriverByName("GTiff").Create(path, grid.columns, grid.rows, len(bands), gdal.GDT_Float32, options)
    if dataset is None:
        raise InputError(f"No raster can be made at {path}: {gdal.GetLastErrorMsg()}")
    dataset.SetGeoTransform(grid.transform or (grid.left, grid.cell, 0, grid.top, 0, -grid.cell))
    if is_known(grid.crs):
        dataset.SetProjection(grid.crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL))
    for number, description in enumerate(bands, 1):
        dataset.GetRasterBand(number).SetNoDataValue(NO_DATA)
        dataset.GetRasterBand(number).SetDescription(description)
    return dataset


def _write(dataset: Any, rows: slice, values: Array) -> None:
    cells = np.where(np.abs(values) < -NO_DATA, values, NO_DATA).astype(np.float32)
    gdal.ErrorReset()
    dataset.WriteRaster(0, rows.start, values.shape[2], values.shape[1], cells.tobytes())
    dataset.FlushCache()
    if gdal.GetLastErrorType() >= gdal.CE_Failure:
        raise InputError(
            f"The folder {Path(dataset.GetDescription()).parent} cannot take a raster: {gdal.GetLastErrorMsg()}"
        )
