"""A layer with a row per area and period, which plays in the temporal controller."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from qgis.core import QgsField
from qgis.PyQt.QtCore import QDateTime

from ....sampler.arrays import Array
from ..compat import make_field
from ..layers.ids import as_label
from ..layers.layer import Layer
from ..layers.periods import Periods
from ..run import Run
from ..styles.classes import Style
from ..styles.subjects import Subject
from .destinations import file_of
from .styling import dress_vector
from .vector import Row, aliases_of, as_written, field_for, free_name, plain_rows, renamings, write_rows


def write_panel(
    run: Run,
    name: str,
    areas: Layer,
    table: Layer,
    periods: Periods,
    steps: Sequence[int],
    columns: Mapping[str, Array],
    style: Style,
    aliases: Mapping[str, str] | None = None,
    subject: Subject | None = None,
) -> dict[str, str]:
    """Entry `area * len(steps) + k` of a column belongs to `steps[k]`. Returns the names that the columns got."""
    if not run.has(name):
        return {}
    fields, own = [QgsField(field) for field in areas.fields], [feature.attributes() for feature in areas.features]
    taken = [*areas.fields.names(), "fid", "geom"]
    for field in fields:
        if field.name().lower() in ("fid", "geom"):  # GeoPackage reserves both, and here every fid repeats.
            field.setName(free_name(field.name(), taken))
    key = run.text("TABLE_ID_FIELD") or areas.id_field
    if not areas.id_field or key.lower() != areas.id_field.lower():
        fields.append(areas.id_column(free_name(key, taken)))
        own = [[*attributes, value] for attributes, value in zip(own, areas.id_values)]
    time = table.fields.at(table.index(periods.field))
    names = {column: free_name(column, taken) for column in (time.name(), "t_start", "t_end")}
    fields.append(QgsField(names[time.name()], time.type(), time.typeName()))
    times = [[periods.value(step), periods.start(step), periods.end(step)] for step in map(int, steps)]
    kind: type = QDateTime
    if str(file_of(run, name)).lower().endswith(".shp"):  # It has no field for a date with a time.
        kind, times = str, [[value, *(at.toString("yyyy-MM-ddTHH:mm:ssZ") for at in span)] for value, *span in times]
    span = names["t_start"], names["t_end"]
    fields += [make_field(each, kind) for each in span]
    results = {column: free_name(column, taken) for column in columns}
    if renamed := renamings([*names.items(), *results.items()]):
        run.note(f"Some field names are taken already, so {renamed}.")
    if not periods.is_dated:
        run.note(f'"{periods.field}" holds no dates, so the temporal controller shows a period a day from 2000-01-01.')
    fields += [field_for(results[column], np.asarray(values)) for column, values in columns.items()]

    def rows() -> Iterator[Row]:
        for ((attributes, feature), when), row in zip(product(zip(own, areas.features), times), plain_rows(columns)):
            yield [*attributes, *when, *row], feature.geometry()

    write_rows(run, name, fields, rows, areas.wkb_type, areas.crs)
    labels = aliases_of(run, results, aliases) | dict(zip(span, ("Start of the period", "End of the period")))
    subject = as_written(subject, style, columns, results, areas, fields)
    frames = [str(as_label(value)) for value, *_ in times]
    subject = replace(
        subject,
        key=subject.key or fields[len(areas.fields)].name(),
        frame=names[time.name()],
        frames=frames,
        forecasts=sum(int(step) >= periods.length for step in steps),
    )
    dress_vector(run, name, replace(style.following(results), span=span), labels, subject)
    return results
