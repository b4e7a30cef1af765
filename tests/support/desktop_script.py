"""Runs inside desktop QGIS (`--code`): works through jobs.json as a user would, and writes seen.json."""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import processing
from qgis.core import QgsApplication, QgsProject, QgsRenderContext, QgsVectorLayer
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QApplication, QGroupBox, QMessageBox, QScrollArea, QTextEdit
from qgis.utils import iface

FOLDER = Path(os.environ["QGIS_CUSTOM_CONFIG_PATH"])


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


def photograph(job, name, widget):
    if job["screenshots"]:
        pause(0.3)
        wait_for(lambda: not iface.mapCanvas().isDrawing())
        widget.grab().save(f"{job['screenshots']}{name}.png")


def open_dialog(job):
    QgsProject.instance().clear()
    for path in job["layers"]:
        QgsProject.instance().addMapLayer(QgsVectorLayer(path, Path(path).stem))
    dialog = processing.createAlgorithmDialog(job["algorithm"], job["parameters"])
    dialog.resize(1050, 900)
    dialog.show()
    photograph(job, "parameters", dialog)
    for group in dialog.findChildren(QGroupBox):
        group.setProperty("collapsed", False)
    photograph(job, "advanced", dialog.mainWidget().findChild(QScrollArea).widget())
    return dialog


def describe(layer):
    seen = {"name": layer.name(), "renderer": layer.renderer() and layer.renderer().type()}
    if isinstance(layer, QgsVectorLayer):
        seen.update(features=layer.featureCount(), aliases=layer.attributeAliases())
        if layer.renderer():
            seen["styled_by"] = sorted(layer.renderer().usedAttributes(QgsRenderContext()))
            seen["legend"] = [item.label() for item in layer.renderer().legendSymbolItems()]
    return seen


def perform(job):
    dialog, seen = open_dialog(job), {}
    log = dialog.findChild(QTextEdit, "txtLog")
    inputs = set(QgsProject.instance().mapLayers())
    dialog.algorithmFinished.connect(lambda ok, results: seen.update(ok=ok, results=results, ended=time.monotonic()))
    dialog.runButton().click()
    tasks = [task.description() for task in QgsApplication.taskManager().activeTasks()]
    seen["in_background"] = "ok" not in seen and any(dialog.algorithm().displayName() in task for task in tasks)
    if job["cancel_at"] is not None:
        wait_for(lambda: "ok" in seen or job["cancel_at"] in log.toPlainText())
        seen["cancelled"] = time.monotonic()
        dialog.cancelButton().click()
    wait_for(lambda: "ok" in seen)
    pause(0.1)
    seen["log"] = log.toPlainText()
    seen["can_run_again"] = dialog.runButton().isEnabled()
    layers = QgsProject.instance().layerTreeRoot().layerOrder()
    layers += [layer for layer in QgsProject.instance().mapLayers().values() if layer not in layers]
    seen["layers"] = [describe(layer) for layer in layers if layer.id() not in inputs]
    photograph(job, "log", dialog)
    dialog.close()
    iface.mapCanvas().zoomToFullExtent()
    photograph(job, "window", iface.mainWindow())
    return seen


def finish(**answer):
    (FOLDER / "seen.json").write_text(json.dumps(answer, default=str))
    os._exit(0)  # A normal exit would ask whether to save the project.


def fail_on_message_box():
    box = QApplication.activeModalWidget()
    if isinstance(box, QMessageBox):
        finish(error=f"A message box waits for the user: {box.text()}")


def main():
    iface.mainWindow().resize(1400, 1000)
    finish(jobs=[perform(job) for job in json.loads((FOLDER / "jobs.json").read_text())])


sys.excepthook = lambda *failure: finish(error="".join(traceback.format_exception(*failure)))
watchman = QTimer()
watchman.timeout.connect(fail_on_message_box)
watchman.start(500)
QTimer.singleShot(0, main)
