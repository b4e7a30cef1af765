import json
import shutil
import subprocess

import pytest
from qgis.core import QgsProcessingException

from support.data import shared
from support.layers import Log, column, edges, geometries, memory_layer, run, square, squares

NAMES = ["St Mary's", "Köln", "007", "far away"]
COUNTS = ("N_AREAS", "N_EDGES", "N_COMPONENTS", "N_ISLANDS")
CHAIN = "3\n1 1\n2\n2 2\n1 3\n3 1\n2\n"


def towns(names=NAMES):
    return memory_layer([*squares(3, 1), square(9000, 0)], name="my towns", code=names)


def weighted():
    return memory_layer(from_id=NAMES[:2], to_id=NAMES[1:3], weight=[0.25, 3.0])


def pairs(*links):
    return set(map(frozenset, links))


@pytest.fixture
def read(tmp_path):
    def read(text, codes, log=None, **parameters):
        (tmp_path / "links.txt").write_text(text)
        layer = memory_layer(squares(len(codes), 1), code=codes, other=list("abcdef")[: len(codes)])
        settings = {"ID_FIELD": "code", **parameters}
        return run("importneighbours", log, FILE=tmp_path / "links.txt", INPUT=layer, **settings)["OUTPUT"]

    return read


def test_real_files_without_areas():
    for name, wanted in json.loads(shared("data/graphs/graphs.json").read_text())["files"].items():
        log = Log()
        results = run("importneighbours", log, FILE=shared(f"data/graphs/{name}"))
        counts = [wanted["nodes"], wanted["edges"], wanted["components"], len(wanted["islands"])]
        assert [results[key] for key in COUNTS] == counts and len(edges(results["OUTPUT"])) == wanted["edges"]
        assert ("made symmetric" in log.text) != wanted["symmetric"]
    munich = run("importneighbours", FILE=shared("data/munich.graph"))
    assert (munich["N_AREAS"], munich["N_EDGES"]) == (380, 867)


@pytest.mark.parametrize("format", range(5))
def test_round_trip_with_spaces_an_island_and_weights(format, tmp_path):
    log, areas = Log(), {"INPUT": towns(), "ID_FIELD": "code"}
    file = run("exportneighbours", log, **areas, NEIGHBOURS=weighted(), FORMAT=format, OUTPUT=tmp_path / "é a.txt")
    back = run("importneighbours", FILE=file["OUTPUT"], **areas, VALUES=1)
    assert [back[key] for key in COUNTS] == [4, 2, 2, 1] and edges(back["OUTPUT"]) == edges(weighted())
    assert column(back["OUTPUT"], "weight") == ([1, 1] if "holds no weights" in log.text else [0.25, 3])
    assert ("holds no weights" in log.text) == (format in (0, 2))
    assert geometries(back["OUTPUT"])[0] == "LineString (500 500, 1500 500)"


@pytest.mark.parametrize("format", range(5))
def test_round_trip_of_queen_neighbours_by_feature_id(format):
    file = run("exportneighbours", INPUT=towns(), FORMAT=format)["OUTPUT"]
    assert edges(run("importneighbours", FILE=file, INPUT=towns())["OUTPUT"]) == pairs((1, 2), (2, 3))


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_spdep_reads_gal_and_gwt(tmp_path):
    for format, name in enumerate(["a.gal", "a.gwt"]):
        settings = {"ID_FIELD": "code", "NEIGHBOURS": weighted(), "FORMAT": format, "OUTPUT": tmp_path / name}
        run("exportneighbours", INPUT=towns(), **settings)
    script = """if (!requireNamespace("spdep", quietly = TRUE)) quit(status = 77)
        gal <- spdep::read.gal("a.gal", override.id = TRUE); code <- attr(gal, "region.id")
        gwt <- spdep::read.gwt2nb("a.gwt", region.id = code)
        cat(code[-2], unlist(gal), unlist(gwt), unlist(attr(gwt, "GeoDa")$dist))"""
    done = subprocess.run(["Rscript", "-e", script], cwd=tmp_path, capture_output=True, text=True, check=False)
    if done.returncode == 77:
        pytest.skip("needs spdep")
    assert done.stdout == "St_Mary_s 007 far_away 2 1 3 2 0 2 1 3 2 0 0.25 0.25 3 3", done.stderr


def test_ids_that_would_merge_are_refused(tmp_path):
    with pytest.raises(QgsProcessingException, match="a b, a_b become the same"):
        run("exportneighbours", INPUT=towns(["a b", "a_b", "c", "d"]), ID_FIELD="code", OUTPUT=tmp_path / "a.gal")
    assert not list(tmp_path.iterdir())


def test_two_readings_that_differ_need_a_choice(read):
    with pytest.raises(QgsProcessingException, match="as ids and as row numbers from 1"):
        read(CHAIN, [2, 1, 3])
    assert edges(read(CHAIN, [2, 1, 3], LABELS=1)) == pairs((1, 2), (2, 3))
    assert edges(read(CHAIN, [2, 1, 3], LABELS=3)) == pairs((1, 2), (1, 3))
    assert edges(read(f"0 3 map CODE{CHAIN[1:]}", [2, 1, 3])) == pairs((1, 2), (2, 3))
    with pytest.raises(QgsProcessingException, match="from 0 and as row numbers from 1"):
        read("0 3 map\n1 2 1", list("xyz"))
    with pytest.raises(QgsProcessingException, match="are not row numbers from 0"):
        read(CHAIN, [2, 1, 3], LABELS=2)
    with pytest.raises(QgsProcessingException, match="numbers 3 areas, but the layer has 4"):
        read(CHAIN, [1, 2, 3, 4])


def test_the_log_says_how_labels_were_matched(read):
    log = Log()
    assert edges(read("3 0 1 1 1 1 0 2 0", [1, 2, 3], log)) == pairs((1, 2)) and "row numbers from 0" in log.text
    assert edges(read("0 3 map other\nc a 1", [7, 8, 9], log)) == pairs((7, 9)) and 'field "other"' in log.text
    log = Log()
    assert edges(read("0 3 map\n11 12 1\n12 99 1", ["011", "012", "013"], log)) == pairs(("011", "012"))
    assert "11 as 011" in log.text and "99" in log.warnings[0] and "013" in log.warnings[1]


def test_gwt_values_are_what_the_user_says(read):
    text, log = "0 3 map code\nx y 2\ny x 4\ny z 5\nz z 0", Log()
    assert column(read(text, list("xyz"), log), "weight") == [1, 1] and "weights or distances" in log.warnings[0]
    assert column(read(text, list("xyz"), log, VALUES=1), "weight") == [3, 5] and "their mean" in log.text
    assert column(read(text, list("xyz"), VALUES=2), "weight") == [0.375, 0.2]
    with pytest.raises(QgsProcessingException, match=r"0 on line\(s\) 4"):
        read(text.replace("5", "0"), list("xyz"), VALUES=2)


def test_damaged_and_overstated_files(read, tmp_path):
    with pytest.raises(QgsProcessingException, match=r'links\.txt: Line 5: neighbour "4"'):
        read(CHAIN.replace("1 3", "1 4"), [1, 2, 3])
    (tmp_path / "huge").write_text("0 2000000000 map id\n1 2 1")
    assert run("importneighbours", FILE=tmp_path / "huge")["N_ISLANDS"] == 2_000_000_000 - 2
