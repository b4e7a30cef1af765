"""The report of a log-Gaussian Cox process."""

from collections.abc import Mapping

import numpy as np

from ....sampler.points.cox import NEAREST, CoxFit
from ....sampler.progress import Progress
from ...kit.layers.grid import Grid
from ...kit.report import inference
from ...kit.report.builder import Report, show
from ...kit.report.figures import draw_curve, draw_raster, label
from ...kit.styles.classes import Preview
from ..pattern import PatternData

MEANINGS = {
    "sd_spatial": "the sd of the residual field, on the log scale",
    "sd_iid": "the sd of the independent effect of each cell",
    "log_range": "the natural logarithm of the range",
    "range": "the distance at which the field's correlation is 0.14; it has quantiles, but no mean or sd",
}


def cox_report(
    data: PatternData, fit: CoxFit, grid: Grid, previews: Mapping[str, Preview], progress: Progress
) -> Report:
    cells, posterior = fit.data, fit.posterior
    subtitle = f"{cells.counts.sum():,} points · {len(cells.cells):,} cells of size {cells.side:g}"
    report = Report(f"Log-Gaussian Cox process of {data.layer.name}", subtitle, progress)
    shown = ["OUTPUT", "OUTPUT_SD" if cells.population is None else "RELATIVE_RISK", "EXCEEDANCE", "RESIDUAL"]
    caption = (
        f"Intensities are points per square {'metre' if data.lonlat else 'map unit'}. The residual field is the "
        "pattern that the covariates and any population leave unexplained."
    )
    with report.figure(caption, 2, 2, 2 * float(np.clip(3.4 * grid.rows / grid.columns, 2.0, 4.2)) + 0.8) as panels:
        for axes, name in zip(panels.ravel(), shown):
            draw_raster(axes, grid, previews[name], data.xy if name == "OUTPUT" else None)
    if fit.curve and cells.nearest is not None:
        caption = (
            "With its 95% band. A fall with distance shows that points attract each other; a rise, that they repel."
        )
        with report.figure(caption, width=6.4) as ((axes,),):
            draw_curve(axes, fit.curve.at[NEAREST], fit.curve.summary, cells.nearest[cells.counts > 0])
            label(axes, "Effect of the nearest point", "Distance", "Effect on the log intensity")
    inference.parameters_section(report, posterior, MEANINGS)
    inference.criteria_section(report, fit.criteria, cells.ids, deviance=False)
    inference.convergence_section(report, posterior, "cell's intensity")
    report.notes()
    report.verdict(
        inference.TRUSTED,
        [*_findings(fit), *inference.convergence_findings(posterior)],
    )
    return report


def _findings(fit: CoxFit) -> list[str]:
    area, exceedance = fit.data.area / fit.data.area.sum(), fit.surfaces["exceedance"]
    quantity = "intensity" if fit.data.population is None else "relative risk"
    findings = [
        f"The {quantity} is above {show(fit.threshold)} in {area @ (exceedance > 0.95):.0%} of the window and below "
        f"it in {area @ (exceedance < 0.05):.0%}, each with a probability over 0.95.",
        f"The fitted intensity adds up to {fit.total:,.0f} points; {fit.data.counts.sum():,} were seen.",
    ]
    if fit.field == "matern":
        ranges = np.exp(np.quantile(fit.posterior.draws.values["log_range"], (0.025, 0.5, 0.975)))
        lower, median, upper = map(show, ranges)
        findings.append(f"The residual field has a range of {median} (95% interval {lower} to {upper}).")
    _, ratios = inference.effect_ratios(fit.posterior)
    return findings + [
        f"One more unit of {name} multiplies the intensity by {median} (95% interval {lower} to {upper})."
        for name, median, lower, upper, _ in ratios[:4]
    ]


def methods(fit: CoxFit) -> str:
    cells, model = fit.data, fit.posterior.draws.model
    terms = ["an intercept", *(f"the cell mean of {each.name}" for each in cells.covariates)]
    terms += ["a P-spline of the distance to the nearest point outside the cell (Illian, Sørbye and Rue 2012)"] * bool(
        fit.curve
    )
    terms += ["an independent effect per cell"] * bool(model.iid)
    field = (
        "a Matérn field of smoothness 1, as a sparse precision on the lattice (Lindgren, Rue and Lindström 2011)"
        if fit.field == "matern"
        else f"an intrinsic autoregression on each cell's {fit.field} neighbours"
    )
    return (
        f"The {cells.counts.sum():,} points were modelled as a log-Gaussian Cox process (Møller, Syversveen and "
        f"Waagepetersen 1998), through Poisson counts in {len(cells.cells):,} square cells of side {cells.side:g}. "
        f"The exposure was each cell's {'area' if cells.population is None else 'population'} inside the window. "
        f"The log intensity had {', '.join(terms)} and {field}."
    )
