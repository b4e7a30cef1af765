"""Every difference between the supported versions of QGIS."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsField
from qgis.PyQt.QtCore import QMetaType, QVariant

if Qgis.QGIS_VERSION_INT >= 33800:
    _TYPES = {float: QMetaType.Type.Double, int: QMetaType.Type.LongLong, str: QMetaType.Type.QString}
else:
    _TYPES = {float: QVariant.Double, int: QVariant.LongLong, str: QVariant.String}


def make_field(name: str, kind: type) -> QgsField:
    return QgsField(name, _TYPES[kind])


def plain(value: Any) -> Any:
    """An attribute, with None for NULL."""
    return None if isinstance(value, QVariant) and value.isNull() else value


def save_database_style(layer: Any, name: str, description: str) -> str:
    """Save the layer's style as its default. Returns the error, if any."""
    if hasattr(layer, "saveStyleToDatabaseV2"):
        return layer.saveStyleToDatabaseV2(name, description, True, "")[1]
    return layer.saveStyleToDatabase(name, description, True, "") or ""
