"""A run of "Segmentation into classes"."""

from ....sampler.lattices.segmentation import segment
from ....sampler.progress import part
from ...kit.outputs.report import draft_report, write_report
from ...kit.run import Run
from .inputs import read_given, read_lattice
from .outputs import route_classes, write_segmentation
from .report import methods, segmentation_report


def execute(run: Run) -> None:
    given, data = read_given(run), read_lattice(run, part(run.progress, 0, 0.05))
    route_classes(run, data)
    sweeps = run.optional_integer("SWEEPS") or min(2000, max(200, 10_000_000 // len(data.values)))
    classes, anneal, seed = run.integer("CLASSES"), run.choice("METHOD") == "annealing", run.integer("SEED")
    fit = segment(data.values, data.lattice, classes, given, anneal, sweeps, seed, part(run.progress, 0.05, 0.9))
    run.warn(*fit.warnings, *fit.doubts)
    described = methods(data, fit, sweeps, seed, run.choice("METHOD"))
    report = draft_report(run, described, lambda progress: segmentation_report(data, fit, progress))
    write_segmentation(run, data, fit)
    write_report(run, report)
