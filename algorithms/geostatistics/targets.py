"""Where to predict: the features of TARGETS, and the cells of the rasters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...sampler.arrays import Array
from ...sampler.errors import InputError
from ...sampler.geostatistics.survey import Targets
from ...sampler.model.fixed import Covariate
from ...sampler.screening.values import screen_covariates
from ...sampler.shapes import spread_within
from ...sampler.sphere import METRES_PER_DEGREE
from ..kit.layers.grid import MOST_CELLS, USUAL_CELLS, Grid, read_grid, read_region
from ..kit.layers.layer import Layer
from ..kit.layers.space import reprojected
from ..kit.run import Run
from .survey import PointData

RASTERS = ("OUTPUT", "OUTPUT_SD", "EXCEEDANCE", "OUTPUT_LOWER", "OUTPUT_UPPER")
_NODES_PER_SIDE = (4, 14)
_FIELDS_HAVE_NO_CELLS = "Covariate fields have values at the points only. For a raster, give covariate rasters."


@dataclass(frozen=True, eq=False)
class Destination:
    """What the user asks for. `covariates` has the data's covariate fields, as columns for the rows of `layer`.

    `levels` has the time or the depth of each of those rows, where the data have such an axis.
    """

    data: PointData
    grid: Grid | None
    layer: Layer | None
    covariates: Array
    threshold: float | None
    block_size: float | None
    levels: Array | None = None

    def cells(self, xy: Array) -> Targets:
        return self._around(xy, np.empty((len(xy), 0)))

    def features(self, layer: Layer, detail: float) -> tuple[Array, Targets]:
        """The rows that have a geometry, as targets. A polygon's nodes are about `detail` apart, within limits."""
        rows, targets = self._in_the_plane(layer, detail)
        return rows, targets if self.levels is None else targets.on_level(self.levels[rows])

    def _in_the_plane(self, layer: Layer, detail: float) -> tuple[Array, Targets]:
        space = self.data.space
        xy = reprojected(layer.run, layer.centres, layer.crs, space.crs)
        rows = np.flatnonzero(np.isfinite(xy).all(axis=1))
        if not layer.is_polygons or not len(rows):
            return rows, self._around(xy[rows], self.covariates[rows])
        shapes = layer.shapes_in(space.crs)
        detail /= METRES_PER_DEGREE if space.lonlat else 1
        sets = []
        for row in rows:
            layer.run.progress.check()
            per_side = np.clip(np.sqrt(shapes[row].area) / (detail or np.inf), *_NODES_PER_SIDE)
            sets.append(spread_within(shapes[row], int(per_side) ** 2))
        size = max(map(len, sets))
        nodes = np.array([np.resize(each, (size, 2)) for each in sets])
        weights = np.array([np.arange(size) < len(each) for each in sets], dtype=float)
        if space.lonlat:
            weights *= np.cos(np.radians(nodes[..., 1]))
        return rows, self._targets(nodes, weights / weights.sum(axis=1, keepdims=True), self.covariates[rows], True)

    def _around(self, xy: Array, covariates: Array) -> Targets:
        """Points, or square blocks with 4 by 4 Gauss-Legendre nodes, as in gstat."""
        if not self.block_size:
            return self._targets(xy[:, None], np.ones((len(xy), 1)), covariates, False)
        along, shares = np.polynomial.legendre.leggauss(4)
        offsets = np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2) / 2
        nodes = xy[:, None] + offsets * self.data.space.steps(xy, self.block_size)[:, None]
        return self._targets(nodes, np.tile(np.outer(shares, shares).ravel() / 4, (len(xy), 1)), covariates, True)

    def _targets(self, nodes: Array, weights: Array, covariates: Array, are_blocks: bool) -> Targets:
        space, columns = self.data.space, [covariates]
        for raster in self.data.rasters:
            values = raster.at(nodes.reshape(-1, 2), space.crs).reshape(weights.shape)
            known = weights * np.isfinite(values)
            with np.errstate(invalid="ignore"):
                columns.append((known * np.nan_to_num(values)).sum(axis=1) / known.sum(axis=1))
        return Targets(space.place(nodes), weights, np.column_stack(columns), are_blocks)


def read_destination(run: Run, data: PointData, usual_cells: int = USUAL_CELLS, bands: int = 1) -> Destination:
    """Where predictions are wanted, and the threshold. The limit on the cells counts those of all `bands`."""
    threshold = run.optional_number("THRESHOLD")
    if data.survey.is_log and threshold is not None and threshold <= 0:
        raise InputError(f"The threshold is {threshold:g}. It is in the data's own units, so it must be above 0.")
    if run.has("EXCEEDANCE") and threshold is None:
        run.note("The exceedance raster needs a threshold, and is not written.")
    if run.has("PREDICTIONS") != run.has("TARGETS"):
        run.note(f'"{run.label("PREDICTIONS")}" is written only if both it and "{run.label("TARGETS")}" are set.')
    layer = Layer(run, "TARGETS") if run.has("TARGETS") and run.has("PREDICTIONS") else None
    grid = None
    if any(run.has(name) for name in RASTERS if name != "EXCEEDANCE" or threshold is not None):
        if data.fields and layer is None:
            raise InputError(f"{_FIELDS_HAVE_NO_CELLS} Or predict to a layer of targets that has the same fields.")
        if data.fields:
            run.warn(f"No raster is written. {_FIELDS_HAVE_NO_CELLS}")
        else:
            grid = _grid_for(run, data, usual_cells, MOST_CELLS // bands)
    covariates = np.empty((0 if layer is None else len(layer), 0))
    if layer is not None:
        columns = (c.encode(layer.labels(c.name) if c.is_factor else layer.numbers(c.name)) for c in data.fields)
        covariates = np.column_stack([covariates, *columns])
        measured = [Covariate(c.name, layer.numbers(c.name)) for c in data.fields if not c.is_factor]
        with run.beside_input():
            run.find(*screen_covariates(measured, layer.ids))
    block_size = run.optional_number("BLOCK_SIZE") if run.offers("BLOCK_SIZE") else None
    return Destination(data, grid, layer, covariates, threshold, block_size)


def read_cells(run: Run, data: PointData, usual_cells: int, most_cells: int) -> tuple[Grid, Targets, Array]:
    """For work on all cells at once: the grid, the cells that can have a value, and a mask of which those are."""
    if data.fields:
        raise InputError(_FIELDS_HAVE_NO_CELLS)
    grid = _grid_for(run, data, usual_cells, most_cells)
    xy = grid.centres(slice(None))
    targets = Destination(data, grid, None, np.empty(0), None, None).cells(xy)
    inside = grid.inside(xy) & np.isfinite(targets.covariates).all(axis=1)
    return grid, targets.take(inside), inside


def _grid_for(run: Run, data: PointData, usual_cells: int, most_cells: int) -> Grid:
    space, mask = data.space, read_region(run, "MASK", data.space.crs)
    strays = data.layer.strays[data.rows]
    xy = space.unwrapped(data.xy[~strays] if (~strays).any() else data.xy)
    return read_grid(run, space.crs, space.lonlat, xy, data.rasters, mask, usual_cells, most_cells)
