"""The explorer on Spain, in desktop QGIS: a click until it is answered, and the slider until the map is drawn."""

import tempfile
from pathlib import Path

import numpy as np

from support.data import ROOT
from support.desktop import Installation, job
from support.layers import dataset, run
from support.measure import print_table

AIMS = {"clicks": 0.2, "slides": 0.5}


def main():
    (pictures := ROOT / "build" / "desktop").mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        counts = {"ID_FIELD": "id", "CASES": "cases", "EXPECTED": "expected"}
        outputs = {"OUTPUT": folder / "risk.gpkg", "DRAWS": folder / "draws.npz"}
        run("diseasemap", INPUT=dataset("spain_colorectal.gpkg", folder), **counts, **outputs)
        (seen,) = Installation(folder).dialogs(
            job("", {}, [outputs["OUTPUT"]], way="timed", screenshots=f"{pictures}/")
        )
    print(f"Opening the explorer and reading the draws took {seen['opening']:.1f} s. {seen['status']}\n")
    rows = [[step, len(seen[step]), np.median(seen[step]), max(seen[step]), aim] for step, aim in AIMS.items()]
    print_table(["Step", "Times", "Median, s", "Slowest, s", "Aim, s"], rows)
    return all(slowest <= aim for *_, slowest, aim in rows)
