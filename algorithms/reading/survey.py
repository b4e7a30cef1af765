"""Points with a measured field and their covariates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...sampler.arrays import Array
from ...sampler.errors import InputError, refuse_rows
from ...sampler.geostatistics.survey import Survey
from ...sampler.model.fixed import Covariate
from ..run import Run
from .covariates import read_covariates
from .layer import Layer
from .raster import Raster, read_rasters
from .space import Space


@dataclass(frozen=True, eq=False)
class PointData:
    """Row `i` of the survey is row `rows[i]` of the layer. Its covariates are the `fields`, then the `rasters`."""

    layer: Layer
    rows: Array
    space: Space
    survey: Survey
    fields: list[Covariate]
    rasters: list[Raster]

    @property
    def xy(self) -> Array:
        return self.layer.centres[self.rows]

    @property
    def ids(self) -> list[str]:
        return [self.layer.ids[row] for row in self.rows]


def read_survey(run: Run, least: int = 1) -> PointData:
    """From INPUT, FIELD and, where the algorithm has them, the parameters of `trend_parameters`."""
    layer, field = Layer(run, "INPUT", run.text("ID_FIELD")), run.text("FIELD")
    values = layer.numbers(field)
    refuse_rows(np.isinf(values), layer.ids, f'Field "{field}" is infinite', "Correct the values, or set them to NULL.")
    layer.warn_of_missing_geometry("Such a point is skipped.")
    placed = np.isfinite(layer.centres).all(axis=1)
    if (unknown := placed & np.isnan(values)).any():
        run.note(f'{unknown.sum():,} point(s) have no value of "{field}", and are left out: {layer.named(unknown)}.')
    rows = np.flatnonzero(placed & ~unknown)
    if len(rows) < least:
        raise InputError(
            f'"{layer.name}" has {len(rows)} point(s) with a value of "{field}". This needs at least {least}.'
        )
    ids, values, space = (
        [layer.ids[row] for row in rows],
        values[rows],
        Space(layer.crs, layer.lonlat, layer.centres[rows]),
    )
    is_log = run.offers("LOG_SCALE") and run.flag("LOG_SCALE")
    if is_log:
        refuse_rows(values <= 0, ids, f'Field "{field}" is 0 or negative', "Add a constant, or leave the log scale.")

    fields = [Covariate(each.name, each.values[rows], each.reference) for each in read_covariates(run, layer)]
    rasters = read_rasters(run, "COVARIATE_RASTERS")
    sampled = [Covariate(raster.name, raster.at(layer.centres[rows], layer.crs)) for raster in rasters]
    for covariate in (*fields, *sampled):
        covariate.refuse_missing(ids)
    columns = [column for covariate in (*fields, *sampled) for column in covariate.columns()]
    trend, mean = _trend(run)
    survey = Survey(
        points=space.place(layer.centres[rows]),
        values=np.log(values) if is_log else values,
        trend=trend,
        covariates=np.reshape([column for _, column in columns], (len(columns), len(rows))).T,
        covariate_names=[name for name, _ in columns],
        known_mean=mean,
        is_log=is_log,
        name=field,
    )
    return PointData(layer, rows, space, survey, fields, rasters)


def _trend(run: Run) -> tuple[str, float | None]:
    if run.choice("TREND") != "known":
        return run.choice("TREND"), None
    if not run.has("MEAN"):
        raise InputError(f'The trend is a known mean, so "{run.label("MEAN")}" needs a value.')
    return "constant", run.number("MEAN")
