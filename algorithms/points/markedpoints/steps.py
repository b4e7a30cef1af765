"""A run of "Marked point patterns"."""

from ....sampler.points.marks import labelling_envelope
from ....sampler.points.mingling import tested_indices
from ....sampler.progress import part
from ...kit.outputs.report import draft_report, write_report
from ...kit.run import Run
from .. import parameters as shared
from ..curves import write_function
from .algorithm import FUNCTIONS, INDICES
from .inputs import read_marks
from .outputs import write_indices
from .report import marks_report, methods


def execute(run: Run) -> None:
    marked = read_marks(run, part(run.progress, 0, 0.05))
    testing = marked.marks, run.integer("SIMULATIONS"), run.integer("SEED")
    theory = marked.statistic.expected(marked.marks, part(run.progress, 0.05, 0.07))
    envelope = labelling_envelope(marked.statistic, *testing, part(run.progress, 0.07, 0.8))
    indices = tested_indices(marked.indices, *testing, part(run.progress, 0.8, 0.95))
    title = f"{shared.as_title(FUNCTIONS[marked.kind])} of {marked.field}"
    write_function(run, title, envelope, theory)
    write_indices(run, marked, indices, list(INDICES))
    write_report(
        run,
        draft_report(
            run,
            methods(title, marked, envelope),
            lambda progress: marks_report(title, marked, envelope, theory, indices, INDICES, progress),
        ),
    )
