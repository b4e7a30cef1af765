"""What a result layer carries with it: the record of its run, its map tip, and its second style."""

import shutil

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsExpression,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
)
from qgis.PyQt.QtGui import QTextDocumentFragment

from geoposterior.algorithms.kit.outputs.records import without_secrets
from geoposterior.algorithms.kit.outputs.results import result_of
from geoposterior.algorithms.kit.record import record_of
from geoposterior.algorithms.kit.styles.certainty import NAME, cut_for
from geoposterior.algorithms.kit.styles.classes import Style
from geoposterior.algorithms.kit.styles.renderers import add_certainty_style
from support.data import ROOT
from support.layers import TEMPORARY, Log, column, memory_layer, numbers, processing, run
from support.results import (
    CODES,
    NASTY,
    QUICK,
    colours_at,
    fit_map,
    krige,
    reopened,
    wave_areas,
    with_a_code,
    yearly_table,
)

RAW = {"CASES": NASTY, "EXPECTED": "expected"}


@pytest.mark.parametrize("name", ["raw.gpkg", "raw.shp", "raw.geojson", "raw.csv", None])
def test_the_verdict_travels_with_the_file(name, tmp_path):
    (tmp_path / "here").mkdir()
    output = tmp_path / "here" / name if name else TEMPORARY
    results = run("smr", INPUT=with_a_code(), ID_FIELD="code", **RAW, OUTPUT=output)
    layer = reopened(shutil.copytree(tmp_path / "here", tmp_path / "there") / name) if name else results["OUTPUT"]
    record = record_of(layer)
    assert record.grade == results["VERDICT"] == "unreliable" and record.flagged == [CODES[7]]
    layer.loadDefaultMetadata()  # As QGIS does when the user opens a file.
    assert all(words in layer.metadata().abstract() for words in ("Verdict: unreliable", "99999", "exact Poisson"))


def test_the_methods_are_those_of_the_report_with_or_without_one(tmp_path):
    alone = record_of(reopened(fit_map(tmp_path)["OUTPUT"]))
    both = fit_map(tmp_path, REPORT=tmp_path / "report.html")
    page = QTextDocumentFragment.fromHtml((tmp_path / "report.html").read_text(encoding="utf-8")).toPlainText()
    assert "BYM2" in alone.methods and "The priors were" in alone.methods and alone.methods in page
    assert record_of(reopened(both["OUTPUT"])).headline in page


def test_the_history_repeats_the_run_and_replaces_nothing(tmp_path):
    areas = run("smr", INPUT=wave_areas(), **RAW, OUTPUT=tmp_path / "areas.gpkg")["OUTPUT"]
    first = fit_map(tmp_path, reopened(areas), MODEL=3, SEED=9, THRESHOLD=1.2)["OUTPUT"]
    written = (tmp_path / "draws.npz").stat().st_mtime_ns
    again = eval(reopened(first).metadata().history()[0], {"processing": processing})["OUTPUT"]
    assert column(again, "p_exceed") == column(first, "p_exceed")
    assert (tmp_path / "draws.npz").stat().st_mtime_ns == written


@pytest.mark.parametrize(
    "source",
    [
        "dbname='health' user='ann' password='s3\\'cr et' table=\"areas\"",
        "dbname=health password=s3cret table=areas",
        "/vsicurl/https://ann:s3cret@example.org/areas.gpkg",
        "https://example.org/areas?apikey=s3cret&f=json",
        "MSSQL:server=db;UID=ann;PWD=s3cret;tables=areas",
    ],
)
def test_no_password_reaches_the_metadata(source):
    assert (
        "areas" in without_secrets(source)
        and "s3" not in without_secrets(source)
        and "cr" not in without_secrets(source)
    )


def test_a_selection_and_an_earlier_steps_doubt_are_recorded():
    context, areas = QgsProcessingContext(), run("smr", INPUT=with_a_code(), **RAW)["OUTPUT"]
    context.setProject(project := QgsProject())
    project.addMapLayer(areas).selectByIds(list(range(10, 26)))
    results = run("smr", context=context, INPUT=QgsProcessingFeatureSourceDefinition(areas.id(), True), **RAW)
    record = record_of(results["OUTPUT"])
    assert record.grade == results["VERDICT"] == "trusted" and "Only the selected features" in record.methods
    assert len(record.earlier) == 1 and "99999" in record.earlier[0] and "earlier step" in record.one_line


