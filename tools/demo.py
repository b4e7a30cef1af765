"""`make demo`: maps oral cancer in Germany, and leaves the results in the folder given."""

from __future__ import annotations

import shutil
import sys
from pathlib import Path

from headless import ROOT, start_qgis


def main(folder: Path) -> None:
    start_qgis()
    import processing
    from picture import render
    from qgis.core import QgsProject, QgsReferencedRectangle, QgsVectorLayer

    folder.mkdir(parents=True, exist_ok=True)
    districts = shutil.copy(ROOT / "resources" / "data" / "germany_oral.gpkg", folder / "districts.gpkg")
    package = folder / "oral_cancer.gpkg"
    package.unlink(missing_ok=True)
    tables = {"OUTPUT": "risk", "EXCEEDANCE": "exceedance", "SUMMARY": "summary"}
    outputs = {
        name: f"ogr:dbname='{package}' table=\"{table}\"{'' if name == 'SUMMARY' else ' (geom)'}"
        for name, table in tables.items()
    }
    data = {"INPUT": str(districts), "ID_FIELD": "id", "CASES": "cases", "EXPECTED": "expected"}
    results = processing.run("geoposterior:diseasemap", {**data, **outputs, "REPORT": str(folder / "report.html")})

    titles = {"SUMMARY": "Parameters", "EXCEEDANCE": "P(relative risk > 1)", "OUTPUT": "Relative risk"}
    layers = {name: QgsVectorLayer(results[name], title) for name, title in titles.items()}
    project = QgsProject.instance()
    for layer in layers.values():
        project.addMapLayer(layer)
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(layers["OUTPUT"].extent(), project.crs()))
    if not project.write(str(folder / "oral_cancer.qgz")):
        raise OSError(project.error())
    render([[layers["OUTPUT"]], [layers["EXCEEDANCE"]]], folder / "maps.png")
    project.clear()
    print(f"Converged: {results['CONVERGED']}. Smallest effective sample size: {results['MIN_ESS']:.0f}.")
    print(f"In {folder}: oral_cancer.gpkg, oral_cancer.qgz, maps.png and report.html.")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
