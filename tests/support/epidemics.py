"""Counts from the endemic-epidemic model, straight from its formula."""

import numpy as np

from geoposterior.sampler.temporal.endemic import Surveillance

from .lattices import grid_graph, prior_root, walk_precision

TRUTH = {"intercept": 4.0, "sin_1": 0.6, "cos_1": -0.4, "epidemic": 0.4, "spillover": 0.2}


def epidemic(rng, shape=(4, 4), periods=80, sd_iid=0.0, sd_trend=0.0, sd_dispersion=0.0, **changes):
    truth, graph = TRUTH | changes, grid_graph(shape)
    population, time = rng.uniform(1000, 5000, graph.size), np.arange(1, periods + 1)
    level = truth["intercept"] + truth["sin_1"] * np.sin(time * np.pi / 26) + truth["cos_1"] * np.cos(time * np.pi / 26)
    if sd_trend:
        level += sd_trend * prior_root(walk_precision(periods, 2)) @ rng.standard_normal(periods - 2)
    endemic = population / population.sum() * np.exp(level[:, None] + sd_iid * rng.standard_normal(graph.size))
    links = graph.adjacency.toarray()
    counts = [rng.poisson(2 * endemic[0])]
    for mean in endemic[1:]:
        mean = mean + truth["epidemic"] * counts[-1] + truth["spillover"] * links @ (counts[-1] / links.sum(axis=1))
        size = sd_dispersion and sd_dispersion**-2
        counts.append(rng.negative_binomial(size, size / (size + mean)) if size else rng.poisson(mean))
    return Surveillance(np.array(counts, dtype=float), graph, population)
