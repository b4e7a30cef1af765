"""A run of "Point pattern functions"."""

from ....sampler.points.envelopes import CompleteRandomness, global_envelope
from ....sampler.points.functions import PairFunction, under_randomness
from ....sampler.points.inhomogeneous import inhomogeneous_envelope
from ....sampler.progress import part
from ...kit.outputs.report import draft_report, write_report
from ...kit.run import Run
from .. import parameters as shared
from ..curves import write_function
from ..pattern import read_pattern
from .algorithm import FUNCTIONS
from .inputs import read_summary, read_trend
from .report import functions_report, methods


def execute(run: Run) -> None:
    data = read_pattern(run)
    pattern, summary = data.pattern, read_summary(run, data, part(run.progress, 0, 0.05))
    trend = read_trend(run, data, summary, part(run.progress, 0.05, 0.1))
    testing = run.integer("SIMULATIONS"), run.integer("SEED"), part(run.progress, 0.1, 0.95)
    if trend is not None and isinstance(summary, PairFunction):
        envelope = inhomogeneous_envelope(summary, pattern, trend, *testing)
    else:
        envelope = global_envelope(summary, pattern, CompleteRandomness(pattern.window, len(pattern)), *testing)
    theory = under_randomness(summary.name, summary.radii, pattern.intensity)
    write_function(run, f"{shared.as_title(FUNCTIONS[summary.name])} of {data.layer.name}", envelope, theory)
    analysis = data, summary, trend, run.text("INTENSITY_FIELD"), envelope
    write_report(
        run, draft_report(run, methods(*analysis), lambda progress: functions_report(*analysis, theory, progress))
    )
