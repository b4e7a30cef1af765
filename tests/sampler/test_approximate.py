"""The Laplace approximation and REML, against closed forms, quadrature and dense hat matrices."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from geoposterior.sampler.diagnostics.freedom import effective_degrees
from geoposterior.sampler.errors import InputError
from geoposterior.sampler.inference.engine import infer
from geoposterior.sampler.inference.mcmc import Sampling
from geoposterior.sampler.inference.system import System
from geoposterior.sampler.model.areas import icar
from geoposterior.sampler.model.fixed import FixedEffects
from geoposterior.sampler.model.latent import LatentModel
from geoposterior.sampler.model.outcome import Outcome
from geoposterior.sampler.model.priors import Priors
from geoposterior.sampler.model.terms import Scale, incidence
from geoposterior.sampler.regression.effects import RandomEffect, Rows
from support.lattices import grid_graph, lattice_precision

GROUPS, MEMBERS = 12, 5
GROUP = np.repeat(np.arange(GROUPS), MEMBERS)
FLAT = Priors(intercept_sd=np.inf)


def grouped_model(outcome, priors=FLAT):
    likelihood, priors = outcome.likelihood(priors)
    effect = RandomEffect("g", Rows(len(GROUP), {"g": GROUP}), priors)
    return LatentModel(likelihood, FixedEffects([], likelihood, priors), (effect.term,))


def one_way_layout():
    """The response, and its sums of squares between and within groups."""
    rng = np.random.default_rng(1)
    y = rng.normal(rng.normal(10, 1, (GROUPS, 1)), 0.8, (GROUPS, MEMBERS))
    return y.ravel(), y.size * y.mean(axis=1).var(), MEMBERS * y.var(axis=1).sum()


def moments(weights, values):
    mean = (weights * values).sum() / weights.sum()
    return mean, np.sqrt((weights * (values - mean) ** 2).sum() / weights.sum())


def assert_near(draws, mean, sd):
    assert draws.mean() == pytest.approx(mean, abs=0.15 * sd)
    assert draws.std() == pytest.approx(sd, rel=0.15)


@pytest.mark.parametrize("kind", ["pc", "gamma"])
def test_reml_is_the_analysis_of_variance_whatever_the_prior(kind):
    y, between, within = one_way_layout()
    model = grouped_model(Outcome(y, family="gaussian"), Priors(kind, intercept_sd=np.inf))
    posterior = infer(model, Sampling(inference="reml"))
    noise = within / (len(y) - GROUPS)
    variance = (between / (GROUPS - 1) - noise) / MEMBERS
    assert posterior.convergence.converged
    assert posterior.draws.mean_values == pytest.approx({"sd_random[g]": variance**0.5, "sd_noise": noise**0.5}, 2e-3)
    kept = variance / (variance + noise / MEMBERS)
    shrunk = y.mean() + kept * (y.reshape(GROUPS, -1).mean(axis=1) - y.mean())
    np.testing.assert_allclose(posterior.draws.risk().mean(axis=(0, 1)), shrunk[GROUP], atol=2e-3)
    assert effective_degrees(posterior) == pytest.approx({"fixed": 1, "random[g]": kept * (GROUPS - 1)}, 2e-3)


def test_laplace_integrates_over_two_variances():
    y, between, within = one_way_layout()
    posterior = infer(grouped_model(Outcome(y, family="gaussian")), Sampling(inference="laplace"))
    sd, noise = np.meshgrid(np.linspace(0.005, 5, 500), np.linspace(0.3, 2, 200))
    total = noise**2 + MEMBERS * sd**2
    logs = -(GROUPS - 1) / 2 * np.log(total) - between / total / 2 - (len(y) - GROUPS) * np.log(noise)
    logs -= within / noise**2 / 2 + np.log(100) / (3 * y.std(ddof=1)) * (sd + noise)
    assert posterior.convergence.converged
    for name, values in (("sd_random[g]", sd), ("sd_noise", noise)):
        assert_near(posterior.draws.values[name], *moments(np.exp(logs - logs.max()), values))


@pytest.mark.parametrize("family", ["poisson", "binomial", "probit"])
def test_laplace_matches_quadrature_for_counts(family):
    rng, size = np.random.default_rng(2), 12
    risk = {"poisson": np.exp, "binomial": special.expit, "probit": special.ndtr}[family]
    law = (lambda eta: stats.poisson(size * risk(eta))) if family == "poisson" else lambda e: stats.binom(size, risk(e))
    y = law(rng.normal(-0.5, 0.5, 20)).rvs(random_state=rng)
    likelihood, priors = Outcome(y, np.full(20, size), family).likelihood(FLAT)
    model = LatentModel(likelihood, FixedEffects([], likelihood, priors), iid=Scale(priors.sd("sd_iid")))
    draws = infer(model, Sampling(inference="laplace")).draws

    eta, (intercept, sd) = np.linspace(-4, 3, 500), np.meshgrid(np.linspace(-2, 1, 60), np.linspace(0.02, 1.6, 60))
    prior, chances = stats.norm.pdf(eta, intercept[..., None], sd[..., None]), law(eta[:, None]).pmf(y)
    evidence = prior @ chances
    weights = evidence.prod(axis=-1) * 100.0**-sd
    assert_near(draws.values["sd_iid"], *moments(weights, sd))
    assert_near(draws.parameters["intercept"], *moments(weights, intercept))
    for row in (y.argmin(), y.argmax()):
        density = np.tensordot(weights / evidence[..., row], prior) * chances[:, row]
        assert_near(draws.risk()[..., row], *moments(density, risk(eta)))


def test_reml_for_counts_maximises_the_dense_laplace_approximation():
    rng = np.random.default_rng(3)
    y = rng.poisson(np.exp(rng.normal(0.5, 0.7, GROUPS))[GROUP])
    design = np.column_stack([np.ones(len(y)), np.eye(GROUPS)[GROUP]])

    def deviance(sd):
        penalty, x = np.diag([0] + [sd**-2] * GROUPS), np.append(np.log(y.mean()), np.zeros(GROUPS))
        for _ in range(30):
            mean = np.exp(design @ x)
            hessian = design.T * mean @ design + penalty
            x += np.linalg.solve(hessian, design.T @ (y - mean) - penalty @ x)
        fit = -2 * stats.poisson.logpmf(y, mean).sum() + x @ penalty @ x
        return fit + 2 * GROUPS * np.log(sd) + np.linalg.slogdet(hessian)[1]

    best = optimize.minimize_scalar(deviance, bounds=(0.05, 3), method="bounded").x
    draws = infer(grouped_model(Outcome(y)), Sampling(inference="reml")).draws
    assert draws.mean_values["sd_random[g]"] == pytest.approx(best, 2e-3)


def test_degrees_of_freedom_are_the_diagonal_of_the_hat_matrix():
    y = np.random.default_rng(4).poisson(np.linspace(2, 20, 20))
    likelihood, priors = Outcome(y).likelihood(Priors(intercept_sd=np.inf, fixed={"field": 0.4, "iid": 0.2}))
    term = icar(grid_graph((5, 4)), incidence(np.arange(20), 20), Scale(priors.sd("field")), scaled=False)
    model = LatentModel(likelihood, FixedEffects([], likelihood, priors), (term,), Scale(priors.sd("iid")))
    posterior = infer(model, Sampling(inference="reml"))
    data = np.kron(np.ones((2, 2)), np.diag(np.exp(posterior.draws.mean_predictor)))
    penalty = np.kron(np.diag([1, 0]), lattice_precision("four", (5, 4)) / 0.16) + np.diag(np.repeat([0, 25], 20))
    field, iid = np.linalg.solve(data + penalty, data).diagonal().reshape(2, 20).sum(axis=1)
    assert effective_degrees(posterior) == pytest.approx({"fixed": 1, "spatial": field - 1, "iid": iid}, abs=1e-3)


def test_border_products_follow_both_of_their_arguments():
    system = System(grouped_model(Outcome(one_way_layout()[0], family="gaussian")))
    first, second = np.random.default_rng(5).random((2, len(GROUP)))
    for weights, pull in ((first, first), (first, first), (first, second), (second, second)):
        with_field, with_border = system.border_products(weights, pull)
        np.testing.assert_allclose(with_field, system.design.T @ np.column_stack([weights, pull]))
        np.testing.assert_allclose(with_border, [[weights.sum(), pull.sum()]])


def test_a_seed_fixes_the_result_and_an_unknown_method_is_refused():
    model = grouped_model(Outcome(one_way_layout()[0], family="gaussian"))
    same, again, other = (infer(model, Sampling(seed, inference="laplace")).draws.risk() for seed in (1, 1, 2))
    assert np.array_equal(same, again)
    assert not np.array_equal(same, other)
    with pytest.raises(InputError, match="Choose MCMC"):
        infer(model, Sampling(inference="variational"))
