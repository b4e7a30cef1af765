"""The Processing provider. Loading it imports none of numpy, scipy, matplotlib and shapely."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.about import ICON, RESOURCES, version
from ..algorithms.catalogue import ALGORITHMS


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "geoposterior"

    def name(self) -> str:
        return "GeoPosterior"

    def versionInfo(self) -> str:
        return version()

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def svgIconPath(self) -> str:
        return str(ICON)

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        # A model looks its steps up in the registry, which knows this provider only after its first loading.
        if QgsApplication.processingRegistry().providerById(self.id()) is not None:
            for path in sorted((RESOURCES / "models").glob("*.model3")):
                model = QgsProcessingModelAlgorithm()
                if model.fromFile(str(path)):
                    self.addAlgorithm(model)

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]
