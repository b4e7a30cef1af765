"""A run of "Point process model"."""

from ....sampler.errors import InputError
from ....sampler.points.adequacy import fit_doubts, fit_failure
from ....sampler.points.envelopes import Envelope
from ....sampler.points.pointmodel import Model, PointFit, fit_point_model, fitted_envelope
from ....sampler.progress import part
from ...kit.layers.grid import read_grid
from ...kit.layers.raster import read_rasters
from ...kit.outputs.report import draft_report, write_report
from ...kit.run import Run
from ..pattern import read_pattern
from ..trends import read_list, read_trend, read_units
from .outputs import write_point_fit
from .report import methods, pointmodel_report

_MOST_CELLS = 25_000_000


def execute(run: Run) -> None:
    data, rasters = read_pattern(run, least=5), read_rasters(run, "COVARIATE_RASTERS")
    grid = read_grid(run, data.crs, data.lonlat, None, rasters, data.region, most_cells=_MOST_CELLS)
    units, radii = read_units(run, data), read_list(run, "RADII")
    model = Model(run.choice("MODEL"), run.positive("DISTANCE"), radii, run.integer("STEPS"), run.number("SOFTNESS"))
    fit = fit_point_model(data.pattern, model, read_trend(run, data, rasters), part(run.progress, 0, 0.3))
    _warn_of_gaps(run, fit)
    envelope = _envelope(run, fit)
    run.warn(*fit_doubts(fit, envelope))
    run.fail(fit_failure(fit, envelope))
    preview = write_point_fit(run, data, grid, fit, envelope, units)
    write_report(
        run,
        draft_report(
            run,
            methods(fit, envelope),
            lambda progress: pointmodel_report(data, grid, preview, fit, envelope, units, progress),
        ),
    )


def _warn_of_gaps(run: Run, fit: PointFit) -> None:
    design = fit.design
    share, points = 1 - design.areas.sum() / design.pattern.window.area, int((~design.is_known).sum())
    if points or share > 0.005:
        run.warn(
            f"A covariate has no value on {share:.1%} of the window and at {points:,} point(s). Those are left out."
        )


def _envelope(run: Run, fit: PointFit) -> Envelope:
    """A fit that cannot be simulated is still worth having."""
    seed, progress = run.integer("SEED"), part(run.progress, 0.3, 0.85)
    try:
        return fitted_envelope(fit, run.integer("SIMULATIONS"), seed, progress)
    except InputError as refusal:
        run.warn(f"The fit cannot be simulated. {refusal}")
        return fitted_envelope(fit, 0, seed, progress)
