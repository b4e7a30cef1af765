"""Lattice precisions against their formulas, by dense algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoposterior.sampler.errors import InputError
from geoposterior.sampler.model.lattice import DIRECTED, NEIGHBOURHOODS, LatticeField, refuse_open_null_space
from geoposterior.sampler.model.priors import Priors, Uniform
from support.lattices import lattice_precision

SHAPE = (5, 4)
SHAPES = st.tuples(st.integers(3, 8), st.integers(3, 8))
QUICK = settings(max_examples=15, deadline=None, derandomize=True)


def field(neighbourhood, shape, scaled=False, directed=False):
    direction = Priors().hyperparameter("g", Uniform(2.0), 1.0) if directed else None
    return LatticeField("field", None, shape, neighbourhood, Priors().sd("sd"), scaled, direction)


def dense(term, **values):
    entries, log_determinant = term.precision(values)
    return term.pattern.matrix(entries).toarray(), log_determinant


@pytest.mark.parametrize("neighbourhood", NEIGHBOURHOODS)
@QUICK
@given(SHAPES)
def test_lattice_precision_has_its_formula_rank_and_scale(neighbourhood, shape):
    cells, term = shape[0] * shape[1], field(neighbourhood, shape)
    rank = {"axes": cells - 4, "diagonals": (shape[0] - 1) * (shape[1] - 1)}.get(neighbourhood, cells - 1)
    precision, log_determinant = dense(term, sd=2.0)
    np.testing.assert_allclose(4 * precision, lattice_precision(neighbourhood, shape), atol=1e-12)
    assert term.rank == rank == (np.linalg.eigvalsh(precision) > 1e-9).sum() == np.linalg.matrix_rank(precision)
    assert log_determinant - dense(term, sd=1.0)[1] == pytest.approx(-rank * np.log(4))
    np.testing.assert_allclose(term.constraints @ precision, 0, atol=1e-10)
    assert np.linalg.matrix_rank(term.constraints.toarray()) == (4 if neighbourhood == "axes" else 1)
    variances = np.linalg.pinv(dense(field(neighbourhood, shape, scaled=True), sd=2.0)[0], 1e-10).diagonal()
    assert np.exp(np.log(variances).mean()) == pytest.approx(4)


def test_twelve_neighbours_have_the_published_weights():
    row = dense(field("twelve", (7, 7)), sd=1.0)[0][24].reshape(7, 7)
    np.testing.assert_allclose(-row[3:6, 3:6] / row[3, 3], np.array([[-8, 2, -1], [2, 1, 0], [-1, 0, 0]]) / 8)


@pytest.mark.parametrize("neighbourhood", DIRECTED)
@QUICK
@given(SHAPES, st.floats(0.01, 1.99))
def test_the_determinant_follows_the_direction(neighbourhood, shape, weight):
    term = field(neighbourhood, shape, directed=True)
    (one, claimed), (other, baseline) = dense(term, sd=0.5, g=weight), dense(term, sd=1.0, g=1.0)
    np.testing.assert_allclose(one / 4, lattice_precision(neighbourhood, shape, weight), atol=1e-12)
    logs = [np.log(np.linalg.eigvalsh(matrix)[-term.rank :]).sum() for matrix in (one, other)]
    assert claimed - baseline == pytest.approx(logs[0] - logs[1])


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [(("four", (2, 9)), "cell size"), (("twelve", SHAPE, False, True), "direction"), (("six", SHAPE), "neighbourhood")],
)
def test_impossible_lattices_are_refused(arguments, reason):
    with pytest.raises(InputError, match=reason):
        field(*arguments)


@settings(QUICK, max_examples=60)
@given(st.lists(st.integers(0, 19), min_size=5, max_size=20, unique=True))
def test_diagonals_are_refused_exactly_when_the_posterior_is_singular(cells):
    seen = np.ones(len(cells), dtype=bool)
    free = 20 - np.linalg.matrix_rank(lattice_precision("diagonals", SHAPE) + np.diag(np.isin(range(20), cells)))
    if free:
        with pytest.raises(InputError, match=f"leave {free} such shifts"):
            refuse_open_null_space(np.array(cells), SHAPE, seen, seen)
    else:
        refuse_open_null_space(np.array(cells), SHAPE, seen, seen)
