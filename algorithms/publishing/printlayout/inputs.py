"""What goes on the page: which maps, of which layer, and in which style."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsExpression, QgsRasterLayer, QgsRenderContext, QgsVectorLayer

from ....sampler.errors import InputError, first_few
from ...kit.compat import plain
from ...kit.layers.ids import as_label
from ...kit.layers.sources import as_layer
from ...kit.outputs.results import Result, result_of
from ...kit.record import Record, file_of_layer
from ...kit.run import Run
from ...kit.styles.certainty import NAME as CERTAINTY
from ...kit.styles.classes import Style
from ...kit.styles.renderers import certainty_renderer, only_where, raster_renderer, vector_renderer
from ...kit.styles.subjects import Subject

_MOST_FRAMES, _GROUP = 24, "Layers of print layouts"


class Frame(NamedTuple):
    """One map. A `renderer` takes the place of the layer's own. `variable` is set to the label, for its expressions."""

    label: str = ""
    renderer: Any = None
    variable: str = ""


class Figure(NamedTuple):
    """Maps of one layer that share a heading and a legend."""

    heading: str
    layer: Any
    frames: Sequence[Frame] = (Frame(),)


class Sheet(NamedTuple):
    """A `backdrop` is drawn in grey under every map."""

    title: str
    figures: Sequence[Figure]
    record: Record | None = None
    backdrop: Any = None


def read_sheet(run: Run, project: Any) -> Sheet:
    layer = run.get("Layer", "INPUT")
    if not isinstance(layer, (QgsVectorLayer, QgsRasterLayer)) or not layer.isValid():
        raise InputError(f'The layer for "{run.label("INPUT")}" could not be opened.')
    if not layer.isSpatial() or (isinstance(layer, QgsVectorLayer) and not layer.featureCount()):
        raise InputError(f'"{layer.name()}" has nothing to draw. Choose one of the maps of its run.')
    if layer.project() is None and isinstance(run.raw("INPUT"), str) and file_of_layer(layer):
        layer.loadDefaultStyle()  # Processing opens a file without it.
    result = result_of(layer)
    if result is None:
        run.warn(
            f'"{layer.name()}" carries no verdict or methods of GeoPosterior, so it is printed alone, as it is styled.'
        )
        return Sheet(run.text("TITLE") or layer.name(), [Figure("", _held(project, layer))])
    run.warn(*[f"The verdict on this result: {result.record.one_line}"] * bool(result.record.doubts))
    return Sheet(
        run.text("TITLE") or result.record.tool, _figures(run, project, result), result.record, _backdrop(run, result)
    )


def _backdrop(run: Run, result: Result) -> Any:
    """Clusters and boundaries mean little without the areas that they came from, if those are still open."""
    source = as_layer(run, str(result.record.settings.get("INPUT")))
    is_open = isinstance(source, QgsVectorLayer) and source.isSpatial() and source.project() is not None
    is_sparse = isinstance(result.layer, QgsVectorLayer) and not result.subject.label and not result.subject.cut
    return source if is_open and is_sparse and source.featureCount() != result.layer.featureCount() else None


def _figures(run: Run, project: Any, result: Result) -> list[Figure]:
    layer, _, subject = result
    is_raster = isinstance(layer, QgsRasterLayer)
    is_estimate = subject.shows in (subject.value.field, subject.exceedance and subject.exceedance.field)
    if not result.is_whole or (is_raster and not is_estimate):
        if is_estimate and subject.cut:
            run.warn(f'"{layer.name()}" has lost the limits that came with it, so it is printed alone.')
        return [Figure(result.record.title, _held(project, layer))]
    frames, headings = _frames(run, layer, subject), {"value": subject.value.title}
    if not is_estimate:
        headings = {"own": result.record.title}
    elif subject.exceedance:
        headings["probability"] = subject.exceedance.title
    elif subject.cut:
        headings["certainty"] = CERTAINTY
    figures = []
    for part, heading in zip(headings, map(subject.plain, headings.values())):
        shown = _held(project, layer if _shows(result, part) else _copy(result, part, heading))
        figures.append(Figure(heading, shown, [_frame(shown, subject, part, *each) for each in frames] or [Frame()]))
    return figures


def _shows(result: Result, part: str) -> bool:
    """Whether the layer is that map already. It then keeps what the user has made of its style."""
    layer, _, subject = result
    if part == "own" or subject.surface or part == "certainty":
        return part == "own"
    field = _style(subject, part).field
    return field == subject.shows and field in layer.renderer().usedAttributes(QgsRenderContext())


def _style(subject: Subject, part: str) -> Style:
    return subject.exceedance if part == "probability" and subject.exceedance else subject.value


def _renderer(layer: Any, subject: Subject, part: str, frame: int = 0) -> Any:
    if part == "certainty" and subject.cut:
        return certainty_renderer(subject, subject.cut, layer, frame)
    if subject.surface:
        return raster_renderer(replace(_style(subject, part), is_smooth=False), layer, subject.band(part, frame))
    return vector_renderer(_style(subject, part), layer)


def _copy(result: Result, part: str, name: str) -> Any:
    """A layer of its own, since QGIS gives a legend the layer's style when a project is opened again."""
    layer, record, subject = result
    copy = QgsRasterLayer(str(result.companion), name, "gdal") if subject.surface else layer.clone()
    copy.setName(name)
    copy.setCrs(layer.crs())
    copy.setRenderer(_renderer(copy, subject, part))
    own = asdict(replace(subject, shows=_style(subject, part).field))
    copy.setMetadata(replace(record, title=name, is_main=False, subject=own).as_metadata())
    return copy


def _frames(run: Run, layer: Any, subject: Subject) -> list[tuple[int, Any]]:
    """The position of each frame that is shown, and its value in the layer."""
    labels = list(subject.frames)
    values: dict[Any, Any] = dict(zip(labels, labels))
    if subject.frame:
        values = {as_label(plain(each)): each for each in layer.uniqueValues(layer.fields().lookupField(subject.frame))}
    present, wanted = [label for label in labels if label in values], run.words("PERIODS")
    if unknown := [label for label in wanted if label not in present]:
        raise InputError(
            f'"{layer.name()}" has no period {first_few(unknown)}. It has {first_few(present, 12) or "none"}.'
        )
    if not wanted and len(present) > _MOST_FRAMES:
        wanted = [present[k] for k in np.linspace(0, len(present) - 1, _MOST_FRAMES).round().astype(int)]
        run.note(
            f'{len(wanted)} of the {len(present)} periods are shown. Choose others under "{run.label("PERIODS")}".'
        )
    return [(labels.index(label), values[label]) for label in wanted or present]


def _frame(layer: Any, subject: Subject, part: str, number: int, value: Any) -> Frame:
    if subject.surface:
        return Frame(subject.caption(number), _renderer(layer, subject, part, number))
    renderer = only_where(layer.renderer(), QgsExpression.createFieldEqualityExpression(subject.frame, value))
    return Frame(subject.caption(number), renderer, subject.frame * bool(subject.where))


def _held(project: Any, layer: Any) -> Any:
    """A layout can draw only the project's layers, so others are added, in a group that is switched off."""
    if project.mapLayer(layer.id()) is not None:
        return layer
    root, copy = project.layerTreeRoot(), layer.clone()
    group = root.findGroup(_GROUP) or root.addGroup(_GROUP)
    group.setItemVisibilityChecked(False)
    group.setExpanded(False)
    group.addLayer(project.addMapLayer(copy, False))
    return copy
