"""Round numbers, for class limits and cell sizes."""

import math


def round_step(size: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten.

    >>> round_step(0.23), round_step(830)
    (0.2, 1000.0)
    """
    power = 10.0 ** math.floor(math.log10(size))
    return power * min((1, 2, 5, 10), key=lambda factor: abs(math.log(factor * power / size)))


def decimals_for(step: float) -> int:
    """Those that give a step of this size two figures.

    >>> decimals_for(0.25), decimals_for(830)
    (2, 0)
    """
    return min(max(0, 1 - math.floor(math.log10(step))), 12)
