"""The calibration check itself, on a normal mean whose posterior is known."""

from functools import partial

import numpy as np
import pytest

from support.calibration import calibrate, rank, uniformity


def normal_mean(rng, shift=0.0, width=1.0, ignore_data=False):
    truth = rng.normal()
    y = rng.normal(truth)
    draws = rng.normal(size=30) if ignore_data else rng.normal(y / 2 + shift, width * 0.5**0.5, 30)
    return {"mean": (truth, draws), "log likelihood": (-((y - truth) ** 2), -((y - draws) ** 2))}


@pytest.mark.parametrize("fault", [{"shift": 0.3}, {"width": 0.7}, {"width": 1.4}, {"ignore_data": True}])
def test_exact_posterior_passes_and_faults_are_found(fault, monkeypatch):
    monkeypatch.setenv("PROCESSES", "1")
    right, wrong = {"right": normal_mean}, {"wrong": partial(normal_mean, **fault)}
    assert calibrate(right, wrong, 300)
    assert not calibrate(wrong, {}, 300)
    assert not calibrate(right, {"also right": normal_mean}, 300)


def test_ties_leave_ranks_uniform():
    rng = np.random.default_rng(1)
    assert uniformity(np.array([rank(rng, rng.poisson(0.5), rng.poisson(0.5, 50)) for _ in range(1000)])) > 0.01
