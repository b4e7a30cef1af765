import numpy as np
import pytest
from qgis.core import QgsApplication, QgsProcessingException, QgsRasterLayer

from support.layers import TEMPORARY, Log, column, memory_layer, numbers, opened, run, squares, summary
from support.patches import planted_image, presences
from support.rasters import read_raster, save_raster

LABELS, VALUES = planted_image(40, 3, 0.4, grain=5)


@pytest.fixture
def image(tmp_path):
    values = VALUES[:30].copy()
    values[5:9, 10:20] = np.nan
    return save_raster(tmp_path / "image.tif", values, (500, 10, 0, 900, 0, -15))


def test_a_raster_gives_classes_and_probabilities_on_its_own_cells(image, tmp_path):
    outputs = {"OUTPUT": tmp_path / "classes.tif", "PROBABILITIES": TEMPORARY, "REPORT": tmp_path / "report.html"}
    results = run("segment", INPUT=image, CLASSES=3, SWEEPS=100, SUMMARY=TEMPORARY, **outputs)
    ((classes,), centres), ((values,), wanted) = read_raster(results["OUTPUT"]), read_raster(image)
    known, shares = np.isfinite(values), read_raster(results["PROBABILITIES"])[0]
    assert np.array_equal(centres, wanted) and np.array_equal(np.isfinite(classes), known)
    assert (classes == LABELS[:30] + 1)[known].mean() > 0.92
    assert (classes == shares.argmax(axis=0) + 1)[known].mean() > 0.96
    assert shares.sum(axis=0)[known] == pytest.approx(1, abs=1e-5)
    assert numbers(results["SUMMARY"], "mean") == pytest.approx([0, 1, 2], abs=0.1)
    assert QgsRasterLayer(results["OUTPUT"]).renderer().type() == "singlebandpseudocolor"
    assert "hidden Potts field of 3 classes" in outputs["REPORT"].read_text(encoding="utf-8")


@pytest.mark.parametrize("more", [{}, {"OUTPUT_RASTER": TEMPORARY}, {"OUTPUT": "memory:"}])
def test_a_temporary_output_of_a_raster_is_a_raster(image, more):
    assert QgsRasterLayer(run("segment", INPUT=image, SWEEPS=20, **more)["OUTPUT"]).isValid()


def test_polygons_give_fields_and_a_null_gets_no_class(tmp_path):
    areas = memory_layer(squares(40, 12), value=[None, *VALUES[:12].ravel()[1:]])
    skipped = {"OUTPUT_RASTER": TEMPORARY, "PROBABILITIES": TEMPORARY, "REPORT": tmp_path / "report.html"}
    output = run("segment", INPUT=areas, FIELD="value", CLASSES=3, MEANS="2, 0, 1", SWEEPS=100, **skipped)["OUTPUT"]
    classes, shares = column(output, "class"), np.array([numbers(output, f"p_{k}")[1:] for k in (1, 2, 3)])
    assert classes[0] is None and (classes[1:] == LABELS[:12].ravel()[1:] + 1).mean() > 0.9
    assert numbers(output, "p_class")[1:] == pytest.approx(shares[np.subtract(classes[1:], 1), range(479)])
    assert opened(output).renderer().type() == "graduatedSymbol"


def test_no_widget_follows_the_input_since_a_raster_there_would_crash_the_dialog():
    algorithm = QgsApplication.processingRegistry().algorithmById("geoposterior:segment")
    assert not [each.name() for each in algorithm.parameterDefinitions() if "INPUT" in each.dependsOnOtherParameters()]


def test_refusals_of_segment(image, tmp_path):
    areas = memory_layer(squares(2, 2), value=[1.0, 1.0, 1.0, 1.0])
    for words, given in {
        "Name the field": {"INPUT": areas},
        "1 distinct value": {"INPUT": areas, "FIELD": "value"},
        "Polygons give polygons": {"INPUT": areas, "FIELD": "value", "OUTPUT": tmp_path / "a.tif"},
        "A raster gives a raster": {"INPUT": image, "OUTPUT": tmp_path / "a.gpkg"},
        "would overwrite": {"INPUT": image, "OUTPUT": image},
        "Give 2 different means": {"INPUT": image, "MEANS": "1, 2, 3"},
        "sd above 0": {"INPUT": image, "SDS": "0"},
    }.items():
        with pytest.raises(QgsProcessingException, match=words):
            run("segment", **given)


def test_autologistic_regression(tmp_path):
    rng, log = np.random.default_rng(1), Log()
    x = rng.standard_normal(400)
    y = presences(rng, 20, x, 1.0, 1)[0]
    areas = memory_layer(squares(20, 20), present=[None, *y[1:]], x=x)
    rook = run("neighbours", INPUT=areas, METHOD=1)["OUTPUT"]
    outputs = {"SUMMARY": TEMPORARY, "REPORT": tmp_path / "report.html"}
    results = run("autologistic", log, INPUT=areas, FIELD="present", COVARIATES=["x"], NEIGHBOURS=rook, **outputs)
    table, fitted = summary(results), numbers(results["OUTPUT"], "fitted")
    assert all(table[name]["lower"] < 1 < table[name]["upper"] for name in ("x", "interaction"))
    assert np.isnan(fitted[0]) and fitted[1:].sum() == pytest.approx(y[1:].sum()) and "Left out" in log.text
    assert "neighbours tend to be alike" in outputs["REPORT"].read_text(encoding="utf-8")
    with pytest.raises(QgsProcessingException, match="neither 0 nor 1"):
        run("autologistic", INPUT=areas, FIELD="x", NEIGHBOURS=rook)
