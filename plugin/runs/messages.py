"""The verdict of each run in the message bar, with buttons for what comes next."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from html import escape
from typing import Any, Callable

from qgis.core import Qgis, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QPushButton, QTextBrowser

from ...algorithms.kit.record import GRADES, Record
from .actions import layers_of, open_file, open_printing, open_report, select_flagged, tell

_MOST_WARNINGS, _DELAY = 20, 200


class Messages:
    """Good news gives way to the next message. A warning stays until it is closed, so that a batch hides none."""

    def __init__(self, iface: Any, explore: Callable[[], None]) -> None:
        self._iface, self._explore = iface, explore
        self._items, self._waiting, self._timer = list[Any](), list[Record](), QTimer()
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._show_waiting)

    def announce(self, record: Record) -> None:
        """A moment later, so that the notice of QGIS on its finished task does not cover it."""
        self._waiting.append(record)
        if not self._timer.isActive():
            self._timer.start(_DELAY)

    def _show_waiting(self) -> None:
        while self._waiting:
            self._show_verdict(self._waiting.pop(0))

    def _show_verdict(self, record: Record) -> None:
        level = Qgis.MessageLevel.Warning if record.doubts else Qgis.MessageLevel.Success
        level = Qgis.MessageLevel.Critical if record.grade == "unreliable" else level
        select = partial(select_flagged, self._iface, record) if record.flagged else None
        buttons = {
            "Report": partial(open_report, self._iface, record) if "REPORT" in record.files else None,
            f"Select flagged ({len(record.flagged):,})": select,
        }
        if record.is_main:
            buttons["Explore"] = (
                partial(self._with_map, record, lambda _: self._explore()) if record.subject["cut"] else None
            )
            buttons["Print"] = partial(self._with_map, record, partial(open_printing, self._iface))
        text = record.first_doubt if record.grade != "unreliable" and record.doubts else record.one_line
        self._push(f"{GRADES[record.grade]} ({record.tool})", text, level, buttons)

    def show_layout(self, name: str, file: str) -> None:
        buttons = {"Open": partial(open_file, file) if file else None, "Edit the layout": partial(self._edit, name)}
        self._push("Print layout", f'"{name}" is among the layouts of the project.', Qgis.MessageLevel.Success, buttons)

    def clear(self) -> None:
        self._waiting.clear()
        while self._items:
            self._pop(self._items.pop())

    def _push(self, title: str, text: str, level: Any, buttons: Mapping[str, Callable[[], None] | None]) -> None:
        bar, shown = self._iface.messageBar(), [item for item in self._items if not sip.isdeleted(item)]
        self._items = [item for item in shown if item.level() != Qgis.MessageLevel.Success][-_MOST_WARNINGS:]
        for item in set(shown) - set(self._items):
            self._pop(item)
        item = bar.createMessage(escape(title), escape(text))
        item.setToolTip(f"<qt>{escape(text)}</qt>")
        for words in item.findChildren(QTextBrowser):  # The bar is one line high, and would cut a second one in half.
            words.setLineWrapMode(QTextBrowser.LineWrapMode.NoWrap)
            words.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for label, command in buttons.items():
            button = QPushButton(label, item)
            button.setEnabled(command is not None)
            button.clicked.connect(lambda _=False, command=command: command())
            item.layout().addWidget(button)
        self._items.append(bar.pushWidget(item, level))

    def _pop(self, item: Any) -> None:
        if not sip.isdeleted(item):
            self._iface.messageBar().popWidget(item)

    def _with_map(self, record: Record, command: Callable[[Any], None]) -> None:
        if not (layers := layers_of(record)):
            tell(
                self._iface, "The maps of this run are not in the project. Add one, and choose it in the Layers panel."
            )
            return
        self._iface.setActiveLayer(layers[0][0])
        command(layers[0][0])

    def _edit(self, name: str) -> None:
        if layout := QgsProject.instance().layoutManager().layoutByName(name):
            self._iface.openLayoutDesigner(layout)
