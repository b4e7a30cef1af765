"""GeoPosterior: Bayesian spatial statistics for the QGIS Processing toolbox."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin.plugin import GeoPosteriorPlugin

    return GeoPosteriorPlugin(iface)
