"""Where the plugin joins a run in desktop QGIS. Under qgis_process and in scripts, nothing does."""

from __future__ import annotations

from typing import Any, ClassVar

from .record import Record


class Desktop:
    current: ClassVar[Desktop]

    def dialog(self, algorithm: Any, parent: Any) -> Any:
        """The algorithm's dialog, or None for that of QGIS."""

    def run_ended(self, record: Record) -> None:
        """Called in the thread of the run."""

    def layer_loaded(self, layer: Any) -> None:
        """Processing has put a result into the project."""

    def layout_made(self, name: str, file: str) -> None:
        """`file` is its PDF or PNG, if there is one."""


Desktop.current = Desktop()
