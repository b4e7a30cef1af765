"""A run of "Kriging in time or depth"."""

from dataclasses import replace
from functools import partial

import numpy as np

from ....sampler.geostatistics.layered import KINDS, LayeredKriging
from ....sampler.geostatistics.layeredfit import choose_layered, rough_layered
from ....sampler.progress import part
from ...kit.layers.grid import USUAL_CELLS
from ...kit.layers.table import chosen_field
from ...kit.outputs.report import draft_report, write_report
from ...kit.run import Run
from ..scales import best_scaled
from ..surfaces import Bands, write_surfaces
from ..survey import survey_in
from ..targets import read_destination
from ..validation import most_to_validate, write_validation
from .inputs import read_fitting, read_rows, read_third_axis
from .report import layered_report, methods

_USUAL_VALUES = 4_000_000


def execute(run: Run) -> None:
    layer = read_rows(run)
    axis = read_third_axis(run, layer)
    fitting, levels = read_fitting(run, axis.is_time), np.array(list(axis.bands.values()))
    field = chosen_field(run, "FIELD", required=True)
    data = survey_in(run, layer, field, 1, axis.data, partial(rough_layered, fitting.kind))
    data = replace(data, survey=best_scaled(run, data.survey, data.contenders), contenders=[])
    destination = read_destination(run, data, min(USUAL_CELLS, _USUAL_VALUES // len(levels)), len(levels))
    destination = replace(destination, levels=axis.targets)

    trials = choose_layered(data.survey, fitting, run, part(run.progress, 0, 0.3))
    model, neighbours = trials[0].model, run.optional_integer("MAX_NEIGHBOURS")
    kriging = LayeredKriging(data.survey, model, neighbours, part(run.progress, 0.3, 0.35))
    run.note(*kriging.notes)
    run.warn(
        *kriging.beyond(np.append(levels if destination.grid else [], [] if axis.targets is None else axis.targets))
    )
    validation = kriging.cross_validate(most_to_validate(run), part(run.progress, 0.35, 0.45))

    bands = Bands(list(axis.bands), lambda targets, *rest: kriging.predict_levels(targets, levels, *rest))
    detail, predicting = model.space.practical_range / 20, part(run.progress, 0.45, 0.92)
    previews = write_surfaces(run, destination, kriging.predict_with_limits, field, detail, predicting, bands)
    write_validation(run, data, validation)
    (space,), (level,) = model.space.structures, model.level.structures
    run.results.update(NUGGET=model.space.nugget, PSILL=space.psill, RANGE=space.range, LEVEL_RANGE=level.range)
    run.results["JOINT_MODEL_USED"] = KINDS[model.kind]
    report = partial(layered_report, destination, axis, kriging, trials, validation, previews)
    write_report(
        run, draft_report(run, methods(destination, axis, kriging, fitting.is_complete, len(trials) > 1), report)
    )
