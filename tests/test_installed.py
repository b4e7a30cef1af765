"""The zip, installed in a clean profile."""

import json
import shutil
import sys
import zipfile
from pathlib import Path, PurePosixPath

import pytest
from osgeo import gdal
from qgis.core import Qgis

from support.data import data_file
from support.desktop import Installation, job
from support.layers import numbers, opened

AREAS = 60
FIELDS = {"ID_FIELD": "id", "CASES": "cases", "EXPECTED": "expected"}
LOAD_PROVIDER = """
import json, sys
from qgis.core import QgsApplication
application = QgsApplication([], False)
sys.path.insert(0, sys.argv[1])
before = set(sys.modules)  # Newer versions of qgis.core import shapely themselves.
import geoposterior
plugin = geoposterior.classFactory(None)
plugin.initProcessing()
names = [algorithm.name() for algorithm in application.processingRegistry().providerById("geoposterior").algorithms()]
print(json.dumps([names, list(set(sys.modules) - before)]), flush=True)
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    return Installation(tmp_path_factory.mktemp("installed"))


@pytest.fixture
def districts(tmp_path):
    """The north of Germany is enough, and quick."""
    whole = shutil.copyfile(data_file("germany_oral.gpkg"), tmp_path / "germany.gpkg")
    gdal.VectorTranslate(str(tmp_path / "districts.gpkg"), str(whole), where=f"id <= {AREAS}")
    return tmp_path / "districts.gpkg"


def test_the_zip_holds_one_plugin_and_no_tests_or_binaries(installed):
    with zipfile.ZipFile(installed.zip) as archive:
        files = {PurePosixPath(name): archive.read(name) for name in archive.namelist()}
    assert {path.parts[0] for path in files} == {"geoposterior"}
    assert {"__init__.py", "metadata.txt", "LICENSE"} <= {path.name for path in files if len(path.parts) == 2}
    for path, content in files.items():
        assert not any(part.startswith(("test", "conftest", "tools", "__pycache__", ".")) for part in path.parts), path
        assert path.suffix in (".gpkg", ".png", ".tif") or b"\0" not in content, path


def test_loading_the_provider_imports_no_scipy(installed):
    done = installed.call(sys.executable, "-c", LOAD_PROVIDER, str(installed.plugins))
    assert done.stdout, done.stderr
    algorithms, modules = json.loads(done.stdout)
    assert {"neighbours", "diseasemap"} <= set(algorithms)
    assert not {"scipy", "matplotlib", "shapely", "geoposterior.sampler", "geoposterior.plugin.desktop"} & set(modules)


def test_qgis_process_writes_a_styled_map_and_a_report(installed, districts, tmp_path):
    outputs = {"OUTPUT": tmp_path / "risk.gpkg", "REPORT": tmp_path / "report.html"}
    done = installed.qgis_process("diseasemap", INPUT=districts, **FIELDS, **outputs)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["qgis_version"] == Qgis.version()
    results = json.loads(done.stdout)["results"]
    assert results["CONVERGED"] is True
    risks = opened(results["OUTPUT"])
    assert risks.renderer().type() != "singleSymbol"
    fitted = numbers(risks, "risk_mean") @ numbers(risks, "expected")
    assert fitted == pytest.approx(numbers(risks, "cases").sum(), rel=0.005)
    assert "<img" in outputs["REPORT"].read_text(encoding="utf-8")


def test_qgis_process_prints_a_saved_map(installed, districts, tmp_path):
    assert installed.qgis_process("smr", INPUT=districts, **FIELDS, OUTPUT=tmp_path / "raw.shp").returncode == 0
    done = installed.qgis_process("printlayout", INPUT=tmp_path / "raw.shp", OUTPUT=tmp_path / "map.pdf")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["results"]["LAYOUT"] == "Raw ratios (SMR)"
    assert (tmp_path / "map.pdf").read_bytes().startswith(b"%PDF")


def test_the_dialog_can_be_cancelled_and_then_loads_named_styled_layers(installed, districts, tmp_path):
    data = {"INPUT": districts, **FIELDS}
    endless = {"TARGET_ESS": 10**5, "MAX_DRAWS": 10**6, "OUTPUT": tmp_path / "cancelled.gpkg"}
    cancelled, finished = installed.dialogs(
        job("diseasemap", {**data, **endless}, [districts], cancel_at="Sampling"), job("diseasemap", data, [districts])
    )
    assert cancelled["in_background"] and cancelled["can_run_again"]
    assert "Traceback" not in cancelled["log"]
    assert not cancelled["results"] and not cancelled["layers"] and not endless["OUTPUT"].exists()

    assert finished["in_background"] and finished["ok"], finished["log"]
    assert finished["results"]["CONVERGED"] is True
    assert Path(finished["results"]["REPORT"]).stat().st_size > 0
    styles = {layer["name"]: layer["styled_by"] for layer in finished["layers"]}
    assert styles == {"Relative risk (cases)": ["risk_mean"], "P(relative risk > 1) (cases)": ["p_exceed"]}
    assert all(layer["features"] == AREAS and layer["aliases"]["risk_mean"] for layer in finished["layers"])


def test_a_model_takes_stratified_counts_to_a_styled_map(installed, tmp_path):
    counties, strata = (
        shutil.copyfile(data_file(name), tmp_path / name) for name in ("penn_lung.gpkg", "penn_lung_strata.csv")
    )
    data = {"INPUT": counties, "ID_FIELD": "county", "TABLE": strata, "CASES": "cases", "POPULATION": "population"}
    model = "Stratified counts to a risk map"
    titles = {"Relative risk": "risk.gpkg", "Exceedance probability": "above.gpkg", "Report": "report.html"}
    outputs = {f"diseasemap:{title}": tmp_path / name for title, name in titles.items()}
    done = installed.qgis_process(model, **data, STRATA="race;sex;age", **outputs)
    assert done.returncode == 0, done.stderr
    risks = opened(str(tmp_path / "risk.gpkg"))
    assert risks.renderer().classAttribute() == "risk_mean"
    assert numbers(risks, "expected").sum() == pytest.approx(10279) == numbers(risks, "cases").sum()

    (seen,) = installed.dialogs(job(model, {**data, "STRATA": ["race", "sex", "age"]}, [counties, strata]))
    assert seen["ok"], seen["log"]
    styles = {layer["name"]: layer["styled_by"] for layer in seen["layers"]}
    assert styles == {"Relative risk": ["risk_mean"], "Exceedance probability": ["p_exceed"]}
