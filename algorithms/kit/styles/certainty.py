"""The style that shows a value together with how certain it is."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....sampler.arrays import Array
from .classes import Class, Style, blend

NAME = "Value and certainty"
_LESS_CERTAIN_FROM = 2 / 3
_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_FOG = "#dcdcdc"


class Cut(NamedTuple):
    """An estimate is less certain where the difference of its 95% limits, or their ratio, is above `width`."""

    width: float
    is_ratio: bool

    @property
    def label(self) -> str:
        rule = f"upper limit > {self.width:.10g} × lower" if self.is_ratio else f"interval wider than {self.width:.10g}"
        return f"Less certain:\n{rule}"

    def passed(self, lower: Array, upper: Array) -> Array:
        return upper > (lower * self.width if self.is_ratio else lower + self.width)


def cut_for(style: Style, lower: Array, upper: Array) -> Cut | None:
    """A round width that about a third of the intervals pass. None if there are no intervals.

    Skewed values are cut by the ratio, since their differences would only single out the high ones.

    >>> cut_for(Style(""), np.zeros(7), np.arange(1.0, 8))
    Cut(width=5.0, is_ratio=False)
    """
    known = np.isfinite(lower) & np.isfinite(upper) & (upper > lower)
    lower, upper = lower[known], upper[known]
    if not len(lower):
        return None
    positive = lower > 0
    ratios = upper[positive] / lower[positive]
    is_skewed = positive.all() and np.log(np.log(ratios) + 1e-300).std() < 0.8 * np.log(upper - lower).std()
    if is_skewed or (style.is_ratio and positive.any()):
        return Cut(1 + _rounded(float(np.quantile(ratios, _LESS_CERTAIN_FROM)) - 1), True)
    return Cut(_rounded(float(np.quantile(upper - lower, _LESS_CERTAIN_FROM))), False)


def _rounded(size: float) -> float:
    power = 10.0 ** math.floor(math.log10(max(size, 1e-300)))
    return power * min(_ROUND, key=lambda factor: abs(factor * power - size))


def cell_codes(style: Style, cut: Cut, values: Array, lower: Array, upper: Array) -> Array:
    """Each cell's class in `cell_style`, or NaN."""
    codes = style.positions(values)
    return np.where(np.isfinite(values), codes + (len(style.classes) + 1) * cut.passed(lower, upper), np.nan)


def cell_style(style: Style, cut: Cut) -> Style:
    """A raster cannot be hatched, so its classes come twice. An unused one between them heads the faded ones."""
    faded = [(blend([each.colour, _FOG], 6)[3], each.label) for each in style.classes]
    looks = [*((each.colour, each.label) for each in style.classes), (_FOG, cut.label), *faded]
    return Style(NAME, classes=tuple(Class(code - 0.5, code + 0.5, *look) for code, look in enumerate(looks)))
