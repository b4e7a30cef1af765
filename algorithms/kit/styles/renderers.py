"""A style as a QGIS renderer."""

import math
from typing import Any

import numpy as np
from qgis.core import (
    QgsColorRampShader,
    QgsExpression,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsLinePatternFillSymbolLayer,
    QgsLineSymbol,
    QgsMapLayerStyle,
    QgsMarkerSymbol,
    QgsRasterLayer,
    QgsRasterShader,
    QgsReadWriteContext,
    QgsRendererRange,
    QgsRuleBasedRenderer,
    QgsSimpleLineSymbolLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from .certainty import NAME as CERTAINTY
from .certainty import Cut, cell_style
from .classes import BLUE_TO_RED, INK, MISSING, Class, Style
from .subjects import Subject


def vector_renderer(style: Style, layer: Any) -> Any:
    if not style.field:
        return QgsSingleSymbolRenderer(_symbol(style.classes[0], layer))
    classes, attribute = list(style.classes), style.field
    if style.is_smooth:  # Its outer classes are open-ended.
        classes[0] = classes[0]._replace(lower=min(classes[0].lower, style.extremes[0]))
        classes[-1] = classes[-1]._replace(upper=max(classes[-1].upper, style.extremes[1]))
    if style.has_missing:
        # A graduated renderer hides NULL, so NULL is turned into a value below all classes.
        below = classes[0].lower - max(1.0, abs(classes[0].lower))
        classes.append(Class(below, below, MISSING, "No value"))
        attribute = f"coalesce({QgsExpression.quotedColumnRef(style.field)}, {below!r})"
    ranges = [QgsRendererRange(each.lower, each.upper, _symbol(each, layer), each.label) for each in classes]
    return QgsGraduatedSymbolRenderer(attribute, ranges)


def raster_renderer(style: Style, layer: Any, band: int = 1) -> Any:
    low, high = style.classes[0].lower, style.classes[-1].upper
    if style.is_smooth:
        stops = np.linspace(low, high, len(style.classes)).tolist()
        items = [(stop, each.colour, f"{stop:.4g}") for stop, each in zip(stops, style.classes)]
    else:
        uppers = [each.upper for each in style.classes[:-1]] + [math.inf]
        items = [(upper, each.colour, each.label) for upper, each in zip(uppers, style.classes)]
    kinds = QgsColorRampShader.Type
    ramp = QgsColorRampShader(low, high, None, kinds.Interpolated if style.is_smooth else kinds.Discrete)
    ramp.setColorRampItemList(
        [QgsColorRampShader.ColorRampItem(at, QColor(colour), text) for at, colour, text in items]
    )
    ramp.setSourceColorRamp(ramp.createColorRamp())
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    return renderer


def certainty_renderer(subject: Subject, cut: Cut, layer: Any, frame: int = 0) -> Any:
    """The value's colours: hatched or crossed where the interval is wide, and on a raster faded."""
    if subject.surface:
        return raster_renderer(cell_style(subject.value, cut), layer, subject.band("class", frame))
    renderer = as_rules(vector_renderer(subject.value, layer))
    lower, upper = map(QgsExpression.quotedColumnRef, (subject.lower, subject.upper))
    is_wide = f"{upper} > {lower} {'*' if cut.is_ratio else '+'} {cut.width!r}"
    rule = QgsRuleBasedRenderer.Rule(_hatching(layer), 0, 0, is_wide, cut.label)
    renderer.rootRule().appendChild(rule)
    return renderer


def as_rules(renderer: Any) -> Any:
    """QGIS's own conversion rounds the limits to four decimals, which would lose small rates."""
    if not isinstance(renderer, QgsGraduatedSymbolRenderer):
        return QgsRuleBasedRenderer.convertFromRenderer(renderer)
    root, value = QgsRuleBasedRenderer.Rule(None), renderer.classAttribute()
    is_expression = "(" in value
    value = value if is_expression else QgsExpression.quotedColumnRef(value)
    for number, each in enumerate(renderer.ranges()):
        above = ">=" if not number or each.lowerValue() == each.upperValue() else ">"
        within = f"{value} {above} {each.lowerValue()!r} AND {value} <= {each.upperValue()!r}"
        root.appendChild(QgsRuleBasedRenderer.Rule(each.symbol().clone(), 0, 0, within, each.label()))
    return QgsRuleBasedRenderer(root)


def only_where(renderer: Any, condition: str) -> Any:
    """A copy with the same legend, which draws only the features that meet the condition."""
    rules = as_rules(renderer)
    for rule in rules.rootRule().children():
        rule.setFilterExpression(" AND ".join(f"({each})" for each in (condition, rule.filterExpression()) if each))
    return rules


def backdrop_renderer(layer: Any) -> Any:
    return QgsSingleSymbolRenderer(_symbol(Class(0, 0, BLUE_TO_RED[3], ""), layer))


def legend_labels(renderer: Any) -> list[str]:
    if hasattr(renderer, "legendSymbolItems"):
        return [item.label() for item in renderer.legendSymbolItems()]
    return [label for label, _ in renderer.legendSymbologyItems()]


def restyled(layer: Any, renderer: Any) -> Any:
    """The layer's style with another renderer. The layer stays as it is."""
    style, document = QgsMapLayerStyle(), QDomDocument()
    style.readFromLayer(layer)
    document.setContent(style.xmlData())
    is_raster = isinstance(layer, QgsRasterLayer)
    holder = document.documentElement().firstChildElement("pipe") if is_raster else document.documentElement()
    holder.removeChild(holder.firstChildElement("rasterrenderer" if is_raster else "renderer-v2"))
    if is_raster:
        renderer.writeXml(document, holder)
    else:
        holder.appendChild(renderer.save(document, QgsReadWriteContext()))
    return QgsMapLayerStyle(document.toString())


def add_certainty_style(layer: Any, subject: Subject) -> None:
    """As a second named style, if the layer shows an estimate with limits and lacks it."""
    styles = layer.styleManager()
    if subject.cut and subject.shows == subject.value.field and CERTAINTY not in styles.styles():
        if len(styles.styles()) == 1:
            styles.renameStyle(styles.currentStyle(), "Value")
        renderer = certainty_renderer(subject, subject.cut, layer)
        styles.addStyle(CERTAINTY, restyled(layer, only_where(renderer, subject.where) if subject.where else renderer))


def _hatching(layer: Any) -> Any:
    if layer.geometryType() != QgsWkbTypes.GeometryType.PolygonGeometry:
        return QgsMarkerSymbol.createSimple({"name": "cross2", "outline_color": INK, "size": "2.2"})
    lines = QgsLinePatternFillSymbolLayer()
    lines.setLineAngle(45)
    lines.setDistance(1.3)
    stroke = QgsLineSymbol.createSimple({"color": "255,255,255,150", "width": "0.45"})  # It shows on dark colours.
    stroke.appendSymbolLayer(QgsSimpleLineSymbolLayer(QColor(INK), 0.15))
    lines.setSubSymbol(stroke)
    symbol = QgsFillSymbol()
    symbol.changeSymbolLayer(0, lines)  # The constructor would not take ownership of it.
    return symbol


def _symbol(look: Class, layer: Any) -> Any:
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        return QgsLineSymbol.createSimple({"color": look.colour, "width": str(look.width), "capstyle": "round"})
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        return QgsMarkerSymbol.createSimple({"color": look.colour, "outline_color": "80,80,80", "size": "2.6"})
    # Outlines would hide the colours of thousands of small areas.
    opacity = 150 if layer.featureCount() < 2000 else 30
    outline = {"outline_color": f"90,90,90,{opacity}", "outline_width": "0.1"}
    return QgsFillSymbol.createSimple({"color": look.colour, **outline})
