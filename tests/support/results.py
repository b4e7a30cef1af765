"""Small results with names that try to be markup, and how to look at them."""

import numpy as np
from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QSize

from .layers import memory_layer, numbers, points, run, squares

NASTY = "<b>[% 1 %]'"
SIDE = 5
CODES = [f"{NASTY}{number}" for number in range(SIDE**2)]
QUICK = {"INFERENCE": 1, "MAX_DRAWS": 200}


def wave_areas(**more):
    """The expected cases grow twenty-fold along the features, so the first risks are the least certain."""
    expected = np.geomspace(5, 100, SIDE**2).round(2)
    cases = np.random.default_rng(2).poisson(expected * np.exp(0.4 * np.sin(np.arange(SIDE**2) / 2)))
    return memory_layer(squares(SIDE, SIDE), name=NASTY, **{"code": CODES, NASTY: cases, "expected": expected, **more})


def with_a_code():
    cases = numbers(wave_areas(), NASTY)
    return wave_areas(**{NASTY: np.where(np.arange(len(cases)) == 7, 99999, cases)})


def fit_map(folder, areas=None, name="risk.gpkg", **more):
    given = {"ID_FIELD": "code", "CASES": NASTY, "EXPECTED": "expected", "DRAWS": folder / "draws.npz", **QUICK}
    return run("diseasemap", INPUT=areas or wave_areas(), OUTPUT=folder / name, **{**given, **more})


def yearly_table(years=3):
    """The first area's risk is 1, 2, 3 and so on."""
    area, year = np.indices((SIDE**2, years)).reshape(2, -1)
    cases = np.random.default_rng(3).poisson(200 * np.where(area == 0, 1 + year, 1))
    return memory_layer(code=np.array(CODES)[area], year=2001 + year, cases=cases, expected=np.full(len(area), 200))


def fit_years(folder, years=3, **more):
    given = {"ID_FIELD": "code", "TIME": "year", "CASES": "cases", "EXPECTED": "expected", **QUICK}
    outputs = {"OUTPUT": folder / "years.gpkg", "DRAWS": folder / "years.npz"}
    return run("spacetime", INPUT=wave_areas(), TABLE=yearly_table(years), **given, **outputs, **more)


def krige(folder, **more):
    """Skewed values, all measured in the western half."""
    xy = np.random.default_rng(4).uniform(0, [500, 1000], (60, 2))
    survey = memory_layer(points(xy), **{NASTY: np.exp(np.sin(xy[:, 0] / 150) + np.cos(xy[:, 1] / 200))})
    grid = {"EXTENT": "0,800,0,1000", "CELL_SIZE": 50, "MODEL": 2, "NUGGET": 0.01, "PSILL": 1, "RANGE": 400}
    return run("kriging", INPUT=survey, FIELD=NASTY, TRANSFORM=2, OUTPUT=folder / "surface.tif", **{**grid, **more})


def reopened(path):
    return (QgsRasterLayer if str(path).endswith(".tif") else QgsVectorLayer)(str(path), "reopened")


def colours_at(layer, places, pixels=500):
    """Draws the layer. Returns the colours in a square of 21 pixels around each place."""
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setExtent(layer.extent())
    settings.setOutputSize(QSize(pixels, pixels))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image, around = job.renderedImage(), range(-10, 11)
    centres = (settings.mapToPixel().transform(place) for place in places)
    return [{image.pixelColor(int(c.x()) + x, int(c.y()) + y).name() for x in around for y in around} for c in centres]
