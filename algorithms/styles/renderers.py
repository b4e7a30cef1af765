"""A style as a QGIS renderer."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsExpression,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsWkbTypes,
)

from .classes import MISSING, Class, Style


def vector_renderer(style: Style, layer: Any) -> Any:
    if not style.field:
        return QgsSingleSymbolRenderer(_symbol(style.classes[0], layer))
    classes, attribute = list(style.classes), style.field
    if style.has_missing:
        # A graduated renderer hides NULL, so NULL is turned into a value below all classes.
        below = classes[0].lower - max(1.0, abs(classes[0].lower))
        classes.append(Class(below, below, MISSING, "No value"))
        attribute = f"coalesce({QgsExpression.quotedColumnRef(style.field)}, {below!r})"
    ranges = [QgsRendererRange(each.lower, each.upper, _symbol(each, layer), each.label) for each in classes]
    return QgsGraduatedSymbolRenderer(attribute, ranges)


def _symbol(look: Class, layer: Any) -> Any:
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        return QgsLineSymbol.createSimple({"color": look.colour, "width": str(look.width), "capstyle": "round"})
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        return QgsMarkerSymbol.createSimple({"color": look.colour, "outline_color": "80,80,80", "size": "2.6"})
    # Outlines would hide the colours of thousands of small areas.
    opacity = 150 if layer.featureCount() < 2000 else 30
    outline = {"outline_color": f"90,90,90,{opacity}", "outline_width": "0.1"}
    return QgsFillSymbol.createSimple({"color": look.colour, **outline})
