"""Spain's 7,907 areas: effective samples per second beside nutpie, the gain from two cores, and a default run."""

import os
import tempfile
from pathlib import Path

import numpy as np

from geoposterior.sampler.linalg import cholmod
from support.layers import column, dataset, numbers, run
from support.measure import fresh_run, peer_python, print_table

FIELDS = {"CASES": "cases", "EXPECTED": "expected"}
BYM_ON = {"scipy": {"MODEL": 1, "PRIORS": 1, "BACKEND": 1}, "CHOLMOD": {"MODEL": 1, "PRIORS": 1, "BACKEND": 4}}
TIMES_NUTPIE, TWO_CORES, DEFAULT_SECONDS, TURNS = 10, 1.7, 30, 3


def ours(areas, folder, name, workers=1, **settings):
    return fresh_run("diseasemap", workers, INPUT=areas.source(), **FIELDS, **settings, OUTPUT=folder / f"{name}.gpkg")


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
    """Wall times, so the machine must be idle. One core and two take turns, and the medians count."""
    turns = [[ours(areas, folder, f"cores{count}", count, BACKEND=1) for count in (1, 2)] for _ in range(TURNS)]
    walls, (one, two) = np.median([[fit.wall for fit in turn] for turn in turns], axis=0), turns[-1]
    rows = [
        [count, fit.value["MIN_ESS"], wall, walls[0] / wall, fit.peak_megabytes]
        for count, fit, wall in zip((1, 2), (one, two), walls)
    ]
    print_table(["Cores, all defaults on scipy", "Least ESS", "Wall s", "Times one core", "Peak MB"], rows)
    same = column(one.value["OUTPUT"], "risk_mean") == column(two.value["OUTPUT"], "risk_mean")
    return same and two.value["CONVERGED"] and walls[1] <= DEFAULT_SECONDS and walls[0] / walls[1] >= TWO_CORES


def main():
    with tempfile.TemporaryDirectory() as name:
        areas = dataset("spain_colorectal.gpkg", Path(name))
        return all([against_nutpie(areas, Path(name)), (os.cpu_count() or 1) < 2 or on_all_cores(areas, Path(name))])
