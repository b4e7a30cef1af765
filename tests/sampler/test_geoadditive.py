"""Geoadditive effects, against dense algebra."""

import numpy as np
import pytest
from scipy import interpolate, linalg, special

from geoposterior.sampler.errors import InputError
from geoposterior.sampler.graphs.graph import Graph
from geoposterior.sampler.inference.mcmc import Sampling
from geoposterior.sampler.model.fixed import Covariate
from geoposterior.sampler.model.lattice import NEIGHBOURHOODS
from geoposterior.sampler.model.outcome import Outcome
from geoposterior.sampler.model.priors import Priors
from geoposterior.sampler.regression.effects import RandomEffect, Rows, Smooth, Surface
from geoposterior.sampler.regression.geoadditive import fit_geoadditive
from geoposterior.sampler.regression.spatial import Lattice, LatticeEffect, RadialBasis, RegionField, Unstructured
from support.lattices import centres, grid_graph, lattice_precision, walk_precision

REML = Sampling(inference="reml", target_ess=800)
SHAPE = (5, 4)
LATTICE = Lattice(0, 0, 1, 1, SHAPE)


def joined(blocks):
    """Shaped (draw, row)."""
    return np.concatenate([block.reshape(-1, block.shape[-1]) for block in blocks], axis=1)


def sample_rows(rng, count=300):
    cells = np.arange(count) % np.prod(SHAPE)
    columns = {"x": rng.uniform(0, 1, count), "z": rng.normal(1, 2, count)}
    return Rows(
        count, columns | {"group": rng.choice(list("abcdef"), count).astype(object)}, cells, centres(SHAPE)[cells]
    )


def fit_with_known_variances(y, rows, build, covariates=(), **sds):
    """The posterior is then Gaussian, and mirrored draws have its exact mean."""
    priors = Priors("gamma", intercept_sd=np.inf, coefficient_sd=np.inf, fixed={"sd_noise": 0.5, **sds})
    return fit_geoadditive(Outcome(y, family="gaussian"), rows, build(priors), covariates, priors, REML)


def penalised_fit(y, designs, penalties):
    """The mean and the covariance of all coefficients, for a noise sd of 0.5."""
    design = np.hstack(designs)
    covariance = np.linalg.pinv(design.T @ design / 0.25 + linalg.block_diag(*penalties), 1e-11, hermitian=True)
    return covariance @ design.T @ y / 0.25, covariance


def b_splines(x, at, inner):
    knots = x.min() + np.ptp(x) / (inner + 1) * np.arange(-3, inner + 5)
    return np.column_stack([interpolate.splev(at, (knots, unit, 3)) for unit in np.eye(inner + 4)])


@pytest.mark.parametrize("by", [None, "sign"])
def test_diagonals_are_refused_when_a_column_of_cells_is_separated(by):
    rng = np.random.default_rng(1)
    rows, y = sample_rows(rng), rng.binomial(1, 0.5, 300)
    first = rows.xy[:, 0] < 1
    rows.columns["sign"] = rng.choice([-1.0, 1.0], 300)
    y[first] = rows.columns["sign"][first] > 0 if by else 0
    with pytest.raises(InputError, match="null space open"):
        fit_geoadditive(
            Outcome(y, family="binomial"), rows, [LatticeEffect(LATTICE, "diagonals", rows, Priors(), by=by)]
        )


