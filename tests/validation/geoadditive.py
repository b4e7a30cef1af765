"""Geoadditive regression by MCMC: planted curves, surfaces and directions, and calibration against dense algebra."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import interpolate, special, stats

from geoposterior.sampler.graphs.graph import Graph
from geoposterior.sampler.inference.mcmc import Sampling
from geoposterior.sampler.model.outcome import Outcome
from geoposterior.sampler.model.priors import Priors
from geoposterior.sampler.regression.effects import Rows, Smooth, Surface
from geoposterior.sampler.regression.geoadditive import fit_geoadditive
from geoposterior.sampler.regression.spatial import Lattice, LatticeEffect, RadialBasis, RegionField
from support.calibration import calibrate
from support.lattices import centres, grid_graph, lattice_precision, prior_root, walk_precision
from support.measure import print_table

SHAPE, ROWS, EXPECTED = (16, 14), 1000, 8.0
LATTICE = Lattice(0, 0, 1, 1, SHAPE)
SEEDS, MOST_ERROR, LEAST_COVERAGE = (1, 2, 3), 0.3, 0.85
SPATIAL_TERMS = {
    "Region field": lambda rows: RegionField(grid_graph(SHAPE), rows, Priors()),
    "Tensor P-spline": lambda rows: Surface(None, rows, Priors()),
    "Kriging basis": lambda rows: RadialBasis(rows, Priors(), thin_plate=False),
    "Thin plate": lambda rows: RadialBasis(rows, Priors(), thin_plate=True),
    "Lattice, 4": lambda rows: LatticeEffect(LATTICE, "four", rows, Priors()),
    "Lattice, 8 along the axes": lambda rows: LatticeEffect(LATTICE, "axes", rows, Priors()),
    "Lattice, 8 with diagonals": lambda rows: LatticeEffect(LATTICE, "diagonals", rows, Priors()),
    "Lattice, 12": lambda rows: LatticeEffect(LATTICE, "twelve", rows, Priors()),
}

# Two components and an island. The last region of the first component has no rows.
GRAPH = Graph.from_pairs(10, [(0, 1), (1, 2), (2, 3), (3, 0), (3, 4), (4, 5), (6, 7), (7, 8)])
COMPONENTS, EMPTY, ISLAND = (slice(0, 6), slice(6, 9)), 5, 9
PRIORS = Priors(sd_bound=3.0, intercept_sd=0.5, coefficient_sd=0.5)
INDIVIDUALS, KNOTS, CALIBRATION_FITS = 150, 6, 100


def scattered(rng):
    cells = rng.integers(np.prod(SHAPE), size=ROWS)
    return Rows(ROWS, {"age": rng.uniform(0, 1, ROWS)}, cells, centres(SHAPE)[cells])


def recovery(fit, effect, truth):
    """The root mean square error over the truth's sd, and the share of rows whose 95% interval holds the truth."""
    draws, truth = np.concatenate(list(fit.effect_draws([effect], fit.rows)), axis=-1), truth - truth.mean()
    low, high = np.quantile(draws, [0.025, 0.975], axis=(0, 1))
    return np.std(draws.mean(axis=(0, 1)) - truth) / truth.std(), np.mean((low < truth) & (truth < high))


def planted_fit(seed, spatial):
    """Whether it converged, the recovery of the curve and of the surface, and the surface's degrees of freedom."""
    rng = np.random.default_rng(seed)
    rows = scattered(rng)
    x, y = (rows.xy / SHAPE).T
    curve = 0.5 * np.sin(7 * rows.columns["age"])
    surface = 0.6 * np.sin(5 * x) * np.cos(4 * y) + 0.8 * np.exp(-((x - 0.7) ** 2 + (y - 0.3) ** 2) / 0.05)
    outcome = Outcome(rng.poisson(EXPECTED * np.exp(curve + surface)), np.full(ROWS, EXPECTED))
    fit = fit_geoadditive(outcome, rows, [Smooth("age", rows, Priors()), spatial(rows)])
    scores = [score for each in zip(fit.effects, (curve, surface)) for score in recovery(fit, *each)]
    return fit.posterior.convergence.converged, *scores, fit.degrees["spatial"]


def planted_effects():
    """Errors along one curve go together, so its coverage is judged over several data sets."""
    table, passed = [], True
    for name, spatial in SPATIAL_TERMS.items():
        converged, *scores, degrees = np.mean([planted_fit(seed, spatial) for seed in SEEDS], axis=0)
        table.append([name, "yes" if converged == 1 else "no", *scores, degrees])
        passed &= converged == 1 and max(scores[::2]) < MOST_ERROR and min(scores[1::2]) > LEAST_COVERAGE
    print_table(["Spatial term", "Converged", "Curve error", "Coverage", "Surface error", "Coverage", "edf"], table)
    return passed


