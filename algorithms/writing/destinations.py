"""Where outputs go: checked before the work starts, and never left half written."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProcessing, QgsProcessingFeatureSourceDefinition, QgsProcessingUtils

from ...sampler.errors import InputError
from ..run import Run


def file_of(run: Run, name: str) -> Path | None:
    """The file that an output replaces as a whole; None for a temporary output or a database table."""
    value = run.raw(name)
    if not isinstance(value, str) or value == QgsProcessing.TEMPORARY_OUTPUT or re.match(r"\w{2,}:|/vsi", value):
        return None
    path = Path(value)
    default = run.algorithm.parameterDefinition(name).defaultFileExtension()
    return path if path.suffix or not default else path.with_suffix(f".{default}")


def check_destinations(run: Run) -> None:
    taken = {path.resolve(): run.label(name) for name, path in _input_files(run)}
    for definition in run.algorithm.destinationParameterDefinitions():
        path = file_of(run, definition.name())
        if path is None or definition.type() == "folderDestination":
            continue
        label = definition.description()
        if path.resolve() in taken:
            raise InputError(
                f'"{label}" would overwrite {path}, the file of "{taken[path.resolve()]}". Choose another.'
            )
        taken[path.resolve()] = label
        folder = next(parent for parent in path.resolve().parents if parent.exists())
        if path.is_dir() or not folder.is_dir() or not os.access(path if path.exists() else folder, os.W_OK):
            raise InputError(f'"{label}" cannot be written to {path}. Choose another place.')


def _input_files(run: Run) -> Iterator[tuple[str, Path]]:
    for definition in run.algorithm.parameterDefinitions():
        if definition.type() not in ("source", "layer", "raster", "multilayer", "file"):
            continue
        given = run.raw(definition.name())
        for value in given if isinstance(given, list) else [given]:
            if isinstance(value, QgsProcessingFeatureSourceDefinition):
                value = value.source.staticValue()
            if isinstance(value, str):
                value = QgsProcessingUtils.mapLayerFromString(value, run.context, False) or value
            if isinstance(value, QgsMapLayer):
                value = value.source() if value.providerType() in ("ogr", "gdal") else None
            if isinstance(value, str) and os.path.isfile(value.partition("|")[0]):
                yield definition.name(), Path(value.partition("|")[0])


@contextmanager
def whole_or_absent(run: Run, name: str) -> Iterator[None]:
    """Makes the output's folder, and removes its file if the writing is cancelled or fails."""
    path = file_of(run, name)
    if path is not None:
        path.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException as failure:
        if path is not None:
            for suffix in (".shp", ".shx", ".dbf", ".prj", ".cpg") if path.suffix == ".shp" else (path.suffix,):
                with suppress(OSError):
                    path.with_suffix(suffix).unlink()
        if isinstance(failure, OSError):
            raise InputError(f'"{run.label(name)}" could not be written: {failure}') from None
        raise


@contextmanager
def output_file(run: Run, name: str) -> Iterator[Path]:
    """The path of a file output, which becomes a result once it is written."""
    with whole_or_absent(run, name):
        path = run.get("FileOutput", name)
        yield Path(path)
    run.results[name] = path
