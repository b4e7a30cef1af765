"""A run of "Print layout"."""

from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import QgsLayoutExporter, QgsProject
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QPainter

from ....sampler.errors import InputError
from ...kit.desktop import Desktop
from ...kit.outputs.destinations import file_of, write_file
from ...kit.run import Run
from .inputs import read_sheet
from .page import compose


def execute(run: Run) -> None:
    if (path := file_of(run, "OUTPUT")) and path.suffix.lower() not in (".pdf", ".png"):
        raise InputError(f'"{run.label("OUTPUT")}" must end in .pdf or .png, not in {path.suffix}.')
    project = run.context.project() or QgsProject()
    sheet = read_sheet(run, project)
    layout = compose(project, sheet, run.choice("PAGE"))
    names = (sheet.title + f" ({number})" * (number > 1) for number in count(1))
    name = next(name for name in names if project.layoutManager().layoutByName(name) is None)
    layout.setName(name)
    layout.renderContext().setDpi(run.integer("DPI"))
    project.layoutManager().addLayout(layout)
    run.results["LAYOUT"] = name
    if run.has("OUTPUT"):
        run.progress(0.3, "Drawing the maps")
        write_file(run, "OUTPUT", lambda path: _export(layout, path))
    Desktop.current.layout_made(name, run.results.get("OUTPUT", ""))


def _export(layout: Any, path: Path) -> None:
    """A PNG has all pages, one below the other."""
    exporter, pages = QgsLayoutExporter(layout), layout.pageCollection().pages()
    if path.suffix.lower() == ".png":
        region = QRectF(0, 0, pages[0].rect().width(), pages[-1].pos().y() + pages[-1].rect().height())
        image = exporter.renderRegionToImage(region)
        if image.isNull():
            raise MemoryError
        painter = QPainter(image)
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_DestinationOver)
        painter.fillRect(image.rect(), Qt.GlobalColor.white)
        painter.end()
        is_saved = image.save(str(path))
    else:
        is_saved = exporter.exportToPdf(str(path), exporter.PdfExportSettings()) == exporter.ExportResult.Success
    if not is_saved:
        raise OSError("QGIS could not export the layout")
