"""Where outputs go: checked before the work starts, never left half written, and never lost."""

from __future__ import annotations

import os
import re
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
)

from ....sampler.errors import InputError
from ..layers.sources import inputs_of
from ..run import Run
from .formats import can_write_fields, can_write_raster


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
        path, label = file_of(run, definition.name()), definition.description()
        if database := re.match(r"ogr:dbname='(.+?)' ", str(run.raw(definition.name()))):
            _check_place(label, Path(database[1]), is_replaced=False)
        if path is None:
            continue
        if definition.type() == "folderDestination":
            _check_place(label, path / uuid.uuid4().hex, is_replaced=False)
            continue
        if path.resolve() in taken:
            raise InputError(
                f'"{label}" would overwrite {path}, the file of "{taken[path.resolve()]}". Choose another.'
            )
        taken[path.resolve()] = label
        _check_format(definition, path)
        _check_place(label, path, is_replaced=True)


def _check_format(definition: Any, path: Path) -> None:
    kind, suffix = definition.type(), path.suffix.lower()
    if (kind == "rasterDestination" and not can_write_raster(suffix)) or (
        kind == "sink" and not can_write_fields(suffix)
    ):
        raise InputError(
            f'A {suffix} file cannot hold the values of "{definition.description()}". Choose another format, such as '
            f"{'.gpkg' if kind == 'sink' else '.tif'}."
        )


def _check_place(label: str, path: Path, is_replaced: bool) -> None:
    """By trying, since permissions do not show a full disk, a read-only share, or a file that Windows has locked."""
    try:
        _probe(next(parent for parent in path.resolve().parents if parent.exists()))
        for file in filter(Path.exists, _files(path)):
            file.open("r+b").close()
            if is_replaced and os.name == "nt":
                file.rename(file)  # Fails while any program has it open.
    except (OSError, StopIteration) as failure:
        is_locked = isinstance(failure, PermissionError) and path.is_file()
        remedy = "If it is open in QGIS or another program, close it there; or choose" if is_locked else "Choose"
        cause = getattr(failure, "strerror", None) or "There is no such drive"
        raise InputError(f'"{label}" cannot be written to {path}: {cause}. {remedy} another place.') from None


def _probe(folder: Path) -> None:
    """Not through tempfile, which on Windows tries a forbidden folder billions of times."""
    path = folder / f".{uuid.uuid4().hex}"
    try:
        path.write_bytes(bytes(2**16))
    finally:
        with suppress(OSError):
            path.unlink()


def _files(path: Path) -> list[Path]:
    return list(map(path.with_suffix, (".shp", ".shx", ".dbf", ".prj", ".cpg"))) if path.suffix == ".shp" else [path]


def _input_files(run: Run) -> Iterator[tuple[str, Path]]:
    for name, value in inputs_of(run):
        if isinstance(value, QgsMapLayer):
            value = value.source() if value.providerType() in ("ogr", "gdal") else None
        if isinstance(value, str) and os.path.isfile(value.partition("|")[0]):
            yield name, Path(value.partition("|")[0])


def redirect(run: Run, name: str, place: str, like: str | None = None) -> None:
    """Sends an output to another place. It is loaded afterwards if the output `like`, or else itself, was to be."""
    given = run.parameters.get(like or name)
    target: Any = place
    if isinstance(given, QgsProcessingOutputLayerDefinition):
        target = QgsProcessingOutputLayerDefinition(place, given.destinationProject)
        target.destinationName = given.destinationName
    run.parameters = {**run.parameters, name: target}


def deliver(run: Run, name: str, write: Callable[[], str], safe_suffix: str = "") -> None:
    """Sets the result to what `write` returns. If that raises `OSError`, it writes again into a temporary folder.

    There it tries the same format, and then the safe one. Processing's own folder would vanish when QGIS ends.
    """
    wanted = file_of(run, name)
    if not (cause := _attempt(run, name, write)):
        return
    stem, suffix = (wanted.stem, wanted.suffix) if wanted else (name.lower(), safe_suffix)
    for ending in filter(None, dict.fromkeys([suffix, safe_suffix])):
        with suppress(OSError):
            redirect(run, name, str(Path(tempfile.mkdtemp(prefix="geoposterior-"), stem + ending)))
            if not _attempt(run, name, write):
                # It says nothing about the results, so it stays out of the verdict.
                run.feedback.pushWarning(
                    f'"{run.label(name)}" could not be written to {wanted or "its destination"}: {cause}. It is in '
                    f"{run.results[name]} instead. Move it from there, since that folder is temporary."
                )
                return
    raise InputError(f'"{run.label(name)}" could not be written, not even to the temporary folder: {cause}.')


def _attempt(run: Run, name: str, write: Callable[[], str]) -> str:
    """The cause of a failure, or an empty text. What fails or is cancelled leaves no file, and no layer to load."""
    path, to_load = file_of(run, name), run.context.layersToLoadOnCompletion()
    try:
        if path is not None:
            path.parent.mkdir(parents=True, exist_ok=True)
        written = write()
        if path is not None:
            _probe(path.parent)  # Some formats say nothing when their last bytes find no room.
    except BaseException as failure:
        if set(to_load) != set(run.context.layersToLoadOnCompletion()):
            run.context.setLayersToLoadOnCompletion(to_load)
        for file in _files(path) if path else ():
            with suppress(OSError):
                file.unlink()
        if not isinstance(failure, OSError):
            raise
        return (failure.strerror or str(failure)).strip().rstrip(".") or "No cause is known"
    run.results[name] = written
    return ""


def write_file(run: Run, name: str, save: Callable[[Path], object]) -> None:
    """For an output that is no layer."""

    def write() -> str:
        save(Path(path := run.get("FileOutput", name)))
        return path

    deliver(run, name, write)


def write_folder(run: Run, name: str, save: Callable[[Path], object]) -> None:
    """The same for several files. A failure removes nothing, since the folder may hold others."""
    folder = Path(run.get("FileOutput", name))
    try:
        save(folder)
    except OSError as failure:
        run.feedback.pushWarning(f'"{run.label(name)}" could not be written to {folder}: {failure.strerror}.')
        save(folder := Path(tempfile.mkdtemp(prefix="geoposterior-")))
    run.results[name] = str(folder)
