"""Sparse algebra against dense algebra."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse, stats
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay

from geoposterior.sampler.graphs.graph import Graph
from geoposterior.sampler.inference.constraints import SharedColumns, arranged
from geoposterior.sampler.linalg import cholmod, layout
from geoposterior.sampler.linalg.cholesky import BACKENDS, analyse
from geoposterior.sampler.linalg.dense import NotPositiveDefinite
from geoposterior.sampler.linalg.factor import log_product
from geoposterior.sampler.linalg.pattern import Pattern
from geoposterior.sampler.linalg.repeated import Repeated, side_by_side
from geoposterior.sampler.linalg.supernodal import SupernodalSolver
from geoposterior.sampler.model.areas import scaling_factors
from support.data import gal_pairs, reference

SEEDS = st.integers(0, 2**31)


@pytest.fixture(params=[*BACKENDS, "automatic", "scipy"])
def backend(request):
    if request.param == "cholmod" and cholmod.library() is None:
        pytest.skip("needs scikit-sparse")
    return request.param


def random_graph(rng, size):
    pairs = rng.integers(size, size=(rng.integers(3 * size), 2))
    return Graph.from_pairs(size, pairs, rng.uniform(0.2, 3, len(pairs)))


def random_precision(rng, size):
    return random_graph(rng, size).laplacian + sparse.diags(rng.uniform(0.01, 2, size))


@given(seed=SEEDS, size=st.integers(1, 40))
def test_factor_is_a_square_root(backend, seed, size):
    rng = np.random.default_rng(seed)
    matrix = random_precision(rng, size)
    pattern, (entries,) = Pattern.of(matrix)
    solver = analyse(pattern, backend)
    factor = solver.factor(entries)
    solver.factor(3 * entries)  # A rejected proposal must not disturb the current factor.
    dense, root = matrix.toarray(), factor.backward(np.eye(size))
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1], abs=1e-9)
    assert_allclose(root @ root.T, np.linalg.inv(dense), atol=1e-9)
    for right in (rng.normal(size=size), rng.normal(size=(size, 3))):
        given_right = right.copy()
        assert_allclose(factor.forward(right), root.T @ given_right, atol=1e-9)
        assert_allclose(factor.backward(right), root @ given_right, atol=1e-9)
        assert_allclose(factor.solve(right), np.linalg.solve(dense, given_right), atol=1e-9)


@pytest.mark.parametrize("kernels", [layout.KERNELS, {}], ids=["kernels", "public"])
@given(seed=SEEDS, kind=st.sampled_from(["csr", "csc"]), columns=st.sampled_from([(), (0,), (1,), (3,)]))
def test_layout_adds_products_in_any_memory_order(kernels, seed, kind, columns):
    rng = np.random.default_rng(seed)
    height, width = rng.integers(1, 9, 2)
    matrix = sparse.random(height, width, 0.4, kind, random_state=rng)
    right, total = (rng.normal(size=(size, *columns)).copy(rng.choice(["C", "F"])) for size in (width, height))
    expected = total + matrix.toarray() @ right
    with patch.object(layout, "KERNELS", kernels):
        layout.Layout(matrix).add_product(matrix.data, right, total)
        with pytest.raises(IndexError):
            layout.multiplier(matrix)(right[1:])
    assert_allclose(total, expected, atol=1e-12)


def test_indefinite_matrix_is_refused(backend):
    pattern, (entries,) = Pattern.of(sparse.diags([1.0, 1.2, 1.0], [-1, 0, 1], shape=(20, 20)))
    with pytest.raises(NotPositiveDefinite):
        analyse(pattern, backend).factor(entries)


@given(seed=SEEDS, size=st.sampled_from([1, 2, 30, 130, 400]))
def test_inverse_diagonal(seed, size):
    matrix = random_precision(np.random.default_rng(seed), size)
    pattern, (entries,) = Pattern.of(matrix)
    diagonal = SupernodalSolver(pattern).inverse_diagonal(entries)
    assert_allclose(diagonal, np.linalg.inv(matrix.toarray()).diagonal(), rtol=1e-9)


@pytest.mark.parametrize("backend", ["supernodal", "rounds", "scipy"])
def test_a_large_nearly_singular_map_agrees_with_superlu(backend):
    """Large enough for many levels of blocks. Its smallest eigenvalue is about that of the sampler's ridge."""
    rng = np.random.default_rng(0)
    triangles = Delaunay(rng.random((9000, 2))).simplices
    matrix = Graph.from_pairs(9000, np.vstack([triangles[:, :2], triangles[:, 1:]])).laplacian
    pattern, (entries,) = Pattern.of(matrix + 1e-9 * sparse.identity(9000))
    solver, right = analyse(pattern, backend), rng.normal(size=9000)
    factor, peer = solver.factor(entries), splu(pattern.matrix(entries))
    assert "supernodal" in solver.name
    assert factor.log_determinant == pytest.approx(np.log(np.abs(peer.U.diagonal())).sum(), abs=1e-4)
    right -= right.mean()
    assert_allclose(np.diff(factor.solve(right)), np.diff(peer.solve(right)), atol=1e-7)


