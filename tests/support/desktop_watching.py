"""How desktop_script.py waits for QGIS and reads what it shows. It is installed in the profile."""

import time
from contextlib import contextmanager, suppress
from pathlib import Path

from qgis.core import (
    QgsInterval,
    QgsProject,
    QgsRenderContext,
    QgsTemporalUtils,
    QgsVectorLayer,
    QgsVectorLayerTemporalContext,
)
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import (
    QApplication,
    QPushButton,
    QTextEdit,
)
from qgis.utils import iface


def pause(seconds):
    loop = QEventLoop()
    QTimer.singleShot(int(1000 * seconds), loop.quit)
    loop.exec()


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("QGIS did not get there in time.")
        pause(0.02)


def log_of(dialog):
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def describe(layer):
    seen = {"name": layer.name(), "renderer": layer.renderer() and layer.renderer().type()}
    if isinstance(layer, QgsVectorLayer):
        seen.update(features=layer.featureCount(), aliases=layer.attributeAliases(), first_frame=first_frame(layer))
        if layer.renderer():
            seen["styled_by"] = sorted(layer.renderer().usedAttributes(QgsRenderContext()))
            seen["legend"] = [item.label() for item in layer.renderer().legendSymbolItems()]
    return seen


def first_frame(layer):
    """The number of features that the temporal controller shows on the layer's first day, if it plays at all."""
    properties, controller = layer.temporalProperties(), iface.mapCanvas().temporalController()
    if not properties.isActive():
        return None
    controller.setNavigationMode(controller.NavigationMode.Animated)
    controller.setTemporalExtents(QgsTemporalUtils.calculateTemporalRangeForProject(QgsProject.instance()))
    controller.setFrameDuration(QgsInterval(86400))
    controller.rewindToStart()
    context = QgsVectorLayerTemporalContext()
    context.setLayer(layer)
    shown = properties.createFilterString(context, iface.mapCanvas().temporalRange())
    controller.setNavigationMode(controller.NavigationMode.NavigationOff)
    return len(list(layer.getFeatures(shown)))


def new_layers(inputs):
    layers = QgsProject.instance().layerTreeRoot().layerOrder()
    layers += [layer for layer in QgsProject.instance().mapLayers().values() if layer not in layers]
    return [describe(layer) for layer in layers if layer.id() not in inputs]


@contextmanager
def watching(job, dialog, seen):
    """A timer notes how long the event loop stands still and the workers, and presses Cancel when it is time."""
    beats, timer = [time.monotonic()], QTimer()

    def beat():
        beats.append(time.monotonic())
        running = workers()
        seen["most_workers"] = max(seen.get("most_workers", 0), running)
        is_due = job["cancel_at"] is not None and job["cancel_at"] in log_of(dialog) and running >= job["workers"]
        if is_due and "cancelled" not in seen:
            seen["cancelled"] = time.monotonic()
            button("Cancel", QApplication.activeModalWidget() or dialog).click()  # A model shows a window of its own.

    timer.timeout.connect(beat)
    timer.start(50)
    yield
    timer.stop()
    beats.append(time.monotonic())
    seen.update(longest_stall=max(b - a for a, b in zip(beats, beats[1:])), workers_left=workers())


def workers():
    """The child processes of QGIS, as Linux lists them."""
    count = 0
    for path in Path("/proc/self/task").glob("*/children"):
        with suppress(OSError):  # Threads come and go.
            count += len(path.read_text().split())
    return count


def button(text, within):
    return next(each for each in within.findChildren(QPushButton) if text in each.text() and each.isVisible())


def photograph(job, name, widget):
    if job["screenshots"]:
        pause(0.3)
        wait_for(lambda: not iface.mapCanvas().isDrawing())
        widget.grab().save(f"{job['screenshots']}{name}.png")
