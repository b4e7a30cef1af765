"""What goes on the page: which maps, of which layer, and in which style."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsExpression, QgsRasterLayer, QgsVectorLayer

from ....sampler.errors import InputError, first_few
from ...kit.compat import plain
from ...kit.layers.ids import as_label
from ...kit.outputs.results import Result, result_of
from ...kit.record import Record
from ...kit.run import Run
from ...kit.styles.certainty import NAME as CERTAINTY
from ...kit.styles.renderers import certainty_renderer, only_where, raster_renderer, restyled, vector_renderer
from ...kit.styles.subjects import Subject

_MOST_FRAMES, _GROUP = 24, "Layers of print layouts"


class Frame(NamedTuple):
    """One map. `style` is XML to take the place of the layer's own, if any. `variables` are for its expressions."""

    label: str = ""
    style: str = ""
    variables: dict[str, str] = {}  # noqa: RUF012


class Figure(NamedTuple):
    """Maps of one layer that share a heading and a legend."""

    heading: str
    layer: Any
    frames: Sequence[Frame] = (Frame(),)


class Sheet(NamedTuple):
    title: str
    figures: Sequence[Figure]
    record: Record | None


def read_sheet(run: Run, project: Any) -> Sheet:
    layer = run.get("Layer", "INPUT")
    if not isinstance(layer, (QgsVectorLayer, QgsRasterLayer)) or not layer.isValid():
        raise InputError(f'The layer for "{run.label("INPUT")}" could not be opened.')
    if not layer.isSpatial() or (isinstance(layer, QgsVectorLayer) and not layer.featureCount()):
        raise InputError(f'"{layer.name()}" has nothing to draw. Choose one of the maps of its run.')
    result = result_of(layer)
    if result is None:
        run.warn(
            f'"{layer.name()}" carries no verdict or methods of GeoPosterior, so it is printed alone, as it is styled.'
        )
        return Sheet(run.text("TITLE") or layer.name(), [Figure("", _held(project, layer))], None)
    run.warn(*[f"The verdict on this result: {result.record.one_line}"] * bool(result.record.doubts))
    return Sheet(run.text("TITLE") or result.record.tool, _figures(run, project, result), result.record)


def _figures(run: Run, project: Any, result: Result) -> list[Figure]:
    layer, _, subject = result
    is_raster = isinstance(layer, QgsRasterLayer)
    is_estimate = subject.shows in (subject.value.field, subject.exceedance and subject.exceedance.field)
    if not result.is_whole or (is_raster and not is_estimate):
        if is_estimate and subject.cut:
            run.warn(f'"{layer.name()}" has lost the limits that came with it, so it is printed alone.')
        return [Figure(result.record.title, _held(project, layer))]
    if is_raster:
        layer = QgsRasterLayer(str(result.companion), f"{result.record.title}, with limits", "gdal")
    layer, frames = _held(project, layer), _frames(run, layer, subject)
    headings = {"value": subject.value.title}
    if not is_estimate:
        headings = {"own": result.record.title}
    elif subject.exceedance:
        headings["exceedance"] = subject.exceedance.title
    elif subject.cut:
        headings["certainty"] = CERTAINTY
    return [
        Figure(subject.plain(heading), layer, [_frame(layer, subject, part, *each) for each in frames])
        for part, heading in headings.items()
    ]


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
    return [(labels.index(label), values[label]) for label in wanted or present] or [(0, None)]


def _frame(layer: Any, subject: Subject, part: str, number: int, value: Any) -> Frame:
    """The layer's own map keeps what the user has made of its style."""
    label = "" if value is None else subject.frames[number]
    style = subject.exceedance if part == "exceedance" and subject.exceedance else subject.value
    if part == "certainty" and subject.cut:
        renderer = certainty_renderer(subject, subject.cut, layer, number)
    elif subject.surface:
        renderer = raster_renderer(replace(style, is_smooth=False), layer, subject.band(part, number))
    elif part != "own" and style.field != subject.shows:
        renderer = vector_renderer(style, layer)
    elif label:
        renderer = layer.renderer()
    else:
        return Frame()
    if label and subject.frame:
        renderer = only_where(renderer, QgsExpression.createFieldEqualityExpression(subject.frame, value))
    return Frame(label, restyled(layer, renderer).xmlData(), {subject.frame: label} if subject.where else {})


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
