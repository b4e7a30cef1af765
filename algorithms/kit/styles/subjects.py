"""What a result layer holds, for its map tips and styles, the explorer and the print layout."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ....sampler.arrays import Array
from ..rounding import decimals_for
from .certainty import Cut, cut_for
from .classes import Class, Style

BANDS = ("value", "lower", "upper", "probability", "class")
"""What a surface's companion file holds, each with a band per frame."""
RUN_ITEM = "GEOPOSTERIOR_RUN"
"""In that file's metadata: the run that wrote it."""


@dataclass(frozen=True)
class Subject:
    """An estimate with its limits. The texts name fields, and an empty one means that there is none."""

    value: Style
    lower: str = ""
    upper: str = ""
    exceedance: Style | None = None
    threshold: float | None = None
    quantity: str = ""  # No field, but the words in "P(... > threshold)".
    raw: str = ""
    raw_per: float = 1.0
    counts: Sequence[str] = ()
    draws_per: float = 0.0  # What turns the draws file's risks into the values; 0 if it has none of them.
    outcome: str = ""  # Which of a draws file's outcomes.
    cut: Cut | None = None
    decimals: int = 2
    shows: str = ""  # The field that this layer is styled by.
    key: str = ""  # Holds the ids of INPUT.
    label: str = ""  # Names a feature.
    frame: str = ""  # Parts the layer into several maps, such as periods,
    frames: Sequence[str] = ()  # whose labels these are.
    forecasts: int = 0  # So many of the last frames lie after the data.
    where: str = ""  # An expression for the one frame that is drawn, unless the temporal controller picks it.
    surface: str = ""  # The path of the file with the values, if that is a raster.

    @classmethod
    def of(cls, value: Style, columns: Mapping[str, Array], **more: Any) -> Subject:
        """Limits that are not given are the columns named like the value's, with _lo and _hi."""
        stem = value.field.removesuffix("_mean").removesuffix("_med")
        subject = cls(value, **{"lower": f"{stem}_lo", "upper": f"{stem}_hi", **more})
        if subject.lower not in columns or subject.upper not in columns:
            return replace(subject, lower="", upper="", decimals=value.decimals)
        lower, upper = columns[subject.lower], columns[subject.upper]
        widths = (upper - lower)[np.isfinite(lower) & np.isfinite(upper) & (upper > lower)]
        decimals = decimals_for(float(np.median(widths)) / 2) if len(widths) else value.decimals
        return replace(subject, cut=cut_for(value, lower, upper), decimals=decimals)

    def following(self, names: Mapping[str, str]) -> Subject:
        """With the names that the columns got."""
        return replace(
            self,
            value=self.value.following(names),
            exceedance=self.exceedance and self.exceedance.following(names),
            **{role: names.get(getattr(self, role), "") for role in ("lower", "upper", "raw")},  # type: ignore[arg-type]
        )

    def above(self, threshold: float) -> str:
        return f"P({self.quantity} > {threshold:.10g})"

    def caption(self, frame: int) -> str:
        return self.frames[frame] + " (forecast)" * (frame >= len(self.frames) - self.forecasts)

    def plain(self, title: str) -> str:
        """Without the first frame, after which a raster of several is named."""
        return title.removesuffix(f", {self.frames[0]}") if self.frames else title

    def band(self, part: str, frame: int = 0) -> int:
        """In the companion file, from 1."""
        return BANDS.index(part) * max(1, len(self.frames)) + frame + 1

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> Subject | None:
        """From a record. None if that has none, or the user's edits have broken it."""
        try:
            styles = {name: _style(each) for name, each in stored.items() if isinstance(each, dict)}
            return cls(**{**stored, **styles, "cut": stored["cut"] and Cut(*stored["cut"])})
        except (KeyError, TypeError):
            return None


def _style(stored: Mapping[str, Any]) -> Style:
    return Style(**{**stored, "classes": tuple(Class(*each) for each in stored["classes"])})


def companion_of(surface: Path) -> Path:
    """The file beside a surface that has its limits too. The surface itself keeps to one band per map."""
    return surface.with_suffix(".certainty.tif")
