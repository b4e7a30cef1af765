"""`make smoke`: every tool's example with all its outputs, in the most awkward surroundings that users have."""

import csv
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal
from osgeo import gdal
from package import build_zip
from qgis.core import QgsApplication

from support.data import ROOT
from support.examples import AREA_LEXIS, AREAS, EXAMPLES, MAP, SIX_OUTCOMES, SURFACE, SURVEY, located, write_inputs
from support.layers import column, numbers, opened, run

ACCENTS = "Łódź-é"  # cp1252 has the é and lacks the Ł, so a default encoding either garbles this or fails.
CODES = [f"{ACCENTS}{number}" for number in range(36)]
LOCALE = "de_DE.CP1252"
WITH_WORKERS = ("diseasemap", "kriging")
COMPARED = (*WITH_WORKERS, "expectedcounts", "importneighbours", "exceedance", "variogram", "pointmodel")

# More inputs, or further runs, for the outputs that an example leaves out.
VARIANTS = {
    "kriging": {**EXAMPLES["kriging"], "TARGETS": SURVEY},
    "bayesiankriging": {**EXAMPLES["bayesiankriging"], "TARGETS": SURVEY},
    "spacetimekriging": {**EXAMPLES["spacetimekriging"], "TARGETS": SURVEY},
    "cokriging": {**EXAMPLES["cokriging"], "TARGETS": SURVEY},
    "geoadditive regions": {**MAP, "FIELD": "income", "INFERENCE": 2},
    "geoadditive counts": {
        **SURFACE,
        "FIELD": "finds",
        "FAMILY": 1,
        "TARGETS": SURVEY,
        "SPATIAL_VARYING": ["depth"],
        "SURFACE_KNOTS": 10,
        "INFERENCE": 2,
    },
    "varyingeffects points": {**SURFACE, "SPATIAL_VARYING": ["depth"], "SURFACE_KNOTS": 10, "INFERENCE": 2},
    "apc": {**EXAMPLES["apc"], **MAP, "TABLE": AREA_LEXIS, "INFERENCE": 2, "BACKTEST": 1},
    "lgcp": {**EXAMPLES["lgcp"], "NEAREST": True},
    "survival regions": {**EXAMPLES["survival"], "REGIONS": AREAS, "INFERENCE": 2},
    "survival": {**EXAMPLES["survival"], "TARGETS": SURVEY, "SPATIAL_VARYING": ["level"], "SURFACE_KNOTS": 10},
    "jointmap of six": {**EXAMPLES["jointmap"], "CASES": SIX_OUTCOMES, "MODEL": 0, "INFERENCE": 2},
    "segment polygons": {"INPUT": AREAS, "FIELD": "income", "SWEEPS": 50},
}
RUNS = {**EXAMPLES, **VARIANTS}


def job(title, inputs, outputs, **more):
    name = title.split()[0]
    algorithm = QgsApplication.processingRegistry().algorithmById(f"geoposterior:{name}")
    outputs.mkdir(parents=True)
    files = {
        each.name(): str(outputs / f"{each.name()} é.{each.defaultFileExtension()}")
        for each in algorithm.destinationParameterDefinitions()
    }
    parameters = {**located(RUNS[title], inputs), **files, **more}
    return {"algorithm": name, "parameters": parameters, "eager": name in WITH_WORKERS}


def outputs_of(job):
    return {key: Path(value) for key, value in job["parameters"].items() if f"{key} é." in str(value)}


def run_awkwardly(jobs, folder, locales):
    with zipfile.ZipFile(build_zip(folder)) as archive:
        archive.extractall(folder)
    locales.mkdir()
    subprocess.run(["localedef", "-i", "de_DE", "-f", "CP1252", locales / LOCALE], check=True)
    order, answer, plugin = folder / "jobs.json", folder / "seen.json", str(folder / "geoposterior")
    order.write_text(json.dumps({"plugin": plugin, "locale": LOCALE, "jobs": jobs}))
    environment = {
        **os.environ,
        "LC_ALL": "C.UTF-8",
        "LOCPATH": f"{locales}:/usr/lib/locale",
        "PYTHONUTF8": "0",
        "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT / "tools"), os.environ.get("PYTHONPATH")])),
        "TMPDIR": str(folder),
        "GEOPOSTERIOR_WORKERS": "2",
    }
    command = [sys.executable, ROOT / "tests" / "support" / "awkward_script.py", order, answer]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, timeout=900)
    assert answer.exists(), done.stderr.decode(errors="replace")
    seen = json.loads(answer.read_text())
    assert "error" not in seen, seen["error"]
    wanted = {"encoding": "cp1252", "halves": ["0,5", "0,5"], "streams": ["None", "None"], "plugin": plugin}
    assert seen["conditions"] == wanted
    return seen["runs"]