@given(seed=SEEDS, size=st.integers(2, 90))
def test_scaling_factors_equal_the_pseudo_inverse(seed, size):
    graph = random_graph(np.random.default_rng(seed), size)
    factors, laplacian = scaling_factors(graph), graph.laplacian.toarray()
    for nodes in graph.components:
        variances = np.linalg.pinv(laplacian[np.ix_(nodes, nodes)], 1e-11).diagonal() if len(nodes) > 1 else [1.0]
        assert_allclose(factors[nodes], stats.gmean(variances), rtol=1e-8)


@pytest.mark.parametrize("name", ["scotland_lip.gal", "germany.gal"])
def test_scaling_factors_equal_the_reference(name):
    components = reference("graphs")["bym2_scaling"][name]
    factors = scaling_factors(Graph.from_pairs(sum(c["size"] for c in components), np.array(gal_pairs(name)) - 1))
    for component in components:
        assert factors[component["lowest_id"] - 1] == pytest.approx(component["scaling_factor"] or 1, rel=1e-9)


def test_repeated_rows_multiply_like_the_whole_matrix():
    rng, rows = np.random.default_rng(8), 3000
    blocks = [
        rng.normal(size=(levels, width))[rng.integers(levels, size=rows)] for levels, width in ((18, 30), (19, 25))
    ]
    whole, compact, weights = np.hstack(blocks), side_by_side(blocks), rng.random(rows)
    other, vector = sparse.random(7, rows, 0.1, format="csr", random_state=1), rng.normal(size=55)
    assert isinstance(compact, Repeated) and not isinstance(side_by_side([rng.normal(size=(rows, 55))]), Repeated)
    assert np.allclose(compact.times(vector), whole @ vector) and np.allclose(
        compact.transposed_times(weights), weights @ whole
    )
    crossed, own = compact.products(other, other.dot, weights)
    assert np.allclose(crossed, other @ (whole * weights[:, None])) and np.allclose(own, whole.T * weights @ whole)


@pytest.mark.parametrize("backend", ["banded", "superlu", "dense"])
def test_constraints_on_separate_blocks_project_like_dense_algebra(backend):
    rng, sizes = np.random.default_rng(9), [5, 3, 7, 4, 6, 5, 3, 4, 6, 5]
    order = rng.permutation(sum(sizes))
    precision = sparse.block_diag([np.cov(rng.normal(size=(size, 20))) for size in sizes]).toarray()[
        np.ix_(order, order)
    ]
    matrix = sparse.block_diag([rng.normal(size=(1 + size % 2, size)) for size in sizes], format="csr")[:, order]
    pattern, entries = Pattern.of(sparse.csr_matrix(precision))
    solver = analyse(pattern, backend)
    factor, constraints, z = solver.factor(entries[0]), arranged(matrix, solver), rng.normal(size=len(order))
    normals = constraints.normals(factor.forward(constraints.columns))
    towards, free = np.linalg.solve(precision, matrix.T.toarray()), factor.backward(z)
    assert isinstance(constraints, SharedColumns) and constraints.columns.shape[1] == 2
    assert np.allclose(
        factor.backward(normals.projected(z)), free - towards @ np.linalg.solve(matrix @ towards, matrix @ free)
    )
    assert normals.log_determinant == pytest.approx(np.linalg.slogdet(matrix @ towards)[1])


def test_a_log_determinant_does_not_depend_on_where_memory_is_free():
    """The matrices are kept, so that each result tends to be placed right behind its own."""
    rng = np.random.default_rng(1)
    diagonals = [rng.uniform(0.9, 1.1, rng.integers(130, 200)) for _ in range(300)]
    found = [(matrix := np.diag(each), log_product(matrix.diagonal())) for each in diagonals]
    assert [value for _, value in found] == list(map(log_product, diagonals))
