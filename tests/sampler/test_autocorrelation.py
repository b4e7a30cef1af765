from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from geoposterior.sampler.areal.autocorrelation import geary, moran, permutation_tests, weight_matrix
from geoposterior.sampler.areal.localmoran import local_moran
from geoposterior.sampler.areal.regression import fit_spatial_regression
from geoposterior.sampler.graphs.graph import Graph
from geoposterior.sampler.model.fixed import Covariate

SEEDS, STYLES = st.integers(0, 10_000), st.sampled_from(["row", "binary", "given"])


def ring(n, chords, rng, islands=0):
    pairs = np.vstack([np.column_stack([np.arange(n), np.roll(np.arange(n), 1)]), rng.integers(n, size=(chords, 2))])
    return Graph.from_pairs(n + islands, pairs, rng.uniform(0.2, 3, len(pairs)))


def by_definition(rows, w):
    z, n = rows - rows.mean(axis=1, keepdims=True), len(w)
    scale = w.sum() * (z**2).sum(axis=1)
    differences = ((z[:, :, None] - z[:, None, :]) ** 2 * w).sum(axis=(1, 2))
    return n * ((z @ w) * z).sum(axis=1) / scale, (n - 1) * differences / 2 / scale


@given(SEEDS, STYLES)
@settings(max_examples=10)
def test_global_tests_equal_the_enumeration_of_all_permutations(seed, style):
    rng = np.random.default_rng(seed)
    weights, values = weight_matrix(ring(6, 2, rng), style), rng.exponential(size=6)
    every = by_definition(np.array(list(permutations(values))), weights.toarray())
    p_values = permutation_tests(values, weights, 20_000, rng)
    for test, exact, sign, tails in zip((moran, geary), every, (1, -1), p_values):
        assert test(values, weights)[:3] == pytest.approx((exact[0], exact.mean(), exact.var()), abs=1e-10)
        excess = sign * (exact - exact[0])
        assert tails == pytest.approx([np.mean(excess > -1e-9), np.mean(excess < 1e-9)], abs=0.015)


def test_variances_under_normality_equal_simulation():
    rng = np.random.default_rng(1)
    weights, rows = weight_matrix(ring(8, 5, rng), "row"), rng.normal(size=(100_000, 8))
    for test, simulated in zip((moran, geary), by_definition(rows, weights.toarray())):
        assert test(rows[0], weights, normality=True).variance == pytest.approx(simulated.var(), rel=0.015)


@pytest.mark.parametrize("n", [6, 20])
def test_local_p_values_equal_enumeration_with_ties(n):
    rng = np.random.default_rng(n)
    weights, values = weight_matrix(ring(n, 1, rng), "row"), rng.poisson(3, n).astype(float)
    found = local_moran(values, weights, 100_000, 0.05, rng)
    for area, row in enumerate(weights):
        lags = np.array(list(permutations(np.delete(values, area), row.nnz))) @ row.data - row @ values
        exact = min(1, 2 * np.mean(lags > -1e-9), 2 * np.mean(lags < 1e-9))
        assert found.p_values[area] == pytest.approx(exact, abs=0.012)


def test_one_small_cluster_among_thousands_is_found_despite_the_floor():
    rng = np.random.default_rng(3)
    weights, values = weight_matrix(ring(3000, 0, rng), "row"), rng.normal(size=3000)
    values[100:106] += 10 - np.abs(np.arange(6) - 2.5)
    found = local_moran(values, weights, 999, 0.05, rng)
    assert {102, 103} <= set(np.flatnonzero(found.q_values <= 0.05)) <= set(range(99, 107))
    assert np.median(found.permutations) == 999
    assert np.mean(found.p_values < 0.05) == pytest.approx(0.05, abs=0.015)


def moments(model, w, design, theta):
    mean, a = design @ theta[:2], np.eye(len(w)) - theta[2] * w
    covariance = theta[3] * np.linalg.inv(a if model == "car" else a.T @ a)
    return (np.linalg.solve(a, mean) if model == "lag" else mean), covariance


def slopes(function, theta):
    return np.array([(function(theta + step) - function(theta - step)) / 2e-6 for step in 1e-6 * np.eye(4)])


@given(SEEDS, STYLES, st.sampled_from(["error", "lag", "car"]), st.sampled_from([-0.6, 0.6]))
@settings(max_examples=25)
def test_regression_equals_dense_algebra(seed, style, model, strength):
    rng, style = np.random.default_rng(seed), "given" if (model, style) == ("car", "row") else style
    graph, design = ring(40, 30, rng, islands=2), np.column_stack([np.ones(42), rng.normal(3, 2, 42)])
    w = weight_matrix(graph, style).toarray()
    roots = np.linalg.eigvals(w).real
    y = rng.multivariate_normal(*moments(model, w, design, [1, 2, strength / roots.max(), 1]))
    fit = fit_spatial_regression(y, graph, model, [Covariate("x", design[:, 1])], style)
    theta = np.array([each.value for each in fit.estimates[:4]])

    def height(at):
        return stats.multivariate_normal(*moments(model, w, design, at)).logpdf(y)

    assert fit.bounds == pytest.approx((1 / roots.min(), 1 / roots.max()), rel=1e-6)
    assert fit.quality.log_likelihood == pytest.approx(height(theta), abs=1e-8)
    assert np.abs(slopes(height, theta)).max() < 2e-3
    if model == "car":
        return
    precision = np.linalg.inv(moments(model, w, design, theta)[1])
    means, covariances = (slopes(lambda at, k=k: moments(model, w, design, at)[k], theta) for k in (0, 1))
    scaled = precision @ covariances
    covariance = np.linalg.inv(means @ precision @ means.T + np.einsum("aij,bji->ab", scaled, scaled) / 2)
    assert [each.error for each in fit.estimates[:4]] == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-4)

    def impacts(at):
        effects = at[1] * np.linalg.inv(np.eye(42) - at[2] * w) / 42
        return np.array([effects.trace(), effects.sum() - effects.trace(), effects.sum()])

    if model == "lag":
        gradient = slopes(impacts, theta)
        assert [each.value for each in fit.impacts] == pytest.approx(impacts(theta), rel=1e-4)
        errors = np.sqrt((gradient.T @ covariance @ gradient).diagonal())
        assert [each.error for each in fit.impacts] == pytest.approx(errors, rel=1e-4)
