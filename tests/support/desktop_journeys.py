"""Longer ways through desktop QGIS. Each returns what the user saw, for tests/test_desktop.py to judge."""

import shutil
import time
from pathlib import Path

import processing
import pyplugin_installer
import qgis.utils
from desktop_user import (
    Viewer,
    click_feature,
    click_map,
    explorer,
    explorer_says,
    menu_entries,
    message,
    press,
    run_and_close,
    settle,
    slide,
    tool_dialog,
    top_layer,
    visible_layers,
    wait_for_draws,
    zoom_to,
)
from desktop_watching import pause, photograph, wait_for
from qgis.core import QgsApplication, QgsDateTimeRange, QgsPointXY, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QDateTime, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QComboBox, QDialogButtonBox, QDockWidget, QLabel, QLineEdit, QTextBrowser
from qgis.utils import iface

WINDOW, BAR, PROJECT = iface.mainWindow(), iface.messageBar(), QgsProject.instance()
CERTAINTY = "Value and certainty"


def afresh(*files):
    PROJECT.clear()
    settle()
    kinds = (QgsRasterLayer if str(path).endswith(".tif") else QgsVectorLayer for path in files)
    return [PROJECT.addMapLayer(kind(str(path), Path(path).stem)) for kind, path in zip(kinds, files)]


def try_sample(job, entry, name):
    afresh()
    menu_entries()[entry].trigger()
    photograph(job, f"{name} dialog", tool_dialog())
    return tool_dialog()


def first_minute(job):
    """From the zip through a run, a click and the slider to a PDF; and then the project on another day."""
    folder, viewer, seen = Path(job["parameters"]["folder"]), Viewer(), {"before": list(menu_entries())}
    pyplugin_installer.instance().installFromZipFile(job["parameters"]["zip"])
    BAR.clearWidgets()
    WINDOW.findChild(QDockWidget, "Browser").close()
    dialog = try_sample(job, "Try a disease map", "1")
    dialog.buttonBox().button(QDialogButtonBox.StandardButton.Help).click()
    (page,) = (each for each in dialog.findChildren(QTextBrowser) if each.window() is not dialog)
    seen["help"] = page.toPlainText()[:40]
    photograph(job, "2 help", page.window())
    page.window().close()
    QTest.keyClicks(
        dialog.mainWidget().wrappers["OUTPUT"].wrappedWidget().findChild(QLineEdit), str(folder / "risk.gpkg")
    )
    seen["results"] = run_and_close(dialog)
    risks = iface.activeLayer()
    seen.update(message=message(), visible=visible_layers(), styles=risks.styleManager().styles())
    photograph(job, "3 verdict", WINDOW)
    press("Report", BAR)
    press("Explore", BAR)
    seen["status"] = wait_for_draws()
    zoom_to(risks)
    iface.mapCanvas().zoomByFactor(1.1)
    seen["click"] = click_feature(risks, "id = 300")
    photograph(job, "4 click", WINDOW)
    slide()
    pause(0.1)
    seen["slid"] = {
        "name": top_layer().name(),
        "chances": {f["area"]: f["p_exceed"] for f in top_layer().getFeatures()},
    }
    seen["two"] = click_feature(risks, "id = 100", Qt.KeyboardModifier.ShiftModifier)
    photograph(job, "5 slider", WINDOW)
    press("Print", explorer())
    photograph(job, "6 print dialog", tool_dialog())
    tool_dialog().setParameters({"OUTPUT": str(folder / "map.pdf")})
    run_and_close(tool_dialog())
    press("Open", BAR)
    seen.update(opened=viewer.files, layouts=[each.name() for each in PROJECT.layoutManager().layouts()])
    press("Edit the layout", BAR)
    (designer,) = iface.openLayoutDesigners()
    designer.window().resize(1400, 1000)
    pause(0.2)
    designer.view().zoomFull()
    pause(1)
    photograph(job, "7 layout", designer.window())
    designer.close()
    settle()
    press("Repeat", explorer())
    seen["repeat"] = {name: tool_dialog().createProcessingParameters()[name] for name in ("CASES", "ID_FIELD", "SEED")}
    tool_dialog().close()
    return seen | another_day(job, folder)


