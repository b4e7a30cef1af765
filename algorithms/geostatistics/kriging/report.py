"""The report of kriging."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ....sampler.geostatistics.fitting import VariogramFit
from ....sampler.geostatistics.kriging import Kriging
from ....sampler.geostatistics.validation import CrossValidation
from ....sampler.progress import Progress
from ...kit.about import version
from ...kit.report.builder import Report
from ...kit.styles.classes import Preview
from ..surfacereport import scale_methods, surfaces_section, validation_section
from ..targets import Destination
from ..variogramreport import variogram_section


def kriging_report(
    destination: Destination,
    kriging: Kriging,
    fit: VariogramFit | None,
    validation: CrossValidation | None,
    previews: Mapping[str, Preview],
    progress: Progress,
) -> Report:
    data, survey = destination.data, destination.data.survey
    report = Report(
        f"Kriging of {survey.name}", f"{data.layer.name} · {len(survey):,} points · {_kind(kriging)}", progress
    )
    surfaces_section(report, destination, previews)
    findings = [] if validation is None else validation_section(report, validation, data)
    variogram_section(report, kriging.survey if len(survey.intervals) else survey, kriging.variogram, fit, progress)
    report.notes()
    findings.append(f"The variogram was {'given' if fit is None else 'fitted'}: {kriging.variogram}.")
    centred = survey.residuals - survey.residuals.mean()
    if survey.scale.kind == "none" and survey.values.min() >= 0 and np.mean(centred**3) > 1.5 * np.std(centred) ** 3:
        findings.append("The values are strongly skewed, so the automatic transform may suit them better.")
    report.verdict("The surface and its sd can be trusted, as far as cross-validation can tell.", findings)
    return report


def _kind(kriging: Kriging) -> str:
    survey = kriging.survey
    if survey.covariate_names:
        return "kriging with external drift"
    if survey.known_mean is not None:
        return "simple kriging"
    return "ordinary kriging" if survey.trend == "constant" else "universal kriging"


def methods(destination: Destination, kriging: Kriging, fit: VariogramFit | None) -> str:
    survey, neighbours = kriging.survey, kriging.neighbours
    used = "all points" if neighbours >= len(survey) else f"the nearest {neighbours} points"
    if neighbours < len(survey) and kriging.is_automatic:
        used = f"{neighbours} points per target, the nearest of all data and of ever thinner subsets"
    sentences = [
        f'"{survey.name}" was interpolated from {len(survey):,} points by {_kind(kriging)} (Cressie 1993) with '
        f"GeoPosterior {version()}, using {used}.",
        f"The variogram was {kriging.variogram}"
        + ("." if fit is None else ", fitted to the data and then held fixed."),
        "The sd is that of the noise-free value, with the nugget taken as measurement error."
        if kriging.is_error
        else "The sd at a point is that of a new observation, nugget included.",
    ]
    if survey.term_names:
        sentences.insert(1, f"The trend had an intercept and {', '.join(survey.term_names)}.")
    sentences[-1] += scale_methods(survey)
    if len(survey.intervals):
        sentences.append(
            f"The {len(survey.intervals):,} censored values were replaced by their conditional expectations, found by "
            "expectation propagation, and their conditional covariance was added to the kriging variance."
        )
    if destination.block_size:
        sentences.append(f"Predictions are means over squares of side {destination.block_size:g}, without the nugget.")
    if destination.data.space.lonlat:
        sentences.append("Distances were chords of the globe, in metres.")
    return " ".join(sentences)
