"""The outputs of a spatial regression."""

from __future__ import annotations

import numpy as np

from ...sampler.areal.regression import Estimate, SpatialRegression
from ..reading.layer import Layer
from ..reports.builder import Report
from ..run import Run
from ..styles.classes import Style, difference_style
from .aliases import ALIASES
from .report import write_report
from .vector import write_beside, write_table


def write_regression(run: Run, areas: Layer, fit: SpatialRegression, name: str, report: Report | None) -> None:
    run.progress(0.9, "Writing the results")
    moran = fit.quality.moran
    run.results.update(
        SPATIAL_PARAMETER=fit.dependence.value,
        SIGMA2=fit.variance.value,
        LOG_LIKELIHOOD=fit.quality.log_likelihood,
        AIC=fit.quality.aic,
        AIC_OLS=fit.least_squares.aic,
        LR_STATISTIC=fit.likelihood_ratio,
        LR_P=fit.p_value,
        MORAN_I=None if moran is None else moran.statistic,
        MORAN_P=None if moran is None else moran.p_value,
    )
    style = difference_style(f"Residuals ({name})", "residual", fit.columns["residual"])
    write_beside(run, "OUTPUT", areas, fit.columns, style)
    write_estimates(run, fit.estimates)
    write_report(run, report)


def write_estimates(run: Run, estimates: list[Estimate]) -> None:
    table = dict(zip(("name", "mean", "sd", "lower", "upper", "p_value"), map(np.array, zip(*estimates))))
    aliases = {**ALIASES, "mean": "Estimate", "sd": "Standard error"}
    write_table(run, "SUMMARY", table, Style("Parameter summary"), aliases=aliases)
