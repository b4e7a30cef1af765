"""An example of every algorithm, on simulated files. At the default size each takes about a second."""

import csv
from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from qgis.core import QgsCoordinateTransformContext, QgsVectorFileWriter

from .layers import memory_layer, points, run, square, squares
from .rasters import save_raster

AREAS, SURVEY, EVENTS, WINDOW, RISKS = (
    Path(f"{name}.gpkg") for name in ("areas", "survey", "events", "window", "risks")
)
YEARS, WEEKS, STRATA, LEXIS = (Path(f"{name}.csv") for name in ("years", "weeks", "strata", "lexis"))
AREA_LEXIS, PROJECT = Path("area_lexis.csv"), Path("project.ini")
IMAGE, GRAPH, FITS = Path("image.tif"), Path("areas.gal"), [Path("bym2.npz"), Path("independent.npz")]

SHORT = {"CHAINS": 2, "TARGET_ESS": 10, "MAX_DRAWS": 50}
MAP = {"INPUT": AREAS, "ID_FIELD": "code"}
COUNTS = {**MAP, "CASES": "cases", "EXPECTED": "expected"}
BY_STRATUM = {**MAP, "TABLE": STRATA, "CASES": "deaths", "POPULATION": "people", "STRATA": ["age"]}
MEASURED = {"INPUT": SURVEY, "FIELD": "level"}
SURFACE = {**MEASURED, "MASK": WINDOW, "CELL_SIZE": 250}
SIX_OUTCOMES = ["cases", "others", *(f"cause_{k}" for k in range(3, 7))]
PATTERN = {"INPUT": EVENTS, "WINDOW": WINDOW}

EXAMPLES = {
    "neighbours": MAP,
    "importneighbours": {**MAP, "FILE": GRAPH},
    "exportneighbours": MAP,
    "autocorrelation": {**MAP, "FIELD": "income"},
    "importtable": {"FILE": STRATA, "FILTER": "age!=0"},
    "expectedcounts": BY_STRATUM,
    "standardisedrates": {**BY_STRATUM, "AGE": "age", **SHORT},
    "jointmap": {**MAP, "CASES": ["cases", "others"], "EXPECTED": ["expected"], "MODEL": 1, **SHORT},
    "smallarea": {**MAP, "FIELD": "income", "SE": "error", **SHORT},
    "scan": {**COUNTS, "TABLE": YEARS, "TABLE_TIME": "year", "TABLE_CASES": "cases", "SIMULATIONS": 99},
    "hotspots": {**MAP, "FIELD": "income"},
    "smr": COUNTS,
    "empiricalbayes": COUNTS,
    "diseasemap": {**COUNTS, **SHORT},
    "adaptivemap": {**COUNTS, **SHORT},
    "atlas": {**MAP, "CASES": ["cases", "others"], "EXPECTED": ["expected"], **SHORT},
    "exceedance": {**MAP, "DRAWS": FITS[0], "THRESHOLD": 1.2, "GROUP_FIELD": "region"},
    "comparemodels": {"DRAWS": FITS},
    "spatialregression": {**MAP, "FIELD": "income", "COVARIATES": ["noise"]},
    "geoadditive": {**SURFACE, "SMOOTHS": ["depth"], "INFERENCE": 2},
    "arearegression": {
        **MAP,
        "FIELD": "cases",
        "FAMILY": 1,
        "EXPECTED": "expected",
        "SMOOTHS": ["noise"],
        "INFERENCE": 2,
    },
    "pointregression": {**SURFACE, "FIELD": "finds", "FAMILY": 1, "SMOOTHS": ["depth"], "INFERENCE": 2},
    "varyingeffects": {**MAP, "FIELD": "income", "SPATIAL_VARYING": ["noise"], "SMOOTHS": ["expected"], "INFERENCE": 2},
    "survival": {"INPUT": SURVEY, "TIME": "days", "EVENT": "died", "SMOOTHS": ["depth"], "CELL_SIZE": 250, **SHORT},
    "spacetime": {**COUNTS, "TABLE": YEARS, "TIME": "year", **SHORT},
    "outbreaks": {**MAP, "TABLE": WEEKS, "TIME": "week", "CASES": "cases", "HARMONICS": 0, "INFERENCE": 2},
    "apc": {"TABLE": LEXIS, "AGE": "age", "PERIOD": "year", "CASES": "deaths", "POPULATION": "people", **SHORT},
    "bamp": {"FILE": PROJECT, **SHORT},
    "variogram": MEASURED,
    "kriging": {**SURFACE, "THRESHOLD": 10.5},
    "bayesiankriging": {**SURFACE, "THRESHOLD": 10.5, **SHORT},
    "spacetimekriging": {**SURFACE, "DEPTH": "depth", "LEVELS": "0.5; 2", "THRESHOLD": 10.5},
    "cokriging": {**SURFACE, "HELPERS": ["finds"], "THRESHOLD": 10.5},
    "simulatefield": {**SURFACE, "SIMULATIONS": 2},
    "randomness": {**PATTERN, "SIMULATIONS": 99},
    "pointfunctions": {**PATTERN, "SIMULATIONS": 19},
    "markedpoints": {**PATTERN, "FIELD": "species", "SIMULATIONS": 19},
    "intensity": {**PATTERN, "CELL_SIZE": 250, "CASES": "ill", "SIMULATIONS": 39},
    "pointmodel": {**PATTERN, "COVARIATE_RASTERS": [IMAGE], "SIMULATIONS": 19},
    "lgcp": {**PATTERN, "CELL_SIZE": 750, "INFERENCE": 1},
    "simulatepoints": {"WINDOW": WINDOW},
    "segment": {"INPUT": IMAGE, "SWEEPS": 50},
    "autologistic": {**MAP, "FIELD": "present", "COVARIATES": ["noise"]},
    "printlayout": {"INPUT": RISKS, "DPI": 40},
}
WORKFLOWS = {
    "Stratified counts to a risk map": BY_STRATUM,
    "Variogram to an exceedance map": EXAMPLES["kriging"],
    "BYM2 against adaptive smoothing": COUNTS,
    "Download to a risk map": {**MAP, "FILE": STRATA, "CASES": "deaths", "POPULATION": "people", "STRATA": "age"},
    "Standardised rates with clusters": {
        **MAP,
        "TABLE": STRATA,
        "CASES": "deaths",
        "POPULATION": "people",
        "AGE": "age",
    },
}


