"""The plugin's plain windows: a page of the manual, or any other text."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QDialog, QTextBrowser, QVBoxLayout

from ..algorithms.kit.parameters.plain import tr

_PICTURE_WIDTH = 820


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, url: QUrl) -> Any:
        """Pictures are shrunk to fit the window."""
        resource = super().loadResource(kind, url)
        if not url.path().endswith(".png") or not resource:
            return resource
        picture = QImage.fromData(resource)
        return picture.scaledToWidth(min(picture.width(), _PICTURE_WIDTH), Qt.TransformationMode.SmoothTransformation)


def text_window(parent: Any, title: str, size: tuple[int, int]) -> QTextBrowser:
    dialog = QDialog(parent)
    dialog.setWindowTitle(f"GeoPosterior: {title}")
    browser = _Browser(dialog)
    browser.setOpenExternalLinks(True)
    QVBoxLayout(dialog).addWidget(browser)
    dialog.finished.connect(dialog.deleteLater)
    dialog.resize(*size)
    dialog.show()
    return browser


def show_manual(parent: Any, url: str) -> None:
    """In a window of our own, since many computers have no program for Markdown."""
    text_window(parent, tr("Help"), (_PICTURE_WIDTH + 80, 800)).setSource(QUrl(url))
