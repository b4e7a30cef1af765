import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoposterior.sampler.inference.moves import kicks


@given(st.integers(1, 72), st.floats(0.9, 1.1), st.floats(0, 2 * np.pi))
def test_kicks_integrate_the_swings_of_a_cubic_and_read_the_same_backwards(steps, stretch, phase):
    turn = stretch * np.pi / 2
    strengths, times = kicks(turn / steps, steps), np.linspace(0, turn, steps + 1)
    assert strengths == strengths[::-1]
    for swings in (1, 3) if steps > 1 else (1,):
        integral = (np.sin(swings * turn + phase) - np.sin(phase)) / swings
        assert np.dot(strengths, np.cos(swings * times + phase)) == pytest.approx(integral, abs=1e-10)
