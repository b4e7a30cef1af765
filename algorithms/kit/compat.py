"""Every difference between the supported versions of QGIS."""

from typing import Any

from qgis.core import Qgis, QgsExpression, QgsField, QgsProperty, QgsTextFormat, QgsVectorLayerTemporalProperties
from qgis.PyQt.QtCore import QDateTime, QMetaType, QVariant

if Qgis.QGIS_VERSION_INT >= 33800:
    _TYPES = {float: QMetaType.Type.Double, int: QMetaType.Type.LongLong, str: QMetaType.Type.QString}
    _TYPES[QDateTime] = QMetaType.Type.QDateTime
else:
    _TYPES = {float: QVariant.Double, int: QVariant.LongLong, str: QVariant.String, QDateTime: QVariant.DateTime}


# The `parameterAs...` method that gives a list of field names.
FIELD_NAMES = "Strings" if Qgis.QGIS_VERSION_INT >= 33200 else "Fields"


def make_field(name: str, kind: type) -> QgsField:
    """A field for values of the type float, int, str or QDateTime."""
    return QgsField(name, _TYPES[kind])


def play_over_time(layer: Any, start: str, end: str) -> None:
    """Let the temporal controller show each feature from the time in one field to that in another."""
    modes = getattr(Qgis, "VectorTemporalMode", None)
    properties, mode = layer.temporalProperties(), "FeatureDateTimeStartAndEndFromExpressions"
    properties.setStartExpression(_clock_time(start))
    properties.setEndExpression(_clock_time(end))
    properties.setMode(getattr(modes, mode) if modes else getattr(QgsVectorLayerTemporalProperties, f"Mode{mode}"))
    properties.setStartField(start)
    properties.setEndField(end)
    properties.setIsActive(True)


def _clock_time(field: str) -> str:
    """The plain field would show two periods at once: the controller's filter is in local time, and a provider
    may compare it as text."""
    value = f"to_datetime({QgsExpression.quotedColumnRef(field)})"
    parts = (f"{part}({value})" for part in ("year", "month", "day", "hour", "minute", "second"))
    return f"make_datetime({', '.join(parts)})"


def plain(value: Any) -> Any:
    """An attribute, with None for NULL."""
    return None if isinstance(value, QVariant) and value.isNull() else value


def save_database_style(layer: Any, name: str, is_default: bool) -> str:
    """Save the layer's present style in its database. Returns the error, if any."""
    if hasattr(layer, "saveStyleToDatabaseV2"):
        return layer.saveStyleToDatabaseV2(name, "", is_default, "")[1]
    return layer.saveStyleToDatabase(name, "", is_default, "") or ""


def format_pair(pair: Any) -> tuple[str, str]:
    """The driver and the extension of a raster format, which QGIS 4 gives as a tuple or as an object."""
    return pair if isinstance(pair, tuple) else (pair.format, pair.extension)


def source_of(value: Any) -> Any:
    """An input without the definition around it. QGIS 4 has one for rasters too."""
    source = getattr(value, "source", None)
    return source.staticValue() if isinstance(source, QgsProperty) else value


def set_font(holder: Any, font: Any, colour: Any = None) -> None:
    """Of a layout's label, or of a legend's style."""
    if hasattr(holder, "setTextFormat"):
        look = QgsTextFormat.fromQFont(font)
        look.setColor(colour or look.color())
        holder.setTextFormat(look)
        return
    holder.setFont(font)
    if colour:
        holder.setFontColor(colour)
