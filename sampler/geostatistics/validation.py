"""How well a model predicts points that it has not seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """For some `rows` of a survey, on the data's scale. The standardised errors `z` are on the model's scale.

    A point that alone determines a coefficient of the trend cannot be left out, and has NaN.
    """

    rows: Array
    observed: Array
    mean: Array
    sd: Array
    z: Array

    @property
    def errors(self) -> Array:
        return self.observed - self.mean

    @property
    def bias(self) -> float:
        return float(np.nanmean(self.errors))

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.nanmean(self.errors**2)))

    @property
    def mean_squared_z(self) -> float:
        return float(np.nanmean(self.z**2))

    def coverage(self, level: float = 0.95) -> float:
        return float((np.abs(self.z[np.isfinite(self.z)]) <= ndtri(0.5 + level / 2)).mean())
