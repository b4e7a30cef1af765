"""Keeps the draws of all chains in bounded memory."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..model.terms import Hidden
from .moves import State
from .system import System


class Store:
    """`arrays` are shaped (chain, draw, ...). At `capacity` draws per chain, every other one is dropped.

    Predictors are kept in single precision, as differences from `origin`.
    """

    def __init__(self, system: System, chains: int, capacity: int, origin: Array, recorded: Hidden) -> None:
        self.system, self.capacity, self.origin = system, capacity, origin
        self.thinning, self.length, self.iterations = 1, 0, 0
        self._kept = [term.name for term in system.terms if term.keep]
        self._latent_sum, self._count = np.zeros(system.latent_size), 0
        # Untouched pages cost nothing, so the whole capacity can be reserved at once.
        self._arrays = {name: np.empty((chains, capacity, _width(system.spans[name]))) for name in self._kept}
        self._recorded = list(recorded)
        for name, value in recorded.items():
            kind = np.float32 if np.ndim(value) else float
            self._arrays[name] = np.empty((chains, capacity, *np.shape(value)), dtype=kind)
        self._arrays["hyperparameters"] = np.empty((chains, capacity, len(system.model.hyperparameters)))
        self._arrays["predictor"] = np.empty((chains, capacity, system.rows), dtype=np.float32)

    def plan(self, iterations: int) -> int:
        """Make room for about so many more iterations per chain, and return how many to run."""
        while self.length + iterations // self.thinning > self.capacity:
            dropped = self.length % 4  # Split chains need an even number of draws.
            for array in self._arrays.values():
                for chain in array:
                    chain[: (self.length - dropped) // 2] = chain[dropped + 1 : self.length : 2].copy()
            self.length, self.thinning = (self.length - dropped) // 2, self.thinning * 2
        return iterations // (2 * self.thinning) * 2 * self.thinning

    def add(self, chain: int, iteration: int, state: State) -> None:
        """`iteration` counts from 0 within the planned stretch."""
        draw, phase = divmod(iteration, self.thinning)
        if phase != self.thinning - 1:
            return
        slot = chain, self.length + draw
        latent = np.concatenate([state.point.field, state.point.border])
        self._latent_sum += latent
        self._count += 1
        for name in self._kept:
            self._arrays[name][slot] = latent[self.system.spans[name]]
        values = state.conditional.values
        for name in self._recorded:
            self._arrays[name][slot] = values[name]
        self._arrays["hyperparameters"][slot] = [values[h.name] for h in self.system.model.hyperparameters]
        self._arrays["predictor"][slot] = state.point.eta - self.origin

    def close(self, iterations: int) -> None:
        """Every chain has finished the planned stretch."""
        self.length += iterations // self.thinning
        self.iterations += iterations

    @property
    def arrays(self) -> dict[str, Array]:
        return {name: array[:, : self.length] for name, array in self._arrays.items()}

    @property
    def means(self) -> dict[str, Array]:
        return {name: self._latent_sum[span] / self._count for name, span in self.system.spans.items()}


def _width(span: slice) -> int:
    return span.stop - span.start
