"""The entries of the GeoPosterior menu."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from qgis.PyQt.QtCore import QCoreApplication, QEventLoop
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from ..algorithms.kit.about import ICON, ROOT
from ..algorithms.kit.parameters.plain import tr
from .installation import describe_installation
from .runs.actions import open_tool
from .samples import SAMPLES, Sample, load_samples
from .windows import show_manual, text_window

TITLE = "&GeoPosterior"
ENTRIES = (*SAMPLES, "Load sample data", "Posterior explorer", "Help", "Check installation")


class Menu:
    def __init__(self, iface: Any, explore: Callable[[], None]) -> None:
        self._iface, self._actions = iface, []
        commands = (
            *(partial(self._try, sample) for sample in SAMPLES.values()),
            partial(load_samples, iface, *SAMPLES.values()),
            explore,
            partial(show_manual, iface.mainWindow(), (ROOT.absolute() / "README.md").as_uri()),
            self._check_installation,
        )
        for text, command in zip(ENTRIES, commands):
            action = QAction(QIcon(str(ICON)), tr(text), iface.mainWindow())
            action.triggered.connect(lambda _=False, command=command: command())
            iface.addPluginToMenu(TITLE, action)
            self._actions.append(action)

    def remove(self) -> None:
        for action in self._actions:
            self._iface.removePluginMenu(TITLE, action)
            action.deleteLater()

    def _try(self, sample: Sample) -> None:
        open_tool(self._iface, f"geoposterior:{sample.tool}", {"INPUT": load_samples(self._iface, sample)})

    def _check_installation(self) -> None:
        browser = text_window(self._iface.mainWindow(), tr("Check installation"), (640, 560))
        browser.setPlainText(tr("Starting the workers, and fitting a small map…"))
        # Clicks wait, so that the window is still there when the answer comes.
        painting = QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents
        browser.setMarkdown(describe_installation(lambda: QCoreApplication.processEvents(painting)))
