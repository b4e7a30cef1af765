"""A run of "Kriging"."""

from dataclasses import replace

from ....sampler.geostatistics.kriging import Kriging
from ....sampler.progress import part
from ...kit.outputs.report import draft_report, write_report
from ...kit.run import Run
from ..models import read_model
from ..surfaces import write_surfaces
from ..survey import read_survey
from ..targets import read_destination
from ..validation import most_to_validate, write_validation
from .report import kriging_report, methods


def execute(run: Run) -> None:
    data = read_survey(run)
    destination = read_destination(run, data)
    data, variogram, fit = read_model(run, data, part(run.progress, 0, 0.3))
    destination = replace(destination, data=data)
    neighbours, is_error = run.optional_integer("MAX_NEIGHBOURS"), run.flag("MEASUREMENT_ERROR")
    kriging = Kriging(data.survey, variogram, neighbours, is_error, part(run.progress, 0.3, 0.35))
    run.note(*kriging.notes)
    validation = kriging.cross_validate(most_to_validate(run), part(run.progress, 0.35, 0.4))

    detail, predicting = variogram.practical_range / 20, part(run.progress, 0.4, 0.92)
    previews = write_surfaces(run, destination, kriging.predict_with_limits, data.survey.name, detail, predicting)
    write_validation(run, data, validation)
    write_report(
        run,
        draft_report(
            run,
            methods(destination, kriging, fit),
            lambda progress: kriging_report(destination, kriging, fit, validation, previews, progress),
        ),
    )
