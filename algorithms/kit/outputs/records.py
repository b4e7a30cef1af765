"""Makes the record of a finished run, and stores it in the metadata of each layer."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from osgeo import ogr
from qgis.core import QgsMapLayer, QgsProcessing, QgsProviderRegistry
from qgis.PyQt.QtXml import QDomDocument

from ..about import version
from ..compat import plain
from ..layers.sources import LAYER_KINDS, as_layer, inputs_of
from ..record import Record, record_of
from ..run import Run

_SECRETS = re.compile(r"""(?i)\b\w*(password|pwd|token|key|secret)=('(\\.|[^'\\])*'|[^\s&;]*)|(?<=://)[^/@\s]+@""")


def write_records(run: Run) -> Record:
    """Returns the record of the main layer, or else the part that the layers share."""
    record = _record(run)
    maps = [name for name in run.algorithm.main_maps if name in run.layers and run.layers[name][1].value.classes]
    for name, (title, subject) in run.layers.items():
        destination = run.results[name]
        path, held = Path(destination.partition("|")[0]), run.context.temporaryLayerStore().mapLayer(destination)
        file = os.path.abspath(path) if os.path.isfile(path) else ""
        run.records[name] = replace(record, title=title, path=file, is_main=[name] == maps[:1], subject=asdict(subject))
        metadata = run.records[name].as_metadata()
        try:
            if held is not None:
                held.setMetadata(metadata)
            elif file:
                _save(metadata, path, destination.partition("|layername=")[2], _is_raster(run, name))
        except Exception as failure:  # The result is written, and no failure here may lose it.
            run.feedback.pushWarning(f'"{run.label(name)}" is written, but its metadata could not be saved: {failure}')
    return run.records[maps[0]] if maps else record


def _is_raster(run: Run, name: str) -> bool:
    return bool(run.algorithm.parameterDefinition(name).type() == "rasterDestination")


def _save(metadata: Any, path: Path, table: str, is_raster: bool) -> None:
    """Inside a GeoPackage of features, and beside any other file."""
    if path.suffix.lower() == ".gpkg" and not is_raster:
        database = None if table else ogr.Open(str(path))
        table = table or database.GetLayer(0).GetName()  # type: ignore[union-attr]
        del database
        is_saved, problem = QgsProviderRegistry.instance().saveLayerMetadata(
            "ogr", f"{path}|layername={table}", metadata
        )
        if not is_saved:
            raise OSError(problem)
        return
    beside, document = path.with_suffix(".qmd"), QDomDocument()
    if beside.exists() and not re.match(rb"\s*(<\?xml[^>]*>\s*)?<(!DOCTYPE )?qgis", beside.read_bytes()):
        raise OSError(f"{beside} is another kind of file, such as a Quarto document, and is left alone")
    root = document.createElement("qgis")
    document.appendChild(root)
    metadata.writeMetadataXml(root, document)
    beside.write_text(document.toString(2), encoding="utf-8")


def _record(run: Run) -> Record:
    algorithm, verdict = run.algorithm, run.verdict
    methods = " ".join(run.methods) or f'The layer was made by "{algorithm.displayName()}" of GeoPosterior {version()}.'
    selected = [name for name, value in run.parameters.items() if getattr(value, "selectedFeaturesOnly", False)]
    files = {name: run.results.get(name) for name in ("REPORT", "DRAWS")}
    if run.offers("DRAWS") and algorithm.parameterDefinition("DRAWS").type() == "file":
        files["DRAWS"] = run.get("File", "DRAWS")
    return Record(
        run=run.token,
        algorithm=algorithm.id(),
        tool=algorithm.displayName(),
        version=version(),
        grade=verdict.grade,
        headline=verdict.headline(run.when_trusted),
        concerns=verdict.concerns,
        earlier=list(dict.fromkeys(_earlier_doubts(run))),
        methods=methods
        + "".join(f' Only the selected features of "{run.label(name)}" were used.' for name in selected),
        settings=dict(_settings(run)),
        flagged=run.flagged(),
        files={name: str(Path(path).absolute()) for name, path in files.items() if path},
    )


def _earlier_doubts(run: Run) -> Iterator[str]:
    """In a chain of tools, the last one sees clean data even where the first had to guess."""
    for record in filter(None, (record_of(value) for _, value in inputs_of(run) if isinstance(value, QgsMapLayer))):
        yield from record.earlier
        if record.grade != "trusted":
            yield f'From the earlier step "{record.tool}": {(record.concerns or [record.headline])[0]}'


def _settings(run: Run) -> Iterator[tuple[str, Any]]:
    """Defaults too, since a later version may have others. Outputs become temporary, so that a repeat replaces none."""
    for definition in run.algorithm.parameterDefinitions():
        name = definition.name()
        value = run.raw(name) if run.has(name) else plain(definition.defaultValue())
        if value is not None and definition.isDestination():
            yield name, QgsProcessing.TEMPORARY_OUTPUT
        elif value is not None and definition.type() == "extent" and not isinstance(value, str):
            yield name, definition.valueAsPythonString(value, run.context).strip("'")
        elif value is not None:
            yield name, _plain(run, value, definition.type() in LAYER_KINDS)


def _plain(run: Run, value: Any, is_layer: bool) -> Any:
    """As JSON can hold it. A layer is known by its source, without the password of its database."""
    if isinstance(value, (list, tuple)):
        return [_plain(run, each, is_layer) for each in value]
    if is_layer:
        layer = as_layer(run, value)
        if isinstance(layer, QgsMapLayer) and layer.providerType() == "memory":
            return layer.id()
        return without_secrets(layer.source() if isinstance(layer, QgsMapLayer) else str(layer))
    value = value.item() if hasattr(value, "item") else value
    return value if isinstance(value, (bool, int, float)) else str(value)


def without_secrets(source: str) -> str:
    return _SECRETS.sub("", source)
