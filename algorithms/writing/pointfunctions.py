"""The tests and summary functions of point patterns, as layers and results."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...sampler.arrays import Array
from ...sampler.points.envelopes import Envelope
from ...sampler.points.mingling import Index, TypeIndices
from ...sampler.points.randomness import Randomness
from ..reading.marks import MarkedData
from ..reading.pattern import PatternData
from ..run import Run
from ..styles.classes import Style, z_style
from .vector import write_table


def _report_numbers(run: Run, **numbers: float) -> None:
    run.results.update({name: float(value) if math.isfinite(value) else None for name, value in numbers.items()})


def write_function(run: Run, title: str, envelope: Envelope, theory: Array) -> None:
    columns = {"r": envelope.radii, "estimate": envelope.observed, "theory": theory}
    write_table(
        run, "OUTPUT", {**columns, "lower": np.maximum(envelope.lower, 0), "upper": envelope.upper}, Style(title)
    )
    _report_numbers(run, P_VALUE=envelope.p_maximum, P_INTEGRATED=envelope.p_integrated)


def write_randomness(run: Run, data: PatternData, tests: Randomness) -> Style:
    quadrats, xy = tests.quadrats, data.pattern.xy
    columns = {
        "observed": quadrats.counts(xy),
        "expected": len(xy) * quadrats.shares,
        "pearson": quadrats.residuals(xy),
    }
    style = z_style("Quadrat counts: Pearson residual", "pearson", columns["pearson"])
    shapes = (_geometry(data.polygon_from_plane(shape)) for shape in quadrats.shapes)
    write_table(run, "OUTPUT", columns, style, shapes, QgsWkbTypes.Type.MultiPolygon, data.crs)
    _report_numbers(
        run,
        QUADRAT_X2=tests.chi_squared[0],
        QUADRAT_DF=tests.freedom,
        QUADRAT_P=tests.quadrat_p,
        QUADRAT_P_SIMULATED=tests.quadrat_p_simulated,
        CLARK_EVANS=tests.ratios[0],
        CLARK_EVANS_Z=tests.z,
        CLARK_EVANS_DONNELLY=tests.donnelly,
        CLARK_EVANS_CORRECTED=tests.corrected_ratio,
        CLARK_EVANS_P=tests.clark_evans_p,
    )
    return style


def _geometry(shape: Any) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(shape.wkb)
    geometry.convertToMultiType()
    return geometry


def write_indices(run: Run, marked: MarkedData, indices: Mapping[str, Index], names: Sequence[str]) -> None:
    """Those of the `names` that do not apply to these marks are empty."""
    for name in names:
        value, _, p_value = indices.get(name, (math.nan,) * 3)
        _report_numbers(run, **{name: value, f"{name}_P": p_value})
    if isinstance(marked.indices, TypeIndices):
        table, types = marked.indices.table(marked.marks), np.array(marked.types, dtype=object)
        sizes = table.sum(axis=1)
        columns = {
            "type": np.repeat(types, len(types)),
            "neighbour": np.tile(types, len(types)),
            "observed": table.ravel(),
            "expected": (np.outer(sizes, sizes) - np.diag(sizes)).ravel() / (sizes.sum() - 1),
        }
        write_table(run, "NEIGHBOUR_TABLE", columns, Style(f"Nearest neighbours by {marked.field}"))
    elif run.has("NEIGHBOUR_TABLE"):
        run.warn("The marks are numbers, not types, so there is no nearest-neighbour table.")
