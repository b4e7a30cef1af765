"""Starts QGIS without a window and loads the plugin as `geoposterior`, whatever the checkout's folder is called."""

from __future__ import annotations

import atexit
import importlib.util
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent


def import_plugin() -> Any:
    if "geoposterior" not in sys.modules:
        spec = importlib.util.spec_from_file_location("geoposterior", ROOT / "__init__.py")
        if spec is None or spec.loader is None:
            raise ImportError(f"{ROOT} is not the plugin's folder.")
        sys.modules["geoposterior"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["geoposterior"])
    return sys.modules["geoposterior"]


@cache
def start_qgis() -> tuple[Any, ...]:
    """Afterwards `import processing` works. The cache keeps the application alive."""
    profile = tempfile.mkdtemp(prefix="geoposterior-")
    atexit.register(shutil.rmtree, profile, ignore_errors=True)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ.setdefault("XDG_RUNTIME_DIR", profile)
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = profile
    from qgis.core import QgsApplication

    application = QgsApplication([], True)
    application.initQgis()
    sys.path.append(str(Path(QgsApplication.pkgDataPath(), "python", "plugins")))
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin = import_plugin().classFactory(None)
    plugin.initProcessing()
    return application, plugin
