import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from geoposterior.sampler.errors import InputError
from geoposterior.sampler.points.interactions import SoftCore, Steps
from geoposterior.sampler.points.loglinear import Trend
from geoposterior.sampler.points.pointmodel import Model, fit_point_model
from geoposterior.sampler.points.processes import ClusterProcess, Clusters, GibbsProcess, PoissonProcess, Rate
from geoposterior.sampler.points.window import Pattern
from support.data import reference
from support.processes import AWKWARD, SQUARE, balance, draws, real_pattern, unbiased_k, z_score


def estimates(pattern, model, trend=Trend(), cells=20_000):
    return {each.name: each for each in fit_point_model(pattern, model, trend, cells=cells).estimates}


@pytest.mark.parametrize("name", ["strauss_r9", "strauss_r7", "strauss_r7_5"])
def test_strauss_equals_the_reference(name):
    case = reference("point_patterns")["swedishpines"][name]
    fit, exact = fit_point_model(real_pattern("swedishpines"), Model("strauss", case["r"])), case["exact"]["d_le_b_ge"]
    values = {each.name: each.value for each in fit.estimates}
    assert len(fit.gibbs.interior.points) == exact["points_used"]
    # As close as spatstat's own quadrature comes.
    assert (values["beta"], values["gamma"]) == pytest.approx((exact["beta"], exact["gamma"]), rel=0.002)
    assert fit.objective == pytest.approx(exact["log_pseudolikelihood"], abs=0.06)


@pytest.mark.parametrize(("kind", "name"), [("thomas", "thomas"), ("matern", "matern_cluster")])
def test_minimum_contrast_equals_the_reference(kind, name):
    case, fit = (
        reference("point_patterns")["redwood"][name],
        fit_point_model(real_pattern("redwood"), Model(kind), cells=900),
    )
    assert [each.value for each in fit.estimates[1:]] == pytest.approx(
        [case["kappa"], case["scale"], case["mu"]], rel=1e-6
    )
    assert fit.objective == pytest.approx(case["contrast"], rel=1e-6)
    assert np.isnan([each.error for each in fit.estimates[1:]]).all()


@pytest.mark.parametrize("kind", ["thomas", "matern"])
def test_clusters_have_their_count_and_k_function(kind):
    clusters, radii = Clusters(kind, 40, 0.05), np.array([0.03, 0.1])
    patterns = draws(ClusterProcess(AWKWARD, Rate(150), clusters), 120)
    assert abs(z_score([each.intensity for each in patterns], 150)) < 3
    assert np.abs(z_score(unbiased_k(patterns, radii, 150), np.pi * radii**2 + clusters.excess(radii))).max() < 3


@pytest.mark.parametrize(
    ("interaction", "model", "truths"),
    [
        (Steps((0.015,), (0.3,)), Model("strauss", 0.015), {"beta": 3000, "gamma": 0.3}),
        (Steps((0.015,), (0.0,)), Model("hardcore"), {"beta": 3000}),
        (SoftCore(0.007), Model("softcore"), {"beta": 3000, "sigma": 0.007}),
        (Steps((0.01, 0.02), (0.2, 0.6)), Model("piecewise", 0.02, steps=2), {"gamma_1": 0.2, "gamma_2": 0.6}),
    ],
)
def test_gibbs_processes_balance_and_are_recovered(interaction, model, truths):
    process = GibbsProcess(AWKWARD, Rate(3000), interaction, lifetimes=12)
    (pattern,) = draws(process, 1)
    assert abs(balance(process, pattern, np.random.default_rng(1))) < 0.2 * len(pattern)
    found = estimates(pattern, model, cells=40_000)
    for name, truth in truths.items():
        assert abs(found[name].value - truth) < 3 * found[name].error < 0.7 * truth


def test_the_profile_finds_the_distance():
    (pattern,) = draws(GibbsProcess(SQUARE, Rate(500), Steps((0.05,), (0.15,))), 1)
    assert estimates(pattern, Model("strauss"), cells=8000)["distance"].value == pytest.approx(0.05, rel=0.05)


@given(st.integers(0, 1000), st.floats(0.01, 0.2))
def test_a_hard_core_is_never_broken(seed, distance):
    xy = GibbsProcess(AWKWARD, Rate(60), Steps((distance,), (0.0,)), lifetimes=3)(np.random.default_rng(seed))
    assert pdist(xy).min() > distance
    assert AWKWARD.contains(xy).all()


def test_a_constant_poisson_fit_has_its_closed_form():
    (pattern,) = draws(PoissonProcess(AWKWARD, Rate(100)), 1)
    assert estimates(pattern, Model())["intercept"][1:3] == pytest.approx(
        (np.log(pattern.intensity), len(pattern) ** -0.5)
    )


def test_attraction_is_held_at_one_without_an_error():
    (pattern,) = draws(ClusterProcess(SQUARE, Rate(200), Clusters("thomas", 20, 0.02)), 1)
    gamma = estimates(pattern, Model("strauss", 0.03))["gamma"]
    assert gamma.value == 1
    assert np.isnan(gamma.error)


@pytest.mark.parametrize(
    ("model", "trend", "message"),
    [
        (Model("hardcore"), Trend(), "coincide"),
        (Model("strauss", 0.6), Trend(), "shorter interaction distance"),
        (Model("piecewise", radii=(0.1, 0.05)), Trend(), "increase"),
        (Model(), Trend(("flat",), lambda xy: np.full(len(xy), 7.1)), "told apart"),
        (Model(), Trend(("east",), lambda xy: 2 * xy[:, 0], degree=1), "told apart"),
    ],
)
def test_refusals(model, trend, message):
    xy = np.random.default_rng(1).random((50, 2))
    with pytest.raises(InputError, match=message):
        estimates(Pattern(np.vstack([xy, xy[:1]]), SQUARE), model, trend)
