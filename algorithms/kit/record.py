"""The record of a run, which each of its layers carries in its metadata. docs/formats.md describes it.

It loads when QGIS starts, so it imports no numerical library.
"""

from __future__ import annotations

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path, PureWindowsPath
from typing import Any

from qgis.core import QgsAbstractMetadataBase, QgsLayerMetadata, QgsProviderRegistry
from qgis.PyQt.QtXml import QDomDocument

_MARK = "GeoPosterior record 1: "
GRADES = {"trusted": "Trusted", "care": "Use with care", "unreliable": "Unreliable"}


@dataclass(frozen=True)
class Record:
    """`run` is the same in all layers of one run, and in no other. `earlier` has the doubts that came with its inputs.

    `flagged` are ids of INPUT. `files` has the paths of the REPORT and the DRAWS, as they were when the layer was
    written to `path`. `subject` is a `Subject`, as plain values. One layer of a run `is_main`.
    """

    run: str
    algorithm: str
    tool: str
    version: str
    grade: str
    headline: str
    concerns: list[str]
    earlier: list[str]
    methods: str
    settings: dict[str, Any]
    flagged: list[str]
    files: dict[str, str]
    title: str = ""
    path: str = ""
    is_main: bool = False
    subject: dict[str, Any] = field(default_factory=dict)

    @property
    def doubts(self) -> list[str]:
        return [*self.concerns, *self.earlier]

    @property
    def first_doubt(self) -> str:
        """The first sentence of the gravest doubt, if any."""
        first = "".join(doubt.partition(". ")[0].rstrip(".") + "." for doubt in self.doubts[:1])
        return first + f" ({len(self.doubts) - 1} more)" * (len(self.doubts) > 1)

    @property
    def one_line(self) -> str:
        return f"{self.headline} {self.first_doubt}".strip()

    def as_metadata(self) -> Any:
        metadata, verdict = QgsLayerMetadata(), f"Verdict: {self.grade}. {self.headline}"
        metadata.setTitle(self.title)
        metadata.setType("dataset")
        metadata.setAbstract("\n\n".join([verdict, *self.doubts, f"Methods: {self.methods}"]))
        metadata.addKeywords("GeoPosterior verdict", [self.grade])
        # QGIS shows the history as HTML, so "<" is written by its code, which Python and JSON both read.
        command = f"processing.run({self.algorithm!r}, {self.settings!r})"
        entries = command, _MARK + json.dumps(asdict(self))
        metadata.setHistory([entry.replace("<", "\\u003c") for entry in entries])
        for name, path in self.files.items():
            metadata.addLink(QgsAbstractMetadataBase.Link(name.capitalize(), "file", Path(path).absolute().as_uri()))
        return metadata

    def places_of(self, file: str | None, layer: Any = None) -> list[Path]:
        """Where a file of the run is now, the likeliest place first: it may have moved with the layer."""
        if not file:
            return []
        places, here = [Path(file)], file_of_layer(layer)
        if here is not None:
            with suppress(ValueError):  # On Windows, there is no way from one drive to another.
                places.insert(0, here.parent / os.path.relpath(file, Path(self.path or here).parent))
            places.append(here.parent / PureWindowsPath(file).name)  # That knows both kinds of slash.
        return [Path(each) for each in dict.fromkeys(map(os.path.normpath, places)) if os.path.isfile(each)]


def file_of_layer(layer: Any) -> Path | None:
    if layer is None or layer.providerType() not in ("ogr", "gdal"):
        return None
    return Path(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())["path"])


def record_of(layer: Any) -> Record | None:
    """None for a layer that is no result of ours.

    A project keeps a copy of the metadata. If a later run has replaced the file, the file's own record holds.
    """
    if layer is None:
        return None
    kept, filed = _read(layer.metadata()), _on_file(layer)
    return kept if kept and (filed is None or filed.run == kept.run) else filed


def _on_file(layer: Any) -> Record | None:
    """QGIS reads the .qmd beside a file only where the user opens it by hand. It may be a namesake's, too."""
    if not (path := file_of_layer(layer)) or not path.name or not layer.isValid():
        return None
    if record := _read(layer.dataProvider().layerMetadata()):
        return record
    document, metadata = QDomDocument(), QgsLayerMetadata()
    with suppress(OSError):
        document.setContent(path.with_suffix(".qmd").read_bytes())
        metadata.readMetadataXml(document.documentElement())
    record = _read(metadata)
    return record if record and record.path.lower().endswith(path.suffix.lower()) else None


def _read(metadata: Any) -> Record | None:
    for entry in metadata.history():
        if entry.startswith(_MARK):
            with suppress(ValueError, TypeError, KeyError):  # The user may have edited it.
                stored = json.loads(entry[len(_MARK) :])
                record = Record(**{each.name: stored[each.name] for each in fields(Record)})
                return record if record.grade in GRADES else None
    return None
