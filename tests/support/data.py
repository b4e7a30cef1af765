"""Real data and reference results, read without QGIS. Most may not be bundled, so tests skip without them."""

import csv
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from shapely import wkb

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
BUNDLED = ROOT / "resources" / "data"


def shared(relative):
    if not (SHARED / relative).exists():
        pytest.skip(f"needs ../shared/{relative}, which may not be bundled")
    return SHARED / relative


def data_file(name):
    """Read-only: copy a GeoPackage before QGIS opens it."""
    return BUNDLED / name if (BUNDLED / name).exists() else shared(f"data/{name}")


def reference(name):
    return json.loads(shared(f"reference/{name}.json").read_text())


def csv_rows(name):
    with data_file(name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def geopackage(name):
    """An array per field, and the shapely geometries."""
    with closing(sqlite3.connect(f"file:{data_file(f'{name}.gpkg')}?immutable=1", uri=True)) as database:
        table, geometry = database.execute("select table_name, column_name from gpkg_geometry_columns").fetchone()
        cursor = database.execute(f'select * from "{table}"')
        columns = dict(zip((column[0] for column in cursor.description), zip(*cursor.fetchall())))
    envelope_bytes = (0, 32, 48, 48, 64)
    shapes = [wkb.loads(blob[8 + envelope_bytes[blob[3] >> 1 & 7] :]) for blob in columns.pop(geometry)]
    return {field: np.array(values) for field, values in columns.items()}, shapes


def gal_pairs(name):
    """The edges of a plain GAL file, as pairs of integer ids."""
    tokens = iter(" ".join(data_file(name).read_text().splitlines()[1:]).split())
    pairs = []
    for area in tokens:
        pairs += [(int(area), int(next(tokens))) for _ in range(int(next(tokens)))]
    return [(a, b) for a, b in pairs if a < b]
