"""The report of Bayesian kriging."""

import numpy as np

from ....sampler.arrays import Array
from ....sampler.geostatistics.bayesian import FieldFit
from ....sampler.geostatistics.left_out import FEW_EFFECTIVE_DRAWS, is_row_by_row
from ....sampler.geostatistics.validation import CrossValidation
from ....sampler.model.covariance import KAPPA_LIMITS, MODEL_NAMES
from ....sampler.progress import Progress
from ...kit.report import inference
from ...kit.report.builder import Report, show
from ...kit.report.figures import label
from ...kit.styles.charts import BLUE
from ...kit.styles.classes import Preview
from ..surfacereport import surfaces_section, validation_section
from ..targets import Destination

MEANINGS = {
    "sd_spatial": "the sd of the spatial field, the root of the partial sill",
    "sd_nugget": "the sd of what has no spatial pattern, the root of the nugget",
    "log_range": "the natural logarithm of the range",
    "range": "the scale of the correlation, as in gstat; it has quantiles, but no mean or sd",
}
_INTERVAL = (0.025, 0.5, 0.975)


def predicted_name(fit: FieldFit) -> str:
    outcome = fit.outcome
    return (
        outcome.name if outcome.is_gaussian else f"{outcome.name} {'probability' if outcome.is_proportion else 'rate'}"
    )


def field_report(
    destination: Destination,
    fit: FieldFit,
    previews: dict[str, Preview],
    validation: CrossValidation,
    effective: Array,
    progress: Progress,
) -> Report:
    data, posterior = destination.data, fit.posterior
    family, model = posterior.draws.model.likelihood.family.name, MODEL_NAMES[fit.field.kernel.shape.model]
    subtitle = f"{data.layer.name} · {len(fit.field.points):,} locations · {model} covariance · {family} data"
    report = Report(f"Bayesian kriging of {fit.outcome.name}", subtitle, progress)
    surfaces_section(report, destination, previews)
    inference.parameters_section(report, posterior, MEANINGS)
    _variogram_section(report, fit)
    findings = validation_section(report, validation, data)
    report.say(*_validation_method(fit, effective))
    inference.criteria_section(report, fit.criteria, data.ids)
    inference.convergence_section(report, posterior, "fitted value")
    report.notes()
    report.verdict(
        inference.TRUSTED,
        [*_findings(fit), *findings, *inference.convergence_findings(posterior)],
    )
    return report


def _practical_ranges(fit: FieldFit) -> Array:
    shape = fit.field.kernel.shape
    return np.exp(np.quantile(fit.posterior.draws.values["log_range"], _INTERVAL)) * shape.practical_range / shape.range


def _findings(fit: FieldFit) -> list[str]:
    values, (lower, median, upper) = fit.posterior.draws.values, map(show, _practical_ranges(fit))
    share = np.median(1 / (1 + (values["sd_nugget"] / values["sd_spatial"]) ** 2))
    kind, ratios = inference.effect_ratios(fit.posterior)
    return [
        f"The practical range, beyond which places are nearly independent, is {median} (95% interval {lower} to "
        f"{upper}). About {share:.0%} of the variance around the trend is spatial.",
        *(f"{kind} of {row[0]}: {row[1]} (95% interval {row[2]} to {row[3]})." for row in ratios[:4]),
        *(
            [f"The field is Vecchia's sparse approximation, with {fit.neighbours} neighbours."]
            if fit.neighbours
            else []
        ),
    ]


def _variogram_section(report: Report, fit: FieldFit) -> None:
    rows, values = fit.spaced(1000), fit.posterior.draws.values
    sd, nugget, log_range = (values[name].reshape(-1, 1)[rows] for name in ("sd_spatial", "sd_nugget", "log_range"))
    lags = np.linspace(0, min(fit.survey.diagonal, 2 * _practical_ranges(fit)[1]), 120)
    curves = nugget**2 + sd**2 * (1 - fit.field.kernel.shape.correlation(lags / np.exp(log_range)))
    lower, median, upper = np.quantile(curves, _INTERVAL, axis=0)
    scale = "" if fit.outcome.is_gaussian else f" of the {'log odds' if fit.outcome.is_proportion else 'log rate'}"
    report.section("Variogram")
    caption = "The posterior median and 95% interval, along the major axis. The surface averages over all these curves."
    with report.figure(caption, width=6.0) as ((axes,),):
        axes.fill_between(lags, lower, upper, color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(lags, median, color=BLUE)
        axes.set_ylim(bottom=0)
        label(axes, f"Variogram{scale}, around the trend", "Distance", "Semivariance")


def _validation_method(fit: FieldFit, effective: Array) -> list[str]:
    if is_row_by_row(fit):
        return ["These figures come from a Gaussian approximation, not from refits. One row is left out at a time."]
    text = [
        "These figures come from importance sampling, not from refits. All rows at a location are left out together."
    ]
    if not fit.outcome.is_gaussian:
        text.append(
            "Each row stands for its location's total count over its total exposure or trials. The sd includes "
            "sampling noise. Small counts are far from normal, so their coverage is only a rough guide."
        )
    if few := int((effective < FEW_EFFECTIVE_DRAWS).sum()):
        text.append(f"For {few:,} row(s) it is unreliable, with fewer than {FEW_EFFECTIVE_DRAWS} effective draws.")
    return text


def methods(fit: FieldFit) -> str:
    outcome, model, shape = fit.outcome, fit.posterior.draws.model, fit.field.kernel.shape
    role = "trials" if outcome.is_proportion else "exposure"
    size = "" if outcome.size is None else f' with "{outcome.size_name}" as {role}'
    terms = f" the terms {', '.join(model.fixed.names[1:])}," if len(model.fixed.names) > 1 else ""
    details = f" with kappa {shape.kappa:g}" * (shape.model in KAPPA_LIMITS)
    details += f", its major axis at {shape.angle:g}° and its ratio {shape.ratio:g}" * (shape.ratio < 1)
    nugget = (
        "The nugget was the noise of each row, and a prediction at a point is of a new observation."
        if outcome.is_gaussian
        else "The nugget was one independent effect per location, and predictions leave out the noise of the counts."
    )
    sparse = f" The field was approximated after Vecchia (1988), with {fit.neighbours} neighbours."
    return (
        f'The field "{outcome.name}" of {len(fit.survey):,} rows at {len(fit.field.points):,} locations was modelled '
        f"as {model.likelihood.family.name}{size} (Diggle, Tawn and Moyeed 1998). The linear predictor had an "
        f"intercept,{terms} and a stationary Gaussian field with the {MODEL_NAMES[shape.model]} correlation{details}. "
        f"{nugget}{sparse if fit.neighbours else ''} Predictions mixed over strata of the posterior draws with like "
        "covariance parameters."
    )
