"""The items of a layout, each at a place on a page. Lengths are in millimetres."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsExpressionContextUtils,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsRasterLayer,
    QgsScaleBarSettings,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF

from ...kit.compat import set_font
from ...kit.layers.geometry import is_known, metres_per_unit
from ...kit.rounding import round_step
from ...kit.styles.renderers import backdrop_renderer, legend_labels, restyled
from .inputs import Frame

_MILLIMETRES_PER_POINT = 25.4 / 72


class Box(NamedTuple):
    page: int
    left: float
    top: float
    width: float
    height: float


class View(NamedTuple):
    """What all maps of a layout share."""

    crs: Any
    extent: Any
    backdrop: Any

    @classmethod
    def of(cls, layer: Any, backdrop: Any, project: Any) -> View:
        """Longitude and latitude would distort the map and its scale, so they give way to a projection."""
        layer = layer if backdrop is None else backdrop
        crs, extent = layer.crs(), layer.extent()
        is_on_the_globe = max(-extent.yMinimum(), extent.yMaximum()) <= 90 and extent.width() < 300
        if is_known(crs) and crs.isGeographic() and is_on_the_globe:
            # On the layer's own datum, since a shift may need a grid that is not there.
            equal_area = f"+proj=laea +lat_0={extent.center().y():.1f} +lon_0={extent.center().x():.1f} +units=m"
            local = QgsCoordinateReferenceSystem.fromProj(crs.toProj().replace("+proj=longlat", equal_area))
            for each in (project.crs(), local):
                if is_known(each) and not each.isGeographic() and each.authid() != "EPSG:3857":
                    with suppress(QgsCsException):
                        extent, crs = QgsCoordinateTransform(crs, each, project).transformBoundingBox(extent), each
                        break
        return cls(crs, extent.buffered(0.02 * max(extent.width(), extent.height()) or 1.0), backdrop)


def _font(size: float, is_bold: bool = False) -> Any:
    font = QFont()
    font.setPointSizeF(size)
    font.setBold(is_bold)
    return font


def text_height(text: str, width: float, size: float, is_bold: bool = False) -> float:
    """With some room, since the layout breaks its lines a little differently."""
    font, pixel = _font(size, is_bold), size * _MILLIMETRES_PER_POINT / 100
    font.setPixelSize(100)
    room, wrapped = QRectF(0, 0, 0.96 * width / pixel, 1e6), Qt.TextFlag.TextWordWrap
    return float(QFontMetricsF(font).boundingRect(room, wrapped, text).height() * pixel * 1.03 + 0.6) * bool(text)


def legend_width(layer: Any, size: float) -> float:
    font, labels = _font(size), legend_labels(layer.renderer())
    font.setPixelSize(100)
    widths = (QFontMetricsF(font).horizontalAdvance(line) for label in labels for line in label.splitlines())
    return float(size * (1 + max(widths, default=0) * _MILLIMETRES_PER_POINT / 100))


def _placed(layout: Any, item: Any, box: Box, name: str) -> Any:
    layout.addLayoutItem(item)
    item.setId(name)
    item.attemptResize(QgsLayoutSize(box.width, box.height))
    item.attemptMove(QgsLayoutPoint(box.left, box.top), page=box.page)
    return item


def add_text(layout: Any, box: Box, name: str, text: str, size: float, is_bold: bool = False, colour: str = "") -> None:
    """QGIS would fill in expressions and dates, so their first character is itself given as an expression."""
    label = QgsLayoutItemLabel(layout)
    label.setText(text.replace("[%", "[%'['%]%").replace("$CURRENT_DATE", "[%'$'%]CURRENT_DATE"))
    set_font(label, _font(size, is_bold), colour and QColor(colour))
    _placed(layout, label, box, name)


def add_map(layout: Any, box: Box, name: str, layer: Any, frame: Frame, view: View) -> Any:
    item = _placed(layout, QgsLayoutItemMap(layout), box, name)
    item.setCrs(view.crs)
    renderers = {layer: frame.renderer}
    if view.backdrop is not None:
        renderers[view.backdrop] = backdrop_renderer(view.backdrop)
    item.setLayers(list(renderers))
    item.setKeepLayerSet(True)
    item.setBackgroundEnabled(False)
    if styles := {each.id(): restyled(each, renderer).xmlData() for each, renderer in renderers.items() if renderer}:
        item.setKeepLayerStyles(True)
        item.setLayerStyleOverrides(styles)
    if frame.variable:
        QgsExpressionContextUtils.setLayoutItemVariable(item, frame.variable, frame.label)
    item.zoomToExtent(view.extent)
    return item


def add_legend(layout: Any, box: Box, name: str, layer: Any, size: float) -> None:
    legend = QgsLayoutItemLegend(layout)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().clear()
    node = legend.model().rootGroup().addLayer(layer)
    QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
    if isinstance(layer, QgsRasterLayer):  # Its first entry is the band's name.
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, len(legend.model().layerLegendNodes(node)))))
        legend.model().refreshLayerLegend(node)
    set_font(legend.rstyle(QgsLegendStyle.Style.SymbolLabel), _font(size))
    legend.setStyleMargin(QgsLegendStyle.Style.Symbol, QgsLegendStyle.Side.Top, 0.1 * size)
    legend.setSymbolWidth(0.6 * size)
    legend.setSymbolHeight(0.42 * size)
    legend.setBoxSpace(0)
    legend.setBackgroundEnabled(False)
    _placed(layout, legend, box, name)


def add_scale(layout: Any, box: Box, of_map: Any, view: View, size: float) -> None:
    if is_known(view.crs) and view.crs.isGeographic():
        return
    bar, look = QgsLayoutItemScaleBar(layout), QgsTextFormat()
    bar.setLinkedMap(of_map)
    bar.setStyle("Line Ticks Up")
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceUnknownUnit)  # The map's own, whatever the project's ellipsoid.
    metres = metres_per_unit(view.crs) if is_known(view.crs) else None
    unit, label = (1000, "km") if (metres or 0) * view.extent.width() > 5000 else (1, "m" if metres else "map units")
    per_unit = unit / (metres or 1)
    reach = 0.6 * box.width * of_map.extent().width() / of_map.rect().width()
    bar.setMapUnitsPerScaleBarUnit(per_unit)
    bar.setUnitLabel(label)
    bar.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFixed)
    bar.setUnitsPerSegment(round_step(0.7 * reach / per_unit) * per_unit)
    bar.setNumberOfSegments(1)
    bar.setNumberOfSegmentsLeft(0)
    look.setFont(_font(size))
    look.setSize(size)
    bar.setTextFormat(look)
    bar.setHeight(0.2 * size)
    bar.setLabelBarSpace(0.1 * size)
    _placed(layout, bar, box, "Scale").resizeToMinimumWidth()
