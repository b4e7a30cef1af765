"""The diagonal of the inverse of a sparse positive definite matrix."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..arrays import Array
from ..progress import Progress, silent
from .dense import inverse, product
from .pattern import Pattern


def inverse_diagonal(matrix: sparse.spmatrix, progress: Progress = silent) -> Array:
    """Exact, by block elimination: in band order the matrix is block tridiagonal."""
    pattern, _ = Pattern.of(matrix)
    order = pattern.band_order()
    cuts = _block_edges(pattern.permuted(order))
    banded = sparse.csr_matrix(matrix)[order][:, order]
    spans = [slice(start, end) for start, end in zip(cuts, cuts[1:])]

    inverses: list[Array] = []
    for number, span in enumerate(spans):
        progress(number / len(spans) / 2, "Scaling the model")
        schur = banded[span, span].toarray()
        if inverses:
            link = banded[span, spans[number - 1]]
            schur -= link @ (link @ inverses[-1]).T
        inverses.append(inverse(schur))

    diagonal = np.empty(pattern.size)
    covariance = inverses.pop()
    diagonal[order[spans[-1]]] = covariance.diagonal()
    for number in reversed(range(len(inverses))):
        progress(1 - number / len(spans) / 2, "Scaling the model")
        gain = banded[spans[number + 1], spans[number]] @ inverses[number]
        covariance = inverses.pop() + product(gain.T, product(covariance, gain))
        diagonal[order[spans[number]]] = covariance.diagonal()
    return diagonal


def _block_edges(pattern: Pattern, least: int = 64) -> list[int]:
    """Cuts such that each block is linked to the next one only."""
    reach = np.arange(pattern.size)
    np.maximum.at(reach, pattern.columns, pattern.rows)
    reach = np.maximum.accumulate(reach)
    cuts = [0, min(least, pattern.size)]
    while cuts[-1] < pattern.size:
        cuts.append(min(pattern.size, max(cuts[-1] + least, int(reach[cuts[-1] - 1]) + 1)))
    return cuts
