"""A run of "Hot spots"."""

import numpy as np

from ....sampler.areal.clusters import Settings
from ....sampler.areal.hotspots import find_hot_spots
from ....sampler.progress import part
from ...kit.layers.graph import read_graph
from ...kit.outputs.report import draft_report, write_report
from ...kit.outputs.vector import write_beside
from ...kit.run import Run
from ..styles import cluster_map, hot_spot_map
from ..values import read_values
from .report import hot_spot_report, methods


def execute(run: Run) -> None:
    settings = Settings("binary", run.integer("PERMUTATIONS"), run.number("FDR"), seed=run.integer("SEED"))
    values, other = read_values(run), run.text("SECOND_FIELD")
    areas, second = values.areas, values.areas.screened(other) if other else None
    graph, testing = read_graph(run, areas, part(run.progress, 0, 0.2)), part(run.progress, 0.2, 0.85)
    names = values.field, other
    found = find_hot_spots(values.numbers, graph, settings, second, values.population, areas.ids, names, testing)
    values.screen_rates()
    run.warn(*found.warnings)
    name = f"{values.name}, beside {other}" if other else values.name
    style = (cluster_map if other else hot_spot_map)(name, found.clusters)
    columns = found.columns | {"cluster": np.where(found.clusters < 0, np.nan, found.clusters)}
    report = draft_report(
        run, methods(values, other, found), lambda progress: hot_spot_report(values, other, found, style, progress)
    )
    write_beside(run, "OUTPUT", areas, columns, style)
    run.results.update(N_HOT=int((columns["signal"] > 0).sum()), N_COLD=int((columns["signal"] < 0).sum()))
    write_report(run, report)
