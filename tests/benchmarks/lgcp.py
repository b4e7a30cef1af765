"""The Cox process on bei with scipy alone: Laplace on 5 m cells, and Laplace against MCMC on 20 m cells."""

import tempfile
from pathlib import Path

import numpy as np

from support.layers import dataset, summary
from support.measure import fresh_run, print_table
from support.rasters import read_raster

AIM_SECONDS = 120
TREES = 3604
MCMC, LAPLACE, SCIPY = 0, 1, 1


def fit(folder, given, cell, inference):
    outputs = {name: folder / f"{name}{cell}_{inference}.tif" for name in ("OUTPUT", "OUTPUT_SD", "EXCEEDANCE")}
    outputs |= {"SUMMARY": folder / f"{cell}_{inference}.gpkg", "REPORT": folder / f"{cell}_{inference}.html"}
    return fresh_run("lgcp", **given, **outputs, CELL_SIZE=cell, INFERENCE=inference, BACKEND=SCIPY)


def agreement(exact, rough):
    """In the sds of MCMC: the worst parameter's mean, and the root mean square and worst of the cells' means."""
    wanted, found = summary(exact), summary(rough)
    worst = max(abs(found[n]["mean"] - row["mean"]) / row["sd"] for n, row in wanted.items() if n != "range")
    cells = (read_raster(rough["OUTPUT"])[0] - read_raster(exact["OUTPUT"])[0]) / read_raster(exact["OUTPUT_SD"])[0]
    chances = read_raster(rough["EXCEEDANCE"])[0] - read_raster(exact["EXCEEDANCE"])[0]
    return [worst, np.sqrt(np.mean(cells**2)), np.abs(cells).max(), np.abs(chances).max()]


def measure(folder):
    trees, window = (dataset(f"{name}.gpkg", folder).source() for name in ("bei", "bei_window"))
    rasters = [dataset(f"bei_{name}.tif", folder) for name in ("elev", "grad")]
    given = {"INPUT": trees, "WINDOW": window, "COVARIATE_RASTERS": rasters}
    fits, rows = {}, []
    for cell, inference in ((20, LAPLACE), (5, LAPLACE), (20, MCMC)):
        done = fits[cell, inference] = fit(folder, given, cell, inference)
        total = read_raster(done.value["OUTPUT"])[0].sum() * cell**2 / TREES
        rows.append([f"{cell} m", ("MCMC", "Laplace")[inference], done.wall, done.cpu, done.peak_megabytes, total])
    print_table(["Cells", "Inference", "Wall s", "CPU s", "Peak MB", "Fitted over observed trees"], rows)
    errors = agreement(fits[20, MCMC].value, fits[20, LAPLACE].value)
    print_table(["Worst parameter, sds", "Cells: RMS, sds", "Worst cell, sds", "Worst exceedance"], [errors])
    converged = all(each.value["CONVERGED"] for each in fits.values())
    return converged and fits[5, LAPLACE].cpu <= AIM_SECONDS and errors[0] < 0.3 and errors[1] < 0.1


def main():
    with tempfile.TemporaryDirectory() as name:
        return measure(Path(name))
