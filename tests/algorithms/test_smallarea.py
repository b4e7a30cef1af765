"""Fay-Herriot through Processing."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from shapely import wkt

import geoposterior as gp
from support.data import data_file, reference
from support.districts import RISKS, SHAPES, changed, districts
from support.layers import TEMPORARY, Log, memory_layer, numbers, run, summary

ERRORS = np.random.default_rng(1).uniform(1, 5, 20)
VALUES = 30 * RISKS + ERRORS * np.random.default_rng(2).normal(size=20)


def estimated(log=None, columns=None, **parameters):
    layer = districts(**{"v": VALUES, "se": ERRORS, **(columns or {})})
    return run("smallarea", log, INPUT=layer, ID_FIELD="code", FIELD="v", **{"INFERENCE": 1, **parameters})


def test_milk():
    wanted, fields = reference("second_set")["fay_herriot"], {"FIELD": "estimate", "SE": "se", "COVARIATES": ["region"]}
    results = run(
        "smallarea",
        INPUT=data_file("milk_survey.csv"),
        **fields,
        MODEL=5,
        INFERENCE=2,
        SUMMARY=TEMPORARY,
        REPORT=TEMPORARY,
    )
    assert summary(results)["sd_iid"]["mean"] ** 2 == pytest.approx(wanted["variance"], abs=1e-7)
    assert numbers(results["OUTPUT"], "risk_mean") == pytest.approx(wanted["estimate"], abs=1e-6)


@pytest.mark.parametrize("link", [0, 1, 2])
def test_errors_margins_and_limits_say_the_same(link):
    columns = {
        "m90": 1.6448536 * ERRORS,
        "m95": 1.959964 * ERRORS,
        "lo": VALUES - 1.959964 * ERRORS,
        "hi": VALUES + 1.959964 * ERRORS,
    }
    ways = (
        {"SE": "se", "REPORT": TEMPORARY},
        {"MARGIN": "m90"},
        {"MARGIN": "m95", "LEVEL": 95},
        {"MARGIN": "m95", "LEVEL": 0.95},
        {"LOWER": "lo", "UPPER": "hi"},
    )
    means = [numbers(estimated(None, columns, LINK=link, **way)["OUTPUT"], "risk_mean") for way in ways]
    assert np.ptp(means, axis=0).max() < 1e-3 and np.std(means[0] - 30 * RISKS) < np.std(VALUES - 30 * RISKS)
    graph, name = gp.neighbours(map(wkt.loads, SHAPES)), ("identity", "log", "logit")[link]
    assert gp.small_area(VALUES, ERRORS, graph, link=name, inference="laplace").risk.mean == pytest.approx(means[0])


def test_an_error_of_zero_is_a_finding_and_no_certainty():
    log = Log()
    results = estimated(log, {"v": changed(VALUES, r7=0.0), "se": changed(ERRORS, r7=0.0)}, SE="se")
    assert results["N_FINDINGS"] == 1 and "standard error of 0 at id 008" in log.warnings[0]
    assert numbers(results["OUTPUT"], "risk_mean")[7] == pytest.approx(30 * RISKS[7], rel=0.25)


def test_withheld_estimates_are_predicted():
    columns = {name: changed(each.round(2).astype(str), r7="*") for name, each in (("v", VALUES), ("se", ERRORS))}
    results = estimated(None, columns, SE="se")
    assert results["VERDICT"] == "care" and numbers(results["OUTPUT"], "risk_sd").argmax() == 7


def test_heavy_tails_leave_an_odd_area_alone():
    columns = {"v": changed(30 + 0.5 * ERRORS * np.resize([1, -1], 20), r7=70.0)}
    plain, robust = (
        numbers(estimated(None, columns, SE="se", MODEL=5, ROBUST=flag, INFERENCE=0)["OUTPUT"], "risk_sd")
        for flag in (False, True)
    )
    assert np.median(robust / plain) < 0.9


@pytest.mark.parametrize(
    ("columns", "parameters", "message"),
    [
        ({"se": changed(ERRORS, r2=-555555555.0)}, {"SE": "se"}, "id 003.*MISSING_CODES"),
        ({"v": -VALUES}, {"SE": "se", "LINK": 1}, "range of the log link"),
        ({}, {"SE": "se", "MARGIN": "se"}, "one measure of error"),
        ({"hi": VALUES + 1}, {"LOWER": "hi", "UPPER": "v"}, "outside its limits"),
        ({}, {"MARGIN": "se", "LEVEL": 5}, "such as 90 or 95"),
    ],
)
def test_refusals(columns, parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        estimated(None, columns, **parameters)


def test_a_spatial_model_needs_neighbours():
    with pytest.raises(QgsProcessingException, match='choose "independent"'):
        run("smallarea", INPUT=memory_layer(v=VALUES, se=ERRORS), FIELD="v", SE="se")


@pytest.mark.parametrize("model", [2, 3, 4])
def test_an_error_that_rounding_would_swamp_is_named_and_bym2_takes_it(model):
    columns = {"se": changed(ERRORS, r7=1e-10)}
    with pytest.raises(QgsProcessingException, match=r'"se" gives an error too near 0 .* at id 008. Choose BYM2'):
        estimated(columns=columns, SE="se", MODEL=model)
    assert numbers(estimated(columns=columns, SE="se")["OUTPUT"], "risk_mean")[7] == pytest.approx(VALUES[7], abs=1e-6)
