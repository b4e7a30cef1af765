"""`make zip`: the plugin as QGIS installs it."""

from __future__ import annotations

import sys
import zipfile
from configparser import ConfigParser
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHIPPED = (
    "__init__.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "plugin",
    "algorithms",
    "sampler",
    "resources",
    "docs",
)


def build_zip(folder: Path) -> Path:
    metadata = ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    target = folder / f"geoposterior-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in (path for name in SHIPPED for path in [ROOT / name, *sorted((ROOT / name).rglob("*"))]):
            if path.is_file() and not path.name.endswith((".pyc", "-wal", "-shm", ".aux.xml")):
                archive.write(path, Path("geoposterior", path.relative_to(ROOT)))
    return target


if __name__ == "__main__":
    print(build_zip(Path(sys.argv[1] if len(sys.argv) > 1 else ".")))
