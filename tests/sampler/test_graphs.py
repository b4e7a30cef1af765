import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist, squareform
from shapely.affinity import rotate
from shapely.geometry import Point, box

from geoposterior.sampler.graphs.neighbours import Rule, find_neighbours


def rectangles(rng, count):
    """A square cut again and again, so that borders meet at T-junctions without common vertices."""
    pieces = [(0, 0, 64, 64)]
    while len(pieces) < count:
        piece = list(pieces.pop(int(np.argmax([(p[2] - p[0]) * (p[3] - p[1]) * rng.random() for p in pieces]))))
        axis = int(piece[3] - piece[1] > piece[2] - piece[0])
        cut = (piece[axis] + piece[axis + 2]) / 2
        pieces += [(*piece[: axis + 2], cut, *piece[axis + 3 :]), (*piece[:axis], cut, *piece[axis + 1 :])]
    return [box(*piece) for piece in pieces]


@given(st.integers(0, 10**6), st.integers(2, 25), st.floats(0, 90))
def test_contiguity_and_borders_equal_exact_geometry_after_any_rotation(seed, count, angle):
    exact = rectangles(np.random.default_rng(seed), count)
    turned = [rotate(shape, angle, origin=(0, 0)) for shape in exact]
    touching = [[a, b] for a, b in itertools.combinations(range(count), 2) if exact[a].intersects(exact[b])]
    borders = {(a, b): exact[a].intersection(exact[b]).length for a, b in touching}
    assert find_neighbours(turned, Rule("queen"))[0].edges.tolist() == touching
    rook, _ = find_neighbours(turned, Rule("rook", weights="border"))
    assert rook.edges.tolist() == [list(pair) for pair, length in borders.items() if length]
    assert np.allclose(rook.weights, [length for length in borders.values() if length])


@given(st.integers(0, 10**6), st.integers(1, 6))
def test_distance_graphs_equal_brute_force(seed, k):
    xy = np.random.default_rng(seed).random((30, 2))
    shapes, distances = [Point(*each) for each in xy], squareform(pdist(xy)) + np.diag(np.full(30, np.inf))
    near = distances <= np.sort(distances, axis=1)[:, [k - 1]]
    assert (find_neighbours(shapes, Rule("nearest", k=k))[0].adjacency.toarray() == (near | near.T)).all()
    assert (
        find_neighbours(shapes, Rule("band", distance=k / 10))[0].adjacency.toarray() == (distances <= k / 10)
    ).all()
    assert not len(find_neighbours(shapes, Rule("band"))[0].islands)