def located(value, folder):
    """An example, or one of its values, with its files in `folder`."""
    if isinstance(value, dict):
        return {name: located(each, folder) for name, each in value.items()}
    if isinstance(value, list):
        return [located(each, folder) for each in value]
    return str(folder / value) if isinstance(value, Path) else value


def write_inputs(folder, side=6, prefix="A"):
    """A map of `side` by `side` square kilometres, in which everything follows one wave. Codes start with `prefix`."""
    rng = np.random.default_rng(3)
    _write_areas(folder, side, rng, prefix)
    _write_points(folder, side, rng)
    age, year = np.indices((6, 8)).reshape(2, -1)
    deaths = rng.poisson(20 * np.exp(0.4 * age - 0.05 * year))
    _write_table(folder / LEXIS, age=40 + 5 * age, year=1980 + 5 * year, deaths=deaths, people=np.full(age.size, 10**5))
    held_out = {"number of periods": 7, "predictions": 2, "number of predictions": 1}
    write_project(folder / PROJECT, deaths.reshape(6, 8).T, np.full((8, 6), 10**5), **held_out)
    down, across = np.indices((8 * side, 8 * side)) * 125
    image = (_wave(across, 1000 * side - down) > 0) + rng.normal(0, 0.5, down.shape)
    save_raster(folder / IMAGE, image, (0, 125, 0, 1000 * side, 0, -125))
    area, age, year = np.indices((side**2, 4, 4)).reshape(3, -1)
    cells = {"code": [f"{prefix}{number}" for number in area], "age": 40 + 5 * age, "year": 1980 + 5 * year}
    deaths = rng.poisson(20 * np.exp(0.4 * age - 0.05 * year + 0.05 * (area % side)))
    _write_table(folder / AREA_LEXIS, **cells, deaths=deaths, people=np.full(age.size, 10**5))
    system = osr.SpatialReference()
    system.ImportFromEPSG(32632)
    gdal.Open(str(folder / IMAGE), gdal.GA_Update).SetSpatialRef(system)
    run("exportneighbours", **located({**MAP, "OUTPUT": GRAPH}, folder))
    for model, path in zip((0, 5), FITS):
        run(
            "diseasemap",
            **located({**COUNTS, "DRAWS": path, "OUTPUT": RISKS}, folder),
            MODEL=model,
            INFERENCE=2,
            REPORT=None,
        )


