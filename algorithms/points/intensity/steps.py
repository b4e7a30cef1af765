"""A run of "Kernel intensity and risk ratio"."""

from __future__ import annotations

from ....sampler.errors import InputError
from ....sampler.points.casecontrol import choose_risk_bandwidth, risk_doubts, risk_surface
from ....sampler.points.intensity import BandwidthSearch, choose_bandwidth, intensity_doubts, intensity_surface
from ....sampler.progress import part
from ...kit.outputs.report import draft_report, write_report
from ...kit.run import Run
from ..canvas import read_canvas
from ..pattern import PatternData, read_pattern
from ..trends import read_units
from .inputs import read_labels
from .outputs import tolerance_contours, write_intensity, write_risk
from .report import intensity_methods, intensity_report, risk_methods, risk_report

_MOST_CELLS, _MOST_RELABELLED_CELLS = 4_000_000, 1_000_000


def execute(run: Run) -> None:
    data = read_pattern(run, least=1 if run.has("BANDWIDTH") else 2)
    side = data.window.sides.max()
    if not 1e-12 * side < (run.positive("BANDWIDTH") or side) < 1000 * side:
        raise InputError(f"The bandwidth is out of all proportion to the window, {side:.4g} across. Check its unit.")
    (_map_risk if run.has("CASES") else _map_intensity)(run, data)


def _bandwidth(run: Run, search: BandwidthSearch | None) -> float:
    bandwidth = run.above_zero("BANDWIDTH") if search is None else search.best
    run.results["BANDWIDTH"] = bandwidth
    if search is not None:
        run.note(f"Cross-validation chose a bandwidth of {bandwidth:.4g}.")
    return bandwidth


def _map_intensity(run: Run, data: PatternData) -> None:
    canvas, units = read_canvas(run, data, _MOST_CELLS), read_units(run, data)
    search = None if run.has("BANDWIDTH") else choose_bandwidth(data.pattern, part(run.progress, 0, 0.5))
    bandwidth, correction = _bandwidth(run, search), run.choice("CORRECTION")
    if is_narrow := bandwidth < canvas.cell:
        correction = "diggle" if correction == "uniform" else correction
        run.note("The bandwidth is under a cell. Each point keeps its mass, but smaller cells would show more.")
    surface = intensity_surface(data.pattern, canvas.pixels, bandwidth, correction, part(run.progress, 0.5, 0.85))
    values = units.factor * (canvas.mass_on_grid if is_narrow else canvas.on_grid)(surface)
    run.warn(*intensity_doubts(data.pattern, correction))
    preview = write_intensity(run, canvas.grid, values, units)
    write_report(
        run,
        draft_report(
            run,
            intensity_methods(len(data.pattern), units, bandwidth, search, correction),
            lambda progress: intensity_report(data, canvas, preview, units, bandwidth, search, progress),
        ),
    )


def _map_risk(run: Run, data: PatternData) -> None:
    canvas, labels = read_canvas(run, data, _MOST_RELABELLED_CELLS), read_labels(run, data)
    pattern, is_case, units = labels.pattern, labels.is_case, read_units(run, data)
    search = None if run.has("BANDWIDTH") else choose_risk_bandwidth(pattern, is_case, part(run.progress, 0, 0.2))
    bandwidth, count, seed = _bandwidth(run, search), run.integer("SIMULATIONS"), run.integer("SEED")
    if min(canvas.pixels.shape) < 2:
        raise InputError("The window is only one cell wide, which leaves no room for contours. Use smaller cells.")
    if 0 < count < 39:
        run.warn(f"Tolerance contours need 39 simulations or more, and {count} were run.")
    risk = risk_surface(pattern, is_case, canvas.pixels, bandwidth, count, seed, part(run.progress, 0.2, 0.85))
    contours = tolerance_contours(canvas, risk) if count >= 39 else []
    run.warn(*risk_doubts(risk, is_case, search is not None))
    preview = write_risk(run, canvas, risk, contours, labels.name)
    write_report(
        run,
        draft_report(
            run,
            risk_methods(labels, units, bandwidth, search, count),
            lambda progress: risk_report(
                data, canvas, preview, units, bandwidth, search, labels, risk, contours, progress
            ),
        ),
    )