def another_day(job, folder):
    """The folder has moved. Then the draws vanish, the layer is removed, and the project is closed."""
    PROJECT.write(str(folder / "study.qgs"))
    afresh()
    moved = Path(shutil.copytree(folder, folder.with_name("moved")))
    (folder / "risk_draws.npz").rename(folder / "draws.npz")
    PROJECT.read(str(moved / "study.qgs"))
    (risks,) = PROJECT.mapLayersByName("Relative risk (cases)")
    zoom_to(risks)
    seen = {"names": [layer.name() for layer in PROJECT.mapLayers().values()], "status": wait_for_draws()}
    seen["click"] = click_feature(risks, "id = 300")
    risks.selectByExpression("id <= 20")
    seen["selected"] = explorer_says("title")
    risks.removeSelection()
    risks.styleManager().setCurrentStyle(CERTAINTY)
    photograph(job, "8 certainty", WINDOW)
    slide()
    PROJECT.removeMapLayer(risks)
    settle()
    seen["removed"] = click_map(QgsPointXY(0, 0))["title"], [layer.name() for layer in PROJECT.mapLayers().values()]

    (moved / "risk_draws.npz").unlink()
    risks = iface.addVectorLayer(f"{moved / 'risk.gpkg'}|layername=risk", "risk", "ogr")
    zoom_to(risks)
    seen["no draws"] = wait_for_draws(), click_feature(risks, "id = 300"), risks.styleManager().styles()
    photograph(job, "9 no draws", WINDOW)
    shutil.copy(folder / "draws.npz", moved / "risk_draws.npz")
    iface.setActiveLayer(afresh(moved / "risk.gpkg")[0])
    afresh()  # While the draws are still being read.
    seen["closed"] = explorer_says("title")
    return {"later": seen}


def samples(job):
    """The other samples, with untouched defaults."""
    results = run_and_close(try_sample(job, "Try a point pattern", "pines"))
    seen = {"pines": results}
    seen["meuse"] = run_and_close(try_sample(job, "Try kriging", "meuse"))
    surface = iface.activeLayer()
    seen.update(visible=visible_layers(), styles=surface.styleManager().styles())
    press("Explore", BAR)
    zoom_to(surface)
    seen["click"] = click_map(QgsPointXY(179_900, 331_500))
    photograph(job, "meuse click", WINDOW)
    seen["sources"] = []
    for style in (CERTAINTY, "Value"):
        surface.styleManager().setCurrentStyle(style)
        seen["sources"].append(
            [Path(surface.source()).name, surface.renderer().band(), click_map(QgsPointXY(179_900, 331_500))]
        )
        photograph(job, f"meuse {style}", WINDOW)
    return seen


def explored(job):
    """Runs a tool, presses the buttons of its message, and clicks the feature that meets an expression."""
    parameters, seen = dict(job["parameters"]), {}
    expression, period = parameters.pop("click"), parameters.pop("period", None)
    iface.setActiveLayer(afresh(*job["layers"])[0])
    run_and_close(_shown(processing.createAlgorithmDialog(job["algorithm"], parameters)))
    layer, seen["message"] = iface.activeLayer(), message()
    press("Select flagged", BAR)
    seen["flagged"] = [feature["code"] for feature in layer.selectedFeatures()]
    press("Explore", BAR)
    seen["status"] = wait_for_draws()
    if period:
        box = explorer().findChild(QComboBox)
        box.setCurrentText(period)
        box.activated.emit(box.currentIndex())
    zoom_to(layer)
    seen["click"] = click_feature(layer, expression)
    seen["rich"] = [
        each.text() for each in explorer().findChildren(QLabel) if each.textFormat() != Qt.TextFormat.PlainText
    ]
    photograph(job, job["algorithm"].partition(":")[2], WINDOW)
    if period:
        start = QDateTime(2001, 6, 1, 0, 0)
        iface.mapCanvas().setTemporalRange(QgsDateTimeRange(start, start.addDays(1)))
        slide()
        pause(0.1)
        seen["played"] = explorer_says("title"), top_layer().name(), top_layer().featureCount()
        press("Keep this map", explorer())
        explorer().close()
        settle()
        seen["kept"] = top_layer().name()
        iface.mapCanvas().setTemporalRange(QgsDateTimeRange(QDateTime(), QDateTime()))
    return seen


