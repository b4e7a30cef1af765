import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.stats import norm

from geoposterior.sampler.errors import InputError
from geoposterior.sampler.graphs.graph import Graph
from geoposterior.sampler.lattices.autologistic import fit_autologistic
from geoposterior.sampler.lattices.colouring import Lattice
from geoposterior.sampler.lattices.estimation import Given
from geoposterior.sampler.lattices.segmentation import segment
from geoposterior.sampler.model.fixed import Covariate
from support.patches import planted_image, presences


def square_graph(side):
    return Graph.from_matrix(Lattice.of_cells(np.ones((side, side), dtype=bool)).adjacency)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.booleans())
def test_cells_are_linked_by_distance_and_neighbours_never_share_a_colour(seed, corners):
    known = np.random.default_rng(seed).random((5, 7)) < 0.7
    lattice, places = Lattice.of_cells(known, corners), np.argwhere(known)
    distance = np.linalg.norm(places[:, None] - places, axis=-1)
    assert np.array_equal(lattice.adjacency.toarray(), (distance > 0) & (distance < (1.5 if corners else 1.1)))
    first, second = lattice.adjacency.nonzero()
    for colours in (lattice.colours, Lattice.of_graph(Graph.from_matrix(lattice.adjacency)).colours):
        assert (colours[first] != colours[second]).all()


@pytest.mark.parametrize("kind", ["cells", "weighted graph"])
def test_probabilities_and_the_best_map_agree_with_enumeration(kind):
    rng, known = np.random.default_rng(3), np.arange(9).reshape(3, 3) != 2
    lattice = Lattice.of_cells(known)
    if kind != "cells":
        edges = Graph.from_matrix(Lattice.of_cells(known, corners=True).adjacency).edges
        lattice = Lattice.of_graph(Graph.from_pairs(8, edges, rng.uniform(0.2, 1, len(edges))))
    values, means, sds = rng.normal(1, 1.2, 8), np.array([0.0, 1, 2]), np.array([0.6, 1.1, 0.8])
    maps, links = np.array(list(itertools.product(range(3), repeat=8))), np.triu(lattice.adjacency.toarray())
    heights = norm.logpdf(values, means[maps], sds[maps]).sum(axis=1)
    heights += 0.7 * ((maps[:, :, None] == maps[:, None]) * links).sum(axis=(1, 2))
    exact = np.tensordot(np.exp(heights) / np.exp(heights).sum(), maps[..., None] == np.arange(3), 1)
    fit = segment(values, lattice, 3, Given(means[::-1], sds[::-1], 0.7), sweeps=2000)
    assert np.abs(fit.probabilities - exact).max() < 0.03
    assert np.array_equal(fit.labels, maps[heights.argmax()])


def test_the_parameters_of_a_hidden_ising_field_are_recovered():
    rng = np.random.default_rng(1)
    labels = presences(rng, 120, np.zeros(120**2), 1.4, 1)[0]  # Half of that is the interaction of a Potts field.
    values = 100 + 20 * labels + np.where(labels, 9, 6) * rng.standard_normal(len(labels))
    found = segment(values, Lattice.of_cells(np.ones((120, 120), dtype=bool)), 2).parameters
    assert found.means == pytest.approx([100, 120], abs=0.5)
    assert found.sds == pytest.approx([6, 9], abs=0.3)
    assert found.interaction == pytest.approx(0.7, abs=0.04)


@pytest.mark.parametrize(("classes", "noise", "anneal"), [(2, 1.0, True), (4, 0.6, False)])
def test_it_makes_far_fewer_errors_than_thresholds(classes, noise, anneal):
    labels, values = (each.ravel() for each in planted_image(128, classes, noise))
    fit = segment(values, Lattice.of_cells(np.ones((128, 128), dtype=bool)), classes, anneal=anneal)
    assert (fit.labels != labels).mean() < 0.5 * (values.round().clip(0, classes - 1) != labels).mean()


def test_values_without_noise_are_their_own_classes():
    labels = planted_image(20, 3, 0, grain=2)[0].ravel()
    fit = segment(1e9 + labels, Lattice.of_cells(np.ones((20, 20), dtype=bool)), 3, sweeps=20)
    assert np.array_equal(fit.labels, labels)


def test_autologistic_estimates_maximise_the_pseudolikelihood():
    rng, graph = np.random.default_rng(2), square_graph(15)
    x = rng.normal(50, 10, 225)
    y = presences(rng, 15, (x - 50) / 10, 0.6, 1)[0]
    design = np.column_stack([np.ones(225), x, graph.adjacency @ y])
    best = minimize(lambda b: np.logaddexp(0, (1 - 2 * y) * (design @ b)).sum(), np.zeros(3), jac="3-point")
    fit = fit_autologistic(y, graph, [Covariate("x", x)])
    assert [each.value for each in fit.estimates] == pytest.approx(best.x, rel=1e-4)
    assert fit.log_pseudolikelihood == pytest.approx(-best.fun)


def test_autologistic_errors_match_the_spread_of_the_estimates_where_naive_ones_do_not():
    rng, graph = np.random.default_rng(4), square_graph(25)
    x = rng.standard_normal(625)
    draws = presences(rng, 25, -0.2 + 0.5 * x, 0.7, 400, sweeps=25)
    fits = [fit_autologistic(y, graph, [Covariate("x", x)], symmetric=True) for y in draws]
    values, errors = np.array([[each[1:3] for each in fit.estimates] for fit in fits]).T
    assert values.mean(axis=1) == pytest.approx([-0.2, 0.5, 0.7], abs=0.03)
    assert errors.mean(axis=1) == pytest.approx(values.std(axis=1), rel=0.12)
    assert np.mean([fit.naive_errors[-1] for fit in fits]) < 0.82 * values[-1].std()


def test_a_solid_patch_has_no_finite_estimate():
    with pytest.raises(InputError, match="perfectly"):
        fit_autologistic((np.arange(100) < 50).astype(float), square_graph(10), symmetric=True)
