"""A run of "Small-area estimates"."""

from ....sampler.areal.smallarea import Survey, errors_of_limits, errors_of_margins, fit_small_areas
from ....sampler.errors import InputError
from ....sampler.progress import part
from ...kit.layers.areal import read_exceedance
from ...kit.layers.censored import read_plain
from ...kit.layers.covariates import screened_covariates
from ...kit.layers.fitting import read_priors, read_sampling
from ...kit.layers.graph import graph_for_model
from ...kit.layers.layer import Layer
from ...kit.layers.table import chosen_field, read_areas
from ...kit.outputs.risks import write_disease_map
from ...kit.run import Run
from .report import area_effect, small_area_report


def execute(run: Run) -> None:
    priors, sampling, model, areas = read_priors(run), read_sampling(run), run.choice("MODEL"), read_areas(run)
    survey, covariates = _read_survey(run, areas), screened_covariates(run, areas)
    survey.check()
    run.find(*survey.findings())
    graph = graph_for_model(run, areas, part(run.progress, 0, 0.03))
    fitting = part(run.progress, 0.03, 0.8)
    fit = fit_small_areas(survey, graph, model, covariates, priors, read_exceedance(run), sampling, fitting)
    write_disease_map(
        run, areas, fit, area_effect(survey, fit), lambda progress: small_area_report(areas, survey, fit, progress)
    )


def _read_survey(run: Run, areas: Layer) -> Survey:
    name = chosen_field(run, "FIELD", required=True)
    fields = {kind: field for kind in ("SE", "MARGIN", "LOWER", "UPPER") if (field := chosen_field(run, kind))}
    if list(fields) not in (["SE"], ["MARGIN"], ["LOWER", "UPPER"]):
        raise InputError("Choose one measure of error: the standard error, or the margin, or both limits.")
    estimates, errors, *upper = (read_plain(areas, field) for field in (name, *fields.values()))
    label, level = '" to "'.join(fields.values()), run.optional_number("LEVEL") or (90 if "MARGIN" in fields else 95)
    if "SE" not in fields:
        errors = (
            errors_of_limits(estimates, errors, upper[0], level, areas.ids)
            if upper
            else errors_of_margins(errors, level)
        )
        said = f'"{label}" is taken at a confidence level of {level if level > 1 else 100 * level:g}%.'
        run.remark(said + ' If the publisher states another, set "Confidence level" (LEVEL).' * (not run.has("LEVEL")))
    return Survey(estimates, errors, run.choice("LINK"), areas.ids, name, label)