@pytest.mark.parametrize("neighbourhood", NEIGHBOURHOODS)
@pytest.mark.parametrize("order", [1, 2])
def test_a_smooth_and_a_lattice_match_penalised_least_squares(neighbourhood, order):
    rng = np.random.default_rng(2)
    rows = sample_rows(rng)
    x = rows.columns["x"]  # Not the coordinate of that name.
    y = 50 + np.sin(6 * x) + np.sin(rows.xy).sum(axis=1) + rng.normal(0, 0.5, 300)
    fit = fit_with_known_variances(
        y,
        rows,
        lambda priors: [Smooth("x", rows, priors, 8, order), LatticeEffect(LATTICE, neighbourhood, rows, priors)],
        **{"sd_smooth[x]": 0.3, "sd_spatial": 0.2},
    )
    designs = [b_splines(x, x, 8), np.eye(20)[rows.regions]]
    penalties = [walk_precision(12, order) / 0.09, lattice_precision(neighbourhood, SHAPE) / 0.04]
    mean, covariance = penalised_fit(y, designs, penalties)
    design = np.hstack(designs)
    np.testing.assert_allclose(joined(fit.risk_draws(rows)).mean(axis=0), design @ mean, atol=1e-4)
    shares = (covariance @ design.T @ design).diagonal() / 0.25
    assert fit.total_degrees == pytest.approx(shares.sum(), abs=1e-3)
    residuals = y - design @ mean
    assert fit.aic == pytest.approx(300 * np.log(np.pi / 2) + residuals @ residuals / 0.25 + 2 * shares.sum(), abs=0.01)
    for effect, span, penalty in zip(fit.effects, (slice(12), slice(12, None)), penalties):
        centred, draws = design[:, span] - design[:, span].mean(axis=0), joined(fit.effect_draws([effect], rows))
        np.testing.assert_allclose(draws.mean(axis=0), centred @ mean[span], atol=1e-4)
        np.testing.assert_allclose(draws.var(axis=0), (centred @ covariance[span, span] * centred).sum(1), rtol=0.15)
        degrees = len(penalty) - 1 - np.trace(covariance[span, span] @ penalty)
        assert fit.degrees[effect.name] == pytest.approx(degrees, abs=1e-3)


@pytest.mark.parametrize("by", ["z", "x"])
def test_a_varying_coefficient_matches_penalised_least_squares(by):
    rng = np.random.default_rng(3)
    rows = sample_rows(rng)
    x, z = rows.columns["x"], rows.columns[by]
    y = z * np.cos(5 * x) + rng.normal(0, 0.5, 300)
    fit = fit_with_known_variances(y, rows, lambda p: [Smooth("x", rows, p, 8, by=by)], **{f"sd_smooth[x:{by}]": 0.4})
    designs = [np.ones((300, 1)), z[:, None] * b_splines(x, x, 8)]
    mean, _ = penalised_fit(y, designs, [0, walk_precision(12, 2) * np.mean(z**2) / 0.16])
    grid = np.linspace(0.1, 0.9, 7)
    coefficient = joined(fit.effect_draws(fit.effects, Rows(7, {"x": grid}))).mean(axis=0)
    np.testing.assert_allclose(coefficient, b_splines(x, grid, 8) @ mean[1:], atol=1e-4)
    np.testing.assert_allclose(joined(fit.risk_draws(rows)).mean(axis=0), np.hstack(designs) @ mean, atol=1e-4)


def test_a_tensor_spline_matches_penalised_least_squares():
    rng = np.random.default_rng(4)
    rows = sample_rows(rng)
    x, z = rows.columns["x"], rows.columns["z"]
    y = np.sin(x * z) + rng.normal(0, 0.5, 300)
    fit = fit_with_known_variances(y, rows, lambda p: [Surface(("x", "z"), rows, p, 3)], **{"sd_surface[x,z]": 0.4})
    design = linalg.khatri_rao(b_splines(x, x, 3).T, b_splines(z, z, 3).T).T
    mean, _ = penalised_fit(y, [design], [lattice_precision("axes", (7, 7)) / 0.16])
    np.testing.assert_allclose(joined(fit.risk_draws(rows)).mean(axis=0), design @ mean, atol=1e-4)


