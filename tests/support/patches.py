"""Planted classes and presences on lattices."""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.special import expit


def planted_image(side, classes, noise, seed=1, grain=8):
    """Labels in smooth patches of unequal shares, and the labels plus noise."""
    rng = np.random.default_rng(seed)
    smooth = gaussian_filter(rng.standard_normal((side, side)), grain)
    labels = np.searchsorted(np.quantile(smooth, (np.arange(1, classes) / classes) ** 1.3), smooth)
    return labels, labels + noise * rng.standard_normal(labels.shape)


def presences(rng, side, trend, interaction, replicates, sweeps=60):
    """Draws of the symmetric autologistic model on a square with four neighbours, as (replicate, cell)."""
    spins, black = np.zeros((replicates, side + 2, side + 2)), np.indices((side, side)).sum(axis=0) % 2 == 0
    inner = spins[:, 1:-1, 1:-1]
    for turn in range(2 * sweeps):
        around = spins[:, 2:, 1:-1] + spins[:, :-2, 1:-1] + spins[:, 1:-1, 2:] + spins[:, 1:-1, :-2]
        now = black ^ bool(turn % 2)
        chance = expit(trend.reshape(side, side)[now] + interaction * around[:, now])
        inner[:, now] = (rng.random(chance.shape) < chance) - 0.5
    return inner.reshape(replicates, -1) + 0.5
