"""A run of "Spatial autocorrelation"."""

from ....sampler.areal.clusters import Settings, analyse_autocorrelation
from ....sampler.progress import part
from ...kit.layers.graph import read_graph
from ...kit.outputs.report import draft_report
from ...kit.run import Run
from ..values import read_values
from .outputs import write_autocorrelation
from .report import autocorrelation_report, methods


def execute(run: Run) -> None:
    counts = run.integer("PERMUTATIONS"), run.number("FDR"), run.integer("ORDERS"), run.integer("SEED")
    settings = Settings(run.choice("STYLE"), *counts)
    areas, numbers, population, field, per = values = read_values(run)
    graph, name = read_graph(run, areas, part(run.progress, 0, 0.2)), values.name
    found = analyse_autocorrelation(
        numbers, graph, settings, population, areas.ids, field, part(run.progress, 0.2, 0.8)
    )
    values.screen_rates()
    run.warn(*found.warnings)
    report = draft_report(
        run, methods(found, name, bool(per)), lambda progress: autocorrelation_report(areas, found, name, progress)
    )
    write_autocorrelation(run, areas, found, name, report)
