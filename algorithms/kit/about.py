"""Where the plugin's files are, and its version."""

from configparser import ConfigParser
from pathlib import Path

ROOT = Path(__file__).parents[2]
RESOURCES = ROOT / "resources"
ICON = RESOURCES / "icons" / "geoposterior.svg"


def version() -> str:
    metadata = ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def manual_page(name: str) -> Path:
    return ROOT.absolute() / "docs" / f"{name}.md"
