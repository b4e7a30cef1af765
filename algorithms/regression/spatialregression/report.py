"""The report of a spatial regression."""

import numpy as np
from scipy.special import ndtri

from ....sampler.areal.regression import SpatialRegression
from ....sampler.errors import counted
from ....sampler.progress import Progress
from ...kit.layers.layer import Layer
from ...kit.parameters.areal import WEIGHT_STYLES
from ...kit.report.builder import Report, p_cell, show, show_p
from ...kit.report.figures import draw_map, label, outlines
from ...kit.styles.charts import BLUE, GREY
from ...kit.styles.classes import difference_style, surface_style
from .algorithm import REGRESSION_MODELS, TESTS

FORMS = {
    "error": "y = Xb + u with u = lambda Wu + e and independent normal e",
    "lag": "y = rho Wy + Xb + e with independent normal e",
    "durbin": "y = rho Wy + Xb + WXt + e with independent normal e",
    "car": "in which y is normal with mean Xb and precision (I - lambda W) / sigma2",
}


def regression_report(areas: Layer, fit: SpatialRegression, name: str, progress: Progress) -> Report:
    subtitle = f"{areas.name} · {fit.graph.size:,} areas · {REGRESSION_MODELS[fit.model]} model"
    report, paths = Report(f"Spatial regression of {name}", subtitle, progress), outlines(areas)
    caption = "Left: what the covariates and the neighbours' values predict. Right: the rest, which should look random."
    with report.figure(caption, 1, 2, 4.2) as ((left, right),):
        fitted, residuals = fit.columns["fitted"], fit.columns["residual"]
        draw_map(left, areas, paths, surface_style(f"Fitted {name}", "fitted", fitted), fitted)
        draw_map(right, areas, paths, difference_style("Residuals", "residual", residuals), residuals)
    report.section("Estimates", f"{fit.dependence.name} can lie between {' and '.join(map(show, fit.bounds))}.")
    report.estimates([*fit.coefficients, fit.dependence, fit.variance])
    if fit.impacts:
        report.section(
            "Impacts",
            "In a lag model a coefficient is not the whole effect. A rise of one unit in a covariate changes the "
            "response in the same area by the direct impact, and in all others together by the indirect one.",
        )
        report.estimates(fit.impacts)
    _fit_section(report, fit)
    report.section("Which model?", "Lagrange multiplier tests of the residuals of least squares.", _advice(fit))
    tests = ((TESTS[kind][1], test) for kind, test in fit.lagrange.items() if np.isfinite(test.statistic))
    report.table(
        ["Test", "Statistic", "p"], [(kind, f"{test.statistic:.4f}", p_cell(test.p_value)) for kind, test in tests]
    )
    report.notes()
    report.verdict("The model accounts for the spatial pattern, as far as checked.", _findings(fit))
    return report


def _fit_section(report: Report, fit: SpatialRegression) -> None:
    negative = " A CAR model's residuals are negatively correlated by construction." if fit.model == "car" else ""
    report.section("Does the model fit?", f"A lower AIC is better. For residuals, Moran's p is approximate.{negative}")
    report.table(
        ["Model", "Log likelihood", "AIC", "Residual Moran's I", "p"],
        [
            (name, f"{height:,.2f}", f"{aic:,.2f}", *((moran.statistic, p_cell(moran.p_value)) if moran else "––"))
            for name, (height, aic, moran) in (
                (REGRESSION_MODELS[fit.model], fit.quality),
                ("Least squares", fit.least_squares),
            )
        ],
    )
    caption = "Left: a funnel or a curve calls for a transformation. Right: normal residuals follow the line."
    with report.figure(caption, 1, 2) as ((spread, normal),):
        spread.axhline(0, color=GREY, linewidth=0.8)
        spread.plot(fit.columns["fitted"], fit.columns["residual"], ".", color=BLUE, alpha=0.6)
        label(spread, "Residuals and fitted values", "Fitted", "Residual")
        quantiles = ndtri((np.arange(fit.graph.size) + 0.5) / fit.graph.size)
        normal.plot(quantiles, quantiles, color=GREY, linewidth=0.8)
        normal.plot(quantiles, np.sort(fit.scores), ".", color=BLUE, alpha=0.6)
        label(normal, "Normal quantile plot", "Normal quantile", "Standardised residual")


def _advice(fit: SpatialRegression) -> str:
    """Where both plain tests reject, the robust ones decide (Anselin et al. 1996)."""
    plain, robust = (
        [kind for kind in ("error", "lag") if fit.lagrange[prefix + kind].p_value < 0.05] for prefix in ("", "robust ")
    )
    if not plain:
        return "The Lagrange multiplier tests find no spatial dependence that least squares would miss."
    if len(favoured := plain if len(plain) == 1 else robust) == 1:
        return f"The Lagrange multiplier tests favour the {REGRESSION_MODELS[favoured[0]]} model."
    return "The Lagrange multiplier tests find dependence, of no one kind. The Durbin model holds both."


def _findings(fit: SpatialRegression) -> list[str]:
    better = "fits better than" if fit.p_value < 0.05 else "does not fit clearly better than"
    effects = fit.impacts[2::3] or fit.coefficients[1:]
    return [
        f"The {REGRESSION_MODELS[fit.model]} model {better} least squares "
        f"(likelihood ratio {fit.likelihood_ratio:,.2f}, {show_p(fit.p_value)}).",
        _advice(fit),
        *(
            f"{each.name}: {show(each.value)} (95% interval {show(each.lower)} to {show(each.upper)})."
            for each in (fit.dependence, *effects[:4])
        ),
    ]


def methods(fit: SpatialRegression, name: str) -> str:
    names = ", ".join(each.name for each in fit.coefficients[1:])
    covariates = f" and the covariates {names}" if names else ""
    observed = ", and that of lambda from the curvature of the profile likelihood" if fit.model == "car" else ""
    impacts = " Mean impacts follow LeSage and Pace (2009), with errors by the delta method." if fit.impacts else ""
    return (
        f'The field "{name}" of {fit.graph.size:,} areas was regressed on an intercept'
        f"{covariates} in a {REGRESSION_MODELS[fit.model]} model, {FORMS[fit.model]} (Ord 1975; "
        f"Cressie 1993). The graph had {len(fit.graph.edges):,} edges and {len(fit.graph.islands):,} island(s), and "
        f"the weights W were {WEIGHT_STYLES[fit.style]}. The fit was by maximum likelihood, with exact determinants "
        f"from sparse Cholesky factors. Standard errors came from the expected information{observed}. The model was "
        f"compared with least squares by a likelihood-ratio test on {counted(fit.added_parameters, 'degree')} of "
        f"freedom, and by Lagrange multiplier tests (Anselin et al. 1996).{impacts}"
    )
