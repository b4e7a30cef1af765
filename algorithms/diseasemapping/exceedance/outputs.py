"""The layers of risks that come from saved draws."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import QgsField, QgsWkbTypes

from ....sampler.areal.estimates import Estimates
from ....sampler.arrays import Array
from ...kit.layers.geometry import merged
from ...kit.layers.layer import Layer
from ...kit.outputs.panel import write_panel
from ...kit.outputs.vector import free_name, write_beside, write_table
from ...kit.run import Run
from ...kit.styles.classes import VIRIDIS, surface_style
from ...kit.styles.risks import exceedance_map, risk_map, risk_subject
from .inputs import Timeline


def in_each_period(numbers: Array, length: int) -> Array:
    """The cells of some areas or groups, with -1 for those of -1."""
    return np.where(numbers[:, None] < 0, -1, numbers[:, None] * length + np.arange(length)).ravel()


def write_areas(run: Run, areas: Layer, fitted: Array, estimates: Estimates, timeline: Timeline | None) -> None:
    """`estimates` are those of the rows `fitted`. The other areas get NULL, and no signal."""
    position = np.full(len(areas), -1)
    position[fitted] = np.arange(len(fitted))
    cells = in_each_period(position, len(timeline.table) if timeline else 1)
    columns = {name: np.append(v, 0 if name == "signal" else np.nan)[cells] for name, v in estimates.columns.items()}
    ranks = surface_style(
        f"Median rank, 1 is highest ({estimates.outcome.name})", "rank_med", columns["rank_med"], VIRIDIS[::-1]
    )
    everywhere = replace(estimates, columns=columns)
    subject = replace(risk_subject(everywhere), counts=(), outcome=run.text("OUTCOME"))
    for name, style in (("OUTPUT", exceedance_map(everywhere)), ("RANKS", ranks)):
        if timeline:
            write_panel(run, name, areas, *timeline, timeline.periods.index.tolist(), columns, style, subject=subject)
        else:
            write_beside(run, name, areas, columns, style, subject=subject)


def write_groups(
    run: Run, areas: Layer, fitted: Array, groups: Array, firsts: Array, estimates: Estimates, timeline: Timeline | None
) -> None:
    name = run.text("GROUP_FIELD")
    source, values = areas.fields.at(areas.index(name)), areas.column(name)
    name = "group_id" if name.lower() in (*estimates.columns, "fid", "geom") else name
    key = QgsField(name, source.type(), source.typeName(), source.length(), source.precision())
    length = len(timeline.table) if timeline else 1
    columns, style = {name: np.array([values[row] for row in firsts], dtype=object).repeat(length)}, risk_map(estimates)
    subject = replace(risk_subject(estimates, has_draws=False), label=name)
    if timeline:
        periods, steps = timeline.periods, np.tile(timeline.periods.index, len(firsts)).tolist()
        frame = free_name("period", [name])
        columns[frame] = np.array([periods.label(step) for step in steps])
        subject = replace(subject, frame=frame, frames=columns[frame][:length].tolist())
        for field, end in (("t_start", periods.start), ("t_end", periods.end)):
            columns[field] = np.array([end(step).toString("yyyy-MM-ddTHH:mm:ssZ") for step in steps])
    kind = QgsWkbTypes.Type.MultiPolygon if areas.is_polygons else QgsWkbTypes.multiType(areas.wkb_type)
    style = replace(style, title=f"{style.title} by {source.name()}", span=("t_start", "t_end") if timeline else None)
    unions = (
        merged(areas.shapes[row] for row in fitted[groups == group]) for group in areas.watched(range(len(firsts)))
    )
    shapes = [shape for union in unions for shape in [union] * length]
    layout = shapes, QgsWkbTypes.flatType(kind), areas.crs, [key]
    write_table(run, "GROUPS", columns | estimates.columns, style, *layout, subject=subject)
