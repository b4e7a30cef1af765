"""Random walks over equally spaced steps."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from ..arrays import Array


class Walk:
    """The precision `R` of a random walk of order 1 or 2, in its eigenvectors; the null ones come first.

    >>> Walk(4, 1).structure.toarray()[1].tolist()
    [-1.0, 2.0, -1.0, 0.0]
    """

    def __init__(self, size: int, order: int) -> None:
        self.size, self.order = size, order
        self._differences = np.diff(np.eye(size), order, axis=0)
        self.structure = sparse.csr_matrix(self._differences).T @ sparse.csr_matrix(self._differences)

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """Eigenvalues and eigenvectors. Taken from the differences, the smallest keep their digits."""
        steps = np.linspace(-1, 1, self.size)
        null = linalg.qr(np.vander(steps, self.order, increasing=True), mode="economic")[0]
        _, roots, vectors = linalg.svd(self._differences, full_matrices=False)
        return np.append(np.zeros(self.order), roots[::-1] ** 2), np.hstack([null, vectors[::-1].T])

    @cached_property
    def generalised_variance(self) -> float:
        """The geometric mean of the diagonal of `R`'s generalised inverse."""
        return float(np.exp(np.log((self.root(scaled=False) ** 2).sum(axis=1)).mean()))

    def root(self, scaled: bool) -> Array:
        """Turns independent standard normals into the walk, free of its null space."""
        values, vectors = (each[..., self.order :] for each in self.spectrum)
        return vectors / np.sqrt(values * (self.generalised_variance if scaled else 1.0))