def test_a_finding_in_a_table_flags_its_area_and_one_in_the_targets_flags_none():
    table = yearly_table()
    table.dataProvider().changeAttributeValues({3 * 12 + 2: {2: 99999}})
    counts = {"ID_FIELD": "code", "TIME": "year", "CASES": "cases", "EXPECTED": "expected"}
    assert (
        CODES[12] in record_of(run("spacetime", INPUT=wave_areas(), TABLE=table, **counts, **QUICK)["OUTPUT"]).flagged
    )

    x = np.linspace(0, 1, 25)
    rows = memory_layer(x=x, y=x + np.resize([0.1, -0.1], 25))
    targets = {"TARGETS": memory_layer(x=[*x[1:], -9999]), "PREDICTIONS": TEMPORARY}
    results = run("geoadditive", INPUT=rows, FIELD="y", COVARIATES=["x"], INFERENCE=2, **targets)
    assert results["N_FINDINGS"] and record_of(results["OUTPUT"]).flagged == []


def test_fid_as_data_is_questioned():
    results = run("smr", INPUT=wave_areas(fid=np.arange(1, 26)), CASES="fid", EXPECTED="expected")
    assert any('"fid"' in concern for concern in record_of(results["OUTPUT"]).concerns)


@pytest.mark.parametrize("entry", ["{", "[]", '{"grade": "trusted"}', "null"])
def test_an_edited_record_is_no_record(entry):
    layer = run("smr", INPUT=wave_areas(), **RAW)["OUTPUT"]
    metadata = layer.metadata()
    metadata.setHistory([f"GeoPosterior record 1: {entry}"])
    layer.setMetadata(metadata)
    assert result_of(layer) is None


def test_a_namesake_of_another_format_does_not_get_the_verdict(tmp_path):
    run("smr", INPUT=wave_areas(), **RAW, OUTPUT=tmp_path / "areas.shp")
    gdal.VectorTranslate(str(tmp_path / "areas.geojson"), str(tmp_path / "areas.shp"))
    assert record_of(reopened(tmp_path / "areas.shp")) and record_of(reopened(tmp_path / "areas.geojson")) is None


def test_a_quarto_document_of_the_same_name_is_not_replaced(tmp_path):
    (tmp_path / "study.qmd").write_text("# My paper")
    run("smr", log := Log(), INPUT=wave_areas(), **RAW, OUTPUT=tmp_path / "study.csv")
    assert (tmp_path / "study.qmd").read_text() == "# My paper" and "Quarto" in log.text


@pytest.mark.parametrize("name", ["raw.gpkg", "raw.shp"])
def test_a_project_does_not_keep_the_verdict_on_a_file_that_was_replaced(name, tmp_path):
    project, path = QgsProject(), run("smr", INPUT=wave_areas(), **RAW, OUTPUT=tmp_path / name)["OUTPUT"]
    project.addMapLayer(reopened(path)).loadDefaultMetadata()
    project.write(str(tmp_path / "study.qgs"))
    project.clear()
    run("smr", INPUT=with_a_code(), **RAW, OUTPUT=path)
    project.read(str(tmp_path / "study.qgs"))
    assert [record_of(layer).grade for layer in project.mapLayers().values()] == ["unreliable"]


def test_a_map_from_saved_draws_has_the_verdict_of_their_fit(tmp_path):
    assert fit_map(tmp_path, with_a_code())["VERDICT"] == "unreliable"
    record = record_of(run("exceedance", INPUT=wave_areas(), DRAWS=tmp_path / "draws.npz")["OUTPUT"])
    assert record.grade == "unreliable" and "99999" in record.one_line


def test_a_layer_with_a_record_of_version_1_opens(tmp_path):
    result = result_of(reopened(shutil.copy(ROOT / "tests" / "released" / "record_1.gpkg", tmp_path)))
    assert (
        result.is_whole and result.record.settings["CASES"] == NASTY and result.subject.exceedance.field == "p_exceed"
    )


