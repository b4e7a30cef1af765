"""Runs inside desktop QGIS (`--code`): works through jobs.json as a user would, and writes seen.json."""

import faulthandler
import json
import os
import sys
import tempfile
import time
import traceback
from pathlib import Path

import processing
from desktop_journeys import JOURNEYS
from desktop_watching import button, describe, log_of, new_layers, pause, photograph, wait_for, watching
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.tools.dataobjects import createContext
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsRasterLayer,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEvent, QMetaObject, QTimer
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialog,
    QGroupBox,
    QLineEdit,
    QMessageBox,
    QScrollArea,
    QTextEdit,
    QToolButton,
)
from qgis.utils import iface

FOLDER = Path(os.environ["QGIS_CUSTOM_CONFIG_PATH"])
FILE_LIST = "QgsProcessingMultipleInputPanelWidget"
DONE = []


def start_afresh(job):
    QgsProject.instance().clear()
    # Closed dialogs follow the project's layers until they are deleted, which a nested event loop puts off.
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    for path in job["layers"]:
        kind = QgsRasterLayer if path.endswith(".tif") else QgsVectorLayer
        QgsProject.instance().addMapLayer(kind(path, Path(path).stem))
    return set(QgsProject.instance().mapLayers())


def default_outputs(algorithm):
    return [each for each in algorithm.destinationParameterDefinitions() if each.createByDefault()]


def pick_files(wrappers, job):
    """QGIS 3.22 cannot fill in a list of files beforehand, so they go through its file chooser."""

    def choose(files):
        chooser = QApplication.activeModalWidget()
        chooser.findChild(QLineEdit, "fileNameEdit").setText(" ".join(f'"{file}"' for file in files))
        QMetaObject.invokeMethod(chooser, "accept")

    def add(files):
        panel = next(each for each in QApplication.allWidgets() if each.inherits(FILE_LIST) and each.isVisible())
        QTimer.singleShot(0, lambda: choose(files))
        button("Add File", panel).click()
        button("OK", panel).click()
        picked.append(files)

    if isinstance(job["parameters"].get("DRAWS"), list):
        picked = []
        watchman.stop()
        QTimer.singleShot(0, lambda: add(job["parameters"]["DRAWS"]))
        wrappers("DRAWS").wrappedWidget().findChild(QToolButton).click()
        wait_for(lambda: picked)
        watchman.start()


def open_dialog(job, algorithm=None):
    dialog = processing.createAlgorithmDialog(algorithm or job["algorithm"], {} if algorithm else job["parameters"])
    dialog.resize(1050, 900)
    dialog.show()
    if algorithm is None:
        pick_files(dialog.mainWidget().wrappers.get, job)
    photograph(job, "parameters", dialog)
    for group in dialog.findChildren(QGroupBox):
        group.setProperty("collapsed", False)
    photograph(job, "advanced", dialog.mainWidget().findChild(QScrollArea).widget())
    return dialog


def press_run(dialog, seen):
    dialog.algorithmFinished.connect(lambda ok, results: seen.update(ok=ok, results=results, ended=time.monotonic()))
    dialog.runButton().click()
    if dialog.messageBar().items():
        raise ValueError(dialog.messageBar().currentItem().text())
    tasks = [task.description() for task in QgsApplication.taskManager().activeTasks()]
    seen["in_background"] = "ok" not in seen and any(dialog.algorithm().displayName() in task for task in tasks)
    return seen


def in_dialog(job, algorithm=None):
    inputs, dialog = start_afresh(job), open_dialog(job, algorithm)
    seen = {}
    with watching(job, dialog, seen):
        press_run(dialog, seen)
        wait_for(lambda: "ok" in seen)
    pause(0.1)
    seen.update(log=log_of(dialog), can_run_again=dialog.runButton().isEnabled(), layers=new_layers(inputs))
    photograph(job, "log", dialog)
    dialog.close()
    iface.mapCanvas().zoomToFullExtent()
    photograph(job, "window", iface.mainWindow())
    return seen


def in_model(job):
    """As the only step of a new graphical model."""
    model, step = QgsProcessingModelAlgorithm("One step"), QgsProcessingModelChildAlgorithm(job["algorithm"])
    step.setChildId("step")
    for name, value in job["parameters"].items():
        step.addParameterSources(name, [QgsProcessingModelChildParameterSource.fromStaticValue(value)])
    outputs = {}
    for definition in default_outputs(step.algorithm()):
        title = f"My {definition.name()}"
        outputs[title] = QgsProcessingModelOutput(title, title)
        outputs[title].setChildOutputName(definition.name())
    step.setModelOutputs(outputs)
    model.addChildAlgorithm(step)
    model.updateDestinationParameters()
    model.setProvider(QgsApplication.processingRegistry().providerById("model"))
    return in_dialog(job, model)


