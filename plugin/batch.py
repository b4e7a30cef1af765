"""Lets the batch dialog of QGIS 3.22 finish when an algorithm has written a report.

That dialog lists HTML results without the time that the list requires, so it ends in a Python error and stays locked.
"""

from __future__ import annotations

import sys
import time
from typing import Any

from qgis.core import Qgis

_UNTIL = 32600  # Later versions have a different dialog.


class _Stamping:
    def __init__(self, results: Any) -> None:
        self.results = results

    def addResult(self, **entry: Any) -> None:
        self.results.addResult(**{"timestamp": time.localtime(), **entry})


def mend_batch_dialog() -> None:
    if Qgis.QGIS_VERSION_INT < _UNTIL:
        from processing.gui import BatchAlgorithmDialog

        BatchAlgorithmDialog.resultsList = _Stamping(BatchAlgorithmDialog.resultsList)


def restore_batch_dialog() -> None:
    dialog: Any = sys.modules.get("processing.gui.BatchAlgorithmDialog")
    if isinstance(getattr(dialog, "resultsList", None), _Stamping):
        dialog.resultsList = dialog.resultsList.results
