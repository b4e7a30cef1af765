"""Spain's 7,907 areas: effective samples per second beside nutpie, the gain from two cores, and a default run."""

import os
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np

from geoposterior.sampler.linalg import cholmod
from support import measure
from support.layers import column, dataset, numbers, run
from support.measure import fresh_run, peer_python, print_table

FIELDS = {"CASES": "cases", "EXPECTED": "expected"}
BYM_ON = {"scipy": {"MODEL": 1, "PRIORS": 1, "BACKEND": 1}, "CHOLMOD": {"MODEL": 1, "PRIORS": 1, "BACKEND": 4}}
TIMES_NUTPIE, TWO_CORES, DEFAULT_SECONDS = 10, 1.7, 30


def ours(areas, folder, name, workers=1, **settings):
    with patch.dict(measure.ONE_THREAD, GEOPOSTERIOR_WORKERS=str(workers)):
        return fresh_run("diseasemap", INPUT=areas.source(), **FIELDS, **settings, OUTPUT=folder / f"{name}.gpkg")


def against_nutpie(areas, folder):
    fits = {name: ours(areas, folder, name, **BYM_ON[name]) for name in list(BYM_ON)[: 1 + bool(cholmod.library())]}
    links, position = (
        run("neighbours", INPUT=areas)["OUTPUT"],
        {f.id(): row for row, f in enumerate(areas.getFeatures())},
    )
    edges = [[position[a], position[b]] for a, b in zip(column(links, "from_id"), column(links, "to_id"))]
    given = {"cases": column(areas, "cases"), "expected": column(areas, "expected"), "edges": edges}
    peer = peer_python(Path(__file__).parent / "peers" / "bym_nutpie.py", given).value
    rows = []
    for name, fit in fits.items():
        gaps = (numbers(fit.value["OUTPUT"], "risk_mean") - peer["means"][3:]) / peer["sds"][3:]
        speed = fit.value["MIN_ESS"] / fit.cpu
        rows.append([name, fit.value["MIN_ESS"], fit.cpu, speed, speed * peer["cpu"] / peer["ess"], np.std(gaps)])
    theirs = ["PyMC with nutpie", peer["ess"], peer["cpu"], peer["ess"] / peer["cpu"], 1, ""]
    print_table(
        ["Sampler", "Least ESS", "CPU s", "ESS / s", "Times nutpie", "RMS gap of the risks, in sd"], [*rows, theirs]
    )
    return rows[0][4] >= TIMES_NUTPIE


def on_all_cores(areas, folder):
    """Wall times, so the machine must be idle."""
    one, two = (ours(areas, folder, f"cores{workers}", workers, BACKEND=1) for workers in (1, 2))
    rows = [[workers, fit.value["MIN_ESS"], fit.wall, one.wall / fit.wall] for workers, fit in ((1, one), (2, two))]
    print_table(["Cores, all defaults on scipy", "Least ESS", "Wall s", "Times one core"], rows)
    same = column(one.value["OUTPUT"], "risk_mean") == column(two.value["OUTPUT"], "risk_mean")
    return same and two.value["CONVERGED"] and two.wall <= DEFAULT_SECONDS and one.wall / two.wall >= TWO_CORES


def main():
    with tempfile.TemporaryDirectory() as name:
        areas = dataset("spain_colorectal.gpkg", Path(name))
        return all([against_nutpie(areas, Path(name)), (os.cpu_count() or 1) < 2 or on_all_cores(areas, Path(name))])