def in_batch(job):
    """One row, with a file for each of the dialog's default outputs."""
    inputs, seen = start_afresh(job), {}
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(job["algorithm"])
    dialog, folder = BatchAlgorithmDialog(algorithm, iface.mainWindow()), Path(tempfile.mkdtemp())
    panel, context = dialog.mainWidget(), createContext()
    panel.checkLoadLayersOnCompletion.setChecked(True)
    for name, value in job["parameters"].items():
        panel.wrappers[0][panel.parameter_to_column[name]].setParameterValue(value, context)
    for each in default_outputs(algorithm):
        path = folder / f"{each.name()}.{each.defaultFileExtension()}"
        panel.tblParameters.cellWidget(1, panel.parameter_to_column[each.name()]).setValue(str(path))
    dialog.show()
    pick_files(lambda name: panel.wrappers[0][panel.parameter_to_column[name]], job)
    with watching(job, dialog, seen):
        dialog.runButton().click()
        wait_for(lambda: "Batch execution completed" in log_of(dialog))
    seen.update(ended=time.monotonic(), log=log_of(dialog), layers=new_layers(inputs))
    seen["ok"] = "correctly executed" in seen["log"]
    QgsProject.instance().clear()
    files = [path for path in sorted(folder.iterdir()) if path.suffix == ".gpkg"]
    seen["reopened"] = [describe(iface.addVectorLayer(f"{path}|layername={path.stem}", "", "ogr")) for path in files]
    dialog.close()
    dialog.deleteLater()
    return seen


def twice_at_once(job):
    start_afresh(job)
    dialogs, seen = [open_dialog(job), open_dialog(job)], {}
    runs = [press_run(dialog, {}) for dialog in dialogs]
    with watching(job, dialogs[0], seen):
        wait_for(lambda: all("ok" in run for run in runs), 240)
    pause(0.1)
    for dialog in dialogs:
        dialog.close()
    return {**seen, "runs": runs}


def from_menu(job):
    """Chooses each entry that opens no tool, and notes the layers and the windows' texts."""
    iface.newProject(False)
    texts = {}
    (menu,) = (action.menu() for action in iface.pluginMenu().actions() if "GeoPosterior" in action.text())
    for action in (each for each in menu.actions() if not each.text().startswith(("Try", "Posterior"))):
        action.trigger()
        windows = [each for each in iface.mainWindow().findChildren(QDialog) if each.isVisible()]
        windows = [each for each in windows if each.windowTitle() == f"GeoPosterior: {action.text()}"]
        photograph(job, action.text(), (windows or [iface.mainWindow()])[0])
        texts[action.text()] = "".join(each.findChild(QTextEdit).toPlainText() for each in windows)
        for window in windows:
            window.close()
    pause(0.2)
    view = iface.mapCanvas().extent().height() / iface.activeLayer().extent().height()
    messages = [item.text() or item.title() for item in iface.messageBar().items()]
    return {"texts": texts, "layers": new_layers(()), "view": view, "messages": messages}


WAYS = {"dialog": in_dialog, "model": in_model, "batch": in_batch, "twice": twice_at_once, "menu": from_menu}


def finish(**answer):
    (FOLDER / "seen.json").write_text(
        json.dumps({"jobs": DONE, "version": Qgis.QGIS_VERSION_INT, **answer}, default=str)
    )
    os._exit(0)  # A normal exit would ask whether to save the project.


def fail_on_message_box():
    box = QApplication.activeModalWidget()
    if box is not None and not box.inherits("QgsProcessingAlgorithmProgressDialog"):
        finish(
            error=f"A dialog waits for the user: {box.text() if isinstance(box, QMessageBox) else box.windowTitle()}"
        )


def main():
    iface.mainWindow().resize(1840, 1000)
    for job in json.loads((FOLDER / "jobs.json").read_text()):
        QgsSettings().setValue("Processing/Configuration/GEOPOSTERIOR_WORKERS", job["workers"])
        DONE.append({**WAYS, **JOURNEYS}[job["way"]](job))
        (FOLDER / "so_far.json").write_text(json.dumps(DONE, default=str))  # For when QGIS crashes.
    finish()


faulthandler.enable(2)  # Names the Python lines of a crash.
sys.excepthook = lambda *failure: finish(error="".join(traceback.format_exception(*failure)))
watchman = QTimer()
watchman.timeout.connect(fail_on_message_box)
watchman.start(500)
QTimer.singleShot(0, main)
