"""Arranges the maps and the words on the pages. Lengths are in millimetres, and grow with the page like the fonts."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from qgis.core import QgsLayoutItemPage, QgsPrintLayout

from ...kit.record import Record
from ...kit.styles.charts import VERDICTS
from .inputs import Figure, Sheet
from .items import Box, View, add_legend, add_map, add_scale, add_text, legend_width, text_height

_A4_AREA = 210 * 297
_MARGIN, _GAP, _LEGEND, _SCALE, _CAPTION = 10, 3, 28, 8, 4
_TURNS = {"landscape": QgsLayoutItemPage.Orientation.Landscape, "portrait": QgsLayoutItemPage.Orientation.Portrait}
_MOST_DOUBTS, _MOST_FOR_WORDS = 3, 0.35


class Words(NamedTuple):
    name: str
    text: str
    size: float
    is_bold: bool = False
    colour: str = ""


def compose(project: Any, sheet: Sheet, paper: str) -> Any:
    """Single maps share a page. Each set of small multiples has its own, and every page has the verdict."""
    layout, view = QgsPrintLayout(project), View.of(sheet.figures[0].layer, sheet.backdrop, project)
    size, turn = paper.split()
    pages = [[each] for each in sheet.figures] if len(sheet.figures[0].frames) > 1 else [list(sheet.figures)]
    for number, figures in enumerate(pages):
        page = QgsLayoutItemPage(layout)
        page.setPageSize(size, _TURNS[turn])
        layout.pageCollection().addPage(page)
        width, height = page.rect().width(), page.rect().height()
        zoom = math.sqrt(width * height / _A4_AREA)
        margin = _MARGIN * zoom
        room = Box(number, margin, margin, width - 2 * margin, height - 2 * margin)
        room = _at_top(layout, room, Words("Title", sheet.title, 16 * zoom, True), _GAP * zoom)
        room = _at_foot(layout, room, _closing_words(sheet.record, zoom) if sheet.record else [], _GAP * zoom)
        legend = min(max(_LEGEND * zoom, *(legend_width(each.layer, 8 * zoom) for each in figures)), room.width / 4)
        boxes = (
            _tiles(room, len(figures), view, 2 * _GAP * zoom, legend, 2 * _CAPTION * zoom)
            if len(figures) > 1
            else [room]
        )
        for box, figure in zip(boxes, figures):
            _add_figure(layout, box, figure, view, legend, zoom)
    return layout


def _closing_words(record: Record, zoom: float) -> list[Words]:
    doubts, more = record.doubts[:_MOST_DOUBTS], len(record.doubts) - _MOST_DOUBTS
    doubts += [f"The report and the layer's metadata have {more} more."] * (more > 0)
    colour = VERDICTS["care" if record.doubts and record.grade == "trusted" else record.grade]
    return [
        Words("Verdict", f"Verdict: {record.headline}", 10 * zoom, True, colour),
        *[Words("Doubts", "\n".join(f"• {doubt}" for doubt in doubts), 8 * zoom)] * bool(doubts),
        Words("Methods", f"Methods. {record.methods}", 7 * zoom),
    ]


def _height(words: Words, room: Box) -> float:
    return text_height(words.text, room.width, words.size, words.is_bold)


def _at_top(layout: Any, room: Box, words: Words, gap: float) -> Box:
    """Returns the room that is left."""
    height = _height(words, room)
    if words.text:
        add_text(layout, room._replace(height=height), *words)
    return room._replace(top=room.top + height + gap, height=room.height - height - gap)


def _at_foot(layout: Any, room: Box, lines: list[Words], gap: float) -> Box:
    """Long texts get smaller letters, so that the maps keep most of the page."""
    while (height := sum(_height(words, room) + gap / 3 for words in lines)) > _MOST_FOR_WORDS * room.height:
        lines = [words._replace(size=0.9 * words.size) for words in lines]
    foot = room._replace(top=room.top + room.height - height)
    for words in lines:
        foot = _at_top(layout, foot, words, gap / 3)
    return room._replace(height=room.height - height - gap)


def _tiles(room: Box, count: int, view: View, gap: float, beside: float, above: float) -> list[Box]:
    """The grid that shows the view largest, where each map needs some room `beside` and `above` it."""

    def tile(columns: int) -> tuple[float, float]:
        return (room.width + gap) / columns - gap, (room.height + gap) / math.ceil(count / columns) - gap

    def scale(columns: int) -> float:
        width, height = tile(columns)
        return float(min((width - beside) / view.extent.width(), (height - above) / view.extent.height()))

    columns = max(range(1, count + 1), key=scale)
    width, height = scale(columns) * view.extent.width() + beside, scale(columns) * view.extent.height() + above
    corners = ((k % columns * (width + gap), k // columns * (height + gap)) for k in range(count))
    return [Box(room.page, room.left + across, room.top + down, width, height) for across, down in corners]


def _add_figure(layout: Any, room: Box, figure: Figure, view: View, legend: float, zoom: float) -> None:
    """`legend` is the width to keep free for it."""
    room = _at_top(layout, room, Words("Heading", figure.heading, 10 * zoom, True), zoom)
    caption, items = _CAPTION * zoom * bool(figure.frames[0].label), []
    boxes = _tiles(room._replace(width=room.width - legend - zoom), len(figure.frames), view, zoom, 0, caption)
    for box, frame in zip(boxes, figure.frames):
        below = box._replace(top=box.top + caption, height=box.height - caption)
        items.append(add_map(layout, below, f"Map: {figure.heading} {frame.label}".strip(), figure.layer, frame, view))
        if frame.label:
            add_text(layout, box._replace(height=caption), "Period", frame.label, 8 * zoom)
    side = Box(room.page, max(box.left + box.width for box in boxes) + zoom, room.top + caption, legend, _SCALE * zoom)
    add_scale(layout, side, items[0], view, 7 * zoom)
    add_legend(layout, side._replace(top=side.top + side.height + zoom), "Legend", figure.layer, 8 * zoom)
