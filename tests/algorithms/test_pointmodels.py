import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsRasterLayer
from shapely import wkt
from shapely.geometry import Point, Polygon

from geoposterior.sampler.sphere import METRES_PER_DEGREE
from support.data import reference
from support.layers import (
    TEMPORARY,
    Log,
    column,
    dataset,
    geometries,
    memory_layer,
    numbers,
    opened,
    points,
    run,
    square,
    summary,
)
from support.rasters import read_raster

XY = np.random.default_rng(1).uniform(0, 1000, (300, 2))


def plot(xy=XY, **columns):
    return {"INPUT": memory_layer(points(xy), **columns), "WINDOW": memory_layer([square(0, 0)])}


def real(name, folder):
    return {"INPUT": dataset(f"{name}.gpkg", folder), "WINDOW": dataset(f"{name}_window.gpkg", folder)}


def simulated(log=None, window=None, **parameters):
    return run("simulatepoints", log, WINDOW=window or memory_layer([square(0, 0)]), **parameters)["OUTPUT"]


def places(layer):
    return np.array([list(feature.geometry().asPoint()) for feature in opened(layer).getFeatures()])


def test_a_narrow_kernel_keeps_its_mass_in_the_chosen_unit(tmp_path):
    log = Log()
    results = run("intensity", log, **plot(), BANDWIDTH=0.5, CELL_SIZE=100, AREA_UNIT=1, OUTPUT=tmp_path / "a.tif")
    values = read_raster(results["OUTPUT"])[0]
    assert values.min() >= 0
    assert values.sum() == pytest.approx(300)
    assert "per hectare" in log.text
    assert QgsRasterLayer(results["OUTPUT"]).renderer().type() == "singlebandpseudocolor"


@pytest.mark.parametrize("bandwidth", [1, 3000])
def test_longitude_and_latitude_keep_the_mass_across_the_antimeridian(bandwidth):
    xy = XY / 2500 + [179.8, 60]
    xy[:, 0] = (xy[:, 0] + 180) % 360 - 180
    window = memory_layer([square(179.8, 60, 0.4)], "EPSG:4326")
    layer = memory_layer(points(xy), "EPSG:4326")
    results = run("intensity", INPUT=layer, WINDOW=window, BANDWIDTH=bandwidth, CELL_SIZE=0.01, CORRECTION=1)
    values, centres = read_raster(results["OUTPUT"])
    areas = (0.01 * METRES_PER_DEGREE) ** 2 * np.cos(np.radians(centres[..., 1]))
    assert np.nansum(values[0] * areas) == pytest.approx(300, rel=1e-5 if bandwidth == 1 else 0.02)


def test_tolerance_contours_enclose_a_planted_excess(tmp_path):
    is_case = (np.hypot(*(XY - 300).T) < 170) | (np.arange(300) % 10 == 0)
    layers = plot(kind_of=np.where(is_case, "ill", "well"))
    results = run("intensity", **layers, CASES="kind_of", CELL_SIZE=20, CONTOURS=TEMPORARY, REPORT=tmp_path / "r.html")
    raised = [
        line
        for line, risk in zip(geometries(results["CONTOURS"]), column(results["CONTOURS"], "risk"))
        if risk == "raised"
    ]
    assert any(Polygon(wkt.loads(line)).contains(Point(300, 300)) for line in raised)
    assert results["P_VALUE"] == 0.005
    assert "The risk varies" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_poisson_fit_of_bei_equals_the_reference(tmp_path):
    rasters = [dataset(f"bei_{name}.tif", tmp_path) for name in ("elev", "grad")]
    results = run("pointmodel", **real("bei", tmp_path), COVARIATE_RASTERS=rasters, SIMULATIONS=0, SUMMARY=TEMPORARY)
    exact, rows = reference("point_patterns")["bei"]["poisson"]["exact_gdal_cells"], summary(results).values()
    assert [row["mean"] for row in rows] == pytest.approx(exact["coefficients"], rel=1e-6)
    assert [row["sd"] for row in rows] == pytest.approx(exact["se"], rel=1e-6)
    assert results["LOG_LIKELIHOOD"] == pytest.approx(exact["loglik"], rel=1e-6)
    assert np.nanmean(read_raster(results["OUTPUT"])[0]) * 500_000 == pytest.approx(3604, rel=0.01)


@pytest.mark.parametrize(("model", "verdict"), [(0, "The points cluster"), (5, "consistent with the model")])
def test_the_verdict_tells_a_wrong_model_from_the_right_one(model, verdict, tmp_path):
    layers = {**plot(), "INPUT": simulated(MODEL=5, SCALE=20, MU=5)}
    results = run(
        "pointmodel", **layers, MODEL=model, SUMMARY=TEMPORARY, ENVELOPE=TEMPORARY, REPORT=tmp_path / "r.html"
    )
    assert verdict in (tmp_path / "r.html").read_text(encoding="utf-8")
    above = numbers(results["ENVELOPE"], "estimate") > numbers(results["ENVELOPE"], "upper")
    assert above.any() == (model == 0)
    if model:
        assert summary(results)["scale"]["mean"] == pytest.approx(20, rel=0.25)
        assert column(results["SUMMARY"], "sd")[1:] == [None] * 3


def test_the_intensity_of_a_gibbs_fit_is_that_of_the_points():
    results = run("pointmodel", **plot(places(simulated(MODEL=1))), MODEL=1, DISTANCE=35, TREND=1, SIMULATIONS=2)
    count = simulated(MODEL=1).featureCount()
    assert read_raster(results["OUTPUT"])[0].mean() * 1e6 == pytest.approx(count, rel=0.01)


@pytest.mark.parametrize("model", range(8))
def test_every_model_is_simulated_in_the_window_by_its_seed(model):
    first, again, other = (places(simulated(MODEL=model, COUNT=80, SEED=seed, SCALE=200)) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)
    assert 15 < len(first) < 250
    assert ((first >= 0) & (first <= 1000)).all()


def test_a_simulated_covariate_effect_is_recovered(tmp_path):
    window, rasters = dataset("bei_window.gpkg", tmp_path), [dataset("bei_grad.tif", tmp_path)]
    layer = simulated(window=window, COUNT=1000, COVARIATE_RASTERS=rasters, COEFFICIENTS="8")
    results = run("pointmodel", INPUT=layer, WINDOW=window, COVARIATE_RASTERS=rasters, SIMULATIONS=0, SUMMARY=TEMPORARY)
    assert summary(results)["bei_grad"]["mean"] == pytest.approx(8, abs=1.2)
    assert layer.featureCount() == pytest.approx(1000, abs=100)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"INTENSITY": 1e6}, "limit is"),
        ({"MODEL": 2, "DISTANCE": 900}, "within reach"),
        ({"MODEL": 5, "SCALE": 1e7}, "limit is"),
        ({"COUNT": 1e5, "SIMULATIONS": 1000}, "points in all"),
        ({"MODEL": 4, "RADII": "10,20", "GAMMAS": "0.5,2"}, "from 0 to 1"),
        ({"COEFFICIENTS": "1"}, "Give one each"),
    ],
)
def test_what_cannot_be_simulated_is_refused(parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        simulated(**parameters)


def test_three_labels_need_a_case_value():
    with pytest.raises(QgsProcessingException, match="Name one"):
        run("intensity", **plot(group=np.arange(300) % 3), CASES="group")