def test_effects_that_share_a_field_add_up_to_the_fit():
    rng = np.random.default_rng(11)
    rows = sample_rows(rng)
    x, z = rows.columns["x"], rows.columns["z"]
    fit = fit_with_known_variances(
        3 * x * z + rng.normal(0, 0.5, 300),
        rows,
        lambda priors: [Smooth("x", rows, priors, 5), Surface(("x", "z"), rows, priors, 3)],
        **{"sd_smooth[x]": 0.2, "sd_surface[x,z]": 0.2},
    )
    fitted = fit.posterior.draws.risk()[0]
    centred = fitted - fitted.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(joined(fit.effect_draws(fit.effects, rows)), centred, atol=1e-4)


def test_a_thin_plate_with_a_knot_at_every_row_is_the_smoothing_spline():
    rng = np.random.default_rng(5)
    rows, new = (Rows(count, xy=rng.uniform(0, 9, (count, 2))) for count in (40, 6))
    y = np.sin(rows.xy).sum(axis=1)
    fit = fit_with_known_variances(y, rows, lambda priors: [RadialBasis(rows, priors, True)], sd_spatial=5.0)
    reach = np.linalg.norm(rows.xy[:, None] - rows.xy, axis=2).max()
    spline = interpolate.RBFInterpolator(rows.xy / reach, y, smoothing=0.25 / 25)
    np.testing.assert_allclose(joined(fit.risk_draws(new)).mean(axis=0), spline(new.xy / reach), atol=1e-4)


def test_random_intercepts_and_slopes_predict_old_and_new_levels():
    rng = np.random.default_rng(6)
    rows = sample_rows(rng)
    z, member = rows.columns["z"], (rows.columns["group"][:, None] == list("abcdef")).astype(float)
    y = member @ rng.normal(0, 1, 6) + z * (member @ rng.normal(2, 0.4, 6)) + rng.normal(0, 0.5, 300)
    fit = fit_with_known_variances(
        y,
        rows,
        lambda priors: [RandomEffect("group", rows, priors), RandomEffect("group", rows, priors, by="z")],
        [Covariate("z", z)],
        **{"sd_random[group]": 1.0, "sd_random[group:z]": 0.4 * np.sqrt(np.mean(z**2))},
    )
    designs = [np.vander(z, 2, increasing=True), member, z[:, None] * member]
    mean, covariance = penalised_fit(y, designs, [np.zeros((2, 2)), np.eye(6), np.eye(6) / 0.16])
    draws = joined(fit.risk_draws(Rows(2, {"group": np.array(["b", "new"], dtype=object), "z": np.full(2, 3.0)})))
    old, new = np.r_[1, 3, np.eye(6)[1], 3 * np.eye(6)[1]], np.r_[1, 3, np.zeros(12)]
    assert draws[:, 0].mean() == pytest.approx(old @ mean, abs=1e-4)
    assert draws[:, 1].mean() == pytest.approx(new @ mean, abs=0.1)
    variances = [old @ covariance @ old, new @ covariance @ new + 1 + 9 * 0.16]
    np.testing.assert_allclose(draws.var(axis=0), variances, rtol=0.1)
    slopes = joined(fit.effect_draws(fit.effects[1:], Rows(6, {"group": np.array(list("abcdef"))})))
    np.testing.assert_allclose(slopes.mean(axis=0), mean[1] + mean[8:], atol=1e-4)


def test_regions_without_rows_are_predicted():
    rng = np.random.default_rng(7)
    graph, regions = Graph.from_pairs(6, [(k, k + 1) for k in range(5)]), rng.choice([0, 1, 3, 4], 80)
    rows, y = Rows(80, regions=regions), regions + rng.normal(0, 0.5, 80)
    fit = fit_with_known_variances(
        y, rows, lambda p: [RegionField(graph, rows, p), Unstructured(rows, p, True)], sd_spatial=0.7, sd_iid=0.4
    )
    mean, covariance = penalised_fit(y, [np.eye(6)[regions]] * 2, [walk_precision(6, 1) / 0.49, np.eye(6) / 0.16])
    draws, both = joined(fit.risk_draws(Rows(7, regions=np.append(np.arange(6), -1)))), np.tile(np.eye(6), 2)
    np.testing.assert_allclose(draws.mean(axis=0)[:6], both @ mean, atol=0.025)
    np.testing.assert_allclose(draws.var(axis=0)[:6], (both @ covariance @ both.T).diagonal(), rtol=0.12)
    assert np.isnan(draws[:, 6]).all()


