"""Classes and colours, shared by the layers and the reports' maps. The ramps are ColorBrewer's, viridis and magma."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....sampler.arrays import Array
from ....sampler.diagnostics.influence import LEVEL
from ..rounding import decimals_for, round_step

BLUE_TO_RED = ("#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b")
PURPLE_TO_ORANGE = ("#5e3c99", "#b2abd2", "#f7f7f7", "#fdb863", "#d95f02")
VIRIDIS = ("#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725")
MAGMA = ("#fcfdbf", "#fec287", "#fb8761", "#e55064", "#b5367a", "#812581", "#4f127b", "#1c1044")
MISSING = "#a6a6a6"
INK = "#333333"

_RATIO_LADDERS = (
    (1.01, 1.02, 1.05),
    (1.02, 1.05, 1.1),
    (1.05, 1.1, 1.25),
    (1.1, 1.25, 1.5),
    (1.1, 1.5, 2),
    (1.25, 2, 4),
    (1.5, 4, 10),
)


class Class(NamedTuple):
    """Values above `lower`, up to `upper`. `width` is that of a line, in millimetres."""

    lower: float
    upper: float
    colour: str
    label: str
    width: float = 0.3


@dataclass(frozen=True)
class Style:
    """`title` names the layer. Without a `field`, every feature looks like the first class, if there is one.

    On a raster, a smooth style blends its colours from the lowest limit to the highest.
    """

    title: str
    field: str = ""
    classes: tuple[Class, ...] = ()
    has_missing: bool = False
    is_smooth: bool = False
    extremes: tuple[float, float] = (math.inf, -math.inf)
    span: tuple[str, str] | None = None  # The start and end fields, for the temporal controller.
    is_ratio: bool = False  # Whether values are compared by their ratios.

    def following(self, names: Mapping[str, str]) -> Style:
        return replace(self, field=names.get(self.field, self.field))

    @property
    def decimals(self) -> int:
        """Enough to tell values within the narrowest class apart."""
        widths = [width for each in self.classes if 0 < (width := each.upper - each.lower) < math.inf]
        return decimals_for(1.2 * min(widths, default=1.0))

    def positions(self, values: Array) -> Array:
        """The number of each value's class."""
        return np.searchsorted([each.upper for each in self.classes[:-1]], values)

    def colours(self, values: Array) -> list[str]:
        positions = self.positions(values)
        return [self.classes[k].colour if known else MISSING for k, known in zip(positions, np.isfinite(values))]


class Preview(NamedTuple):
    """A thinned copy of a raster's first band, and its style."""

    values: Array
    style: Style


def ratio_style(title: str, field: str, values: Array, centre: float = 1.0) -> Style:
    """A diverging style, symmetric about `centre` on the log scale."""
    centre = float(f"{centre:.2g}")
    ratios = np.abs(np.log(values[np.isfinite(values) & (values > 0)] / centre))
    usual, furthest = np.exp(np.quantile(ratios, [0.88, 1])) if len(ratios) else (1.0, 1.0)
    ladder = min((steps for steps in _RATIO_LADDERS if steps[-1] >= usual), default=_RATIO_LADDERS[-1])
    above = [*ladder, float(math.ceil(max(furthest, ladder[-1]) + 1))]
    edges = [centre / step for step in reversed(above)] + [centre * step for step in above]
    if (values <= 0).any():
        edges[0] = 0.0
    labels = [f"{edge:.2f}" if centre == 1 else f"{edge:.3g}" for edge in edges]
    return replace(classed(title, field, values, edges, labels, BLUE_TO_RED), is_ratio=True)


def difference_style(title: str, field: str, values: Array, centre: float = 0.0) -> Style:
    """A diverging style, in equal round steps either side of `centre`."""
    distances = np.abs(values[np.isfinite(values)] - centre)
    usual, furthest = np.quantile(distances, [0.96, 1]) if distances.any() else (1.0, 1.0)
    step = round_step((usual or furthest) / 5)
    centre = round(centre / step) * step
    reach = step * (math.ceil(furthest / step) + 6)
    edges = [centre - reach, *(centre + step * k for k in (-5, -3, -1, 1, 3, 5)), centre + reach]
    return classed(title, field, values, edges, [f"{edge:.10g}" for edge in edges], BLUE_TO_RED)


def exceedance_style(title: str, field: str, values: Array) -> Style:
    """The fixed classes of a probability above a threshold."""
    edges = [0, 0.05, 0.2, 0.8, 0.95, 1]
    return classed(title, field, values, edges, [f"{edge:g}" for edge in edges], PURPLE_TO_ORANGE)


