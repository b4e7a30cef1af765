"""`make docs`: runs the examples of the walk-throughs, and renders their pictures.

The README's picture is "4 click.png" of tests/test_desktop.py.
"""

from __future__ import annotations

import base64
import os
import re
import shutil
import tempfile
from pathlib import Path

from headless import ROOT, start_qgis

IMAGES = ROOT / "docs" / "images"


def run_examples(page: Path, folder: Path) -> int:
    """Runs a page's Python blocks, one after the other, beside copies of the sample data. Returns how many."""
    blocks, names, before = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S), {}, Path.cwd()
    shutil.copytree(ROOT / "resources" / "data", folder, dirs_exist_ok=True)
    os.chdir(folder)
    try:
        for block in blocks:
            exec(compile(block, str(page), "exec"), names)  # noqa: S102
    finally:
        os.chdir(before)
    return len(blocks)


def main(folder: Path) -> None:
    start_qgis()
    import processing
    from picture import render
    from qgis.core import QgsRasterLayer, QgsVectorLayer

    run_examples(ROOT / "docs" / "walkthroughs.md", folder)
    maps = {"risk.gpkg": "Relative risk", "exceedance.gpkg": "P(relative risk > 1)"}
    render([[QgsVectorLayer(str(folder / name), title)] for name, title in maps.items()], IMAGES / "germany.png")
    surfaces = {"zinc.tif": "Zinc, mg/kg", "zinc_above.tif": "P(zinc > 500)"}
    render([[QgsRasterLayer(str(folder / name), title)] for name, title in surfaces.items()], IMAGES / "meuse.png")
    page = {"INPUT": str(folder / "risk.gpkg"), "TITLE": "Oral cancer, 1986 to 1990", "DPI": 90}
    processing.run("geoposterior:printlayout", {**page, "OUTPUT": str(IMAGES / "layout.png")})
    figures = re.findall(r'base64,([^"]+)"', (folder / "pines.html").read_text(encoding="utf-8"))
    (IMAGES / "pines.png").write_bytes(base64.b64decode(figures[0]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
