import numpy as np
import pytest
from qgis.core import QgsProcessingException
from scipy.stats import norm

from support.data import geopackage, reference
from support.layers import TEMPORARY, Log, column, dataset, memory_layer, numbers, run, square, squares, summary


@pytest.mark.parametrize("style", ["row_standardised", "binary"])
@pytest.mark.parametrize("name", ["columbus_crime", "nc_sids_rate74"])
def test_autocorrelation_equals_spdep(name, style):
    wanted, (fields, shapes) = reference("autocorrelation")[name], geopackage(name.rpartition("_")[0])
    values = fields["crime"] if "crime" in fields else fields["sids74"] / fields["births74"]
    layer = memory_layer([shape.wkt for shape in shapes], None, "MultiPolygon", y=values)
    results = run("autocorrelation", INPUT=layer, FIELD="y", STYLE=int(style == "binary"), CORRELOGRAM=TEMPORARY)
    for test, key, sign in (("moran", "MORAN_I", 1), ("geary", "GEARY_C", -1)):
        moments = wanted[style][test]
        z = sign * (moments["statistic"] - moments["expectation"]) / moments["variance"] ** 0.5
        assert results[key] == pytest.approx(moments["statistic"], abs=1e-8)
        assert results[f"{test.upper()}_P_RANDOMISATION"] == pytest.approx(norm.sf(z), rel=1e-6)
        assert results[f"{test.upper()}_P"] < 0.02
    for field, key in (("moran_i", "statistic"), ("expect_i", "expectation"), ("variance_i", "variance")):
        lags = [lag[key] for lag in wanted["correlogram"]]
        assert numbers(results["CORRELOGRAM"], field)[:4] == pytest.approx(lags, abs=1e-8)
    if "local_moran" in wanted and style != "binary":
        local = dict(zip(fields["id"], numbers(results["OUTPUT"], "local_i")))
        assert [local[id] for id in wanted["local_moran"]["id"]] == pytest.approx(wanted["local_moran"]["ii"], abs=1e-8)


@pytest.mark.parametrize(("position", "style"), [(0, "row_standardised"), (1, "binary")])
def test_the_index_for_rates_equals_spdep(position, style, tmp_path):
    wanted = reference("autocorrelation")["nc_sids_rate74"]["empirical_bayes_index"][style]["centred"]
    layer = dataset("nc_sids.gpkg", tmp_path)
    results = run("autocorrelation", INPUT=layer, FIELD="sids74", POPULATION="births74", STYLE=position)
    assert results["MORAN_I"] == pytest.approx(wanted, abs=1e-8)


@pytest.mark.parametrize(("position", "model"), [(0, "sar_error"), (1, "sar_lag"), (2, "car")])
def test_regression_equals_spatialreg(position, model, tmp_path):
    wanted, ols = (reference("spatial_regression")[key] for key in (model, "ols"))
    data = {"INPUT": dataset("columbus.gpkg", tmp_path), "FIELD": "crime", "COVARIATES": ["inc", "hoval"]}
    results = run("spatialregression", **data, MODEL=position, SUMMARY=TEMPORARY)
    table = summary(results)
    for name, value in wanted["coefficients"].items():
        assert (table[name]["mean"], table[name]["sd"]) == pytest.approx((value, wanted["standard_errors"][name]), 1e-5)
    for key in ("spatial_parameter", "sigma2", "log_likelihood"):
        assert results[key.upper()] == pytest.approx(wanted[key], rel=1e-6)
    error = table["rho" if model == "sar_lag" else "lambda"]["sd"]
    assert error == pytest.approx(wanted["spatial_parameter_se"], abs=1e-4)
    assert results["LR_STATISTIC"] == pytest.approx(2 * (wanted["log_likelihood"] - ols["log_likelihood"]))
    assert results["AIC"] == pytest.approx(10 - 2 * wanted["log_likelihood"])
    fitted, residual, crime = (numbers(results["OUTPUT"], field) for field in ("fitted", "residual", "crime"))
    assert fitted + residual == pytest.approx(crime)
    assert model == "car" or np.mean(residual**2) == pytest.approx(wanted["sigma2"])


def awkward():
    """High in the north and low in the south; id 0 is NULL, id 64 an island, and id 61 a low outlier."""
    y = np.arange(65) // 8 + np.random.default_rng(1).normal(0, 0.3, 65)
    y[61] = 3
    columns = {"id": range(65), "y": [None, *y[1:]], "gap": [None, None, *range(63)], "soil": [*"ab" * 32, "a"]}
    more = {"one": [1] * 65, "copy": 2 * y, "signed": y - 3, "zero": [0] * 65}
    layer = memory_layer([*squares(8, 8), square(20_000, 0)], **columns, **more)
    return {"INPUT": layer, "ID_FIELD": "id", "FIELD": "y"}


def test_islands_and_null_are_named_and_classed(tmp_path):
    log = Log()
    results = run("autocorrelation", log, **awkward(), REPORT=tmp_path / "report.html")
    kinds = column(results["OUTPUT"], "clust_type")
    assert [kinds[row] for row in (0, 64, 52, 11, 35)] == [None, "Island", "High-high", "Low-low", "Not significant"]
    assert kinds[61] == "Low-high"
    assert results["N_TESTED"] == 63
    assert "no value: id 0" in log.text
    assert "(islands): id 64" in log.text
    assert "more alike than chance" in (tmp_path / "report.html").read_text()


def test_regression_keeps_islands_and_leaves_out_null(tmp_path):
    log, outputs = Log(), {"SUMMARY": TEMPORARY, "REPORT": tmp_path / "report.html"}
    results = run("spatialregression", log, **awkward(), COVARIATES=["soil"], MODEL=1, **outputs)
    assert np.flatnonzero(np.isnan(numbers(results["OUTPUT"], "fitted"))).tolist() == [0]
    assert {"soil[b]", "indirect[soil[b]]"} < set(summary(results))
    assert "neighbour with data: id 64" in log.text
    assert "Left out, with no value" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("algorithm", "parameters", "message"),
    [
        ("autocorrelation", {"FIELD": "one"}, "is constant"),
        ("autocorrelation", {"FIELD": "signed", "POPULATION": "one"}, "must hold cases"),
        ("autocorrelation", {"FIELD": "id", "POPULATION": "zero"}, "cases but no population at ids 1, 2"),
        ("spatialregression", {"FIELD": "one"}, "is constant"),
        ("spatialregression", {"COVARIATES": ["gap"]}, "NULL or not finite at id 1[.]"),
        ("spatialregression", {"COVARIATES": ["copy"]}, "exactly"),
        ("spatialregression", {"COVARIATES": ["copy", "signed"]}, "collinear"),
        ("spatialregression", {"MODEL": 2, "STYLE": 1}, "symmetric weights"),
    ],
)
def test_refusals_name_the_cause(algorithm, parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        run(algorithm, **{**awkward(), **parameters})


@pytest.mark.parametrize("algorithm", ["autocorrelation", "spatialregression"])
def test_two_areas_are_too_few(algorithm):
    with pytest.raises(QgsProcessingException, match="four or more"):
        run(algorithm, INPUT=memory_layer(squares(2, 1), y=[1, 2]), FIELD="y")
