"""The short forms of geoadditive regression, and the shipped models that chain several tools."""

import numpy as np
import pytest
from osgeo import gdal

from support.examples import EXAMPLES, STRATA, WORKFLOWS, located, write_inputs
from support.layers import TEMPORARY, column, numbers, processing, run


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_inputs(folder := tmp_path_factory.mktemp("inputs"))
    return folder


@pytest.mark.parametrize(
    ("door", "own", "whole", "field"),
    [
        ("arearegression", "REGION_EFFECTS", "REGION_EFFECTS", "ratio"),
        ("varyingeffects", "REGION_COEFFICIENTS", "REGION_EFFECTS", "vc1_mean"),
    ],
)
def test_a_door_for_areas_gives_the_fit_of_the_whole_tool(door, own, whole, field, folder):
    given = located(EXAMPLES[door], folder)
    ours, theirs = run(door, **given, **{own: TEMPORARY}), run("geoadditive", **given, **{whole: TEMPORARY})
    assert column(ours[own], field) == column(theirs[whole], field) and ours["AIC"] == theirs["AIC"]
    assert ours[own].renderer().classAttribute() == field


def test_the_door_for_points_gives_the_surface_of_the_whole_tool(folder):
    given = located(EXAMPLES["pointregression"], folder)
    paths = [run(tool, **given, RATIO=folder / f"{tool}.tif")["RATIO"] for tool in ("pointregression", "geoadditive")]
    np.testing.assert_array_equal(*(gdal.Open(path).ReadAsArray() for path in paths))


def test_the_draws_of_a_door_answer_new_questions(folder):
    run("arearegression", **located(EXAMPLES["arearegression"], folder), DRAWS=folder / "door.npz")
    risks = run("exceedance", INPUT=folder / "areas.gpkg", DRAWS=folder / "door.npz")["OUTPUT"]
    assert numbers(risks, "risk_mean") @ numbers(risks, "expected") == pytest.approx(
        numbers(risks, "cases").sum(), rel=0.03
    )


def run_model(name, folder, *outputs, **more):
    given = located(WORKFLOWS[name], folder) | dict.fromkeys(outputs, TEMPORARY) | more
    results = processing.run(f"geoposterior:{name}", given)
    return [results[output] for output in outputs]


def test_a_download_with_titles_and_hidden_counts_becomes_a_map(folder):
    head, *rows = (folder / STRATA).read_text().splitlines()
    hidden = ",".join([*rows[0].split(",")[:2], "<5", rows[0].split(",")[3]])
    (folder / "download.csv").write_text(
        "\n".join(["Deaths by district", "", head, hidden, *rows[1:], "", "Source: us"])
    )
    (risks,) = run_model(
        "Download to a risk map", folder, "diseasemap:Relative risk", FILE=str(folder / "download.csv")
    )
    deaths = np.array([row.split(",")[2] for row in rows], dtype=int).reshape(-1, 4).sum(axis=1)
    assert column(risks, "cases_2") == [None, *deaths[1:]] and np.isfinite(numbers(risks, "risk_mean")).all()
    assert np.corrcoef(numbers(risks, "risk_mean"), deaths / numbers(risks, "expected_2"))[0, 1] > 0.95


def test_the_clusters_lie_where_the_standardised_rates_are_high(folder):
    outputs = "standardisedrates:Standardised rates", "scan:Clusters"
    rates, clusters = run_model("Standardised rates with clusters", folder, *outputs)
    first = next(clusters.getFeatures())
    inside = np.array([first.geometry().contains(area.geometry().centroid()) for area in rates.getFeatures()])
    assert first["p_value"] < 0.01 and first["cases"] == numbers(rates, "cases_2")[inside].sum()
    assert numbers(rates, "rate")[inside].mean() > 1.5 * numbers(rates, "rate")[~inside].mean()
