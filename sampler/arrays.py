"""Array types, and the few array helpers that several packages share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

BLOCK_ENTRIES = 250_000


def blocks(count: int, entries_each: int, budget: int = BLOCK_ENTRIES) -> Iterator[slice]:
    """Slices of `count` items, small enough that the work on each stays in cache."""
    step = max(1, budget // max(1, entries_each))
    for start in range(0, count, step):
        yield slice(start, min(count, start + step))


def ranges(starts: Array, lengths: Array) -> Array:
    """The ranges `start, ..., start + length - 1`, one after the other.

    >>> ranges(np.array([5, 0]), np.array([2, 3])).tolist()
    [5, 6, 0, 1, 2]
    """
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
