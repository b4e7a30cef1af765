"""Ordered classes, gamma, zero inflation, selection and priors per term, through Processing."""

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsProcessingException

from support.data import reference
from support.examples import EXAMPLES, located, write_inputs
from support.layers import TEMPORARY, Log, column, memory_layer, numbers, run, squares, summary
from support.lifetimes import DATA, LAPLACE, NO_SPACE, PEERS, REML, located_csv, simulated

ORDINAL, ZIP, GAMMA = 4, 5, 7
FLAT = {"INTERCEPT_SD": 0, "COEFFICIENT_SD": 0, "SPATIAL": NO_SPACE, "INFERENCE": REML, "SUMMARY": TEMPORARY}
MODEL = {**FLAT, "COVARIATES": ["z"], "SMOOTHS": ["x"], "KNOTS": 10}


def degrees(log):
    return [float(line.split()[2]) for line in log.notes if line.endswith("effective degrees of freedom.")]


def test_forest_damage_equals_polr():
    wanted, forest = reference("second_set")["ordinal"], located_csv("forest_health.csv")
    results = run("geoadditive", INPUT=forest, FIELD="damage", FAMILY=ORDINAL, COVARIATES=["age", "canopy"], **FLAT)
    means = {name: row["mean"] for name, row in summary(results).items()}
    assert "intercept" not in means and [means["cut_1"], means["cut_2"]] == pytest.approx(wanted["cuts"], abs=3e-6)
    assert {name: means[name] for name in ("age", "canopy")} == pytest.approx(wanted["coefficients"], rel=1e-6)
    assert results["AIC"] == pytest.approx(8 - 2 * wanted["log_likelihood"], abs=1e-3)


def test_ordered_text_classes_agree_with_mgcv(tmp_path):
    words, log, wanted = np.array(["None", "mild", "bad", "=worst"])[DATA["class"] - 1], Log(), PEERS["ordinal"]
    given = {"INPUT": simulated(grade=words), "FIELD": "grade", "FAMILY": ORDINAL, **MODEL}
    with pytest.raises(QgsProcessingException, match="CLASS_ORDER"):
        run("geoadditive", **given)
    with pytest.raises(QgsProcessingException, match=r"another class \(=worst\)"):
        run("geoadditive", **given, CLASS_ORDER="none; mild; bad")
    more = {"TARGETS": simulated(), "PREDICTIONS": TEMPORARY, "REPORT": tmp_path / "report.html"}
    results = run("geoadditive", log, **given, CLASS_ORDER="none; MILD; bad; unseen; =worst", **more)
    chances = np.array(wanted["chances"])
    assert degrees(log) == pytest.approx([wanted["edf"]], abs=0.05)
    assert summary(results)["z"]["mean"] == pytest.approx(wanted["z"], abs=0.03 * wanted["se"])
    assert numbers(results["OUTPUT"], "fitted") == pytest.approx(chances @ [1, 2, 3, 4], abs=0.005)
    assert numbers(results["PREDICTIONS"], "pred") == pytest.approx(chances @ [1, 2, 3, 4], abs=0.005)
    for output in ("OUTPUT", "PREDICTIONS"):
        assert np.transpose([numbers(results[output], f"p_{k}") for k in range(1, 5)]) == pytest.approx(
            chances, abs=0.02
        )
        assert column(results[output], "likeliest")[chances[:, 3].argmax()] == "=worst"
    assert "cumulative logit" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["gamma", "selected"])
def test_gamma_and_selection_agree_with_mgcv(name):
    log, wanted = Log(), PEERS[name]
    more = {"SELECT": True, "SMOOTHS": ["x", "idle"]} if name == "selected" else {}
    results = run("geoadditive", log, INPUT=simulated(), FIELD="amount", FAMILY=GAMMA, **MODEL | more)
    assert degrees(log) == pytest.approx(np.atleast_1d(wanted["edf"]), abs=0.1)
    assert numbers(results["OUTPUT"], "fitted") == pytest.approx(wanted["fitted"], rel=0.01)
    assert summary(results)["z"]["sd"] == pytest.approx(wanted["se"], rel=0.08) and results["VERDICT"] == "trusted"


