"""Runs chains for a stretch under fixed tuning."""

from __future__ import annotations

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, Callable, NamedTuple

import numpy as np

from ..arrays import Array
from ..execution.executor import Tick, current
from ..model.terms import Hidden
from ..progress import Progress
from .conditional import Conditional
from .moves import State, hamiltonian_move, independence_move, learning_move, walk_move
from .proposal import Proposal
from .sites import Sites
from .system import System

_WORK_PER_PIECE, _SHORTEST_PIECE = 6e5, 24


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


Observer = Callable[[System, Iterator[Iteration]], Any]
"""Makes of a piece's iterations what the caller needs. It is sent to workers, so it cannot be a closure."""


def run_chains(
    system: System,
    tuning: Tuning,
    chains: list[Chain],
    length: int,
    observe: Observer,
    progress: Progress,
    stage: str,
    unit: int = 1,
) -> Iterator[tuple[int, int, Any]]:
    """Advances the chains in place, in pieces that are multiples of `unit`.

    Yields the number of the chain, the offset of the piece, and what was observed in it.
    Where the pieces end follows from the model alone, so the executor cannot change even the rounding of a sum.
    """
    learner = system.model.learner
    work = (system.dimension + system.rows + len(system.pattern.rows) / 3) * (learner.slowness if learner else 1)
    pieces = max(1, round(length / max(_SHORTEST_PIECE, _WORK_PER_PIECE / work)))
    step, done = -(-length // (pieces * unit)) * unit, 0
    for start in range(0, length, max(1, step)):
        tasks = [(tuning, chain, min(step, length - start), observe) for chain in chains]
        answers = current().map(_piece, system, tasks, lambda: progress(done / (length * len(chains)), stage))  # noqa: B023
        for number, (chains[number], observed) in enumerate(answers):
            done += tasks[0][2]
            yield number, start, observed


def _piece(system: System, task: tuple[Tuning, Chain, int, Observer], tick: Tick) -> tuple[Chain, Any]:
    tuning, chain, length, observe = task
    chain = replace(chain, rng=deepcopy(chain.rng))

    def iterations() -> Iterator[Iteration]:
        for iteration in advance(system, tuning, chain, length):
            tick()
            yield iteration

    return chain, observe(system, iterations())
