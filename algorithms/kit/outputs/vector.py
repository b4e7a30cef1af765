"""Writes columns to a vector output: beside an input's own fields, or as a new layer."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any, Callable

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsProcessingException,
    QgsWkbTypes,
)

from ....sampler.arrays import Array
from ..compat import make_field
from ..layers.layer import Layer
from ..run import Run
from ..styles.classes import Style
from ..styles.subjects import Subject
from ..tables.symbols import is_value
from .aliases import ALIASES
from .destinations import deliver, file_of
from .styling import dress_vector

_SHAPEFILE_NAME, _BATCH = 10, 10_000

Row = tuple[list[Any], Any]
"""Attributes, and a geometry or None."""


def write_beside(
    run: Run,
    name: str,
    layer: Layer,
    columns: Mapping[str, Array],
    style: Style,
    aliases: Mapping[str, str] | None = None,
    subject: Subject | None = None,
) -> dict[str, str]:
    """The features of `layer` with more fields. A new field whose name is taken gets a number. Returns their names."""
    if not run.has(name):
        return {}
    taken = [field.name() for field in layer.fields]
    fields = [QgsField(field) for field in layer.fields]
    for field in fields:
        if _clashes_with_geopackage(run, name, layer, field):
            field.setName(free_name(field.name(), taken))
            run.note(f'A field of "{layer.name}" is renamed "{field.name()}", since GeoPackage reserves its name.')
    names = {column: free_name(column, taken) for column in columns}
    if renamed := renamings(names.items()):
        run.note(f'"{layer.name}" already has fields named like the results, so {renamed}.')
    fields += [field_for(names[column], values) for column, values in columns.items()]

    def features() -> Iterator[Row]:
        for feature, row in zip(layer.features, plain_rows(columns)):
            yield [*feature.attributes(), *row], feature.geometry()

    write_rows(run, name, fields, features, layer.wkb_type, layer.crs)
    subject = as_written(subject, style, columns, names, layer, fields)
    dress_vector(run, name, style.following(names), aliases_of(run, names, aliases), subject)
    return names


def write_table(
    run: Run,
    name: str,
    columns: Mapping[str, Array],
    style: Style,
    geometries: Iterable[Any] | None = None,
    wkb_type: Any = QgsWkbTypes.Type.NoGeometry,
    crs: Any = None,
    fields: Sequence[QgsField] = (),
    aliases: Mapping[str, str] | None = None,
    subject: Subject | None = None,
) -> None:
    """A new layer. `fields` sets the type of the columns that it names; the others follow their values."""
    if not run.has(name):
        return
    typed = {field.name(): field for field in fields}
    layout = [typed[column] if column in typed else field_for(column, values) for column, values in columns.items()]
    shapes = repeat(None) if geometries is None else list(geometries)
    write_rows(
        run, name, layout, lambda: zip(plain_rows(columns), shapes), wkb_type, crs or QgsCoordinateReferenceSystem()
    )
    names = dict(zip(columns, columns))
    dress_vector(run, name, style, aliases_of(run, names, aliases), as_written(subject, style, columns, names))


def as_written(
    subject: Subject | None,
    style: Style,
    columns: Mapping[str, Array],
    names: Mapping[str, str],
    layer: Layer | None = None,
    fields: Sequence[QgsField] = (),
) -> Subject:
    """The subject, by default that of the style, with the `names` that its columns got.

    `fields` starts with those of `layer`, as they are called in the output.
    """
    subject = subject or Subject.of(style, columns)
    counts = [names[column] for column in ("cases", "expected", "population") if column in names]
    subject, given = (
        replace(subject.following(names), shows=subject.shows or style.following(names).field),
        subject.counts,
    )
    if layer is None:
        return replace(subject, counts=counts)

    def own(*wanted: str) -> list[str]:
        return [fields[layer.find(each)].name() for each in wanted if each and layer.find(each) >= 0]

    counts = counts or own(*(each for each in given if not layer.is_joined(each)))
    is_numbered = not layer.id_field and layer.find("fid") >= 0 and layer.column("fid") == layer.id_values
    key = own(layer.id_field or "fid" * is_numbered) if layer.ids is layer.run.input_ids else []
    label = own("name", "label", layer.id_field)
    return replace(subject, counts=counts, key="".join(key), label="".join(label[:1]))


def write_rows(
    run: Run, name: str, layout: Sequence[QgsField], rows: Callable[[], Iterable[Row]], wkb_type: Any, crs: Any
) -> None:
    """`rows` is called again if the output has to go elsewhere."""

    def write() -> str:
        fields, is_csv = QgsFields(), str(file_of(run, name)).lower().endswith((".csv", ".tsv"))
        for field in map(QgsField, layout):
            field.setName(_as_text(field.name()) if is_csv else field.name())
            fields.append(field)
        try:
            sink, destination = run.get("Sink", name, fields, wkb_type, crs)
        except QgsProcessingException as failure:
            raise OSError(str(failure)) from None
        if sink is None:
            raise OSError("It could not be created")
        try:
            for number, (attributes, geometry) in enumerate(rows(), 1):
                if number % 64 == 1:
                    run.progress.check()
                feature = QgsFeature(fields)
                feature.setAttributes(list(map(_as_text, attributes)) if is_csv else attributes)
                if geometry is not None:
                    feature.setGeometry(geometry)
                if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                    raise OSError(f"Row {number} was refused: {sink.lastError()}")
            if not sink.flushBuffer():
                raise OSError(sink.lastError())
            gdal.ErrorReset()
        finally:
            del sink  # Closes the file.
        if file_of(run, name) and gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise OSError(gdal.GetLastErrorMsg())
        if wkb_type == QgsWkbTypes.Type.NoGeometry and destination.lower().endswith(".shp"):
            return f"{destination[:-4]}.dbf"  # A shapefile without shapes is this file alone.
        return destination

    deliver(run, name, write, ".gpkg")


def _as_text(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running a text of a CSV file as a formula. Our readers drop it again."""
    is_risky = isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@") and not is_value(value)
    return f"'{value}" if is_risky else value


