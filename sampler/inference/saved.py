"""Reads a draws file, and keeps its large arrays on disk."""

from __future__ import annotations

import json
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ..arrays import Array, blocks
from ..errors import InputError
from ..model.intervals import Intervals
from ..model.outcome import Outcome
from .archive import FORMAT_VERSION
from .scores import Criterion

CRITERIA = ("dic", "waic", "loo")
_FAMILIES = {
    "Gaussian": "gaussian",
    "Student t": "gaussian",
    "Gaussian with known variance": "gaussian",
    "binomial": "binomial",
    "binomial (probit)": "probit",
}
_DAMAGE = (zipfile.BadZipFile, zlib.error, TokenError, SyntaxError, OSError, EOFError, RuntimeError)
_NONSENSE = (ValueError, KeyError, TypeError, IndexError)
_SOURCE = 'Choose the "Posterior draws" output of a fit.'


@dataclass(frozen=True, eq=False)
class SavedFit:
    """The criteria and `pareto_k` cover the `informative` rows. `count` is that of the draws of all chains."""

    path: Path
    settings: dict[str, Any]
    ids: list[str]
    outcome: Outcome
    informative: Array
    criteria: dict[str, Criterion]
    pareto_k: Array
    count: int

    @property
    def is_approximate(self) -> bool:
        return self.settings.get("inference", "mcmc") != "mcmc"

    @property
    def edges(self) -> Array | None:
        """The neighbours, as pairs of areas, if the fit had a graph."""
        with _opened(self.path) as archive:
            return _array(archive, "edges").reshape(-1, 2) if "edges.npy" in archive.namelist() else None

    def risks(self, entries: int = 1_000_000) -> Iterator[Array]:
        """A few draws at a time, shaped (draw, row)."""
        with _opened(self.path) as archive, archive.open("risk.npy") as member:
            (_, _, rows), kind = _header(member)
            for span in blocks(self.count, rows, entries):
                length = span.stop - span.start
                yield np.frombuffer(member.read(length * rows * kind.itemsize), kind).reshape(length, rows)


def load_draws(file: Path | str) -> SavedFit:
    """The fit in a draws file of any released format."""
    path = Path(file)
    with _opened(path) as archive:
        if not {"format_version.npy", "settings.npy"} <= set(archive.namelist()):
            raise InputError(f'"{path}" is not a draws file of GeoPosterior. {_SOURCE}')
        if (version := int(_array(archive, "format_version").item())) > FORMAT_VERSION:
            raise InputError(
                f'"{path}" comes from a newer GeoPosterior: its format is {version}, and this one reads up to '
                f"{FORMAT_VERSION}. Update the plugin."
            )
        return _contents(path, archive)


def _contents(path: Path, archive: zipfile.ZipFile) -> SavedFit:
    settings = dict(json.loads(_array(archive, "settings").item()))
    with archive.open("risk.npy") as member:
        (chains, length, rows), _ = _header(member)
    if chains * length < 2 or not rows:
        raise ValueError("no draws")

    def column(name: str, kind: type = float, count: int = rows) -> Array:
        return _array(archive, name).astype(kind).reshape(count)

    ids, informative = column("ids", str).tolist(), column("informative", bool)
    used, effective = int(informative.sum()), column("effective_parameters", count=3)
    criteria = {name: Criterion(column(f"pointwise_{name}", count=used), p) for name, p in zip(CRITERIA, effective)}
    outcome = Outcome(
        column("observed"),
        column("size"),
        _FAMILIES.get(settings["family"], str(settings["family"]).lower().replace(" ", "_").replace("-", "_")),
        int(settings.get("suppressed_below", 0)),
        ids,
        str(settings.get("cases") or "response"),
        str(settings.get("expected") or "trials"),
        intervals=_intervals(archive, rows),
    )
    return SavedFit(
        path, settings, ids, outcome, informative, criteria, column("pareto_k", count=used), chains * length
    )


def _intervals(archive: zipfile.ZipFile, count: int) -> Intervals:
    """A file may lack them. Its hidden counts then follow from the suppression limit."""
    if "intervals.npy" not in archive.namelist():
        return Intervals()
    rows, *others = _array(archive, "intervals").reshape(-1, 4).T
    if not ((rows >= 0) & (rows < count)).all():
        raise ValueError("no such row")
    return Intervals(rows.astype(int), *others)


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                raise InputError(f'"{path}" is not a draws file of GeoPosterior. {_SOURCE}')
    except OSError as failure:
        raise InputError(f'"{path}" could not be opened ({failure.strerror}). {_SOURCE}') from None
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except InputError:
        raise
    except (*_DAMAGE, *_NONSENSE):
        raise InputError(f'"{path}" is damaged or incomplete. Copy it again, or repeat the fit.') from None


def _header(member: IO[bytes]) -> tuple[tuple[int, ...], Any]:
    read = npy.read_array_header_1_0 if npy.read_magic(member) == (1, 0) else npy.read_array_header_2_0
    shape, by_column, kind = read(member)
    if by_column or kind.hasobject:
        raise ValueError("not a plain array")
    return shape, kind


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(f"{name}.npy") as member:
        shape, kind = _header(member)
        return np.frombuffer(member.read(), kind, math.prod(shape)).reshape(shape)
