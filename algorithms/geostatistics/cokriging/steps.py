"""A run of "Co-kriging"."""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial

from ....sampler.geostatistics.cofit import as_helpers, fit_coregionalisation, judge_helpers
from ....sampler.geostatistics.cokriging import CoKriging
from ....sampler.geostatistics.scaling import rough_kriging
from ....sampler.progress import part
from ...kit.layers.layer import Layer
from ...kit.outputs.report import draft_report, write_report
from ...kit.run import Run
from ..models import read_held
from ..scales import best_scaled
from ..surfaces import write_surfaces
from ..survey import survey_in
from ..targets import read_destination
from ..validation import most_to_validate, write_validation
from .inputs import given_model, read_helpers
from .report import cokriging_report, methods


def execute(run: Run) -> None:
    data = survey_in(run, Layer(run, "INPUT", run.text("ID_FIELD")), run.text("FIELD"), rough=rough_kriging)
    data = replace(data, survey=best_scaled(run, data.survey, data.contenders), contenders=[])
    with run.beside_input() if run.has("HELPER_LAYER") else nullcontext():
        surveys = [data.survey, *as_helpers(data.survey, read_helpers(run, data), run)]
    destination, given = read_destination(run, data), given_model(run)

    model = given or fit_coregionalisation(
        surveys, run.choice("MODEL"), read_held(run), run, part(run.progress, 0, 0.3)
    )
    kriging = CoKriging(surveys, model, run.optional_integer("MAX_NEIGHBOURS"), part(run.progress, 0.3, 0.35))
    run.note(*kriging.notes)
    validation = kriging.cross_validate(most_to_validate(run), part(run.progress, 0.35, 0.4))
    judge_helpers(kriging, validation, run, part(run.progress, 0.4, 0.45))

    detail, predicting = model.direct(0).practical_range / 20, part(run.progress, 0.45, 0.92)
    previews = write_surfaces(run, destination, kriging.predict_with_limits, data.survey.name, detail, predicting)
    write_validation(run, data, validation)
    report = partial(cokriging_report, destination, kriging, validation, previews)
    write_report(run, draft_report(run, methods(destination, kriging, given is not None), report))
