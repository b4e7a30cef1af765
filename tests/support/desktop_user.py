"""What a user does with the mouse in desktop QGIS, and what she reads there. It is installed in the profile."""

from desktop_watching import button, pause, wait_for
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QEvent, QObject, QPoint, Qt, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QLabel, QPushButton, QSlider, QTextBrowser
from qgis.utils import iface

LEFT = Qt.MouseButton.LeftButton


class Viewer(QObject):
    """Stands in for the programs that open files."""

    def __init__(self):
        super().__init__()
        self.files = []
        QDesktopServices.setUrlHandler("file", self, "open")

    @pyqtSlot(QUrl)
    def open(self, url):
        self.files.append(url.toLocalFile())


def settle():
    """A nested event loop puts off the deletion of what was closed."""
    pause(0.05)
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def press(text, within):
    QTest.mouseClick(button(text, within), LEFT)
    pause(0.05)


def menu_entries():
    menus = [action.menu() for action in iface.pluginMenu().actions() if "GeoPosterior" in action.text()]
    return {action.text(): action for menu in menus for action in menu.actions()}


def tool_dialog():
    (dialog,) = (
        w for w in QApplication.topLevelWidgets() if w.inherits("QgsProcessingAlgorithmDialogBase") and w.isVisible()
    )
    return dialog


def run_and_close(dialog):
    """Returns the results."""
    ended = []
    dialog.algorithmFinished.connect(lambda ok, results: ended.append((ok, results)))
    QTest.mouseClick(dialog.runButton(), LEFT)
    assert not dialog.messageBar().items(), dialog.messageBar().currentItem().text()
    wait_for(lambda: ended, 600)
    assert ended[0][0], dialog.findChild(QObject, "txtLog").toPlainText()
    pause(0.4)
    dialog.close()
    settle()
    return ended[0][1]


def message():
    """The message bar's text, and whether each of its buttons can be pressed."""
    item = iface.messageBar().currentItem()
    buttons = {each.text(): each.isEnabled() for each in item.findChildren(QPushButton)}
    return item.findChild(QTextBrowser).toPlainText(), buttons


def explorer():
    return iface.mainWindow().findChild(QDockWidget, "GeoPosteriorExplorer")


def explorer_says(part):
    return explorer().findChild(QLabel, part).text()


def wait_for_draws():
    pause(0.05)
    wait_for(lambda: not explorer_says("status").startswith("Reading"))
    pause(0.05)
    return explorer_says("status")


def click_map(point, modifier=Qt.KeyboardModifier.NoModifier):
    canvas = iface.mapCanvas()
    pixel = canvas.getCoordinateTransform().transform(point)
    QTest.mouseClick(canvas.viewport(), LEFT, modifier, QPoint(round(pixel.x()), round(pixel.y())))
    return {part: explorer_says(part) for part in ("title", "words")}


def click_feature(layer, expression, *modifier):
    feature = next(layer.getFeatures(expression))
    return click_map(
        feature.geometry().poleOfInaccessibility(feature.geometry().length() / 1000)[0].asPoint(), *modifier
    )


def slide():
    """One page to the right."""
    QTest.keyClick(explorer().findChild(QSlider), Qt.Key.Key_PageUp)


def top_layer():
    return QgsProject.instance().layerTreeRoot().layerOrder()[0]


def visible_layers():
    return [layer.name() for layer in QgsProject.instance().layerTreeRoot().checkedLayers() if layer.isSpatial()]


def zoom_to(layer):
    iface.setActiveLayer(layer)
    iface.zoomToActiveLayer()
    pause(0.1)
    wait_for(lambda: not iface.mapCanvas().isDrawing())
