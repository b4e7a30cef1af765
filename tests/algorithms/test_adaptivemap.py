import json
from functools import partial

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from shapely import wkt

from geoposterior.sampler.inference import warmup
from geoposterior.sampler.model.adaptive import WeightPrior
from geoposterior.sampler.model.weights import StructuredWeights
from support import districts as made_up
from support.agreement import assert_map_agrees
from support.data import reference
from support.districts import CODES, NOISE, SHAPES, changed
from support.layers import (
    TEMPORARY,
    Log,
    column,
    dataset,
    gal_layer,
    geometries,
    memory_layer,
    numbers,
    opened,
    points,
    run,
    square,
    summary,
)
from support.moments import assert_close

EAST = np.arange(20) % 5 >= 3
RISKS = np.where(EAST, 2.0, 0.7)
CASES = np.random.default_rng(1).poisson(300 * RISKS)
STEP = {(CODES[min(a, b)], CODES[max(a, b)]) for a in range(2, 20, 5) for b in (a - 4, a + 1, a + 6) if 0 <= b < 20}

fit = partial(made_up.fit, algorithm="adaptivemap", CHAINS=1, BOUNDARIES=TEMPORARY)


@pytest.fixture(autouse=True)
def short_warm_up(monkeypatch, request):
    """Twenty areas need less of it than a real map."""
    if "reference" not in request.node.name:
        monkeypatch.setattr(WeightPrior, "slowness", 1)
        monkeypatch.setattr(StructuredWeights, "slowness", 1)
        monkeypatch.setattr(warmup, "_EXTRA_ROUNDS", 0)


def stepped(shapes=SHAPES, **columns):
    return made_up.districts(shapes, **{"cases": CASES, "expected": [300.0] * 20, **columns})


def by_border(results, values):
    return dict(zip(zip(*(column(results["BOUNDARIES"], end) for end in ("from_id", "to_id"))), values))


def chances(results):
    return by_border(results, numbers(results["BOUNDARIES"], "p_boundary"))


def lines(results):
    return by_border(results, map(wkt.loads, geometries(results["BOUNDARIES"])))


def test_scotland_agrees_with_the_reference(tmp_path):
    wanted = reference("posteriors/scotland_adaptive")
    data = {"INPUT": dataset(wanted["data"], tmp_path), "NEIGHBOURS": gal_layer(wanted["graph"]), "ID_FIELD": "id"}
    outputs = {"SUMMARY": TEMPORARY, "BOUNDARIES": TEMPORARY}
    results = run("adaptivemap", **data, CASES="cases", EXPECTED="expected", TARGET_ESS=2000, **outputs)
    assert_map_agrees(results, wanted, "id")
    assert [list(pair) for pair in chances(results)] == wanted["edges"]
    moments = (numbers(results["BOUNDARIES"], field) for field in ("w_mean", "w_sd"))
    assert_close(*moments, wanted["weight"], 0.15, "weight")


@pytest.mark.parametrize(
    ("parameters", "names"),
    [
        ({"COVARIATES": ["noise"], "UNSTRUCTURED": True}, ["noise", "sd_spatial", "sd_iid"]),
        ({"FAMILY": 1, "EXPECTED": "trials"}, ["sd_spatial"]),
        ({"FAMILY": 1, "EXPECTED": "trials", "LINK": 1}, ["sd_spatial"]),
        ({"FAMILY": 2}, ["sd_spatial", "sd_dispersion"]),
        ({"FAMILY": 3, "EXPECTED": None, "PRIORS": 0, "UNSTRUCTURED": True}, ["sd_spatial", "sd_noise"]),
        ({"WEIGHT_PRIOR": 1, "NU": 0}, ["sd_spatial", "sd_weights"]),
        ({"WEIGHT_PRIOR": 1, "FIXED": "sd_weights=2"}, ["sd_spatial"]),
    ],
)
def test_every_model_ranks_the_step_first(parameters, names):
    results = fit(stepped(noise=NOISE, trials=[2000] * 20), SUMMARY=TEMPORARY, **parameters)
    assert list(summary(results)) == ["intercept", *names]
    assert np.corrcoef(numbers(results["OUTPUT"], "risk_mean"), RISKS)[0, 1] > 0.98
    found = chances(results)
    assert np.mean([found[pair] for pair in STEP]) > 0.3 + np.mean([found[pair] for pair in found.keys() - STEP])


