import json
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoposterior.sampler.errors import InputError
from geoposterior.sampler.graphs.graph import Graph
from geoposterior.sampler.graphs.listing import FORMATS
from geoposterior.sampler.graphs.parsers import parse
from geoposterior.sampler.graphs.writers import write
from support.data import shared


@st.composite
def graphs(draw):
    size = draw(st.integers(2, 12))
    pairs = [(0, 1), *draw(st.lists(st.tuples(*[st.integers(0, size - 1)] * 2), max_size=20))]
    weights = draw(st.lists(st.floats(1e-9, 1e18), min_size=len(pairs), max_size=len(pairs)))
    return Graph.from_pairs(size, np.array(draw(st.permutations(range(size))))[pairs], weights)


def text_of(graph, format):
    return "\n".join(write(graph, format, [f"a{node + 1}" for node in range(graph.size)], "my map", "code")[0])


def test_real_files_give_their_counts():
    for name, wanted in json.loads(shared("data/graphs/graphs.json").read_text())["files"].items():
        listing = parse(shared(f"data/graphs/{name}").read_bytes())
        graph = Graph.from_pairs(listing.size, listing.links)
        assert wanted == {
            "format": FORMATS[listing.format],
            "nodes": listing.size,
            "lowest_label": min(listing.labels, key=int),
            "directed_links": len(listing.links),
            "self_links": listing.self_links,
            "symmetric": not listing.one_way_links,
            "edges": len(graph.edges),
            "components": len(graph.components),
            "component_sizes": [len(nodes) for nodes in graph.components],
            "islands": [listing.labels[node] for node in graph.islands],
        }, name


@pytest.mark.parametrize("format", FORMATS)
@given(graphs(), st.sampled_from(["\n", " \r\n ", "\r"]), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_round_trip(format, graph, line_end, encoding):
    listing = parse(text_of(graph, format).replace("\n", line_end).encode(encoding))
    nodes = np.array([int(label.lstrip("a")) - 1 for label in listing.labels])
    back = Graph.from_pairs(listing.size, nodes[listing.links], listing.values)
    assert (listing.format, back.size, back.edges.tolist()) == (format, graph.size, graph.edges.tolist())
    assert back.weights.tolist() == (graph.binary() if format in ("gal", "inla") else graph).weights.tolist()


@pytest.mark.parametrize(
    "text",
    [
        '0 3 "my own map" id\n3 0\n1 1\n2\n2 1\n1',
        "# a map\n3 1 1 # first\n2 2\n1 1 3 0",
        "3\n1\n1\n1 0.5\n2\n1\n0 0.5\n3\n0",
        "list(adj=c(2,1), sumNumNeigh=2,\nnum=c(1.00000E+00,1L,0))",
        "1 3 map id\n1 2 4,5\n2 1 4,5",
    ],
)
def test_dialects(text):
    listing = parse(text.encode())
    assert listing.size == 3
    assert [[listing.labels[node] for node in link] for link in listing.links] == [["1", "2"], ["2", "1"]]


@pytest.mark.parametrize("format", FORMATS)
@settings(max_examples=150)
@given(graphs(), st.data())
def test_damage_is_read_or_refused_with_a_line(format, graph, data):
    content = text_of(graph, format).encode()
    start = data.draw(st.integers(0, len(content)))
    junk = st.sampled_from([b"", b"\n", b"-1", b"9" * 11, b"9" * 5000, b" 1e999 ", b")", "²".encode()]) | st.binary()
    damaged = content[:start] + data.draw(junk) + content[start + data.draw(st.sampled_from([0, 1, 5, 10**6])) :]
    try:
        listing = parse(damaged)
    except InputError as refusal:
        assert 1 <= int(re.match(r"Line (\d+)", str(refusal))[1]) <= len(damaged.splitlines()) + 1
    else:
        assert (listing.links < len(listing.labels)).all() and np.isfinite(listing.values).all()


@pytest.mark.parametrize("format", FORMATS)
@given(graphs(), st.data())
def test_a_spoilt_number_is_refused_at_its_own_line(format, graph, data):
    lines = text_of(graph, format).split("\n")
    row = data.draw(st.sampled_from([row for row, line in enumerate(lines) if row and re.search(r"\b\d+,?$", line)]))
    lines[row] = re.sub(r"\d+(,?)$", r"x\1", lines[row])
    with pytest.raises(InputError, match=f"Line {row + 1}: .*read as {FORMATS[format]}"):
        parse("\n".join(lines).encode())


@pytest.mark.parametrize("text", ["N\n1 1\n2", "2 1 N 2", "2\na\nN\n1", "0 2 a b\n1 N\n2", "list(num=c(N),adj=c(1))"])
def test_huge_counts_allocate_nothing(text):
    tracemalloc.start()
    with pytest.raises(InputError, match=r"Line \d"):
        parse(text.replace("N", "9" * 11).encode())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6
