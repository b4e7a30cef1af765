"""Lattice precisions by dense algebra, straight from their formulas."""

import numpy as np

from geoposterior.sampler.graphs.graph import Graph


def walk_precision(size, order):
    differences = np.diff(np.eye(size), order, axis=0)
    return differences.T @ differences


def lattice_precision(neighbourhood, shape, weight=1.0):
    first, second = (walk_precision(size, 2 if neighbourhood == "axes" else 1) for size in shape)
    first_unit, second_unit = map(np.eye, shape)
    if neighbourhood == "diagonals":
        return np.kron(first, second)
    if neighbourhood == "twelve":
        return np.kron(first @ first, second_unit) + np.kron(first_unit, second @ second) - np.kron(first, second)
    return weight * np.kron(first, second_unit) + (2 - weight) * np.kron(first_unit, second)


def prior_root(precision):
    """Turns standard normals into an intrinsic field whose marginal variances have a geometric mean of 1."""
    values, vectors = np.linalg.eigh(precision)
    root = vectors[:, values > 1e-9] / np.sqrt(values[values > 1e-9])
    return root / np.exp(np.log((root**2).sum(axis=1)).mean() / 2)


def centres(shape):
    """Of cells with sides of 1, in the order of their indices."""
    return np.indices(shape).reshape(2, -1).T + 0.5


def grid_graph(shape):
    return Graph.from_pairs(int(np.prod(shape)), np.argwhere(np.triu(lattice_precision("four", shape) < 0)))
