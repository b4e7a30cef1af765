"""Chooses the Cholesky back end that suits a problem."""

from __future__ import annotations

from typing import Callable

from ..errors import InputError
from . import cholmod
from .factor import Solver
from .lapack import BandedSolver, DenseSolver
from .pattern import Pattern
from .superlu import SuperLUSolver

BACKENDS: dict[str, Callable[[Pattern], Solver]] = {
    "banded": BandedSolver,
    "superlu": SuperLUSolver,
    "cholmod": cholmod.CholmodSolver,
    "dense": DenseSolver,
}

# Limits on size times squared bandwidth, the work of a banded factorisation.
BANDED_BEATS_CHOLMOD = 1e5
BANDED_BEATS_SUPERLU = 1e8


def analyse(pattern: Pattern, backend: str = "automatic") -> Solver:
    """`backend` is a key of `BACKENDS`, "automatic", or "scipy" for the best without CHOLMOD.

    The choice depends on the pattern alone, never on a timing, so that a seed fixes the result.
    """
    if backend == "cholmod" and cholmod.library() is None:
        raise InputError("The CHOLMOD back end needs the Python package scikit-sparse. Choose another back end.")
    if not pattern.size:
        return DenseSolver(pattern)
    if backend in ("automatic", "scipy"):
        backend = _best(pattern, has_cholmod=backend == "automatic" and cholmod.library() is not None)
    return BACKENDS[backend](pattern)


def _best(pattern: Pattern, has_cholmod: bool) -> str:
    if len(pattern.rows) > pattern.size**2 / 5:
        return "dense"
    work = pattern.size * pattern.permuted(pattern.band_order()).bandwidth ** 2
    if has_cholmod:
        return "banded" if work < BANDED_BEATS_CHOLMOD else "cholmod"
    return "banded" if work < BANDED_BEATS_SUPERLU else "superlu"
