import pytest
from qgis.core import QgsExpressionContextUtils, QgsProcessingException, QgsRenderContext

from support.districts import CASES, EXPECTED, changed, districts, fit
from support.layers import TEMPORARY, Log, column

OUTCOMES = {"lung": CASES, "skin's": CASES[::-1], "colon": 2 * CASES}
SIZES = ["expected", "expected", "doubled"]


def atlas(log=None, changes=None, **parameters):
    layer = districts(**{**OUTCOMES, **(changes or {})}, doubled=2 * EXPECTED)
    return fit(layer, log, "atlas", **{"CASES": list(OUTCOMES), "EXPECTED": SIZES, **parameters})


def drawn(layer):
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    renderer.startRender(context, layer.fields())
    shown = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        shown += [feature["outcome"]] * renderer.willRenderFeature(feature, context)
    renderer.stopRender(context)
    return shown


def test_each_outcome_equals_its_own_disease_map_on_any_number_of_workers(monkeypatch, tmp_path):
    monkeypatch.setenv("GEOPOSTERIOR_WORKERS", "2")
    log = Log()
    results = atlas(log, SUMMARY=TEMPORARY, REPORT=tmp_path / "report.html")
    alone = fit(districts(cases=2 * CASES, expected=2 * EXPECTED))["OUTPUT"]
    assert column(results["OUTPUT"], "risk_mean")[40:] == column(alone, "risk_mean") and "one process" not in log.text
    assert column(results["SUMMARY"], "outcome") == [name for name in OUTCOMES for _ in range(3)]
    assert drawn(results["OUTPUT"]) == ["lung"] * 20
    QgsExpressionContextUtils.setLayerVariable(results["OUTPUT"], "outcome", "skin's")
    assert drawn(results["OUTPUT"]) == ["skin's"] * 20


def test_an_interrupted_run_goes_on_and_changed_data_are_fitted_anew(tmp_path):
    log = Log()
    log.progressChanged.connect(lambda percent: log.cancel() if percent > 50 else None)
    assert not atlas(log, FOLDER=tmp_path)
    resumed = atlas(FOLDER=tmp_path)
    assert (resumed["N_RESUMED"], resumed["N_FITTED"]) == (2, 1)
    assert column(resumed["OUTPUT"], "risk_mean") == column(atlas()["OUTPUT"], "risk_mean")
    assert atlas(changes={"lung": changed(CASES, r0=1)}, FOLDER=tmp_path)["N_FITTED"] == 1
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:500])
    assert atlas(FOLDER=tmp_path)["N_FITTED"] == 3


def test_an_outcome_without_cases_is_left_out():
    log = Log()
    results = atlas(log, {"lung": [0] * 20})
    assert set(column(results["OUTPUT"], "outcome")) == {"skin's", "colon"} and not results["CONVERGED"]
    assert '"lung" is left out' in log.warnings[0]
    with pytest.raises(QgsProcessingException, match="one expected field for all"):
        atlas(EXPECTED=SIZES[1:])
