"""The explorer's answers, against the Exceedance tool and the files. tests/test_desktop.py has its window."""

import re

import numpy as np
import pytest
from qgis.core import QgsPointXY

from geoposterior.algorithms.kit.outputs.results import result_of
from geoposterior.plugin.explorer.answers import about_area, about_cell, about_group
from geoposterior.plugin.explorer.areas import Areas
from geoposterior.plugin.explorer.loading import attach_draws
from geoposterior.sampler.areal.held import HeldDraws
from geoposterior.sampler.areal.mapped import as_map
from geoposterior.sampler.inference.saved import load_draws
from support.layers import TEMPORARY, numbers, run
from support.results import CODES, NASTY, QUICK, fit_map, fit_years, krige, reopened, wave_areas


def explored(layer, *places):
    areas = Areas(result := result_of(layer))
    places = places or result.record.places_of(result.record.files.get("DRAWS"), layer)
    return areas, list(attach_draws(areas, places))[-1]


def chance(answer):
    return float(next(line for line in answer.lines if line.startswith("P(")).rpartition(" ")[2])


@pytest.mark.parametrize("per", [1, 100_000])
def test_an_area_and_a_group_agree_with_the_exceedance_tool(per, tmp_path):
    source = wave_areas(expected=numbers(wave_areas(), "expected") * (1 if per == 1 else 1000), part=np.arange(25) // 7)
    threshold, value = (1.1, "risk") if per == 1 else (110, "rate")
    areas, _ = explored(reopened(fit_map(tmp_path, source)["OUTPUT"]))
    asked = run(
        "exceedance",
        INPUT=source,
        DRAWS=tmp_path / "draws.npz",
        THRESHOLD=threshold / per,
        GROUP_FIELD="part",
        GROUPS=TEMPORARY,
    )
    fields = value + "_mean" * (per == 1), f"{value}_lo", f"{value}_hi"

    answer, wanted = about_area(areas, 12, 0, threshold), asked["OUTPUT"].getFeature(13)
    assert answer.title == CODES[12] and chance(answer) == pytest.approx(wanted["p_exceed"], abs=0.0051)
    assert answer.estimates[0][1:] == pytest.approx(
        [*(wanted[f] for f in fields), per * wanted[NASTY] / wanted["expected"]]
    )
    assert {each.label for each in answer.estimates[1:]} == {CODES[k] for k in (6, 7, 8, 11, 13, 16, 17, 18)}
    assert f"{NASTY}: {wanted[NASTY]}" in answer.lines

    answer, wanted = about_group(areas, list(range(7, 14)), 0, threshold), asked["GROUPS"].getFeature(2)
    assert answer.estimates[0][1:4] == pytest.approx([wanted[field] for field in fields], rel=1e-5)
    assert (
        chance(answer) == pytest.approx(wanted["p_exceed"], abs=0.0051)
        and f"{NASTY}: {wanted['cases']:g}" in answer.lines
    )


@pytest.mark.parametrize(("name", "key"), [("risk.shp", ""), ("risk.gpkg", ""), ("risk.fgb", "code")])
def test_the_draws_find_their_areas_in_any_format(name, key, tmp_path):
    areas, status = explored(layer := reopened(fit_map(tmp_path, name=name, ID_FIELD=key)["OUTPUT"]))
    area = areas.at(QgsPointXY(2500, 500), 1)
    (feature,) = (each for each in layer.getFeatures() if each["code"] == CODES[2])
    assert status.startswith("From") and about_area(areas, area, 0, 1.0).draws.mean() == pytest.approx(
        feature["risk_mean"]
    )
    assert areas.at(QgsPointXY(-10, 500), 5) is None and areas.at(QgsPointXY(-10, 500), 20) is not None


def test_a_filtered_layer_keeps_its_draws(tmp_path):
    layer = reopened(fit_map(tmp_path)["OUTPUT"])
    layer.setSubsetString("expected > 20")
    areas, _ = explored(layer)
    answer = about_area(areas, 0, 0, 1.0)
    assert answer.title == CODES[12] and answer.draws.mean() == pytest.approx(answer.estimates[0].value)
    assert {each.label for each in answer.estimates[1:]} == {CODES[k] for k in (13, 16, 17, 18)}


def test_draws_that_are_gone_damaged_or_another_fits_are_not_used(tmp_path):
    layer, draws = reopened(fit_map(tmp_path)["OUTPUT"]), tmp_path / "draws.npz"
    moved = draws.rename(tmp_path / "moved.npz")
    statuses = [explored(layer)]
    fit_map(tmp_path, name="other.gpkg", MODEL=5)
    statuses.append(explored(layer))
    draws.write_bytes(moved.read_bytes()[:-200])
    statuses.append(explored(layer))
    for (areas, status), words in zip(statuses, ("no longer at", "do not give the values", "damaged")):
        answer = about_area(areas, 0, 0, 1.0)
        assert words in status and not len(answer.draws) and len(answer.estimates) == 4
        assert chance(answer) == pytest.approx(numbers(layer, "p_exceed")[0], abs=0.0051)
        assert "needs draws" in about_group(areas, [0, 1], 0, 1.0).lines[0]
    assert explored(layer, draws, moved)[1].startswith("From")


def test_an_area_has_its_course_and_a_forecast_no_draws(tmp_path):
    areas, _ = explored(reopened(fit_years(tmp_path, FORECAST=1)["OUTPUT"]))
    answer, ahead = about_area(areas, 0, 1, 1.5), about_area(areas, 0, 3, 1.5)
    assert [each.value for each in answer.course[:3]] == pytest.approx([1, 2, 3], rel=0.2)
    assert answer.title == f"{CODES[0]}, 2002" and answer.draws.mean() == pytest.approx(answer.course[1].value)
    assert ahead.title.endswith("2004 (forecast)") and not len(ahead.draws)
    together = about_group(areas, [0, 1], 2, 1.5).course[2].value
    assert together == pytest.approx(areas.value[:2, 2].mean())


def test_each_outcome_of_a_joint_map_has_its_own_draws(tmp_path):
    source = wave_areas(other=np.random.default_rng(1).poisson(2 * numbers(wave_areas(), "expected")))
    given = {"CASES": [NASTY, "other"], "EXPECTED": ["expected"], "DRAWS": tmp_path / "joint.npz", **QUICK}
    layer = run("jointmap", INPUT=source, **given, RISK_2=TEMPORARY)["RISK_2"]
    answer = about_area(explored(layer)[0], 20, 0, 1.0)
    assert answer.draws.mean() == pytest.approx(numbers(layer, "risk_2")[20])
    assert answer.estimates[0].raw == pytest.approx(numbers(source, "other")[20] / numbers(source, "expected")[20])


def test_a_click_on_any_raster_of_a_run_gives_the_skewed_limits(tmp_path):
    parts = {name: tmp_path / f"{name}.tif" for name in ("OUTPUT_LOWER", "OUTPUT_UPPER", "OUTPUT_SD")}
    krige(tmp_path, **parts)
    place, layers = QgsPointXY(625, 525), [reopened(path) for path in (tmp_path / "surface.tif", *parts.values())]
    value, lower, upper, _ = (layer.dataProvider().sample(place, 1)[0] for layer in layers)
    for result in map(result_of, layers):
        assert about_cell(result, place, 0).estimates[0][1:4] == (value, lower, upper)
    assert upper - value > 1.5 * (value - lower)
    assert re.search(r": –$", about_cell(result, QgsPointXY(-500, 0), 0).lines[0])


def test_a_large_fit_is_thinned_but_keeps_its_exact_means(tmp_path):
    fit = as_map(load_draws(fit_map(tmp_path, MAX_DRAWS=2000)["DRAWS"]))
    held, everything = HeldDraws(fit, most_values=25 * fit.count // 4), np.vstack(list(fit.risks()))
    assert list(held.load())[-1] == 1
    np.testing.assert_allclose(held.risks.T, everything[::5], rtol=1e-6)
    np.testing.assert_allclose(held.means, everything.mean(axis=0))
