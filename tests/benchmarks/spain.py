"""Spain's 7,907 areas: effective samples per second beside nutpie, the gain from two cores, and a default run."""

import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from geoposterior.sampler.linalg import cholmod
from support.layers import column, dataset, numbers, run
from support.measure import fresh_run, peer_python, print_table

FIELDS = {"CASES": "cases", "EXPECTED": "expected"}
BYM_ON = {"scipy": {"MODEL": 1, "PRIORS": 1, "BACKEND": 1}, "CHOLMOD": {"MODEL": 1, "PRIORS": 1, "BACKEND": 4}}
TIMES_NUTPIE, TWO_CORES, DEFAULT_SECONDS = 10, 1.7, 30
DEFAULT_ESS, LONG_ESS = 400, 4000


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


def on_all_cores(areas, folder, target, turns):
    """Wall times, so the machine must be idle. The three cases take turns, and the medians count.

    Two separate one-core runs at once show the most that the machine's second core can give.
    """

    def fit(name, workers):
        return ours(areas, folder, name, workers, BACKEND=1, TARGET_ESS=target)

    walls = []
    for _ in range(turns):
        one, two = fit("one", 1), fit("two", 2)
        with ThreadPoolExecutor(2) as pool:
            pair = np.mean([each.wall for each in pool.map(fit, ("left", "right"), (1, 1))])
        walls.append([one.wall, two.wall, pair])
    alone, both, pair = np.median(walls, axis=0)
    row = [target, two.value["MIN_ESS"], alone, both, alone / both, 2 * alone / pair, two.peak_megabytes]
    header = ["TARGET_ESS", "Least ESS", "One core, s", "Two cores, s", "Gain", "Gain of separate runs", "Peak MB"]
    print_table(header, [row])
    same = column(one.value["OUTPUT"], "risk_mean") == column(two.value["OUTPUT"], "risk_mean")
    in_time = target > DEFAULT_ESS or both <= DEFAULT_SECONDS
    return same and two.value["CONVERGED"] and in_time and alone / both >= TWO_CORES


def main():
    with tempfile.TemporaryDirectory() as name:
        areas = dataset("spain_colorectal.gpkg", Path(name))
        met = [against_nutpie(areas, Path(name))]
        if (os.cpu_count() or 1) > 1:
            met += [on_all_cores(areas, Path(name), *case) for case in ((DEFAULT_ESS, 3), (LONG_ESS, 1))]
        return all(met)
