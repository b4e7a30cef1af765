"""The Marked point patterns algorithm."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import parameters as p
from ..base import Algorithm, Group
from . import shared

if TYPE_CHECKING:
    from ..run import Run

_FUNCTIONS = {
    "automatic": "automatic",
    "L": "cross L",
    "K": "cross K",
    "g": "cross pair correlation",
    "correlation": "mark correlation",
    "variogram": "mark variogram",
}
_INDICES = {
    "SEGREGATION": "Pielou's segregation index",
    "MINGLING": "Mingling index",
    "CLARK_EVANS": "Bivariate Clark-Evans ratio",
    "CORRELATION": "Correlation with the nearest neighbour's mark",
}


class MarkedPointsAlgorithm(Algorithm):
    identifier = "markedpoints"
    title = "Marked point patterns"
    section = Group.POINT_PATTERNS
    keywords = ("cross K", "bivariate", "segregation", "mingling", "mark correlation", "random labelling", "species")
    purpose = """Shows whether the marks of points depend on their neighbours: whether species mix or keep apart, or
        whether close trees are smaller or more alike.

        Types get a cross function and the indices of segregation and mingling. Numbers get the mark correlation or the
        mark variogram. Everything is tested against random labelling: the same places, with the marks shuffled."""

    def declare(self) -> list[p.Definition]:
        automatic = "Automatic is cross L for text and for up to 10 different whole numbers, else the mark correlation."
        return [
            *shared.pattern_parameters(),
            p.field("FIELD", "Mark", "A type, such as the species, or a number, such as the diameter."),
            p.choice("FUNCTION", "Function", automatic, _FUNCTIONS),
            p.text("FROM", "From type", "The type at the centre. By default the commonest."),
            p.text("TO", "To type", "The type that is counted around it. By default all others."),
            shared.simulations(),
            *p.advanced(
                p.choice("CORRECTION", "Edge correction", "Automatic is isotropic.", shared.CORRECTIONS),
                p.integer("K", "Neighbours for mingling", "How many nearest neighbours are compared.", 4, 1, 50),
            ),
            *shared.function_parameters("all but cross K and L"),
            *shared.function_outputs(),
            p.sink(
                "NEIGHBOUR_TABLE",
                "Nearest-neighbour table",
                "For each two types: how many points of the first have one of the second as their nearest neighbour.",
                p.TABLE,
                by_default=False,
            ),
            *p.results(**_INDICES, **{f"{name}_P": f"{label}: p-value" for name, label in _INDICES.items()}),
        ]

    def execute(self, run: Run) -> None:
        from ...sampler.points.marks import labelling_envelope
        from ...sampler.points.mingling import tested_indices
        from ...sampler.progress import part
        from ..reading.marks import read_marks
        from ..reports.markedpoints import marks_report
        from ..writing.pointfunctions import write_function, write_indices
        from ..writing.report import write_report

        marked = read_marks(run, part(run.progress, 0, 0.05))
        testing = marked.marks, run.integer("SIMULATIONS"), run.integer("SEED")
        theory = marked.statistic.expected(marked.marks, part(run.progress, 0.05, 0.07))
        envelope = labelling_envelope(marked.statistic, *testing, part(run.progress, 0.07, 0.8))
        indices = tested_indices(marked.indices, *testing, part(run.progress, 0.8, 0.95))
        title = f"{shared.as_title(_FUNCTIONS[marked.kind])} of {marked.field}"
        write_function(run, title, envelope, theory)
        write_indices(run, marked, indices, list(_INDICES))
        if run.has("REPORT"):
            report = marks_report(run, title, marked, envelope, theory, indices, _INDICES)
            write_report(run, report)