def _shown(dialog):
    dialog.show()
    return dialog


def preselected(job):
    """What a dialog starts with where the first layer is active, and after each of some changes."""
    iface.setActiveLayer(afresh(*job["layers"])[0])
    dialog, states = _shown(processing.createAlgorithmDialog(job["algorithm"])), []
    wrappers = dialog.mainWidget().wrappers
    for name, value in [(None, None), *job["parameters"].get("changes", [])]:
        if name:
            wrappers[name].setParameterValue(value, dialog.mainWidget().processing_context)
        values = {name: wrapper.parameterValue() or None for name, wrapper in wrappers.items()}
        layers = {name: PROJECT.mapLayer(value) for name, value in values.items() if isinstance(value, str)}
        states.append(values | {name: layer.name() for name, layer in layers.items() if layer})
    labels = [each.text() for each in dialog.mainWidget().findChildren(QLabel) if each.isVisible()]
    photograph(job, f"dialog {job['algorithm'].partition(':')[2]}", dialog)
    if job["parameters"].get("is_refused"):
        dialog.runButton().click()
        labels.append(dialog.messageBar().currentItem().text())
    afresh()  # The project may close under an open dialog.
    dialog.close()
    return {"states": states, "labels": labels}


def unloaded(job):
    """With the explorer at work and a message up."""
    (layer,) = afresh(*job["layers"])
    menu_entries()["Posterior explorer"].trigger()
    zoom_to(layer)
    wait_for_draws()
    slide()
    pause(0.1)
    processing.run("geoposterior:smr", {"INPUT": layer, "CASES": "cases", "EXPECTED": "expected", "OUTPUT": "memory:"})
    pause(0.4)

    def traces():
        provider = QgsApplication.processingRegistry().providerById("geoposterior")
        ours = (
            explorer(),
            menu_entries(),
            [item for item in BAR.items() if "ratios" in item.title()],
            provider,
            len(PROJECT.mapLayers()) > 1,
        )
        return [*map(bool, ours), type(iface.mapCanvas().mapTool()).__name__ == "Picker"]

    seen = {"before": traces(), "is_unloaded": qgis.utils.unloadPlugin("geoposterior")}
    settle()
    seen["after"] = traces()
    layer.selectAll()
    iface.setActiveLayer(afresh(*job["layers"])[0])
    qgis.utils.loadPlugin("geoposterior")
    qgis.utils.startPlugin("geoposterior")
    return seen | {"again": len(menu_entries())}


def timed(job):
    """The seconds until the explorer has painted its answer to each click, and the map is drawn after each slide."""
    (layer,) = afresh(*job["layers"])
    zoom_to(layer)
    canvas, began, drawn = iface.mapCanvas(), time.perf_counter(), []
    menu_entries()["Posterior explorer"].trigger()
    seen = {"status": wait_for_draws(), "opening": time.perf_counter() - began, "clicks": [], "slides": []}
    zoom_to(layer)
    for feature in list(layer.getFeatures())[::400]:
        point, began = feature.geometry().pointOnSurface().asPoint(), time.perf_counter()
        answer = click_map(point)
        QApplication.processEvents()
        seen["clicks"].append(time.perf_counter() - began)
        assert "95% interval" in answer["words"], answer
    canvas.mapCanvasRefreshed.connect(lambda: drawn.append(time.perf_counter()))
    for _ in range(8):
        pause(0.5)
        drawn.clear()
        began = time.perf_counter()
        slide()
        wait_for(lambda: drawn)
        seen["slides"].append(drawn[0] - began)
    photograph(job, "timed", WINDOW)
    return seen


JOURNEYS = {each.__name__: each for each in (first_minute, samples, explored, preselected, unloaded, timed)}
