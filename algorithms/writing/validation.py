"""The CROSS_VALIDATION layer."""

from __future__ import annotations

import numpy as np

from ...sampler.geostatistics.validation import CrossValidation
from ..reading.survey import PointData
from ..run import Run
from ..styles.classes import z_style
from .vector import write_beside


def write_validation(run: Run, data: PointData, validation: CrossValidation) -> None:
    """Also sets the results CV_RMSE and CV_COVERAGE."""
    values = np.full((4, len(data.layer)), np.nan)
    values[:, data.rows[validation.rows]] = validation.mean, validation.sd, validation.errors, validation.z
    columns = dict(zip(("pred", "pred_sd", "residual", "zscore"), values))
    style = z_style(f"Cross-validation errors of {data.survey.name}", "zscore", columns["zscore"])
    write_beside(run, "CROSS_VALIDATION", data.layer, columns, style)
    run.results.update(CV_RMSE=validation.rmse, CV_COVERAGE=validation.coverage())
