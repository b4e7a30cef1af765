"""A small made-up map, quick to fit."""

import numpy as np

from .layers import memory_layer, run, squares

_rng = np.random.default_rng(7)
SHAPES = squares(5, 4)
CODES = [f"{number:03d}" for number in range(1, 21)]
EXPECTED = _rng.uniform(20, 60, 20).round(2)
RISKS = np.exp(np.tile(np.linspace(-0.6, 0.6, 5), 4))
CASES = _rng.poisson(EXPECTED * RISKS)
NOISE = _rng.normal(size=20).round(2)


def districts(shapes=SHAPES, **columns):
    return memory_layer(shapes, **{"code": CODES, "cases": CASES, "expected": EXPECTED, **columns})


def changed(values, **at):
    """A list with some rows replaced, as in `changed(CASES, r3=None)`."""
    values = np.asarray(values, dtype=object).tolist()
    for row, value in at.items():
        values[int(row[1:])] = value
    return values


def fit(layer=None, log=None, algorithm="diseasemap", **parameters):
    defaults = {"ID_FIELD": "code", "CASES": "cases", "EXPECTED": "expected", "TARGET_ESS": 50, "MAX_DRAWS": 150}
    return run(algorithm, log, **{**defaults, **parameters}, INPUT=districts() if layer is None else layer)
