from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from geoposterior.sampler.inference.conditional import Conditional
from geoposterior.sampler.inference.mcmc import Sampling
from geoposterior.sampler.inference.sites import Sites
from geoposterior.sampler.inference.system import System
from geoposterior.sampler.temporal import apcterms
from geoposterior.sampler.temporal.apc import fit_apc
from geoposterior.sampler.temporal.apcterms import Structure, Terms
from geoposterior.sampler.temporal.identified import detrended, slope
from geoposterior.sampler.temporal.lexis import Exposure, Lexis
from geoposterior.sampler.temporal.projection import LEVELS, Paths, coverage
from support.cohorts import AGES, AHEAD, PERIODS, PRIORS, RING, WIDTH, scaled_root, simulate

BRIEF = Sampling(chains=1, target_ess=20, max_draws=20)
SPATIAL = Structure(graph=RING, model="icar", interaction="IV")
SALES = Exposure("sales", "cohort", 2 + np.sin(np.arange(30)), lag=1, first=-1)


def table(structure):
    return simulate(np.random.default_rng(1), structure)[0].without_last(AHEAD)


@pytest.mark.parametrize(
    "structure",
    [
        Structure(),
        replace(SPATIAL, interaction=""),
        SPATIAL,
        replace(SPATIAL, spectral=True),
        replace(SPATIAL, crossed="cohort", exposure=SALES),
        replace(SPATIAL, interaction="II", period=1, iid=("cohort",)),
    ],
)
def test_draws_and_forecasts_meet_their_constraints_and_add_up(structure):
    fit = fit_apc(table(structure), structure, priors=PRIORS, sampling=BRIEF)
    draws = fit.posterior.draws
    paths = Paths(fit.terms, draws, AHEAD, np.random.default_rng(1))
    orders = structure.orders | {"interaction": structure.interaction_order}
    for name in orders.keys() & paths.series.keys():
        length = fit.lexis.lengths[structure.crossed if name == "interaction" else name]
        null = np.vander(np.linspace(-1, 1, length), orders[name])
        assert np.abs(null.T @ paths.series[name][:, :length]).max() < 1e-8
    if structure.interaction == "IV":
        assert max(np.abs(paths.series[name].sum(axis=2)).max() for name in ("interaction", "area_line")) < 1e-8
    for age, period in ((0, 0), (3, 4), (AGES - 1, PERIODS - 1)):
        assert paths.shared(age, period) == pytest.approx(paths.predictor(age, period), abs=1e-5)


@pytest.mark.parametrize("crossed", ["period", "cohort"])
@pytest.mark.parametrize("interaction", ["II", "IV"])
def test_the_fast_forms_are_the_same_model(crossed, interaction, monkeypatch):
    structure = replace(SPATIAL, model="bym2", interaction=interaction, crossed=crossed)
    lexis = table(structure)

    def evidence_and_mean(spectral):
        model = Terms(lexis, replace(structure, spectral=spectral), PRIORS).latent
        system, sites = System(model), Sites.around(model.likelihood, [np.zeros(len(model.likelihood.y))], {})
        first, second = (Conditional(system, sites, model.start() + shift) for shift in (0, 0.4))
        return [second.log_marginal - first.log_marginal, *first.locate(np.zeros(system.dimension))[2]]

    fast = evidence_and_mean(True)
    monkeypatch.setattr(Terms, "_in_border", lambda _, term: term)
    monkeypatch.setattr(apcterms, "_definite", lambda term: term)
    assert fast == pytest.approx(evidence_and_mean(False), abs=1e-4)


def test_a_forecast_step_has_the_variance_of_the_scaled_walk():
    fit = fit_apc(table(Structure()), priors=PRIORS, sampling=Sampling(inference="laplace"))
    draws, differences = fit.posterior.draws, np.diff(np.eye(PERIODS), 2, axis=0)
    path = Paths(fit.terms, draws, AHEAD, np.random.default_rng(1)).series["period"][..., 0]
    steps = np.diff(path, 2)[:, -AHEAD:] / draws.values["sd_period"].reshape(-1, 1)
    assert steps.std() == pytest.approx(scaled_root(differences.T @ differences)[1], rel=0.03)


@pytest.mark.parametrize("orders", [(2, 2, 2), (1, 1, 1), (2, 0, 2), (1, 2, 2), (2, 2, 0)])
def test_the_drift_is_found_whichever_effect_carries_it(orders):
    _, age, period = np.indices((1, AGES, PERIODS))
    cases = np.round(1e6 * np.exp(0.03 * period + 0.2 * age - 0.05 * (age - 2) ** 2))
    fit = fit_apc(Lexis(cases, np.full(cases.shape, 1e9), WIDTH), Structure(*orders), sampling=BRIEF)
    found = {name: values.mean(axis=(0, 1)) for name, values in fit.posterior.draws.derived.items()}
    assert (found["drift"], found["age_trend"]) == pytest.approx((0.03, 0.2), abs=1e-3)
    assert found["age_second_differences"] == pytest.approx(-0.1, abs=0.01)
    vectors = sum(np.size(values) for values in found.values() if np.ndim(values))
    assert len(fit.posterior.convergence.risks.ess) == cases.size + vectors


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.floats(-5, 5), min_size=3, max_size=20), st.floats(-5, 5), st.floats(-5, 5))
def test_a_line_changes_the_slope_and_not_the_shape(values, level, rise):
    series = np.array(values)
    tilted = series + level + rise * np.arange(len(series))
    assert detrended(tilted) == pytest.approx(detrended(series), abs=1e-9)
    assert slope(tilted) == pytest.approx(np.polyfit(np.arange(len(series)), series, 1)[0] + rise, abs=1e-9)


def test_coverage_allows_for_whole_counts():
    counts = np.random.default_rng(1).poisson(1.5, 100_000)
    found = coverage(stats.poisson.cdf(counts - 1, 1.5), stats.poisson.cdf(counts, 1.5))
    limits = [stats.poisson.interval(level, 1.5) for level in LEVELS]
    assert found.plain == pytest.approx([((low <= counts) & (counts <= high)).mean() for low, high in limits])
    assert found.exact == pytest.approx(LEVELS, abs=0.005)