def test_a_step_is_drawn_saved_and_reported(tmp_path):
    files = {"BOUNDARIES": tmp_path / "lines.gpkg", "DRAWS": tmp_path / "draws.npz", "REPORT": tmp_path / "report.html"}
    results = fit(stepped(), MAX_DRAWS=800, TARGET_ESS=200, **files)
    found, drawn, layer = chances(results), lines(results), opened(results["BOUNDARIES"])
    assert layer.fields().names()[-5:] == ["from_id", "to_id", "w_mean", "w_sd", "p_boundary"]
    assert {pair for pair in found if found[pair] > 0.8} == STEP and results["N_BOUNDARIES"] == 10
    for (a, b), line in drawn.items():
        first, second = (wkt.loads(SHAPES[CODES.index(code)]) for code in (a, b))
        shared = first.intersection(second)
        assert line.equals(shared if shared.length else first.centroid.union(second.centroid).convex_hull)
    widths = [each.symbol().width() for each in layer.renderer().ranges()]
    assert layer.renderer().classAttribute() == "p_boundary" and (np.diff(widths) > 0).all() and len(widths) == 4

    with np.load(results["DRAWS"], allow_pickle=False) as saved:
        assert [tuple(pair) for pair in saved["ids"][saved["edges"]]] == list(found)
        assert (saved["weights"] < 0.1).mean(axis=(0, 1)) == pytest.approx(list(found.values()))
        assert json.loads(str(saved["settings"]))["nu"] == 1
    page = files["REPORT"].read_text(encoding="utf-8")
    assert "10 borders of 55 reached a probability of 0.8" in page and "has a probability of 0.25" in page
    assert "Fixed weights" in page and "WAIC differs by -" in page and f"{results['LOO']:,.1f}" in page


def test_the_report_says_when_data_cannot_tell(tmp_path):
    results = fit(stepped(cases=[3, 2, 4, 3] * 5, expected=[3.0] * 20), REPORT=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert results["N_BOUNDARIES"] == 0 and "The data cannot tell boundaries apart" in page
    assert "predict the data about equally well" in page


def test_an_island_has_a_risk_and_no_border():
    results = fit(stepped(changed(SHAPES, r19=square(9000, 9000))), WEIGHT_PRIOR=1)
    assert not any("020" in pair for pair in chances(results))
    assert column(results["OUTPUT"], "risk_mean")[19] == pytest.approx(CASES[19] / 300, rel=0.05)


@pytest.mark.parametrize("prior", [0, 1])
def test_one_link_between_points(prior):
    layer = memory_layer(points([(0, 0), (30, 40)]), code=["a", "b"], cases=[9, 30], expected=[20.0, 20.0])
    results = fit(layer, NEIGHBOURS=memory_layer(from_id=["a"], to_id=["b"]), WEIGHT_PRIOR=prior, MAX_DRAWS=20)
    assert lines(results)["a", "b"].equals(wkt.loads("LineString(0 0, 30 40)"))


@pytest.mark.parametrize("known", [set(range(20)) - {9}, {0, 19}])
def test_areas_without_data_have_a_median_but_no_mean(known, tmp_path):
    layer, log = stepped(cases=[int(count) if row in known else None for row, count in enumerate(CASES)]), Log()
    report = tmp_path / "report.html" if len(known) == 2 else None
    output = opened(fit(layer, log, OUTPUT=tmp_path / "map.gpkg", REPORT=report)["OUTPUT"])
    for field in ("risk_mean", "risk_sd", "fitted"):
        assert set(np.flatnonzero(np.isfinite(numbers(output, field)))) == known
    medians = numbers(output, "risk_med")
    assert (medians > 0.5).all() and (medians < 2.5).all()
    assert output.renderer().classAttribute() == "risk_med" and "no finite mean" in log.text


def test_a_suppressed_count_keeps_its_mean():
    layer = stepped(cases=changed(CASES, r9=None), expected=changed([300.0] * 20, r9=4.0))
    assert 0.5 < column(fit(layer, SUPPRESSED_BELOW=5)["OUTPUT"], "risk_mean")[9] < 2.2


@pytest.mark.parametrize(
    ("columns", "parameters", "message"),
    [
        ({}, {"NU": 0.01}, "Nu is 0.01.*Choose 0.2 or more"),
        ({}, {"BOUNDARY_WEIGHT": 0}, "must be above 0"),
        ({}, {"FIXED": "sd_weights=1"}, "no hyperparameter sd_weights"),
        ({}, {"FIXED": "sd_weights=0", "WEIGHT_PRIOR": 1}, "must lie above 0"),
        ({"shapes": [square(2000 * row, 0) for row in range(20)]}, {}, "no border to weigh"),
        ({"cases": [0] * 20}, {}, 'All counts in "cases" are zero'),
        ({"cases": [None] * 20}, {}, "NULL"),
    ],
)
def test_refusals_name_the_cause_and_write_nothing(columns, parameters, message, tmp_path):
    with pytest.raises(QgsProcessingException, match=message) as refusal:
        fit(stepped(**columns), OUTPUT=tmp_path / "map.gpkg", BOUNDARIES=tmp_path / "lines.gpkg", **parameters)
    assert "Traceback" not in str(refusal.value) and not list(tmp_path.iterdir())
