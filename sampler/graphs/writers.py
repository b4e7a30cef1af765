"""A graph as the text of a GAL, GWT, INLA, BayesX or WinBUGS file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..errors import InputError, first_few
from .graph import Graph
from .listing import FEATURE_ID, FORMATS, as_word

Row = tuple[list[int], list[float]]


def write(graph: Graph, format: str, ids: Sequence[str], name: str, key: str) -> tuple[Iterator[str], list[str]]:
    """The lines, and notes on what the format cannot hold. `name` and `key` are the layer and its id field.

    >>> list(write(Graph.from_pairs(3, [(0, 1)]), "inla", "abc", "", "")[0])
    ['3', '1 1 2', '2 1 1', '3 0']
    """
    notes, weighted = [], bool((graph.weights != 1).any())
    if weighted and format in ("gal", "inla"):
        notes.append(f"{FORMATS[format]} holds no weights, so they are left out. GWT, BayesX and WinBUGS keep them.")
    if format in ("inla", "winbugs"):
        notes.append(f"{FORMATS[format]} holds no ids: areas are numbered from 1 in the layer's order.")
        return (_inla if format == "inla" else _winbugs)(graph), notes
    labels = _labels(ids, notes)
    if format == "bayesx":
        return _bayesx(graph, labels, weighted), notes
    header = f"0 {graph.size} {as_word(name) or 'areas'} {as_word(key) or FEATURE_ID}"
    if format == "gal":
        return _gal(graph, labels, header), notes
    if not len(graph.edges):
        raise InputError("GWT lists links only, and this graph has none. Choose another format.")
    if len(graph.islands):
        notes.append(f"GWT counts islands but cannot name them: {first_few(ids[row] for row in graph.islands)}.")
    return _gwt(graph, labels, header), notes


def _labels(ids: Sequence[str], notes: list[str]) -> list[str]:
    labels = [as_word(label) for label in ids]
    uses = Counter(labels)
    if clashing := [given for given, label in zip(ids, labels) if uses[label] > 1]:
        raise InputError(
            f"The ids {first_few(clashing)} become the same once spaces and quotes are written as underscores. "
            "Choose another id field."
        )
    if changed := [f"{given} as {label}" for given, label in zip(ids, labels) if given != label]:
        notes.append(f"An id must be one word in this format. Wrote {first_few(changed, 3)}.")
    return labels


def _rows(graph: Graph) -> Iterator[Row]:
    matrix = graph.adjacency.sorted_indices()
    for start, end in zip(matrix.indptr, matrix.indptr[1:]):
        yield matrix.indices[start:end].tolist(), matrix.data[start:end].tolist()


def _words(values: Iterable[object]) -> str:
    return " ".join(repr(value).removesuffix(".0") for value in values)


def _gal(graph: Graph, labels: list[str], header: str) -> Iterator[str]:
    yield header
    for label, (ends, _) in zip(labels, _rows(graph)):
        yield f"{label} {len(ends)}"
        yield " ".join(labels[end] for end in ends)


def _gwt(graph: Graph, labels: list[str], header: str) -> Iterator[str]:
    yield header
    for label, (ends, weights) in zip(labels, _rows(graph)):
        yield from (f"{label} {labels[end]} {weight!r}" for end, weight in zip(ends, weights))


def _inla(graph: Graph) -> Iterator[str]:
    yield str(graph.size)
    for node, (ends, _) in enumerate(_rows(graph), 1):
        yield _words([node, len(ends), *(end + 1 for end in ends)])


def _bayesx(graph: Graph, labels: list[str], weighted: bool) -> Iterator[str]:
    yield str(graph.size)
    for label, (ends, weights) in zip(labels, _rows(graph)):
        yield from (label, str(len(ends)), _words([*ends, *weights] if weighted else ends))


def _winbugs(graph: Graph) -> Iterator[str]:
    matrix = graph.adjacency.sorted_indices()
    yield "list("
    for name, values in {"num": np.diff(matrix.indptr), "adj": matrix.indices + 1, "weights": matrix.data}.items():
        yield f"{name} = c("
        for start in range(0, len(values), 10):
            # BUGS wants a decimal point and a capital E in an exponent.
            entries = (f"{x:.16E}" if "e" in repr(x) else _words([x]) for x in values[start : start + 10].tolist())
            yield ", ".join(entries) + "," * (start + 10 < len(values))
        yield ")" if name == "weights" else "),"
    yield ")"