@pytest.mark.parametrize(
    "spatial",
    [
        lambda rows: Surface(None, rows, Priors(), 3, order=1),
        lambda rows: RadialBasis(rows, Priors(), thin_plate=False),
        lambda rows: RadialBasis(rows, Priors(), thin_plate=True, by="z"),
        lambda rows: LatticeEffect(LATTICE, "axes", rows, Priors(), directed=True, by="z"),
    ],
)
def test_predictions_repeat_every_draw_of_the_fit_and_skip_incomplete_rows(spatial):
    rng = np.random.default_rng(8)
    rows = sample_rows(rng, 120)
    outcome = Outcome(rng.binomial(1, special.expit(np.sin(6 * rows.columns["x"]))), family="binomial")
    effects, covariates = [Smooth("x", rows, Priors(), 5), spatial(rows)], [Covariate("group", rows.columns["group"])]
    fit = fit_geoadditive(outcome, rows, effects, covariates, sampling=Sampling(chains=2, max_draws=20))
    rows.xy[0] = rows.columns["x"][1] = np.nan
    new = Rows(120, rows.columns | {"group": np.where(np.arange(120) == 2, "new", rows.columns["group"])}, xy=rows.xy)
    draws = np.concatenate(list(fit.risk_draws(new)), axis=-1)
    assert np.isnan(draws[..., :3]).all()
    np.testing.assert_allclose(draws[..., 3:], fit.posterior.draws.risk()[..., 3:], atol=1e-5)


def test_a_smooth_goes_on_straight_beyond_the_data():
    smooth = Smooth("x", Rows(30, {"x": np.linspace(0, 1, 30)}), Priors(), 5)
    inside, end, near, far = smooth.basis(Rows(4, {"x": np.array([1 - 1e-7, 1, 2, 3])}))
    np.testing.assert_allclose([near - end, far - near], [(end - inside) / 1e-7] * 2, atol=1e-3)


@pytest.mark.parametrize("kind", ["pc", "gamma"])
def test_a_variance_that_goes_to_zero_is_a_result(kind):
    rng = np.random.default_rng(9)
    rows = sample_rows(rng)
    x, noise = rows.columns["x"], rng.normal(0, 1, 300)
    seen = np.hstack([b_splines(x, x, 8), np.eye(20)[rows.regions]])
    outcome = Outcome(2 * x + noise - seen @ np.linalg.lstsq(seen, noise, rcond=None)[0], family="gaussian")
    priors = outcome.likelihood(Priors(kind))[1]
    effects = [Smooth("x", rows, priors, 8), RegionField(grid_graph(SHAPE), rows, priors)]
    fit = fit_geoadditive(outcome, rows, effects, priors=priors, sampling=REML)
    assert fit.posterior.convergence.converged
    assert fit.degrees == pytest.approx({"smooth[x]": 1, "spatial": 0}, abs=0.01)
    np.testing.assert_allclose(joined(fit.risk_draws(rows)).mean(axis=0), 2 * x, atol=1e-3)


def test_bad_models_are_refused():
    rows = sample_rows(np.random.default_rng(10))
    outcome, smooth = Outcome(rows.columns["z"], family="gaussian"), Smooth("x", rows, Priors())
    for effects, covariates, reason in (
        ([smooth, smooth], [], "twice"),
        ([smooth], [Covariate("x", rows.columns["x"])], "collinear"),
        ([LatticeEffect(Lattice(0, 0, 1, 1, (3, 3)), "four", rows, Priors())], [], "does not reach"),
    ):
        with pytest.raises(InputError, match=reason):
            fit_geoadditive(outcome, rows, effects, covariates)