def z_style(title: str, field: str, values: Array) -> Style:
    """A style for standardised errors. The outer classes should hold about 1% of them."""
    reach = 4 + float(np.abs(values[np.isfinite(values)]).max(initial=0))
    edges = [-reach, -2.5, -1.5, -0.5, 0.5, 1.5, 2.5, reach]
    return classed(title, field, values, edges, [f"{edge:g}" for edge in edges], BLUE_TO_RED)


def surprise_style(name: str, surprise: Array) -> Style:
    """The first class holds the outliers, at the family-wise level."""
    limit = LEVEL / max(1, int(np.isfinite(surprise).sum()))
    looks = [
        (limit, MAGMA[-2], "Outlier"),
        (0.01, MAGMA[3], "Rare: under 0.01"),
        (0.05, MAGMA[1], "Under 0.05"),
        (1.0, "#f7f7f7", "Usual"),
    ]
    looks = [look for look in looks if look[0] > limit or look[2] == "Outlier"]
    classes = (Class(lower, *look) for lower, look in zip([0.0, *(look[0] for look in looks)], looks))
    return Style(f"Surprise ({name})", "surprise", tuple(classes), not np.isfinite(surprise).all())


def surface_style(title: str, field: str, values: Array, ramp: Sequence[str] = VIRIDIS) -> Style:
    """A style with equal steps over all but the most extreme values."""
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, [0.002, 0.998] if len(known) > 2000 else [0, 1]) if len(known) else (0.0, 1.0)
    step = round_step(max(high - low, 1e-6 * abs(high)) / 7 or 1.0)
    first, last = math.floor(low / step), math.floor(high / step) + 1
    edges = [step * k for k in range(first, max(last, first + 2) + 1)]
    style = classed(title, field, values, edges, [f"{edge:.10g}" for edge in edges], blend(ramp, len(edges) - 1))
    return replace(style, is_smooth=True, extremes=(float(known.min(initial=low)), float(known.max(initial=high))))


def count_style(title: str, field: str, values: Array, ramp: Sequence[str] = VIRIDIS) -> Style:
    """Round limits near the quantiles, since a few cities would squeeze equal steps into one class."""
    positive = values[np.isfinite(values) & (values > 0)]
    inner = sorted({round_step(x) for x in np.quantile(positive, np.linspace(0.04, 0.96, 8))}) if len(positive) else []
    if len(inner) < 3:
        return surface_style(title, field, values, ramp)
    edges = [0, *inner, 2 * max(positive.max(), inner[-1])]
    style = classed(title, field, values, edges, [f"{edge:,.10g}" for edge in edges], blend(ramp, len(inner) + 1))
    return replace(style, is_ratio=True)


def uncertainty_style(title: str, field: str, values: Array) -> Style:
    return surface_style(title, field, values, MAGMA)


def blend(ramp: Sequence[str], count: int) -> list[str]:
    """So many colours, evenly spaced along a ramp."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]).T
    mixed = [np.interp(np.linspace(0, len(ramp) - 1, count), range(len(ramp)), channel) for channel in channels]
    return ["#" + bytes(colour).hex() for colour in np.round(mixed).astype(int).T.tolist()]


def edge_style(title: str, weights: Array) -> Style:
    """Thin dark lines, which grow with the weight where weights differ."""
    edges = np.unique(np.quantile(weights, [0, 0.25, 0.5, 0.75, 1])).tolist() if len(weights) else []
    if len(edges) < 3:
        return Style(title, classes=(Class(0, math.inf, INK, "Neighbours"),))
    spans = enumerate(zip(edges, edges[1:]))
    classes = [Class(low, high, INK, f"{low:.3g} – {high:.3g}", 0.12 + 0.25 * k) for k, (low, high) in spans]
    # Lines that the user adds later may have any weight, or none.
    classes[0], classes[-1] = classes[0]._replace(lower=0.0), classes[-1]._replace(upper=1e6 * edges[-1])
    return Style(title, "weight", tuple(classes), has_missing=True)


def classed(
    title: str, field: str, values: Array, edges: Sequence[float], marks: Sequence[str], colours: Sequence[str]
) -> Style:
    """A style with the given class limits, their labels and colours."""
    inner = [f"{low} – {high}" for low, high in zip(marks[1:-2], marks[2:-1])]
    labels = [f"≤ {marks[1]}", *inner, f"> {marks[-2]}"]
    limits = [float(edge) for edge in edges]
    classes = map(Class, limits, limits[1:], colours, labels)
    return Style(title, field, tuple(classes), not np.isfinite(values).all())
