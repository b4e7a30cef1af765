"""The user's response: checked, and turned into a likelihood."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import InputError, refuse_rows
from .families import Binomial, Family, Gaussian, NegativeBinomial, Poisson, Probit
from .likelihood import Likelihood
from .priors import Priors


@dataclass(frozen=True, eq=False)
class Outcome:
    """`family` is poisson, binomial, probit, negative_binomial or gaussian. NaN marks a missing value.

    `size` holds expected counts, exposures or trials, and is 1 by default. The names and ids serve in messages.
    """

    values: Array
    size: Array | None = None
    family: str = "poisson"
    suppressed_below: int = 0
    ids: Sequence[object] | None = None
    name: str = "cases"
    size_name: str = "expected"

    @property
    def is_gaussian(self) -> bool:
        return self.family == "gaussian"

    @property
    def is_proportion(self) -> bool:
        return self.family in ("binomial", "probit")

    @property
    def y(self) -> Array:
        values = np.asarray(self.values, dtype=float)
        return values if self.is_gaussian else np.round(values)

    @property
    def sizes(self) -> Array:
        if self.size is None or self.is_gaussian:
            return np.ones(len(self.values))
        sizes = np.asarray(self.size, dtype=float)
        return np.round(sizes) if self.is_proportion else sizes

    @property
    def raw(self) -> Array:
        """The unsmoothed ratio, proportion or value."""
        return self.y / np.where(self.sizes > 0, self.sizes, np.nan)

    @property
    def pooled(self) -> float:
        known = np.isfinite(self.raw)
        return float(self.y[known].sum() / self.sizes[known].sum())

    def check(self) -> None:
        """Refuse values that the family cannot have produced."""
        values, field = np.asarray(self.values, dtype=float), f'Field "{self.name}"'
        refuse_rows(np.isinf(values), self.ids, f"{field} is infinite", "Correct the values, or set them to NULL.")
        if self.is_gaussian and self.suppressed_below:
            raise InputError("Only counts can be suppressed. Clear the suppression limit, or choose a count family.")
        if not self.is_gaussian:
            self._check_counts(values, field)
        if not np.isfinite(self.raw).any():
            raise InputError(f"{field} has no value to learn from: every row is NULL or has an expected count of 0.")

    def _check_counts(self, values: Array, field: str) -> None:
        size, size_field, ids = self.sizes, f'Field "{self.size_name}"', self.ids
        refuse_rows(values < 0, ids, f"{field} is negative", "If that is a code for a missing count, set it to NULL.")
        whole = "Counts are whole numbers. For rates or measurements, choose the Gaussian family."
        refuse_rows(np.abs(values - self.y) > 1e-6, ids, f"{field} is fractional", whole)
        refuse_rows((size < 0) | np.isinf(size), ids, f"{size_field} is negative or infinite", "Correct the values.")
        needed = np.isfinite(values) | (self.suppressed_below > 0)
        refuse_rows(np.isnan(size) & needed, ids, f"{size_field} is NULL", "Fill it in, or leave those rows out.")
        remedy = f'Correct it, or set "{self.name}" to NULL there.'
        refuse_rows((size == 0) & (values > 0), ids, f"{size_field} is 0 although there are cases", remedy)
        if self.is_proportion:
            trials = "Binomial data need the number of trials. For expected counts, choose the Poisson family."
            if self.size is not None:
                refuse_rows(np.abs(size - self.size) > 1e-6, ids, f"{size_field} is fractional", trials)
            refuse_rows(self.y > size, ids, f"{field} is above the number of trials", trials)

    def likelihood(self, priors: Priors, noise: str = "sd_noise") -> tuple[Likelihood, Priors]:
        """The likelihood, and the priors with their defaults set to the scale of the response."""
        self.check()
        self._refuse_degenerate(priors)
        centre = 0.0
        if self.is_gaussian:
            priors = replace(priors, spread=float(np.nanstd(self.y, ddof=1)))
            centre = self.pooled if priors.intercept_sd in (None, math.inf) else 0.0
        return Likelihood(self._family(priors, noise), self.y, self.sizes, self.suppressed_below, centre), priors

    def _refuse_degenerate(self, priors: Priors) -> None:
        known = self.raw[np.isfinite(self.raw)]
        if self.is_gaussian and known.min() == known.max():
            raise InputError(f'Field "{self.name}" is constant, so there is no variation to model.')
        if self.is_gaussian or priors.intercept_sd not in (None, math.inf):
            return
        unbounded = "so the data put no bound on the overall risk. Pool more years or outcomes"
        if known.max() == 0:
            raise InputError(f'All counts in "{self.name}" are zero, {unbounded}, or narrow the intercept\'s prior.')
        if self.is_proportion and known.min() == 1:
            raise InputError(f'Every trial in "{self.name}" is a case, {unbounded}, or check the field of trials.')

    def _family(self, priors: Priors, noise: str) -> Family:
        if self.is_gaussian:
            return Gaussian(priors.sd(noise))
        if self.family == "negative_binomial":
            return NegativeBinomial(priors.sd("sd_dispersion"))
        plain = {"poisson": Poisson(), "binomial": Binomial(), "probit": Probit()}
        if self.family not in plain:
            raise InputError(f'"{self.family}" is not a family.')
        return plain[self.family]
