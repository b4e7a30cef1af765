import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.agreement import assert_parameters_agree
from support.data import reference
from support.layers import TEMPORARY, Log, column, dataset, memory_layer, numbers, points, run, squares, summary
from support.moments import assert_close
from support.rasters import read_raster

XY = np.random.default_rng(1).uniform(0, 2000, (25, 2))


def villages():
    cases = np.random.default_rng(2).binomial(30, 0.1 + 0.7 * np.tile(XY[:, 0], 2) / 2000)
    return memory_layer(points(np.tile(XY, (2, 1))), cases=cases, tested=np.full(50, 30))


def assert_agrees(case, quantity, targets, **parameters):
    wanted = reference(f"posteriors/{case}")
    outputs = {"OUTPUT": None, "PREDICTIONS": TEMPORARY, "SUMMARY": TEMPORARY}
    results = run("bayesiankriging", **parameters, TARGETS=targets, TARGET_ESS=2000, **outputs)
    assert results["CONVERGED"]
    assert_parameters_agree(results, {**wanted, "covariates": parameters.get("COVARIATES", [])})
    assert [str(key) for key in column(results["PREDICTIONS"], "id")] == wanted["key"]
    mean, sd = (numbers(results["PREDICTIONS"], field) for field in ("pred", "pred_sd"))
    assert_close(mean, sd, wanted[quantity], 0.15, quantity)


def test_meuse(tmp_path):
    samples, targets = (dataset(f"{name}.gpkg", tmp_path) for name in ("meuse", "meuse_targets"))
    assert_agrees("meuse_bayes", "prediction", targets, INPUT=samples, FIELD="log_zinc", COVARIATES=["sqrt_dist"])


def test_rongelap(tmp_path):
    island = dataset("rongelap.gpkg", tmp_path)
    assert_agrees("rongelap_bayes", "risk", island, INPUT=island, FIELD="counts", EXPECTED="time", FAMILY=1)


def test_every_output_of_a_prevalence_survey(tmp_path):
    log, rasters = Log(), {name: tmp_path / f"{name}.tif" for name in ("OUTPUT", "OUTPUT_SD", "EXCEEDANCE")}
    files = {"REPORT": tmp_path / "report.html", "DRAWS": tmp_path / "draws.npz"}
    layers = dict.fromkeys(("PREDICTIONS", "CROSS_VALIDATION", "SUMMARY"), TEMPORARY)
    given = {"INPUT": villages(), "FIELD": "cases", "EXPECTED": "tested", "FAMILY": 2, "TARGET_ESS": 100}
    where = {"EXTENT": "0,2000,0,2000", "CELL_SIZE": 50, "TARGETS": memory_layer(squares(2, 1)), "THRESHOLD": 0.45}
    results = run("bayesiankriging", log, **given, **where, **rasters, **files, **layers)
    (risk,), centres = read_raster(results["OUTPUT"])
    assert np.abs(risk - 0.1 - 0.7 * centres[..., 0] / 2000).mean() < 0.08
    halves = [risk[20:, :20].mean(), risk[20:, 20:].mean()]
    assert numbers(results["PREDICTIONS"], "pred") == pytest.approx(halves, abs=0.01)
    (above,), _ = read_raster(results["EXCEEDANCE"])
    assert above[:, :5].mean() < 0.1 < 0.9 < above[:, -5:].mean()
    assert 0.5 < np.mean(numbers(results["CROSS_VALIDATION"], "zscore") ** 2) < 1.5
    table = summary(results)
    assert table["range"]["median"] == pytest.approx(np.exp(table["log_range"]["median"]))
    assert column(results["SUMMARY"], "mean")[-1] is None
    assert "50 rows lie at 25 locations" in log.text
    assert "importance sampling" in files["REPORT"].read_text(encoding="utf-8")
    assert np.load(files["DRAWS"])["field"].shape[2] == 25


def test_a_held_variogram_agrees_with_kriging_and_repeats():
    targets = memory_layer(points(XY[:8] + 70))
    given = {"INPUT": villages(), "FIELD": "cases", "TARGETS": targets, "PREDICTIONS": TEMPORARY, "OUTPUT": None}
    given |= {"MODEL": 4, "KAPPA": 1.5, "NUGGET": 6, "PSILL": 40, "RANGE": 600, "ANGLE": 30, "RATIO": 0.5, "TREND": 2}
    plain, first, second = (
        {"mean": numbers(layer, "pred"), "sd": numbers(layer, "pred_sd")}
        for layer in (run(name, **given)["PREDICTIONS"] for name in ("kriging", "bayesiankriging", "bayesiankriging"))
    )
    assert_close(first["mean"], first["sd"], plain, 0.05, "held")
    assert first["mean"].tolist() == second["mean"].tolist()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"FAMILY": 2}, "above the number of trials"),
        ({"FAMILY": 2, "EXPECTED": "tested", "THRESHOLD": 20}, "between 0 and 1"),
        ({"FAMILY": 1, "TREND": 1, "MEAN": 2}, "needs Gaussian data"),
        ({"MODEL": 6}, "no sill"),
        ({"FIXED": "phi=0.5"}, "no hyperparameter phi"),
    ],
)
def test_refusals(parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("bayesiankriging", INPUT=villages(), FIELD="cases", **parameters)
