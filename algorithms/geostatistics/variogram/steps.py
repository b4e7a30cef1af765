"""A run of "Variogram"."""

import math

from ....sampler.errors import InputError
from ....sampler.geostatistics.fitting import Fitting
from ....sampler.geostatistics.sample import Binning
from ....sampler.progress import part
from ...kit.outputs.report import draft_report, write_report
from ...kit.run import Run
from ..models import fit_and_log, read_held
from ..survey import read_survey
from .outputs import write_bins, write_model
from .report import methods, variogram_report

MOST_DIRECTIONS = 12


def execute(run: Run) -> None:
    binning = Binning(
        run.choice("ESTIMATOR"),
        run.positive("CUTOFF"),
        run.positive("WIDTH"),
        _directions(run) or Binning.directions,
        run.positive("TOLERANCE"),
        run.integer("SEED"),
    )
    second = None if run.choice("SECOND_MODEL") == "none" else run.choice("SECOND_MODEL")
    fitting = Fitting(run.choice("MODEL"), run.choice("FIT"), read_held(run), binning, second, run.choice("ANISOTROPY"))
    data = read_survey(run, least=2)
    data, fit = fit_and_log(run, data, fitting, part(run.progress, 0.05, 0.9))
    report = draft_report(run, methods(data.survey, fit), lambda progress: variogram_report(data, fit, progress))
    write_bins(run, data, fit, by_direction=bool(_directions(run)))
    write_model(run, data, fit.variogram)
    write_report(run, report)


def _directions(run: Run) -> tuple[float, ...]:
    try:
        angles = [float(word) % 180 for word in run.text("DIRECTIONS").replace(",", " ").replace(";", " ").split()]
    except ValueError:
        angles = [math.nan]
    if len(angles) > MOST_DIRECTIONS or not all(map(math.isfinite, angles)):
        raise InputError(f'"{run.label("DIRECTIONS")}" takes up to {MOST_DIRECTIONS} angles, such as 0, 45, 90, 135.')
    return tuple(dict.fromkeys(angles))
