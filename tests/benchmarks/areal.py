"""Local Moran beside spdep, and the three spatial regressions, on Spain's 7,907 municipalities."""

import numpy as np

from geoposterior.sampler.areal.autocorrelation import row_standardised
from geoposterior.sampler.areal.localmoran import local_moran
from geoposterior.sampler.areal.regression import fit_spatial_regression
from geoposterior.sampler.graphs.neighbours import Rule, find_neighbours
from geoposterior.sampler.model.fixed import Covariate
from geoposterior.sampler.progress import silent
from support.data import geopackage
from support.measure import peer_r, print_table, timed

SPDEP = """
suppressMessages(library(spdep))
weights <- nb2listw(structure(lapply(given$neighbours, as.integer), class = "nb"))
time <- system.time(out <- localmoran_perm(given$y, weights, nsim = 999))
list(cpu = time[[1]] + time[[2]], statistics = unname(out[, 1]))
"""
SECONDS = 10


def main():
    fields, shapes = geopackage("spain_colorectal")
    graph, _ = find_neighbours(shapes, Rule(tolerance=0.005), False, silent)
    y = np.log((fields["cases"] + 0.5) / (fields["expected"] + 0.5))
    linked = np.flatnonzero(graph.degrees)
    weights = row_standardised(graph.subgraph(linked))
    ours = timed(local_moran, y[linked], weights, 999, 0.05, np.random.default_rng(1))
    neighbours = np.split(weights.indices + 1, weights.indptr[1:-1])
    theirs = peer_r(SPDEP, {"y": y[linked], "neighbours": neighbours}).value
    gap = np.abs(ours.value.statistics - theirs["statistics"]).max()
    row = ["Local Moran", ours.value.permutations.max(), ours.cpu, theirs["cpu"], theirs["cpu"] / ours.cpu, gap]
    print_table(["Case", "Most permutations", "CPU s", "spdep's CPU s", "Times as fast", "Largest difference"], [row])
    size = [Covariate("size", np.log(fields["expected"]))]
    fits = [[model, timed(fit_spatial_regression, y, graph, model, size).cpu] for model in ("error", "lag", "car")]
    print_table(["Model", "CPU s"], fits)
    return gap < 1e-8 and max(ours.cpu, *(cpu for _, cpu in fits)) < SECONDS
