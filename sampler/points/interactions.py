"""How two points of a Gibbs process repel each other: a factor from 0 to 1 on the density, by their distance."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Union

import numpy as np

from ..arrays import Array
from ..errors import InputError

_WEAKEST_POTENTIAL = 0.01


@dataclass(frozen=True)
class Steps:
    """`gammas[k]` up to `radii[k]`. One step is the Strauss process, and with a factor of 0 the hard core.

    >>> Steps((1, 2), (0, 0.5)).factor(np.array([1, 1.5, 3])).tolist()
    [0.0, 0.5, 1.0]
    """

    radii: tuple[float, ...]
    gammas: tuple[float, ...]

    def __post_init__(self) -> None:
        if not self.radii or not (np.diff([0, *self.radii]) > 0).all() or not math.isfinite(self.radii[-1]):
            raise InputError("The interaction distances must be above 0, and increase.")
        if len(self.gammas) != len(self.radii):
            raise InputError(f"There are {len(self.radii)} distances and {len(self.gammas)} factors. Give one each.")
        if not all(0 <= gamma <= 1 for gamma in self.gammas):
            raise InputError("Interaction factors lie from 0 to 1. For attraction, choose a cluster model.")

    @property
    def reach(self) -> float:
        """Last steps that do nothing do not count."""
        return max((radius for radius, gamma in zip(self.radii, self.gammas) if gamma < 1), default=self.radii[-1])

    def factor(self, distances: Array) -> Array:
        return np.array([*self.gammas, 1.0])[np.searchsorted(self.radii, distances)]

    def statistics(self, distances: Array) -> Array:
        """A column per parameter, such that the log factor is linear in them."""
        return (np.searchsorted(self.radii, distances)[:, None] == np.arange(len(self.radii))).astype(float)


@dataclass(frozen=True)
class SoftCore:
    """`exp(-(sigma / d)^(2 / index))` (Ogata and Tanemura 1984), taken as 1 where it is above 0.99."""

    sigma: float
    index: float = 0.5

    def __post_init__(self) -> None:
        if not 0 < self.index < 1:
            raise InputError("The softness must lie between 0 and 1, and be neither.")

    @property
    def reach(self) -> float:
        return self.sigma * _WEAKEST_POTENTIAL ** (-self.index / 2)

    def factor(self, distances: Array) -> Array:
        return np.exp(self.statistics(distances)[:, 0])

    def statistics(self, distances: Array) -> Array:
        nearest = self.sigma * 1e6 ** (-self.index / 2)
        potential = (self.sigma / np.maximum(distances, nearest)) ** (2 / self.index)
        return np.where(distances <= self.reach, -potential, 0)[:, None]


Interaction = Union[Steps, SoftCore]


def excluded_area(interaction: Interaction, radii: Array) -> Array:
    """The integral of 1 minus the factor, over a disc of each radius."""
    edges = np.linspace(0, interaction.reach, 2001)
    rings = (1 - interaction.factor((edges[1:] + edges[:-1]) / 2)) * np.pi * np.diff(edges**2)
    return np.interp(radii**2, edges**2, np.cumsum([0, *rings]))
