import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException
from shapely import wkt

from support.data import reference
from support.layers import (
    TEMPORARY,
    Log,
    column,
    dataset,
    geometries,
    memory_layer,
    numbers,
    points,
    processing,
    run,
    square,
)

K, PAIR_CORRELATION, G, F, J, TRANSLATION = 1, 2, 3, 4, 5, 2
XY = np.random.default_rng(1).uniform(0, 1000, (150, 2))


def real(name, folder):
    return {"INPUT": dataset(f"{name}.gpkg", folder), "WINDOW": dataset(f"{name}_window.gpkg", folder)}


def plot(xy=XY, **columns):
    return {"INPUT": memory_layer(points(xy), **columns), "WINDOW": memory_layer([square(0, 0)])}


def estimate(log=None, **parameters):
    results = run("pointfunctions", log, **{"FUNCTION": K, "RADII": "50,200", "SIMULATIONS": 0, **parameters})
    return numbers(results["OUTPUT"], "estimate")


def page(algorithm, folder, **parameters):
    results = run(algorithm, REPORT=folder / "report.html", **parameters)
    return results, (folder / "report.html").read_text(encoding="utf-8")


def test_translation_in_a_polygon_is_exact(tmp_path):
    wanted = reference("point_patterns")["chorley"]["k"]
    found = estimate(**real("chorley", tmp_path), CORRECTION=TRANSLATION, RADII="250, 650,1050")
    np.testing.assert_allclose(found, wanted["translation"][:3], rtol=1e-10)


@pytest.mark.parametrize("function", [0, PAIR_CORRELATION, G, F, J])
def test_redwoods_are_clustered_by_every_function(tmp_path, function):
    results, text = page("pointfunctions", tmp_path, **real("redwood", tmp_path), FUNCTION=function, SIMULATIONS=39)
    assert results["P_VALUE"] <= 0.05
    assert "The points are clustered at" in text


def test_pines_are_regular(tmp_path):
    results, text = page("randomness", tmp_path, **real("swedishpines", tmp_path), COLUMNS=5, ROWS=3, SIMULATIONS=199)
    assert column(results["OUTPUT"], "observed") == reference("point_patterns")["swedishpines"]["quadrat"]["observed"]
    assert results["CLARK_EVANS_P"] == 0.01
    assert results["CLARK_EVANS_CORRECTED"] == pytest.approx(results["CLARK_EVANS_DONNELLY"], abs=0.02)
    assert "the points are regular" in text


def test_types_and_numbers(tmp_path):
    cells = real("amacrine", tmp_path)
    results, text = page("markedpoints", tmp_path, **cells, FIELD="type", NEIGHBOUR_TABLE=TEMPORARY, SIMULATIONS=39)
    assert numbers(results["NEIGHBOUR_TABLE"], "observed").reshape(2, 2).sum(axis=1).tolist() == [152, 142]
    assert max(results["P_VALUE"], results["SEGREGATION_P"]) <= 0.05
    assert "tend to differ in type" in text
    results, text = page("markedpoints", tmp_path, **plot(height=[None, *(XY[1:, 0] - 500)]), FIELD="height")
    assert results["CORRELATION"] > 0.9
    assert "more alike" in text and "1 point(s) have no value" in text


def test_an_intensity_explains_a_trend(tmp_path):
    xy = np.column_stack([-400 * np.log(1 - XY[:, 0] / 1000 * (1 - np.exp(-2.5))), XY[:, 1]])
    raster = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "trend.tif"), 1000, 1, 1, gdal.GDT_Float64)
    raster.SetGeoTransform((0, 1, 0, 1000, 0, -1000))
    raster.WriteRaster(0, 0, 1000, 1, np.exp(-(np.arange(1000) + 0.5) / 400).tobytes())
    del raster
    data = plot(xy, density=5 * np.exp(-xy[:, 0] / 400))
    sources = [{"INTENSITY_RASTER": tmp_path / "trend.tif"}, {"INTENSITY_FIELD": "density"}, {"INTENSITY": 1}]
    assert run("pointfunctions", **data, SIMULATIONS=39)["P_VALUE"] <= 0.05
    for source in sources:
        assert page("pointfunctions", tmp_path, **data, **source, SIMULATIONS=39)[0]["P_VALUE"] > 0.05
    np.testing.assert_allclose(estimate(**data, **sources[0]), estimate(**data, **sources[1]), rtol=1e-3)


