import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import (
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
)

from geoposterior.sampler.areal.diseasemap import Exceedance
from geoposterior.sampler.areal.questions import revisit
from geoposterior.sampler.errors import InputError
from geoposterior.sampler.inference.saved import load_draws
from support.districts import CASES, CODES, EXPECTED, SHAPES, changed, districts, fit
from support.layers import TEMPORARY, Log, column, memory_layer, numbers, processing, run

REGIONS = np.repeat(["north", "south"], 10)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A fit, and one of another model with the rows reversed."""
    folder = tmp_path_factory.mktemp("draws")
    backwards = memory_layer(SHAPES[::-1], code=CODES[::-1], cases=CASES[::-1], expected=EXPECTED[::-1])
    return fit(DRAWS=folder / "a.npz"), fit(backwards, MODEL=5, DRAWS=folder / "b é.npz")


def altered(results, path, **arrays):
    np.savez_compressed(path, **{**np.load(results["DRAWS"]), **arrays})
    return str(path)


def test_exceedance_ranks_and_groups_follow_the_draws(saved):
    path, layer = saved[1]["DRAWS"], districts(region=REGIONS)
    results = run("exceedance", INPUT=layer, DRAWS=path, THRESHOLD=1.2, GROUP_FIELD="region", GROUPS=TEMPORARY)
    risks, groups = np.load(path)["risk"].reshape(-1, 20)[:, ::-1], results["GROUPS"]
    ranks = (risks[:, None, :] >= risks[:, :, None]).sum(axis=2)
    assert numbers(results["OUTPUT"], "p_exceed") == pytest.approx((risks > 1.2).mean(axis=0))
    assert numbers(results["OUTPUT"], "rank_mean") == pytest.approx(ranks.mean(axis=0))
    assert numbers(results["OUTPUT"], "rank_hi") == pytest.approx(np.ceil(np.quantile(ranks, 0.975, axis=0)))
    north = np.average(risks[:, :10], axis=1, weights=EXPECTED[:10])
    first = next(groups.getFeatures())
    assert (first["region"], first["n_areas"], first["cases"]) == ("north", 10, CASES[:10].sum())
    assert (first["risk_mean"], first["risk_lo"]) == pytest.approx((north.mean(), np.quantile(north, 0.025)))
    assert first.geometry().area() == 1e7 and first.geometry().length() == 14000


def test_defaults_repeat_the_fit_on_a_layer_with_another_area(saved):
    layer = memory_layer([*SHAPES, SHAPES[0]], code=[*range(1, 21), 99])
    output = run("exceedance", log := Log(), INPUT=layer, DRAWS=saved[0]["DRAWS"])["OUTPUT"]
    for field in ("risk_med", "p_exceed"):
        assert column(output, field) == pytest.approx([*column(saved[0]["OUTPUT"], field), None])
    assert "left NULL: 99" in log.text


def test_the_size_of_the_blocks_does_not_matter(saved):
    arguments = load_draws(saved[0]["DRAWS"]), np.arange(3, 20), Exceedance(), np.arange(17) % 4 - 1
    for whole, tiled in zip(revisit(*arguments), revisit(*arguments, entries=1900)):
        for name, values in whole.columns.items():
            assert tiled.columns[name] == pytest.approx(values, rel=1e-12)


def test_an_adaptive_area_without_data_has_no_mean(tmp_path):
    layer = districts(cases=changed(CASES, r0=None, r19=None), expected=changed(EXPECTED, r19=None), region=REGIONS)
    path = fit(layer, algorithm="adaptivemap", DRAWS=tmp_path / "a.npz")["DRAWS"]
    results = run("exceedance", INPUT=layer, DRAWS=path, GROUP_FIELD="region", GROUPS=TEMPORARY)
    assert np.flatnonzero(np.isnan(numbers(results["OUTPUT"], "risk_mean"))).tolist() == [0, 19]
    assert np.isnan(numbers(results["GROUPS"], "risk_mean")).tolist() == [True, False]
    assert numbers(results["GROUPS"], "expected")[1] == pytest.approx(EXPECTED[10:19].sum())


def test_comparison_pairs_rows_by_id(saved, tmp_path):
    paths = [each["DRAWS"] for each in saved]
    table = run("comparemodels", DRAWS=paths, REPORT=tmp_path / "r.html")["OUTPUT"]
    for name in ("dic", "waic", "loo"):
        first, second = (np.load(path)[f"pointwise_{name}"] for path in paths)
        assert sorted(column(table, name)) == pytest.approx(sorted(each[name.upper()] for each in saved))
        assert sorted(column(table, f"{name}_diff")) == pytest.approx([0, abs(first.sum() - second.sum())])
        assert sorted(column(table, f"{name}_se")) == pytest.approx([0, 20**0.5 * (first - second[::-1]).std()])
    assert set(column(table, "model")) == {"BYM2", "independent"} and "Verdict" in (tmp_path / "r.html").read_text()


def test_a_graphical_model_feeds_the_comparison(tmp_path):
    model, source = QgsProcessingModelAlgorithm(), QgsProcessingModelChildParameterSource
    areas = processing.run("native:savefeatures", {"INPUT": districts(), "OUTPUT": str(tmp_path / "a.gpkg")})["OUTPUT"]
    data = {"INPUT": areas, "CASES": "cases", "EXPECTED": "expected", "MAX_DRAWS": 20}
    for name in ("diseasemap", "adaptivemap", "comparemodels"):
        child = QgsProcessingModelChildAlgorithm(f"geoposterior:{name}")
        child.setChildId(name)
        if name == "comparemodels":
            child.addParameterSources("DRAWS", [source.fromChildOutput(c, "DRAWS") for c in model.childAlgorithms()])
        else:
            for key, value in data.items():
                child.addParameterSources(key, [source.fromStaticValue(value)])
        model.addChildAlgorithm(child)
    context = processing.tools.dataobjects.createContext()
    table = processing.run(model, {}, context=context, feedback=Log())["CHILD_RESULTS"]["comparemodels"]["OUTPUT"]
    assert set(column(context.getMapLayer(table), "model")) == {"BYM2, pc priors", "adaptive, gamma priors"}


@pytest.mark.parametrize(
    "arrays, message",
    [
        ({"observed": np.array(changed(CASES, r2=999))}, "responses .* differ at id 003 .* against 999"),
        ({"size": 2 * EXPECTED}, "expected counts or trials differ"),
        ({"ids": changed(CODES, r0="x")}, r"only the second has id\(s\) x"),
        ({"format_version": 2}, "newer GeoPosterior"),
        ({"pointwise_loo": [1.0]}, "damaged"),
    ],
)
def test_other_data_and_other_files_are_refused(saved, tmp_path, arrays, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("comparemodels", DRAWS=[saved[0]["DRAWS"], altered(saved[0], tmp_path / "b.npz", **arrays)])


def test_foreign_files_are_refused(tmp_path):
    np.savez(tmp_path / "other.npz", x=[1])
    (tmp_path / "text.npz").write_text("id,cases")
    for name, message in {"other": "not a draws file", "text": "not a draws file", "no": "could not be opened"}.items():
        with pytest.raises(QgsProcessingException, match=message):
            run("exceedance", INPUT=districts(), DRAWS=tmp_path / f"{name}.npz")


@given(st.integers(-1200, 6000), st.integers(1, 255))
def test_a_damaged_file_is_refused_or_read_right(saved, position, flip):
    sound = load_draws(saved[0]["DRAWS"])
    content, path = bytearray(sound.path.read_bytes()), sound.path.with_name("damaged.npz")
    content[position] ^= flip
    path.write_bytes(content)
    try:
        found = load_draws(path)
        risks = next(found.risks())
    except InputError as refusal:
        assert "damaged.npz" in str(refusal)
    else:
        assert found.ids == sound.ids and found.settings == sound.settings and (risks == next(sound.risks())).all()
