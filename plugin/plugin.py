"""The object that QGIS loads."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QLocale, QTranslator

from ..algorithms.kit.about import RESOURCES
from .provider import Provider


class GeoPosteriorPlugin:
    """`iface` is None under qgis_process."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._window: Any = None
        self._translator = QTranslator()
        if self._translator.load(QLocale(QgsApplication.locale()), "geoposterior", "_", str(RESOURCES / "i18n")):
            QCoreApplication.installTranslator(self._translator)

    def initProcessing(self) -> None:
        """All that qgis_process calls."""
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)
            self._provider.refreshAlgorithms()  # Now the graphical models can load.

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is not None:
            from .desktop import Window

            self._window = Window(self._iface)

    def unload(self) -> None:
        if self._window is not None:
            self._window.remove()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("geoposterior")
        QCoreApplication.removeTranslator(self._translator)
        self._provider = self._window = None