def assert_same_content(awkward, plain):
    if plain.suffix == ".tif":
        assert_array_equal(*(gdal.Open(str(path)).ReadAsArray() for path in (awkward, plain)), str(awkward))
        assert gdal.Open(str(awkward)).GetGeoTransform() == gdal.Open(str(plain)).GetGeoTransform()
    elif plain.suffix == ".npz":
        with np.load(awkward) as ours, np.load(plain) as theirs:
            for name in theirs.files:
                assert_array_equal(ours[name], theirs[name], f"{awkward} {name}")
    elif plain.suffix != ".html":
        layers = opened(str(awkward)), opened(str(plain))
        assert layers[0].fields().names() == layers[1].fields().names() != []
        for field in layers[1].fields().names():
            assert column(layers[0], field) == column(layers[1], field), f"{awkward} {field}"
        assert class_limits(layers[0]) == class_limits(layers[1]), awkward


def class_limits(layer):
    return [(each.lowerValue(), each.upperValue()) for each in getattr(layer.renderer(), "ranges", list)()]


def assert_accents_survive(jobs):
    fit = outputs_of(jobs["diseasemap"])
    assert column(str(fit["OUTPUT"]), "code") == CODES
    assert ACCENTS in fit["REPORT"].read_text(encoding="utf-8")
    with np.load(fit["DRAWS"]) as draws:
        assert draws["ids"].tolist() == CODES
    assert set(CODES) <= set(outputs_of(jobs["exportneighbours"])["OUTPUT"].read_text(encoding="utf-8").split())
    edges = str(outputs_of(jobs["importneighbours"])["OUTPUT"])
    assert {*column(edges, "from_id"), *column(edges, "to_id")} == set(CODES)
    with outputs_of(jobs["as text"])["OUTPUT"].open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["code"] for row in rows] == CODES
    ratios = numbers(str(outputs_of(jobs["smr"])["OUTPUT"]), "smr")
    np.testing.assert_allclose([float(row["smr"]) for row in rows], ratios, rtol=1e-12)


def test_every_tool_runs_in_awkward_surroundings_and_gives_the_usual_results(tmp_path):
    """One test, so that parallel runners do not each repeat the long run."""
    plain, folder = tmp_path / "plain", tmp_path / f"Mes données {ACCENTS}"
    plain.mkdir()
    write_inputs(plain, prefix=ACCENTS)
    shutil.copytree(plain, folder)
    jobs = {name: job(name, folder, folder / "résultats à voir" / name) for name in RUNS}
    jobs["as text"] = job("smr", folder, folder / "texte", OUTPUT=str(folder / "texte" / "OUTPUT é.csv"))

    runs = run_awkwardly(jobs, folder, tmp_path / "locales")
    errors = [f"{name}: {seen['error']}" for name, seen in runs.items() if "error" in seen]
    assert not errors, "\n".join(errors)
    files = [(each["algorithm"], *output) for each in jobs.values() for output in outputs_of(each).items()]
    written = {(name, key) for name, key, path in files if path.exists() and path.stat().st_size}
    assert written == {(name, key) for name, key, _ in files}
    assert [name for name, seen in runs.items() if "could not be used" in seen["log"]] == []
    assert [runs[name]["workers"] for name in WITH_WORKERS] == [2] * len(WITH_WORKERS)
    assert_accents_survive(jobs)

    for name in COMPARED:
        usual = job(name, plain, plain / name)
        run(name, **usual["parameters"])
        for key, path in outputs_of(usual).items():
            assert_same_content(outputs_of(jobs[name])[key], path)
