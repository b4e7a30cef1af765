"""The report of a variogram."""

from ....sampler.geostatistics.fitting import METHODS, VariogramFit
from ....sampler.geostatistics.sample import ESTIMATORS, SampleVariogram
from ....sampler.geostatistics.survey import Survey
from ....sampler.model.covariance import Variogram
from ....sampler.progress import Progress
from ...kit.report.builder import Report, show
from ...kit.report.figures import label
from ...kit.styles.charts import GREY
from ..survey import PointData
from ..variogramreport import draw_bins, subject, variogram_section


def variogram_report(data: PointData, fit: VariogramFit, progress: Progress) -> Report:
    survey = data.survey
    report = Report(f"Variogram of {subject(survey)}", f"{data.layer.name} · {len(survey):,} points", progress)
    variogram_section(report, survey, fit.variogram, fit, progress)
    _directions_section(report, fit.sample, fit.variogram)
    report.notes()
    report.verdict("The variogram is ready for kriging.", _findings(fit.variogram))
    return report


def _directions_section(report: Report, sample: SampleVariogram, variogram: Variogram) -> None:
    directions, bins = sample.binning.directions, sample.directional
    report.section("By direction")
    caption = (
        "Directions are clockwise from north, and the grey line joins the bins of all directions. "
        "The field is most continuous in the direction in which the dots rise most slowly."
    )
    columns = min(4, len(directions))
    rows = -(-len(directions) // columns)
    with report.figure(caption, rows, columns, 2.7 * rows) as grid:
        for axes, direction in zip(grid.flat, directions):
            axes.plot(sample.overall.distance, sample.overall.gamma, color=GREY, linewidth=0.8)
            draw_bins(axes, bins.take(bins.direction == direction), direction, sample.cutoff, variogram)
            label(axes, f"{direction:g}°", "Distance", "Semivariance" * (axes is grid[0, 0]))
        top = max(axes.get_ylim()[1] for axes in grid.flat[: len(directions)])
        for number, axes in enumerate(grid.flat):
            axes.set_ylim(0, top)
            axes.set_visible(number < len(directions))


def _findings(variogram: Variogram) -> list[str]:
    findings = [f"The model: {variogram}."]
    if variogram.has_sill and variogram.psill:
        along = " along the major axis" * any(structure.ratio < 1 for structure in variogram.structures)
        findings.append(
            f"Values are alike up to a distance of about {show(float(variogram.practical_range))}{along}. The nugget, "
            "which no neighbour can predict, "
            f"is {variogram.nugget / (variogram.nugget + variogram.psill):.0%} of the sill."
        )
    return findings


def methods(survey: Survey, fit: VariogramFit) -> str:
    sample, terms = fit.sample, ", ".join(survey.term_names)
    trend = f" The trend in {terms} was removed by ordinary least squares for the bins." if terms else ""
    scale = "" if survey.scale.is_linear else f", under the {survey.scale} transform,"
    weights = ", with weights of the number of pairs over the squared distance" * (fit.method == "least_squares")
    return (
        f'The semivariance of "{survey.name}"{scale} at {len(survey):,} points was '
        f"estimated with the {ESTIMATORS[sample.binning.estimator]} estimator, in bins of width {show(sample.width)} "
        f"up to {show(sample.cutoff)}.{trend} The model was fitted by {METHODS[fit.method]}{weights}: "
        f"{fit.variogram}. {fit.reason}"
    )
