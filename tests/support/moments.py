"""Posterior moments against a reference, within its tolerances. Needs no QGIS."""

import numpy as np


def assert_close(mean, sd, wanted, sd_tolerance, what):
    shift = np.abs((np.asarray(mean) - wanted["mean"]) / wanted["sd"]).max()
    stretch = np.abs(np.asarray(sd) / wanted["sd"] - 1).max()
    assert shift < 0.15, f"{what}: a mean is {shift:.2f} sd off"
    assert stretch < sd_tolerance, f"{what}: an sd is {stretch:.0%} off"
