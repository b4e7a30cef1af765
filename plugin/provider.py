"""The Processing provider. Loading it imports none of numpy, scipy, matplotlib and shapely."""

from __future__ import annotations

import sys
from typing import Any

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.catalogue import ALGORITHMS
from ..algorithms.kit.about import ICON, RESOURCES, manual_page, version
from ..algorithms.kit.compat import format_pair
from ..algorithms.kit.desktop import Desktop
from ..algorithms.kit.outputs.formats import holds_fractions
from ..algorithms.kit.parameters.plain import tr
from ..algorithms.kit.settings import SETTINGS


class _Workflow(QgsProcessingModelAlgorithm):
    """A shipped model, with the dialog and the help of a tool."""

    def createInstance(self) -> _Workflow:
        copy = _Workflow()
        copy.loadVariant(self.toVariant())
        copy.setSourceFilePath(self.sourceFilePath())
        return copy

    def helpUrl(self) -> str:
        return manual_page("workflows").as_uri()

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return Desktop.current.dialog(self, parent)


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

    def load(self) -> bool:
        try:
            from processing.core.ProcessingConfig import ProcessingConfig, Setting
        except ImportError:  # A bare script has no options dialog to show the settings in.
            return super().load()
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        for key, (label, default) in SETTINGS.items():
            ProcessingConfig.addSetting(Setting(self.name(), key, tr(label), default))
        ProcessingConfig.readSettings()
        return super().load()

    def unload(self) -> None:
        options = sys.modules.get("processing.core.ProcessingConfig")
        for key in SETTINGS if options else ():
            options.ProcessingConfig.settings.pop(key, None)  # type: ignore[union-attr]

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        # A model looks its steps up in the registry, which knows this provider only after its first loading.
        if QgsApplication.processingRegistry().providerById(self.id()) is not None:
            for path in sorted((RESOURCES / "models").glob("*.model3")):
                model = _Workflow()
                if model.fromFile(str(path)):
                    self.addAlgorithm(model)

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        """QGIS 3 asks this."""
        return list(filter(holds_fractions, super().supportedOutputRasterLayerExtensions()))

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[Any]:
        """QGIS 4 asks this. The extension alone picks our format, so a .tif is never cloud-optimised."""
        pairs = super().supportedOutputRasterLayerFormatAndExtensions()
        return [pair for pair in pairs if format_pair(pair)[0] != "COG" and holds_fractions(format_pair(pair)[1])]
