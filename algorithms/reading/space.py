"""Coordinates: between CRSs, and into the space in which distances are measured."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsLineString

from ...sampler import sphere
from ...sampler.arrays import Array
from ..run import Run
from .geometry import is_known


class Space:
    """A CRS's own coordinates; or, for longitude and latitude, metres through the globe from the middle of `xy`."""

    def __init__(self, crs: Any, lonlat: bool, xy: Array) -> None:
        self.crs, self.lonlat = crs, lonlat
        self._centre = sphere.middle(xy) if lonlat else None

    def place(self, xy: Array) -> Array:
        """Coordinates of the layer's CRS, on the last axis, as points for `sampler`."""
        if self._centre is None:
            return xy
        return sphere.in_space(xy.reshape(-1, 2), self._centre).reshape(*xy.shape[:-1], 3)

    def unwrapped(self, xy: Array) -> Array:
        """Longitudes from 0 to 360, if that draws points across the antimeridian together."""
        if not self.lonlat or np.ptp(xy[:, 0] % 360) > np.ptp(xy[:, 0]) - 90:
            return xy
        return np.column_stack([xy[:, 0] % 360, xy[:, 1]])

    def steps(self, xy: Array, distance: float) -> Array:
        """A distance as steps in x and in y, at each place."""
        if not self.lonlat:
            return np.full(xy.shape, distance)
        stretch = 1 / np.maximum(np.cos(np.radians(xy[:, 1])), 1e-3)
        return distance / sphere.METRES_PER_DEGREE * np.column_stack([stretch, np.ones(len(xy))])


def reprojected(run: Run, xy: Array, source: Any, target: Any) -> Array:
    """NaN where a place has no image. Without a CRS on either side, the coordinates stay."""
    if not (is_known(source) and is_known(target)) or source == target or not len(xy):
        return xy
    placed = np.isfinite(xy).all(axis=1)
    if not placed.all():
        moved = np.full(xy.shape, np.nan)
        moved[placed] = reprojected(run, xy[placed], source, target)
        return moved
    line = QgsLineString(xy[:, 0].tolist(), xy[:, 1].tolist())
    try:
        line.transform(QgsCoordinateTransform(source, target, run.context.transformContext()))
    except QgsCsException:
        if len(xy) == 1:
            return np.full((1, 2), np.nan)
        return np.vstack([reprojected(run, half, source, target) for half in np.array_split(xy, 2)])
    moved = np.frombuffer(bytes(line.asWkb()), offset=9).reshape(-1, 2)
    return np.where(np.isfinite(moved), moved, np.nan)
