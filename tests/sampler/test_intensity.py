import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from shapely.geometry import box

from geoposterior.sampler.points import intensity
from geoposterior.sampler.points.casecontrol import choose_risk_bandwidth, risk_surface
from geoposterior.sampler.points.pixels import Pixels
from geoposterior.sampler.points.window import Pattern
from support.data import reference
from support.processes import AWKWARD, SQUARE, real_pattern


@pytest.mark.parametrize("name", ["swedishpines", "redwood", "japanesepines", "chorley"])
def test_intensity_equals_the_reference(name):
    pattern, case = real_pattern(name), reference("point_patterns")[name]["intensity"]
    at, sigma = np.column_stack([case["x"], case["y"]]), case["sigma"]
    np.testing.assert_allclose(intensity.edge_mass(pattern.window, at, sigma), case["edge_mass"], rtol=1e-6)
    np.testing.assert_allclose(intensity.intensity_at(pattern, at, sigma), case["intensity"], rtol=1e-6)
    pixels = Pixels.about(pattern.window, 40_000)
    surface = intensity.intensity_surface(pattern, pixels, sigma).ravel()
    cells = np.flatnonzero(np.isfinite(surface))[::97]
    exact = intensity.intensity_at(pattern, pixels.centres(cells), sigma)
    np.testing.assert_allclose(surface[cells], exact, rtol=0.01, atol=1e-4 * exact.max())


def test_edge_mass_on_the_boundary():
    assert intensity.edge_mass(SQUARE, np.array([[0, 0], [0.5, 1], [0.5, 0.5]]), 0.01) == pytest.approx([0.25, 0.5, 1])


@given(st.floats(0.08, 0.7), st.floats(0, 1), st.floats(0, 1))
def test_cover_equals_the_clipped_area(cell, x, y):
    pixels = Pixels.over(AWKWARD, cell, (x, y))
    cells = (box(*(centre - cell / 2), *(centre + cell / 2)) for centre in pixels.centres(np.arange(pixels.size)))
    shares = [AWKWARD.shape.intersection(each).area / cell**2 for each in cells]
    np.testing.assert_allclose(pixels.cover(AWKWARD).ravel(), shares, atol=1e-8)


@given(st.integers(0, 1000), st.floats(-6, 1))
def test_the_surface_keeps_its_mass_and_is_never_negative(seed, power):
    xy = np.vstack([AWKWARD.uniform(np.random.default_rng(seed), 30), [[0, 0], [1.4, 0.7]]])
    pixels = Pixels.about(AWKWARD, 400)
    correction = "uniform" if 10**power < pixels.cell else "diggle"
    surface = intensity.intensity_surface(Pattern(xy, AWKWARD), pixels, 10**power, correction)
    assert np.nanmin(surface) >= 0
    assert np.nansum(surface) * pixels.cell**2 == pytest.approx(32)


@pytest.mark.parametrize(("count", "tolerance"), [(200, 1e-9), (6000, 0.01)])
def test_leave_one_out_equals_direct_sums(count, tolerance):
    pattern = Pattern(AWKWARD.uniform(np.random.default_rng(1), count), AWKWARD)
    own = 1 / (2 * np.pi * 0.06**2) / intensity.edge_mass(AWKWARD, pattern.xy[:200], 0.06)
    direct = intensity.intensity_at(pattern, pattern.xy[:200], 0.06) - own
    np.testing.assert_allclose(intensity.leave_one_out(pattern, 0.06)[:200], direct, rtol=tolerance)


def test_the_bandwidth_maximises_the_direct_criterion_and_ignores_twins():
    rng = np.random.default_rng(2)
    xy = np.vstack([rng.normal(0.4, 0.07, (80, 2)), rng.random((40, 2))])
    pattern, pixels = Pattern(xy, SQUARE), Pixels.about(SQUARE, 1600)
    centres, tried = pixels.centres(np.arange(pixels.size)), np.geomspace(0.03, 0.15, 40)
    scores = [
        np.log(intensity.leave_one_out(pattern, each)).sum() - intensity.intensity_at(pattern, centres, each).mean()
        for each in tried
    ]
    assert intensity.choose_bandwidth(pattern).best == pytest.approx(tried[np.argmax(scores)], rel=0.04)
    doubled = Pattern(np.vstack([xy, xy]), SQUARE)
    assert intensity.choose_bandwidth(doubled).best == pytest.approx(tried[np.argmax(scores)], rel=0.04)


def test_the_risk_ratio_equals_direct_sums_and_finds_a_planted_excess():
    rng, pixels = np.random.default_rng(3), Pixels.about(SQUARE, 6400)
    xy = rng.random((800, 2))
    is_case = rng.random(800) < np.where(np.hypot(*(xy - 0.3).T) < 0.15, 0.8, 0.15)
    risk = risk_surface(Pattern(xy, SQUARE), is_case, pixels, 0.08, 99)
    kernels = np.exp(-0.5 * (cdist(pixels.centres(np.arange(0, 6400, 37)), xy) / 0.08) ** 2)
    direct = kernels[:, is_case].mean(axis=1) / kernels[:, ~is_case].mean(axis=1)
    np.testing.assert_allclose(risk.ratio.ravel()[::37], direct, rtol=0.02)
    assert risk.p_value == 0.01
    assert risk.p_high.ravel()[pixels.holding(np.array([[0.3, 0.3]]))] < 0.025
    assert 0.04 < choose_risk_bandwidth(Pattern(xy, SQUARE), is_case).best < 0.15