def test_selection_under_the_priors_keeps_the_real_curve(tmp_path):
    log, plain, model = (
        Log(),
        Log(),
        MODEL | {"SMOOTHS": ["x", "idle"], "INFERENCE": LAPLACE, "REPORT": tmp_path / "report.html"},
    )
    for each in (plain, log):
        run("geoadditive", each, INPUT=simulated(), FIELD="amount", FAMILY=GAMMA, SELECT=each is log, **model)
    assert degrees(log)[0] > 4 and degrees(log)[1] < degrees(plain)[1] - 0.2
    assert "Marra and Wood" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("family", "values", "message"),
    [
        (GAMMA, [0.0, 1.5, 2.5, 3.0] * 100, 'is 0 or negative at .* write them as "<0.1"'),
        (GAMMA, [2.5] * 400, "is constant"),
        (ORDINAL, [3] * 400, "1 distinct value"),
        (ORDINAL, list(range(400)), "take 2 to 12"),
    ],
)
def test_a_response_that_does_not_suit_its_family(family, values, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("geoadditive", INPUT=simulated(y=values), FIELD="y", FAMILY=family, **FLAT)


def test_small_measurements_and_coded_classes():
    shown = [f"{value}" if value > 0.3 else "<0.3" for value in DATA["amount"]]
    results = run("geoadditive", INPUT=simulated(y=shown), FIELD="y", FAMILY=GAMMA, **MODEL, REPORT=TEMPORARY)
    assert summary(results)["z"]["mean"] == pytest.approx(PEERS["gamma"]["z"], abs=PEERS["gamma"]["se"])
    coded = {"INPUT": simulated(y=np.append(DATA["class"][:-5], [-99] * 5)), "FIELD": "y", "FAMILY": ORDINAL, **MODEL}
    assert run("geoadditive", **coded)["VERDICT"] != "trusted"
    assert run("geoadditive", **coded, MISSING_CODES="-99")["VERDICT"] == "trusted"


@pytest.mark.parametrize("tool", ["diseasemap", "spacetime", "geoadditive"])
def test_extra_zeros_are_told_from_a_low_risk(tool, tmp_path):
    rng, periods = np.random.default_rng(1), 2 if tool == "spacetime" else 1
    ids, extra = np.arange(100).repeat(periods), rng.random(100 * periods) < 0.3
    cells = {"id": ids, "y": rng.poisson(12, len(ids)) * ~extra, "e": np.full(len(ids), 10.0)}
    given = {
        "diseasemap": {"CASES": "y", "FAMILY": 4},
        "spacetime": {
            "CASES": "y",
            "FAMILY": 5,
            "TABLE": memory_layer(**cells, t=np.arange(len(ids)) % 2),
            "TIME": "t",
            "FORECAST": 1,
        },
        "geoadditive": {"FIELD": "y", "FAMILY": ZIP},
    }[tool]
    areas = memory_layer(squares(10, 10), **{name: values[::periods] for name, values in cells.items()})
    outputs = {"SUMMARY": TEMPORARY, "REPORT": TEMPORARY, "DRAWS": tmp_path / "draws.npz"}
    results = run(tool, INPUT=areas, ID_FIELD="id", EXPECTED="e", TARGET_ESS=100, CHAINS=2, **given, **outputs)
    assert summary(results)["p_zero"]["mean"] == pytest.approx(extra.mean(), abs=0.02)
    assert numbers(results["OUTPUT"], "fitted").mean() == pytest.approx(cells["y"].mean(), rel=0.03)
    assert results["VERDICT"] == "trusted"
    again = run("exceedance", INPUT=areas, ID_FIELD="id", DRAWS=tmp_path / "draws.npz", THRESHOLD=1.0)
    assert numbers(again["OUTPUT"], "risk_med") == pytest.approx(1.2, abs=0.2)


STATED = {
    "diseasemap": "sd_total",
    "adaptivemap": "nu",
    "jointmap": "sd_iid[others]",
    "smallarea": "sd_total",
    "standardisedrates": "sd_age",
    "atlas": "sd_total",
    "geoadditive": "sd_smooth[depth]",
    "arearegression": "sd_smooth[noise]",
    "pointregression": "sd_smooth[depth]",
    "varyingeffects": "sd_spatial[noise]",
    "survival": "sd_baseline",
    "spacetime": "sd_time",
    "outbreaks": "epidemic",
    "apc": "sd_cohort",
    "bamp": "sd_age",
    "bayesiankriging": "sd_nugget",
    "lgcp": "sd_iid",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_inputs(made := tmp_path_factory.mktemp("examples"))
    return made


def test_every_bayesian_tool_is_listed():
    tools = QgsApplication.processingRegistry().providerById("geoposterior").algorithms()
    assert {tool.name() for tool in tools if tool.parameterDefinition("TARGET_ESS")} == set(STATED)


@pytest.mark.parametrize("tool", STATED)
def test_a_tight_prior_holds_its_term(tool, folder):
    value, example = 3.0 if tool == "adaptivemap" else 0.3, located(EXAMPLES[tool], folder)
    example |= {"INFERENCE": LAPLACE} if "INFERENCE" in example else {}  # REML has no priors.
    results = run(tool, **example, TERM_PRIORS=f"{STATED[tool]}: lognormal({value}, 0.005)", SUMMARY=TEMPORARY)
    assert summary(results)[STATED[tool]]["median"] == pytest.approx(value, rel=0.03)
