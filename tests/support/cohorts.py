"""Tables drawn from the prior of an age-period-cohort model, by dense algebra that shares no code with the model."""

import numpy as np
from scipy.special import expit

from geoposterior.sampler.graphs.graph import Graph
from geoposterior.sampler.model.priors import Priors
from geoposterior.sampler.temporal.lexis import Lexis

PRIORS = Priors(sd_bound=0.6, intercept_sd=0.3, coefficient_sd=0.15)
RING = Graph.from_pairs(5, [(0, 1), (1, 2), (2, 3), (3, 4), (0, 4), (0, 2)])
AGES, PERIODS, WIDTH, AHEAD = 5, 10, 2, 3


def scaled_root(structure):
    """A root of the generalised inverse with a generalised variance of 1, and what it was multiplied by."""
    values, vectors = np.linalg.eigh(structure)
    root = vectors[:, values > 1e-9] / np.sqrt(values[values > 1e-9])
    factor = np.exp(-np.log((root**2).sum(axis=1)).mean() / 2)
    return factor * root, factor


def walk(rng, length, order, space=None):
    """Shaped (step, area), and `AHEAD` steps longer than the stretch that is scaled and constrained."""
    space, differences = np.ones((1, 1)) if space is None else space, np.diff(np.eye(length), order, axis=0)
    root, step = scaled_root(differences.T @ differences)
    path = list(root @ rng.standard_normal((root.shape[1], space.shape[1])) @ space.T)
    for _ in range(AHEAD):
        expected = [0, path[-1], 2 * path[-1] - path[-2]][order]
        path.append(expected + step * space @ rng.standard_normal(space.shape[1]))
    return np.array(path)


def simulate(rng, structure, family="poisson"):
    """The table with its future counts, and the true rates. An area effect must be "icar"."""
    areas = structure.graph.size if structure.graph else 1
    area, age, period = np.indices((areas, AGES, PERIODS + AHEAD))
    steps = {"age": age, "period": period, "cohort": WIDTH * (AGES - 1 - age) + period}
    lengths = {"age": AGES, "period": PERIODS, "cohort": WIDTH * (AGES - 1) + PERIODS}

    def sd():
        return rng.exponential(PRIORS.sd_bound / np.log(100))

    def linear(values):
        seen = values[..., :PERIODS]
        return rng.normal(0, PRIORS.coefficient_sd) * (values - seen.mean()) / seen.std()

    eta = np.full(area.shape, rng.normal(0, PRIORS.intercept_sd))
    for axis, order in [*(pair for pair in structure.orders.items() if pair[1]), *((a, 0) for a in structure.iid)]:
        eta += sd() * (
            rng.standard_normal(eta.shape) if axis == "cell" else walk(rng, lengths[axis], order)[steps[axis], 0]
        )
    eta += sum(linear(steps[axis]) for axis in [a for a, order in structure.orders.items() if order == 2][:2])
    if exposure := structure.exposure:
        x = exposure.values[steps[exposure.axis] - exposure.lag - exposure.first]
        varying = sd() * walk(rng, lengths[exposure.axis], 1)[steps[exposure.axis], 0]
        eta += linear(x) + varying * x / np.sqrt((x[..., :PERIODS] ** 2).mean())
    if structure.graph:
        icar, along, length = (
            scaled_root(structure.graph.laplacian.toarray())[0],
            steps[structure.crossed],
            lengths[structure.crossed],
        )
        space = icar if structure.interaction == "IV" else np.eye(areas)
        eta += sd() * (icar @ rng.standard_normal(areas - 1))[area]
        eta += sd() * walk(rng, length, structure.interaction_order, space)[along, area]
        if structure.interaction_order == 2:
            eta += sd() * (space @ rng.standard_normal(space.shape[1]))[area] * (2 * along / (length - 1) - 1)
    population, rates = np.full(eta.shape, 100.0), expit(eta) if family == "binomial" else np.exp(eta)
    cases = rng.binomial(100, rates) if family == "binomial" else rng.poisson(100 * rates)
    return Lexis(cases.astype(float), population, WIDTH, family), rates
