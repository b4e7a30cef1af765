"""The report of kriging in time or depth."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ....sampler.geostatistics.joint import FOLDS
from ....sampler.geostatistics.layered import KINDS, LayeredKriging, LayeredVariogram
from ....sampler.geostatistics.layeredfit import Trial, marginal_variograms
from ....sampler.geostatistics.validation import CrossValidation
from ....sampler.model.covariance import KAPPA_LIMITS, MODEL_NAMES
from ....sampler.progress import Progress
from ...kit.about import version
from ...kit.report.builder import Report, show
from ...kit.report.figures import label
from ...kit.styles.classes import Preview
from ..surfacereport import scale_methods, surfaces_section, trend_methods, validation_section
from ..targets import Destination
from ..variogramreport import draw_semivariances
from .inputs import ThirdAxis


def layered_report(
    destination: Destination,
    axis: ThirdAxis,
    kriging: LayeredKriging,
    trials: Sequence[Trial],
    validation: CrossValidation | None,
    previews: Mapping[str, Preview],
    progress: Progress,
) -> Report:
    data, model, noun = destination.data, kriging.model, "time" if axis.is_time else "depth"
    size = f"{len(data.survey):,} values from {kriging.sites.max() + 1:,} stations"
    report = Report(f"Kriging of {data.survey.name} in {noun}", f"{data.layer.name} · {size}", progress)
    surfaces_section(report, destination, previews)
    if previews and len(axis.bands) > 1:
        report.say(f"The maps show the first of {len(axis.bands):,} bands. The last is {list(axis.bands)[-1]}.")
    results = [] if validation is None else validation_section(report, validation, data, "the other stations alone")
    report.section("The model")
    caption = f"How much two values differ, by their distance and by their lag in {noun}. The lines are the model."
    with report.figure(caption, 1, 2) as (panels,):
        names = ("In space", "Distance"), (f"In {noun}", f"Lag in {axis.unit or axis.data.name}")
        for axes, (bins, curve), (title, lag) in zip(panels, marginal_variograms(data.survey, model), names):
            draw_semivariances(axes, bins, bins.distance, curve)
            label(axes, title, lag, "Semivariance")
    _parameters_table(report, model, noun)
    if len(trials) > 1:
        report.say("Each model predicted stations that were left out. The one with the lowest CRPS was chosen.")
        scored = ((KINDS[each.kind], check) for each, check in trials if check is not None)
        rows = [(kind, show(check.crps, 4), show(check.rmse, 4), f"{check.coverage():.1%}") for kind, check in scored]
        report.table(["Model", "CRPS", "RMSE", "Within the 95% interval"], rows)
    report.notes()
    space, level = (show(each.practical_range) for each in (model.space, model.level))
    results.append(
        f"The model is {KINDS[model.kind]}. Its practical range is {space} in space, and {level} "
        f"{axis.unit or 'units'} in {noun}."
    )
    report.verdict("The surfaces and their sds can be trusted, as far as cross-validation can tell.", results)
    return report


def _parameters_table(report: Report, model: LayeredVariogram, noun: str) -> None:
    rows: list[list[Any]] = []
    for name, variogram in (("Space", model.space), (noun.capitalize(), model.level)):
        (s,) = variogram.structures
        kappa = float(s.kappa) if s.model in KAPPA_LIMITS else "–"
        rows.append([name, MODEL_NAMES[s.model], float(variogram.nugget), float(s.psill), float(s.range), kappa])
    if model.kind == "metric":
        rows[1] = [rows[1][0], *"–––", rows[1][4], "–"]
    report.table(["Axis", "Variogram", "Nugget", "Partial sill", "Range", "Kappa"], rows)
    weight = f"The weight of the product is {show(float(model.k))}. " * (model.kind == "product_sum")
    report.say(weight + f"The noise has a variance of {show(float(model.noise))}." * (model.noise > 0))


def methods(destination: Destination, axis: ThirdAxis, kriging: LayeredKriging, is_given: bool, is_chosen: bool) -> str:
    survey, is_local = destination.data.survey, kriging.neighbours < len(kriging.survey)
    size = f"{len(survey):,} values from {kriging.sites.max() + 1:,} stations"
    used = f"{kriging.neighbours} near values per target" if is_local else "all values"
    if kriging.rows_per_station:
        used, is_local = f"the nearest {kriging.rows_per_station} values of every station", False
    return (
        f'"{survey.name}" was kriged in space and in "{axis.data.name}" from {size} with GeoPosterior {version()}, '
        f"using {used}. The model was: {kriging.model}."
        + " It was fitted by weakly penalised REML on blocks of near values, and then held fixed." * (not is_given)
        + " It was chosen among the metric, separable and product-sum models by its CRPS." * is_chosen
        + trend_methods(survey)
        + scale_methods(survey)
        + f" Cross-validation left out whole stations, {f'in {FOLDS} groups' if is_local else 'one at a time'}."
        + " Distances were chords of the globe, in metres." * destination.data.space.lonlat
    )
