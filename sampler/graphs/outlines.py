"""The boundary segments of polygons as one array, whatever the version of shapely."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..shapes import Shapes

_LINE, _POLYGON, _MULTILINE, _MULTIPOLYGON, _HAS_Z = 2, 3, 5, 6, 0x80000000


def rings(polygon: Any) -> list[Array]:
    """The closed rings of a (multi)polygon. Reading its WKB is far quicker than shapely 1.8's accessors."""
    return rings_of_each([polygon])[0]


def rings_of_each(polygons: Sequence[Any], oriented: bool = False) -> list[list[Array]]:
    """If `oriented`, shells run anticlockwise and holes clockwise."""
    found: list[list[tuple[Array, bool]]] = [[] for _ in range(len(polygons))]
    for wkb, own in zip(Shapes.of(polygons).encoded, found):
        if wkb is not None:
            _read(wkb, 0, own)
    return [[_oriented(ring, is_hole) if oriented else ring for ring, is_hole in own] for own in found]


def _oriented(ring: Array, is_hole: bool) -> Array:
    x, y = (ring - ring[:1]).T
    return ring[::-1] if (x[:-1] @ y[1:] < x[1:] @ y[:-1]) != is_hole else ring


def line_ends(shapes: Shapes) -> Array:
    """The first and the last vertex of each (multi)line, shaped (shape, 2, 2). Any other shape has NaN."""
    ends = np.full((len(shapes), 4), np.nan)
    for row, wkb in enumerate(shapes.encoded):
        if wkb is not None:
            endian = "<" if wkb[0] else ">"
            header = {_LINE: 9, _MULTILINE: 18}.get(struct.unpack_from(endian + "I", wkb, 1)[0])
            if header:
                ends[row] = struct.unpack(endian + "4d", wkb[header : header + 16] + wkb[-16:])
    return ends.reshape(-1, 2, 2)


def _read(wkb: bytes, offset: int, found: list[tuple[Array, bool]]) -> int:
    endian = "<" if wkb[offset] else ">"
    kind, count = struct.unpack_from(endian + "II", wkb, offset + 1)
    offset += 9
    dimensions = 3 if kind & _HAS_Z else 2
    if kind & ~_HAS_Z not in (_POLYGON, _MULTIPOLYGON):
        raise InputError("Contiguity needs polygons. For points, use k nearest, a distance band or Delaunay.")
    for number in range(count):
        if kind & ~_HAS_Z == _MULTIPOLYGON:
            offset = _read(wkb, offset, found)
            continue
        (vertices,) = struct.unpack_from(endian + "I", wkb, offset)
        ring = np.frombuffer(wkb, endian + "f8", vertices * dimensions, offset + 4)
        found.append((ring.reshape(-1, dimensions)[:, :2], number > 0))
        offset += 4 + ring.nbytes
    return offset


@dataclass(frozen=True, eq=False)
class Outlines:
    """Segments as complex numbers `x + iy`, grouped by the polygon that owns them."""

    starts: Array
    ends: Array
    owners: Array

    @classmethod
    def of(cls, polygons: Sequence[Any]) -> Outlines:
        owned = [(owner, ring) for owner, own in enumerate(rings_of_each(polygons)) for ring in own if len(ring)]
        if not owned:
            return cls(np.empty(0, complex), np.empty(0, complex), np.empty(0, int))
        lengths = [len(ring) for _, ring in owned]
        xy = np.concatenate([ring for _, ring in owned])
        vertices = xy[:, 0] + 1j * xy[:, 1]
        proper = vertices[:-1] != vertices[1:]
        proper[np.cumsum(lengths)[:-1] - 1] = False
        owners = np.repeat([owner for owner, _ in owned], lengths)
        return cls(vertices[:-1][proper], vertices[1:][proper], owners[:-1][proper])

    def take(self, which: Array | slice) -> Outlines:
        return Outlines(self.starts[which], self.ends[which], self.owners[which])

    def of_owner(self, owner: int) -> Outlines:
        return self.take(slice(*np.searchsorted(self.owners, [owner, owner + 1])))

    def boxes(self) -> Array:
        """West, south, east and north of each segment."""
        x, y = (self.starts.real, self.ends.real), (self.starts.imag, self.ends.imag)
        return np.column_stack([np.minimum(*x), np.minimum(*y), np.maximum(*x), np.maximum(*y)])
