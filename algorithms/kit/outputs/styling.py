"""Gets a style onto an output: when Processing loads it, and when its file is opened later."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Callable, ClassVar

from osgeo import ogr
from qgis.core import QgsProcessingLayerPostProcessorInterface, QgsProviderRegistry, QgsRasterLayer, QgsVectorLayer

from ..compat import play_over_time, save_database_style
from ..desktop import Desktop
from ..record import Record
from ..run import Run
from ..styles.certainty import NAME as CERTAINTY
from ..styles.classes import Style
from ..styles.renderers import add_certainty_style, raster_renderer, vector_renderer
from ..styles.subjects import Subject
from ..styles.tips import map_tip

Paint = Callable[[Any], None]
_DEFAULT = "GeoPosterior"


class _Painter(QgsProcessingLayerPostProcessorInterface):
    # QGIS does not keep the Python half of a post-processor alive. A batch may hold many at once.
    alive: ClassVar[deque[_Painter]] = deque(maxlen=2000)

    def __init__(self, paint: Paint, record: Callable[[], Record | None]) -> None:
        super().__init__()
        self._paint, self._record = paint, record
        self.alive.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self._paint(layer)
        if record := self._record():
            layer.setMetadata(record.as_metadata())
        layer.triggerRepaint()
        Desktop.current.layer_loaded(layer)


def dress_vector(run: Run, name: str, style: Style, aliases: Mapping[str, str], subject: Subject) -> None:
    def paint(layer: Any) -> None:
        for field, alias in aliases.items():
            layer.setFieldAlias(layer.fields().indexOf(field), alias)
        if style.span:
            play_over_time(layer, *style.span)
        if style.classes and layer.isSpatial():
            layer.setRenderer(vector_renderer(style, layer))
            if style.field:
                layer.setMapTipTemplate(map_tip(subject, aliases))
            add_certainty_style(layer, subject)

    run.layers[name] = style.title, subject
    dress(run, name, style.title, paint, _save_vector_style)


def dress_raster(run: Run, name: str, style: Style, subject: Subject) -> None:
    """The second style needs another file, so the plugin adds it when the layer is opened."""
    run.layers[name] = style.title, subject
    dress(run, name, style.title, lambda layer: layer.setRenderer(raster_renderer(style, layer)), _save_raster_style)


def dress(run: Run, name: str, title: str, paint: Paint, save: Callable[[str, Paint], str]) -> None:
    """`save` stores the style with the file, and returns an error if it cannot."""
    destination, context = run.results[name], run.context
    try:
        if context.willLoadLayerOnCompletion(destination):
            details = context.layerToLoadOnCompletionDetails(destination)
            details.setPostProcessor(_Painter(paint, partial(run.records.get, name)))
            if details.name in ("", run.label(name)):  # A graphical model names its outputs itself.
                details.name = title
        held = context.temporaryLayerStore().mapLayer(destination)
        if held is not None:
            held.setName(title)
            paint(held)
        problem = "" if held is not None else save(destination, paint)
    except Exception as failure:  # The result is written, and no failure to style may lose it.
        problem = str(failure)
    if problem:
        # It says nothing about the results, so it stays out of the verdict.
        run.feedback.pushWarning(f'"{run.label(name)}" is written, but its style could not be saved: {problem}')


def _save_raster_style(destination: str, paint: Paint) -> str:
    options = QgsRasterLayer.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True
    layer = QgsRasterLayer(destination, "", "gdal", options)
    paint(layer)
    return _save_beside(layer, Path(destination))


def _save_beside(layer: Any, path: Path) -> str:
    message, saved = layer.saveNamedStyle(str(path.with_suffix(".qml")))
    return "" if saved else message


def _save_vector_style(destination: str, paint: Paint) -> str:
    path = Path(QgsProviderRegistry.instance().decodeUri("ogr", destination)["path"])
    if not path.is_file():
        return ""
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(destination, path.stem, "ogr", options)
    if not layer.isValid():
        return "QGIS cannot open this format."
    paint(layer)
    if path.suffix.lower() != ".gpkg":
        return _save_beside(layer, path)
    table = QgsProviderRegistry.instance().decodeUri("ogr", destination).get("layerName")
    if table:
        _forget_styles(path, table)
    problem = save_database_style(layer, _DEFAULT, is_default=True)
    if not problem and layer.styleManager().setCurrentStyle(CERTAINTY):
        return save_database_style(layer, CERTAINTY, is_default=False)
    return problem


def _forget_styles(path: Path, table: str) -> None:
    """Saving under a name that exists would open a dialog, from a background thread."""
    database = ogr.Open(str(path), update=1)
    styles = database.GetLayerByName("layer_styles")
    if styles is not None:
        for row in [
            row for row in styles if row["f_table_name"] == table and row["styleName"] in (_DEFAULT, CERTAINTY)
        ]:
            styles.DeleteFeature(row.GetFID())
