"""The entries of the GeoPosterior menu."""

from __future__ import annotations

import shutil
from typing import Any

from qgis.core import QgsProcessingUtils, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QDialog, QTextBrowser, QVBoxLayout

from ..algorithms.about import ICON, RESOURCES, ROOT
from ..algorithms.parameters import tr
from .installation import describe_installation

TITLE = "&GeoPosterior"
SAMPLES = {
    "Disease map: oral cancer in Germany": ("germany_oral",),
    "Kriging: zinc by the Meuse": ("meuse", "meuse_area"),
    "Point pattern: Swedish pines": ("swedishpines", "swedishpines_window"),
}
ENTRIES = {"load_samples": "Load sample data", "show_help": "Help", "check_installation": "Check installation"}


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface, self._actions = iface, []
        for method, text in ENTRIES.items():
            action = QAction(QIcon(str(ICON)), tr(text), iface.mainWindow())
            action.triggered.connect(lambda _=False, method=method: getattr(self, method)())
            iface.addPluginToMenu(TITLE, action)
            self._actions.append(action)

    def remove(self) -> None:
        for action in self._actions:
            self._iface.removePluginMenu(TITLE, action)

    def load_samples(self) -> None:
        """Copies, so that edits and saved styles do not reach the plugin's folder. The first group is shown."""
        project, layers = QgsProject.instance(), []
        for number, (title, names) in enumerate(SAMPLES.items()):
            group = project.layerTreeRoot().insertGroup(number, tr(title))
            for name in names:
                copy = shutil.copyfile(
                    RESOURCES / "data" / f"{name}.gpkg", QgsProcessingUtils.generateTempFilename(f"{name}.gpkg")
                )
                options = QgsVectorLayer.LayerOptions()
                options.skipCrsValidation = True
                layers.append(project.addMapLayer(QgsVectorLayer(copy, name, "ogr", options), False))
                group.addLayer(layers[-1])
            group.setItemVisibilityChecked(number == 0)
        self._iface.setActiveLayer(layers[0])
        self._iface.zoomToActiveLayer()

    def show_help(self) -> None:
        self._window(ENTRIES["show_help"], (900, 800)).setSource(QUrl.fromLocalFile(str(ROOT / "README.md")))

    def check_installation(self) -> None:
        self._window(ENTRIES["check_installation"], (640, 520)).setMarkdown(describe_installation())

    def _window(self, title: str, size: tuple[int, int]) -> QTextBrowser:
        dialog = QDialog(self._iface.mainWindow())
        dialog.setWindowTitle(f"GeoPosterior: {tr(title)}")
        browser = QTextBrowser(dialog)
        browser.setOpenExternalLinks(True)
        QVBoxLayout(dialog).addWidget(browser)
        dialog.finished.connect(dialog.deleteLater)
        dialog.resize(*size)
        dialog.show()
        return browser
