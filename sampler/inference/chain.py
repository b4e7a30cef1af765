"""Runs one chain for a stretch under fixed tuning."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.terms import Hidden
from .conditional import Conditional
from .moves import State, hamiltonian_move, independence_move, learning_move, walk_move
from .proposal import Proposal
from .sites import Sites
from .system import System


@dataclass(frozen=True, eq=False)
class Tuning:
    """`steps` counts the leaps of a Hamiltonian move. `walk` is the share of iterations with a random-walk move."""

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
    hidden: Hidden


class Iteration(NamedTuple):
    """`visits` has, for each move of the hyperparameters, the old ones, the new ones and the chance to accept."""

    state: State
    visits: list[tuple[Array, Array, float]]
    field_acceptance: float


def advance(system: System, tuning: Tuning, chain: Chain, iterations: int) -> Iterator[Iteration]:
    rng = chain.rng
    conditional = Conditional(system, tuning.sites, chain.theta, chain.hidden)
    state = State(conditional, conditional.point(chain.z))
    for _ in range(iterations):
        visits = []
        if system.model.learner:
            state = learning_move(rng, state, system.model.learner)
        if tuning.proposal is not None:
            old = state.conditional.theta
            state, proposed, chance = independence_move(rng, state, tuning.proposal)
            visits.append((old, proposed, chance))
            if rng.random() < tuning.walk:
                old = state.conditional.theta
                state, proposed, chance = walk_move(rng, state, 2 / len(old) ** 0.5 * tuning.proposal.root)
                visits.append((old, proposed, chance))
        state, field_acceptance = hamiltonian_move(rng, state, tuning.steps)
        chain.theta, chain.z, chain.hidden = state.conditional.theta, state.point.z, state.conditional.hidden
        yield Iteration(state, visits, field_acceptance)
