"""Longitude and latitude, in degrees, turned into lengths in metres."""

from __future__ import annotations

from typing import Any

import numpy as np

from .arrays import Array

EARTH_RADIUS = 6_371_008.8
METRES_PER_DEGREE = EARTH_RADIUS * np.pi / 180


def unit_vectors(lonlat: Array) -> Array:
    """Longitudes and latitudes as points on the unit sphere."""
    longitude, latitude = np.radians(lonlat).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def great_circle(first: Array, second: Array) -> Array:
    """The distance in metres along the globe between pairs of places."""
    chord = np.linalg.norm(unit_vectors(first) - unit_vectors(second), axis=1)
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1))


def ground_lengths(starts: Array, ends: Array) -> Array:
    """Lengths of segments, given as complex numbers, that are straight in longitude and latitude."""
    step = ends - starts
    return METRES_PER_DEGREE * np.hypot(step.real * np.cos(np.radians((starts + ends).imag / 2)), step.imag)


def middle(lonlat: Array) -> Array:
    """The mean position on the sphere, which the antimeridian does not disturb."""
    x, y, z = unit_vectors(lonlat).mean(axis=0)
    return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def stereographic(lonlat: Array, centre: Array) -> Array:
    """Metres east and north of `centre`. The projection keeps angles and circles (Snyder 1987, ch. 21)."""
    east, north, up = _frame(centre)
    points = unit_vectors(lonlat)
    scale = 2 * EARTH_RADIUS / np.maximum(1 + points @ up, 1e-9)
    return np.column_stack([scale * (points @ east), scale * (points @ north)])


def equal_area(lonlat: Array, centre: Array) -> Array:
    """Metres east and north of `centre`, by Lambert's azimuthal projection, which keeps areas."""
    local = unit_vectors(lonlat) @ _frame(centre).T
    return EARTH_RADIUS * local[:, :2] * np.sqrt(2 / np.maximum(1 + local[:, 2:], 1e-9))


def from_equal_area(xy: Array, centre: Array) -> Array:
    """Longitudes and latitudes, back from `equal_area`."""
    squared = ((xy / EARTH_RADIUS) ** 2).sum(axis=1)
    level = xy / EARTH_RADIUS * np.sqrt(np.maximum(1 - squared / 4, 0))[:, None]
    x, y, z = (np.column_stack([level, 1 - squared / 2]) @ _frame(centre)).T.copy()  # See `log_product`.
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def in_space(lonlat: Array, centre: Array) -> Array:
    """Metres east, north and up of `centre`, through the globe.

    Distances are then chords, which keep every covariance model valid at any extent. At 1,000 km a chord is
    0.1% shorter than its arc.
    """
    return EARTH_RADIUS * (unit_vectors(lonlat) @ _frame(centre).T - [0, 0, 1])


def _frame(centre: Array) -> Array:
    """The unit vectors east, north and up."""
    return unit_vectors(np.array([[centre[0] + 90, 0], [centre[0], centre[1] + 90], centre]))


class Space:
    """A CRS's own coordinates; or, for longitude and latitude, metres through the globe from the middle of `xy`."""

    def __init__(self, crs: Any, lonlat: bool, xy: Array) -> None:
        self.crs, self.lonlat = crs, lonlat
        self._centre = middle(xy) if lonlat else None

    def place(self, xy: Array) -> Array:
        """Coordinates, on the last axis, as points between which distances are straight."""
        if self._centre is None:
            return xy
        return in_space(xy.reshape(-1, 2), self._centre).reshape(*xy.shape[:-1], 3)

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
        return distance / METRES_PER_DEGREE * np.column_stack([stretch, np.ones(len(xy))])
