"""Where the plugin's files are, and what it needs."""

from __future__ import annotations

from configparser import ConfigParser
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).parent.parent
RESOURCES = ROOT / "resources"
ICON = RESOURCES / "icons" / "geoposterior.svg"
LIBRARIES = ("numpy", "scipy", "matplotlib", "shapely")


def version() -> str:
    metadata = ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def missing_libraries() -> list[str]:
    return [name for name in LIBRARIES if find_spec(name) is None]


def advice_on_missing() -> str:
    missing = missing_libraries()
    return (
        f"GeoPosterior needs these Python packages: {', '.join(missing)}. The QGIS installers include them; "
        f"on Debian and Ubuntu, install {' '.join(f'python3-{name}' for name in missing)}."
    )