def planted_directions():
    """The 99% interval must hold the planted weight, and rule out equal smoothing."""
    rng, table, passed = np.random.default_rng(2), [], True
    for name, neighbourhood, weight in (("4", "four", 0.3), ("4", "four", 1.7), ("8 along the axes", "axes", 1.8)):
        rows, root = scattered(rng), prior_root(lattice_precision(neighbourhood, SHAPE, weight))
        field = root @ rng.standard_normal(root.shape[1])
        outcome = Outcome(rng.normal(field[rows.regions], 0.1), family="gaussian")
        effect = LatticeEffect(LATTICE, neighbourhood, rows, outcome.likelihood(Priors())[1], directed=True)
        posterior = fit_geoadditive(outcome, rows, [effect]).posterior
        low, median, high = np.quantile(posterior.draws.values["direction"], [0.005, 0.5, 0.995])
        table.append([name, "yes" if posterior.convergence.converged else "no", weight, median, low, high])
        passed &= posterior.convergence.converged and low < weight < high and not low < 1 < high
    print_table(["Neighbours", "Converged", "Planted g", "Median", "0.5%", "99.5%"], table)
    return passed


def draw_curve(rng, age, sd):
    knots = age.min() + np.ptp(age) / (KNOTS + 1) * np.arange(-3, KNOTS + 5)
    root = prior_root(walk_precision(KNOTS + 4, 2))
    curve = interpolate.splev(age, (knots, sd * root @ rng.standard_normal(KNOTS + 2), 3))
    return curve - curve.mean() + rng.normal(0, PRIORS.coefficient_sd) * stats.zscore(age)


def draw_field(rng, sd):
    field, laplacian = rng.standard_normal(GRAPH.size), GRAPH.laplacian.toarray()
    for nodes in COMPONENTS:
        field[nodes] = prior_root(laplacian[nodes, nodes]) @ field[nodes][1:]
    return sd * field


@dataclass(frozen=True)
class Bernoulli:
    """The data come from PRIORS, and are fitted under `priors`."""

    family: str = "binomial"
    priors: Priors = PRIORS

    def __call__(self, rng):
        age = rng.uniform(20, 80, INDIVIDUALS)
        rows = Rows(INDIVIDUALS, {"age": age}, rng.choice(np.delete(np.arange(GRAPH.size), EMPTY), INDIVIDUALS))
        sds = rng.exponential(PRIORS.sd_bound / np.log(100), 2)
        curve, field = draw_curve(rng, age, sds[0]), draw_field(rng, sds[1])
        eta = rng.normal(0, PRIORS.intercept_sd) + curve + field[rows.regions]
        risk = special.expit(eta) if self.family == "binomial" else special.ndtr(eta)
        outcome = Outcome(rng.binomial(1, risk), family=self.family)
        effects = [Smooth("age", rows, self.priors, KNOTS), RegionField(GRAPH, rows, self.priors)]
        sampling = Sampling(int(rng.integers(2**31)), chains=1, target_ess=100, max_draws=150)
        fit = fit_geoadditive(outcome, rows, effects, priors=self.priors, sampling=sampling)
        draws, curves = fit.posterior.draws, next(fit.effect_draws(effects[:1], rows))
        return {
            "sd_smooth": (sds[0], draws.values["sd_smooth[age]"]),
            "sd_spatial": (sds[1], draws.values["sd_spatial"]),
            "curve at a row": (curve[0], curves[..., 0]),
            "curve at its end": (curve[age.argmax()], curves[..., age.argmax()]),
            "region without rows": (field[EMPTY], draws.arrays["spatial"][..., EMPTY]),
            "island": (field[ISLAND], draws.arrays["spatial"][..., ISLAND]),
            "risk": (risk[0], draws.risk()[..., 0]),
            "log likelihood": (stats.bernoulli.logpmf(outcome.y, risk).sum(), draws.log_likelihood().sum(axis=-1)),
        }


def calibration():
    cases = {"Bernoulli, logit": Bernoulli(), "Bernoulli, probit": Bernoulli("probit")}
    wrong = {"Wrong: sd priors a third as wide": Bernoulli(priors=replace(PRIORS, sd_bound=1.0))}
    return calibrate(cases, wrong, CALIBRATION_FITS)


def main():
    return all([planted_effects(), planted_directions(), calibration()])
