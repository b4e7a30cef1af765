import pytest

from support.agreement import assert_map_agrees
from support.data import csv_rows, geopackage, reference
from support.layers import TEMPORARY, dataset, gal_layer, memory_layer, run

MODELS = ["bym2", "bym", "icar", "leroux", "car", "iid"]
BACKENDS = {"banded": 2, "superlu": 3, "cholmod": 4}


def fit(wanted, layer, key, **parameters):
    results = run(
        "diseasemap",
        **{"CASES": "cases", "EXPECTED": "expected", **parameters},
        INPUT=layer,
        ID_FIELD=key,
        COVARIATES=wanted["covariates"],
        NEIGHBOURS=None if wanted["graph"] == "queen" else gal_layer(wanted["graph"]),
        MODEL=MODELS.index(wanted["model"]),
        PRIORS=["pc", "gamma"].index(wanted["priors"]),
        TARGET_ESS=2000,
        SUMMARY=TEMPORARY,
    )
    assert_map_agrees(results, wanted, key)


@pytest.mark.parametrize(
    "case",
    [
        *(f"scotland_{name}" for name in ("bym2", "bym_gamma", "icar", "leroux", "car", "iid")),
        *("larynx_bym2", "larynx_bym_gamma", "oral_bym2"),
    ],
)
def test_poisson_maps(case, tmp_path):
    wanted = reference(f"posteriors/{case}")
    fit(wanted, dataset(wanted["data"], tmp_path), "id")


@pytest.mark.parametrize("backend", BACKENDS)
def test_two_components_on_every_backend(backend):
    if backend == "cholmod":
        pytest.importorskip("sksparse")
    zones, shapes = geopackage("glasgow")
    rows = {row["iz"]: row for row in csv_rows("glasgow_respiratory.csv") if row["year"] == "2007"}
    texts = {field: [rows[zone][field] for zone in zones["iz"]] for field in ("observed", "expected", "pm10", "jsa")}
    layer = memory_layer([shape.wkt for shape in shapes], "EPSG:27700", iz=zones["iz"], **texts)
    fit(reference("posteriors/glasgow_bym2"), layer, "iz", CASES="observed", BACKEND=BACKENDS[backend])


def test_binomial(tmp_path):
    layer = dataset("nc_sids.gpkg", tmp_path)
    fit(reference("posteriors/sids_binomial"), layer, "fips", CASES="sids74", EXPECTED="births74", FAMILY=1)


def test_suppressed_counts():
    counties, shapes = geopackage("nc_sids")
    cases = [None if count < 3 else count for count in counties["sids74"].tolist()]
    expected = counties["births74"] * 667 / 329962
    layer = memory_layer([s.wkt for s in shapes], "EPSG:4267", fips=counties["fips"], cases=cases, expected=expected)
    fit(reference("posteriors/sids_suppressed"), layer, "fips", SUPPRESSED_BELOW=3)
