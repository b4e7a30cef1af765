"""Runs one chain for a stretch under fixed tuning."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .conditional import Conditional
from .moves import State, hamiltonian_move, independence_move, walk_move
from .proposal import Proposal
from .sites import Sites
from .system import System


@dataclass(frozen=True, eq=False)
class Tuning:
    """`steps` counts the leaps of a Hamiltonian move. A `walk` of 0 means no random-walk moves."""

    sites: Sites
    proposal: Proposal | None
    steps: int
    walk: float


@dataclass
class Chain:
    """All that a chain carries from one stretch to the next."""

    rng: np.random.Generator
    theta: Array
    z: Array


class Iteration(NamedTuple):
    """`visits` has, for each move of the hyperparameters, the old ones, the new ones and the chance to accept."""

    state: State
    visits: list[tuple[Array, Array, float]]
    field_acceptance: float


def advance(system: System, tuning: Tuning, chain: Chain, iterations: int) -> Iterator[Iteration]:
    rng = chain.rng
    conditional = Conditional(system, tuning.sites, chain.theta)
    state = State(conditional, conditional.point(chain.z))
    for _ in range(iterations):
        visits = []
        if tuning.proposal is not None:
            old = state.conditional.theta
            state, proposed, chance = independence_move(rng, state, tuning.proposal)
            visits.append((old, proposed, chance))
            if tuning.walk:
                old = state.conditional.theta
                state, proposed, chance = walk_move(rng, state, tuning.walk * tuning.proposal.root)
                visits.append((old, proposed, chance))
        state, field_acceptance = hamiltonian_move(rng, state, tuning.steps)
        chain.theta, chain.z = state.conditional.theta, state.point.z
        yield Iteration(state, visits, field_acceptance)
