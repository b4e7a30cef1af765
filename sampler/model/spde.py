"""A sparse Matérn field of smoothness 1 on a lattice (Lindgren, Rue and Lindström 2011)."""

from __future__ import annotations

import math

import numpy as np
from scipy import linalg, sparse
from scipy.special import ellipe

from ..arrays import Array
from ..linalg.pattern import Pattern
from .priors import Hyperparameter, Values
from .terms import Term, incidence

_MARGIN = 0.25  # Of the longer side.


class MaternLattice(Term):
    """The precision is proportional to `(κ² C + G) C⁻¹ (κ² C + G)`, for cell areas `C` and the Laplacian `G`.

    Cell (x, y) has the index `x * height + y`. At the range, `√8 / κ`, the correlation is 0.14. An edge would
    double the variance near it, so a margin of ever wider cells moves the edges away.
    """

    def __init__(
        self,
        name: str,
        cells: Array,
        shape: tuple[int, int],
        side: float,
        sd: Hyperparameter,
        log_range: Hyperparameter,
    ) -> None:
        margin = 2.0 ** np.arange(1, max(2, math.ceil(math.log2(_MARGIN * max(shape)))) + 1)
        widths = [np.concatenate([margin[::-1], np.ones(size), margin]) for size in shape]
        (across, along), masses = map(_stiffness, widths), [sparse.diags(each) for each in widths]
        areas = np.outer(*widths).ravel()
        x, y = np.divmod(cells, shape[1])
        self.name, self.hyperparameters, self._side = name, (sd, log_range), side
        self.design = incidence((x + len(margin)) * len(widths[1]) + y + len(margin), len(areas))
        laplacian = sparse.kron(across, masses[1], "csr") + sparse.kron(masses[0], along, "csr")
        squared = laplacian @ sparse.diags(1 / areas) @ laplacian
        self.pattern, self._entries = Pattern.of(sparse.diags(areas), 2 * laplacian, squared)
        spectra = (linalg.eigvalsh(g.toarray(), c.toarray()).clip(0) for g, c in zip((across, along), masses))
        self._eigenvalues = np.add.outer(*spectra)

    def precision(self, values: Values) -> tuple[Array, float]:
        sd, log_range = (values[h.name] for h in self.hyperparameters)
        kappa2 = 8 * self._side**2 * math.exp(-2 * log_range)
        scale = _unit_variance(kappa2) / sd**2
        log_determinant = self.pattern.size * math.log(scale) + 2 * float(np.log(kappa2 + self._eigenvalues).sum())
        return scale * np.array([kappa2**2, kappa2, 1.0]) @ self._entries, log_determinant


def _stiffness(widths: Array) -> sparse.csr_matrix:
    """Minus the second derivative on a line of cells, with no flow through its ends."""
    steps = sparse.diags([-1.0, 1.0], [0, 1], shape=(len(widths) - 1, len(widths)))
    return sparse.csr_matrix(steps.T @ sparse.diags(2 / (widths[1:] + widths[:-1])) @ steps)


def _unit_variance(kappa2: float) -> float:
    """Of the field with precision `(κ² + G)²` on an endless lattice: minus the slope of its Green function."""
    return 2 * float(ellipe(16 / (4 + kappa2) ** 2)) / (math.pi * kappa2 * (8 + kappa2))