def test_the_map_tip_has_the_estimate_and_keeps_names_as_text(tmp_path):
    layer = reopened(fit_map(tmp_path)["OUTPUT"])
    feature, context = layer.getFeature(4), layer.createExpressionContext()
    context.setFeature(feature)
    tip = QTextDocumentFragment.fromHtml(QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context))
    mean, lower, upper, chance = (feature[name] for name in ("risk_mean", "risk_lo", "risk_hi", "p_exceed"))
    assert tip.toPlainText().replace("\u2028", "\n").splitlines() == [
        CODES[3],
        f"Risk: mean: {mean:.2f} (95%: {lower:.2f} to {upper:.2f})",
        f"P(relative risk > 1) ({NASTY}, approximate): {chance:.2f}",
        f"{NASTY}: {feature[NASTY]}",
        f"expected: {feature['expected']}",
    ]


@pytest.mark.parametrize("scale", [1, 1e6])
def test_the_second_style_hatches_the_wide_intervals_and_keeps_the_colours(scale):
    layer = run("smr", INPUT=wave_areas(expected=scale * numbers(wave_areas(), "expected")), **RAW)["OUTPUT"]
    centres = [feature.geometry().centroid().asPoint() for feature in layer.getFeatures()]
    plain = colours_at(layer, centres)
    assert layer.styleManager().setCurrentStyle(NAME)
    hatched, label = colours_at(layer, centres), layer.renderer().legendSymbolItems()[-1].label()
    is_wide = numbers(layer, "smr_hi") > float(label.split()[-3]) * numbers(layer, "smr_lo")
    assert [len(colours) > 1 for colours in hatched] == is_wide.tolist() and 4 <= is_wide.sum() <= 12
    assert all(before <= after for before, after in zip(plain, hatched)) and len(set().union(*plain)) > 3


def test_a_geopackage_keeps_both_styles_once(tmp_path):
    table = f"ogr:dbname='{tmp_path / 'all.gpkg'}' table=\"raw\" (geom)"
    for _ in range(2):
        layer = reopened(run("smr", INPUT=wave_areas(), **RAW, OUTPUT=table)["OUTPUT"])
    assert sorted(layer.listStylesInDatabase()[2]) == ["GeoPosterior", NAME]
    assert layer.renderer().type() == "graduatedSymbol" and len(layer.metadata().history()) == 2


def test_skewed_values_are_cut_by_the_ratio_of_their_limits():
    rng = np.random.default_rng(1)
    values, sds = np.exp(rng.normal(0, 1, 300)), rng.uniform(0.2, 0.4, 300)
    for limits, is_ratio in (
        ((values / np.exp(sds), values * np.exp(sds)), True),
        ((9 + values - sds, 9 + values + sds), False),
    ):
        cut = cut_for(Style(""), *limits)
        assert cut.is_ratio == is_ratio and 0.1 < cut.passed(*limits).mean() < 0.55


def test_a_surface_keeps_one_band_and_fades_away_from_the_data(tmp_path):
    parts = {name: tmp_path / f"{name}.tif" for name in ("OUTPUT_LOWER", "OUTPUT_UPPER", "EXCEEDANCE")}
    result = result_of(reopened(krige(tmp_path, THRESHOLD=2, **parts)["OUTPUT"]))
    bands = gdal.Open(str(result.companion)).ReadAsArray()
    alone = [gdal.Open(str(path)).ReadAsArray() for path in (tmp_path / "surface.tif", *parts.values())]
    np.testing.assert_array_equal(bands[:4], alone)

    layer = reopened(result.companion)
    add_certainty_style(layer, result.subject)
    layer.styleManager().setCurrentStyle(NAME)
    near, far = colours_at(layer, [QgsPointXY(275, 525), QgsPointXY(775, 525)])
    full = {each.colour for each in result.subject.value.classes}
    assert near <= full and not far & full

    krige(tmp_path)
    assert result.companion is None, "It is another run's now."
