"""Segmentation of noisy planted images of 512 by 512, against thresholds halfway between the true means."""

import tempfile
from pathlib import Path

from support.measure import fresh_run, print_table
from support.patches import planted_image
from support.rasters import read_raster, save_raster


def measure(folder):
    rows = []
    for classes, noise in ((2, 1.0), (4, 0.7)):
        labels, values = planted_image(512, classes, noise)
        image = save_raster(folder / "image.tif", values, (0, 1, 0, 512, 0, -1))
        outputs = {"OUTPUT": folder / "classes.tif", "PROBABILITIES": folder / "p.tif", "REPORT": folder / "page.html"}
        done = fresh_run("segment", INPUT=image, CLASSES=classes, **outputs)
        wrong = (read_raster(done.value["OUTPUT"])[0][0] != labels + 1).mean()
        plain = (values.round().clip(0, classes - 1) != labels).mean()
        rows.append([classes, noise, plain, wrong, done.value["ERROR_RATE"], done.cpu, done.peak_megabytes])
    print_table(["Classes", "Noise sd", "Thresholds wrong", "Wrong", "Expected wrong", "CPU s", "Peak MB"], rows)
    return all(row[3] < row[2] / 2 for row in rows)


def main():
    with tempfile.TemporaryDirectory() as name:
        return measure(Path(name))