def write_project(path, cases, people, **keys):
    """A BAMP project from matrices with a row per period. An underscore in a key is a space."""
    settings = {"cases file": "cases.txt", "population file": "people.txt", "z mode": 0, "periods per agegroup": 1}
    settings |= {"number of agegroups": cases.shape[1], "number of periods": len(cases)}
    for axis in ("age", "period", "cohort"):
        settings |= {f"{axis} block": 1, f"{axis} hyperpar. a": 1, f"{axis} hyperpar. b": 0.005}
    settings |= {key.replace("_", " "): value for key, value in keys.items()}
    path.write_text("".join(f"{key} : {value}\n" for key, value in settings.items() if value is not None))
    for name, matrix in (("cases", cases), ("people", people)):
        np.savetxt(path.with_name(f"{name}.txt"), matrix, "%.10g")
    return path


def _wave(x, y):
    return np.sin(x / 1100) + np.cos(y / 1400)


def _write_areas(folder, side, rng, prefix):
    row, column = np.indices((side, side)).reshape(2, -1)
    codes, wave = np.array([f"{prefix}{number}" for number in range(row.size)]), _wave(1000 * column, 1000 * row)
    expected, risk = rng.uniform(20, 60, row.size), np.exp(0.3 * wave + 0.7 * (column >= side / 2) - 0.4)
    columns = {
        "code": codes,
        "region": [f"R{a // 3}-{b // 3}" for a, b in zip(row, column)],
        "cases": rng.poisson(expected * risk),
        "others": rng.poisson(expected / risk),
        "expected": expected,
        "income": wave + rng.normal(0, 0.3, row.size),
        "noise": rng.normal(size=row.size),
        "present": (wave + rng.normal(size=row.size) > 0).astype(int),
        "error": 2 / np.sqrt(expected),
        **dict(zip(SIX_OUTCOMES[2:], np.random.default_rng(4).poisson(expected * risk, (4, row.size)))),
    }
    _write_layer(folder / AREAS, squares(side, side), **columns)
    area, step = np.indices((row.size, 4)).reshape(2, -1)
    cases = rng.poisson((expected * risk)[area] * np.exp(0.1 * (step - 1.5) * wave[area]))
    _write_table(folder / YEARS, code=codes[area], year=2001 + step, cases=cases, expected=expected[area])
    people = (100 * expected[area]).round()
    deaths = rng.poisson(people * risk[area] * 0.002 * (1 + step))
    _write_table(folder / STRATA, code=codes[area], age=20 * step, deaths=deaths, people=people)
    area, step = np.indices((row.size, 16)).reshape(2, -1)
    cases = rng.poisson(5 + 15 * ((area % 11 == 0) & (step > 13)))
    _write_table(folder / WEEKS, code=codes[area], week=[f"2020-W{week + 1:02d}" for week in step], cases=cases)


def _write_points(folder, side, rng):
    _write_layer(folder / WINDOW, [square(0, 0, 1000 * side)], id=[1])
    xy, depth = rng.uniform(0, 1000 * side, (2 * side**2, 2)), rng.uniform(0, 3, 2 * side**2)
    level = 10 + _wave(*xy.T) + 0.3 * np.sin(depth) + rng.normal(0, 0.2, len(xy))
    days = np.minimum(np.random.default_rng(5).exponential(200 * np.exp(10 - level)), 400)
    _write_layer(
        folder / SURVEY,
        points(xy),
        level=level,
        depth=depth,
        finds=np.exp(level - 8).astype(int),
        days=days,
        died=(days < 400).astype(int),
    )
    xy = rng.uniform(0, 1000 * side, (15 * side**2, 2))
    xy = xy[rng.uniform(size=len(xy)) < np.exp(0.8 * (_wave(*xy.T) - 2))]
    ill = rng.uniform(size=len(xy)) < 0.1 + 0.7 * (xy[:, 0] < 300 * side)
    _write_layer(folder / EVENTS, points(xy), species=rng.choice(["oak", "ash"], len(xy)), ill=ill.astype(int))


def _write_layer(path, shapes, **columns):
    layer, options = memory_layer(shapes, **columns), QgsVectorFileWriter.SaveVectorOptions()
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), QgsCoordinateTransformContext(), options)[0]


def _write_table(path, **columns):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values())])