def plain_rows(columns: Mapping[str, Array]) -> Iterable[list[Any]]:
    """Python values, with None for NaN: QGIS drops a row that holds a numpy scalar."""
    for start in range(0, min(map(len, columns.values()), default=0), _BATCH):
        yield from map(list, zip(*(_plain(values[start : start + _BATCH]) for values in columns.values())))


def _plain(values: Array) -> list[Any]:
    return [None if isinstance(value, float) and not math.isfinite(value) else value for value in values.tolist()]


def field_for(name: str, values: Array, may_be_whole: bool = False) -> QgsField:
    """`may_be_whole` gives an integer field to floats without a fraction."""
    if may_be_whole and values.dtype.kind == "f" and not (np.nan_to_num(values) % 1 + (abs(values) > 2**53)).any():
        return make_field(name, int)
    return make_field(name, {"f": float, "i": int}.get(values.dtype.kind, str))


def free_name(wanted: str, taken: list[str]) -> str:
    """A name that stays distinct in a shapefile and whatever the case. It joins `taken`."""
    used = {name[:_SHAPEFILE_NAME].lower() for name in taken}
    name, number = wanted, 1
    while name[:_SHAPEFILE_NAME].lower() in used:
        number += 1
        name = f"{wanted[: _SHAPEFILE_NAME - 1 - len(str(number))].rstrip('_')}_{number}"
    taken.append(name)
    return name


def renamings(names: Iterable[tuple[str, str]]) -> str:
    """The wanted and given names that differ, for a note."""
    return ", ".join(f"{wanted} is {given}" for wanted, given in names if given != wanted)


def aliases_of(run: Run, names: Mapping[str, str], special: Mapping[str, str] | None) -> dict[str, str]:
    """The aliases by the names that the columns got. The output's `special` ones come before the tool's."""
    aliases = {**ALIASES, **run.algorithm.aliases, **(special or {})}
    return {given: aliases[wanted] for wanted, given in names.items() if wanted in aliases}


def _clashes_with_geopackage(run: Run, name: str, layer: Layer, field: QgsField) -> bool:
    """There `fid` is the primary key, so it must hold distinct integers, and `geom` is the geometry."""
    if field.name().lower() not in ("fid", "geom") or ".gpkg" not in str(file_of(run, name) or run.raw(name)).lower():
        return False
    values = layer.column(field.name())
    is_key = all(type(value) is int and value >= 0 for value in values) and len(set(values)) == len(values)
    return field.name().lower() == "geom" or not is_key
