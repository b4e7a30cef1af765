"""The engine against the covariance form of the same Gaussian model, which needs no constraints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse, stats
from validation.diseasemap import AREAS, COMPONENTS, COVARIATE, EDGES, SIZES, area_covariance

from geoposterior.sampler.areal.diseasemap import MODELS, fit_disease_map
from geoposterior.sampler.graphs.graph import Graph
from geoposterior.sampler.inference.conditional import Conditional, try_conditional
from geoposterior.sampler.inference.mcmc import Sampling
from geoposterior.sampler.inference.sites import Sites
from geoposterior.sampler.inference.system import System
from geoposterior.sampler.model.areas import area_effect
from geoposterior.sampler.model.fixed import Covariate, FixedEffects
from geoposterior.sampler.model.latent import LatentModel
from geoposterior.sampler.model.outcome import Outcome
from geoposterior.sampler.model.priors import Priors

GRAPH = Graph.from_pairs(AREAS, EDGES)
Y = np.array([9.0, 27, 2, np.nan, 44, 15, 1, 12, 30, 5, 11, 8])
SEEN = np.isfinite(Y)
STANDARD = np.column_stack([np.ones(AREAS), stats.zscore(COVARIATE)])
FIXED_COVARIANCE = STANDARD @ np.diag([2.0**2, 0.7**2]) @ STANDARD.T


def conditionals(model, family, kind="pc"):
    """For a few values of the hyperparameters."""
    outcome = Outcome(Y / 10 if family == "gaussian" else Y, SIZES, family)
    likelihood, priors = outcome.likelihood(Priors(kind, sd_bound=2, intercept_sd=2, coefficient_sd=0.7))
    terms, iid = area_effect(model, GRAPH, sparse.identity(AREAS, format="csr"), priors)
    latent = LatentModel(likelihood, FixedEffects([Covariate("x", COVARIATE)], likelihood, priors), tuple(terms), iid)
    sites = Sites.around(likelihood, [likelihood.start()], latent.values(latent.start()))
    thetas = np.random.default_rng(1).normal(0, 0.7, (3, len(latent.free)))
    return [Conditional(System(latent), sites, theta) for theta in thetas]


def closed_form(prior, y, noise_sd):
    """The predictor's mean and covariance, and the log density of the data."""
    marginal = prior[np.ix_(SEEN, SEEN)] + noise_sd**2 * np.eye(SEEN.sum())
    gain = np.linalg.solve(marginal, prior[SEEN]).T
    return gain @ y[SEEN], prior - gain @ prior[SEEN], stats.multivariate_normal(cov=marginal).logpdf(y[SEEN])


def affine_map(conditional):
    """The predictor at `z = 0`, and its derivative in `z`."""
    axes = np.eye(conditional.system.dimension)
    mean = conditional.locate(0 * axes[0])[2]
    return mean, np.column_stack([conditional.locate(axis)[2] - mean for axis in axes])


@pytest.mark.parametrize("kind", ["pc", "gamma"])
@pytest.mark.parametrize("model", MODELS)
def test_gaussian_moments_and_log_marginal(model, kind):
    gaps = []
    for conditional in conditionals(model, "gaussian", kind):
        prior = FIXED_COVARIANCE + area_covariance(model, conditional.values, kind == "pc")
        mean, covariance, evidence = closed_form(prior, Y / 10, conditional.values["sd_noise"])
        centre, root = affine_map(conditional)
        assert_allclose(centre, mean, atol=1e-6)
        assert_allclose(root @ root.T, covariance, atol=1e-6)
        log_prior = conditional.system.model.log_prior(conditional.theta)
        gaps.append(conditional.log_marginal + conditional.remainder(centre)[0] - log_prior - evidence)
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("model", ["icar", "leroux", "car"])
def test_under_vanishing_noise_the_log_marginal_is_right_or_refused(model):
    """A chain would take a large rounding error for a peak, and stay there."""
    first, gaps = conditionals(model, "gaussian")[0], {}
    latent, prior = first.system.model, FIXED_COVARIANCE + area_covariance(model, first.values, True)
    for sd in np.geomspace(0.1, 1e-13, 100):
        theta = np.array([each.theta((first.values | {"sd_noise": sd})[name]) for name, each in latent.free])
        if found := try_conditional(first.system, first.sites, theta):
            target = found.log_marginal + found.remainder(first.sites.centre)[0] - latent.log_prior(theta)
            gaps[sd] = target - closed_form(prior, Y / 10, sd)[2]
    assert min(gaps) < 1e-6 and np.ptp(list(gaps.values())) < 1


@pytest.mark.parametrize("family", ["poisson", "binomial", "negative_binomial"])
@pytest.mark.parametrize("model", MODELS)
def test_target_is_the_exact_posterior(model, family):
    """Up to one constant, at any hyperparameters and predictor."""
    rng, gaps = np.random.default_rng(2), []
    for conditional in conditionals(model, family):
        latent, (mean, root) = conditional.system.model, affine_map(conditional)
        prior = FIXED_COVARIANCE + area_covariance(model, conditional.values, True)
        basis = linalg.orth(prior, 1e-10)  # The ICAR's predictor lies in a subspace.
        point = conditional.point(rng.normal(size=conditional.system.dimension))
        proposal = stats.multivariate_normal(mean @ basis, basis.T @ root @ root.T @ basis).logpdf(point.eta @ basis)
        exact = stats.multivariate_normal(cov=basis.T @ prior @ basis).logpdf(point.eta @ basis)
        exact += latent.likelihood.pointwise(point.eta, conditional.values).sum() + latent.log_prior(conditional.theta)
        gaps.append(conditional.log_marginal + point.remainder + proposal - exact)
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("model", MODELS)
def test_gradient_of_the_remainder(model):
    conditional = conditionals(model, "poisson")[0]
    z = np.random.default_rng(3).normal(size=conditional.system.dimension)
    steps = 1e-5 * np.eye(len(z))
    slopes = [(conditional.point(z + step).remainder - conditional.point(z - step).remainder) / 2e-5 for step in steps]
    assert_allclose(conditional.gradient(conditional.point(z)), slopes, atol=1e-6)


@pytest.mark.parametrize("model", ["bym2", "bym", "icar"])
def test_field_sums_to_zero_on_each_component(model):
    conditional = conditionals(model, "poisson")[0]
    field = conditional.locate(np.random.default_rng(4).normal(size=conditional.system.dimension))[0]
    assert_allclose([field[nodes].sum() for nodes in COMPONENTS], 0, atol=1e-10)
    assert np.abs(field).min() > 1e-6


def test_fit_with_fixed_hyperparameters_has_the_closed_form():
    held = {"sd_spatial": 0.8, "sd_noise": 0.5}
    priors, outcome = Priors(intercept_sd=2, coefficient_sd=0.7, fixed=held), Outcome(Y / 10, family="gaussian")
    sampling = Sampling(target_ess=3000)
    fit = fit_disease_map(outcome, GRAPH, "icar", [Covariate("x", COVARIATE)], priors, sampling=sampling)
    mean, covariance, _ = closed_form(FIXED_COVARIANCE + area_covariance("icar", held, True), Y / 10, 0.5)
    sd, error = np.sqrt(covariance.diagonal()), 4 / np.sqrt(fit.posterior.draws.count)
    assert_allclose((fit.columns["risk_mean"] - mean) / sd, 0, atol=error)
    assert_allclose(fit.columns["risk_sd"], sd, rtol=error / np.sqrt(2))
    assert_allclose(fit.columns["p_exceed"], stats.norm.sf(np.nanmean(Y / 10), mean, sd), atol=error / 2)