def test_outside_boundary_repeats_and_multipoints():
    kept, log = [*XY, (0, 500), (1000, 1000), XY[0]], Log()
    together = "MultiPoint(" + ",".join(f"({float(x)!r} {float(y)!r})" for x, y in kept) + ")"
    layer = memory_layer([together, "MultiPoint((1000.01 5))", None])
    np.testing.assert_allclose(estimate(log, **{**plot(), "INPUT": layer}), estimate(**plot(kept)))
    for words in ("outside the window: 1 point of 154", "Multipoints were split", "1 point repeat", "no geometry"):
        assert words in log.text


def test_no_window_means_the_hull():
    xy, log = [*XY, (0, 0), (0, 1000), (1000, 0), (1000, 1000)], Log()
    np.testing.assert_allclose(estimate(log, INPUT=plot(xy)["INPUT"]), estimate(**plot(xy)))
    assert "convex hull" in log.warnings[0]


def test_a_window_in_another_crs():
    data = plot(XY + 5e5)
    data["WINDOW"] = memory_layer([square(5e5, 5e5)])
    moved = processing.run(
        "native:reprojectlayer", {"INPUT": data["WINDOW"], "TARGET_CRS": "EPSG:4326", "OUTPUT": TEMPORARY}
    )
    np.testing.assert_allclose(estimate(**{**data, "WINDOW": moved["OUTPUT"]}), estimate(**data), rtol=1e-4)


def test_longitude_and_latitude_across_the_antimeridian():
    degrees = np.degrees(1 / 6_371_008.8) * np.array([2, 1])
    lonlat, (half, rise) = (XY - 500) * degrees + [180, 60], 500 * degrees
    lonlat[:, 0] = (lonlat[:, 0] + 180) % 360 - 180
    halves = [
        f"Polygon(({a} {60 - rise},{b} {60 - rise},{b} {60 + rise},{a} {60 + rise},{a} {60 - rise}))"
        for a, b in ((180 - half, 180), (-180, half - 180))
    ]
    data = {"INPUT": memory_layer(points(lonlat), "EPSG:4326"), "WINDOW": memory_layer(halves, "EPSG:4326")}
    np.testing.assert_allclose(estimate(**data, CORRECTION=3), estimate(**plot(), CORRECTION=3), rtol=1e-2)
    np.testing.assert_allclose(estimate(**data), estimate(**plot()), rtol=1e-2)
    quadrats = geometries(run("randomness", **data, COLUMNS=3, SIMULATIONS=0)["OUTPUT"])
    assert sum(wkt.loads(each).area for each in quadrats) == pytest.approx(4 * half * rise, rel=1e-4)


def test_workers_do_not_change_the_result(monkeypatch):
    def upper():
        return column(run("pointfunctions", **plot(), SIMULATIONS=19)["OUTPUT"], "upper")

    alone = upper()
    monkeypatch.setenv("GEOPOSTERIOR_WORKERS", "2")
    assert upper() == alone and alone[-1] > 250


@pytest.mark.parametrize(
    ("algorithm", "xy", "parameters", "words"),
    [
        ("pointfunctions", XY + 5000, {}, "No point"),
        ("pointfunctions", XY[:1], {}, "at least 2"),
        ("pointfunctions", XY[:, [0, 0]], {"WINDOW": None}, "one line"),
        ("pointfunctions", XY, {"RADII": "10, far"}, "not a number"),
        ("pointfunctions", XY, {"RADII": "-1,5"}, "negative"),
        ("pointfunctions", XY, {"RADII": "5000"}, "diagonal"),
        ("pointfunctions", XY, {"INTENSITY_FIELD": "sort"}, "0 or negative"),
        ("pointfunctions", XY, {"INTENSITY": 1, "FUNCTION": G}, "constant intensity"),
        ("randomness", XY, {"COLUMNS": 1, "ROWS": 1}, "two quadrats"),
        ("randomness", XY, {"COLUMNS": 1000, "ROWS": 1000}, "too many"),
        ("markedpoints", XY, {"FIELD": "sort", "FROM": "oak"}, "There are 0, 1"),
    ],
)
def test_refusals(algorithm, xy, parameters, words):
    with pytest.raises(QgsProcessingException, match=words):
        run(algorithm, **{**plot(xy, sort=np.arange(len(xy)) % 2), **parameters})
