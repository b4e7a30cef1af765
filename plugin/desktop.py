"""All that the plugin adds to desktop QGIS. qgis_process never loads it."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, QTimer, pyqtSignal

from ..algorithms.kit.desktop import Desktop
from ..algorithms.kit.libraries import library_problem
from ..algorithms.kit.record import Record
from .batch import mend_batch_dialog, restore_batch_dialog
from .menu import Menu
from .runs.actions import tell
from .runs.messages import Messages
from .runs.results import Results


class _Post(QObject):
    """Takes news to the window's thread, and holds it there until Processing has finished with the layers."""

    ended = pyqtSignal(object)
    loaded = pyqtSignal(str)


class Window(Desktop):
    def __init__(self, iface: Any) -> None:
        self._iface, self._post, self._dialogs = iface, _Post(), list[Any]()
        self._explorer: Any = None
        self._menu, self._messages, self._results = (
            Menu(iface, self.explore),
            Messages(iface, self.explore),
            Results(iface),
        )
        self._post.ended.connect(self._messages.announce, Qt.ConnectionType.QueuedConnection)
        self._post.loaded.connect(self._arrange, Qt.ConnectionType.QueuedConnection)
        QgsProject.instance().cleared.connect(self._messages.clear)
        mend_batch_dialog()
        Desktop.current = self

    def remove(self) -> None:
        Desktop.current = Desktop()
        restore_batch_dialog()
        QgsProject.instance().cleared.disconnect(self._messages.clear)
        sip.delete(self._post)
        for dialog in self._dialogs:  # Their algorithms would outlive the provider.
            if not sip.isdeleted(dialog):
                dialog.cancelButton().click()
                dialog.close()
        self._messages.clear()
        self._results.remove()
        self._menu.remove()
        if self._explorer is not None:
            self._explorer.remove()

    def dialog(self, algorithm: Any, parent: Any) -> Any:
        with suppress(ImportError):  # A later QGIS may have another dialog.
            from .dialog import GuidedDialog

            dialog = GuidedDialog(algorithm, self._iface.mainWindow())
            dialog.rejected.connect(self._keep_picking)
            self._dialogs = [*(each for each in self._dialogs if not sip.isdeleted(each)), dialog]
            return dialog
        return None

    def run_ended(self, record: Record) -> None:
        self._post.ended.emit(record)

    def layer_loaded(self, layer: Any) -> None:
        self._results.adopt([layer])
        self._post.loaded.emit(layer.id())

    def layout_made(self, name: str, file: str) -> None:
        self._messages.show_layout(name, file)

    def explore(self) -> None:
        if problem := library_problem():
            tell(self._iface, problem)
            return
        from .explorer.dock import Explorer

        self._explorer = self._explorer or Explorer(self._iface)
        self._explorer.open()

    def _arrange(self, key: str) -> None:
        self._results.arrange(QgsProject.instance().mapLayer(key))

    def _keep_picking(self) -> None:
        """When a dialog closes, the toolbox goes back to the map tool from before it opened."""
        if self._explorer is not None and self._explorer.is_picking and Desktop.current is self:
            QTimer.singleShot(100, self._explorer.open)
