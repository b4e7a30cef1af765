"""Memory for a kriged surface of 10 million cells from 100,000 points."""

import tempfile
from pathlib import Path

import numpy as np

from support.measure import fresh_run, print_table
from support.rasters import read_raster


def truth(xy):
    return np.sin(xy[..., 0] / 150) + np.cos(xy[..., 1] / 220)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, xy = Path(name), np.random.default_rng(1).uniform(0, [4000, 2500], (100_000, 2))
        np.savetxt(
            folder / "z.csv", np.column_stack([xy, truth(xy)]), '"Point(%.3f %.3f)",%.6f', header="WKT,z", comments=""
        )
        model = {"MODEL": 2, "NUGGET": 0.001, "PSILL": 1, "RANGE": 500, "MAX_NEIGHBOURS": 12}
        rasters = {
            "EXTENT": "0,4000,0,2500",
            "CELL_SIZE": 1,
            "OUTPUT": folder / "z.tif",
            "OUTPUT_SD": folder / "sd.tif",
        }
        fit = fresh_run("kriging", INPUT=folder / "z.csv", FIELD="z", **model, **rasters)
        values, centres = read_raster(rasters["OUTPUT"])
    error = np.sqrt(np.mean((values - truth(centres)) ** 2))
    print_table(["Cells", "CPU s", "Peak MB", "RMSE"], [[values.size, fit.cpu, fit.peak_megabytes, error]])
    return values.size == 10**7 and fit.peak_megabytes < 2000 and error < 0.01
