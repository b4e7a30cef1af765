import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.data import reference
from support.layers import Log, column, dataset, edges, geometries, memory_layer, numbers, points, run, square, squares

QUEEN, ROOK, NEAREST, BAND, DELAUNAY = range(5)


def linked(shapes, crs="EPSG:32632", kind=None, **parameters):
    layer = memory_layer(shapes, crs, kind, id=list(range(len(shapes))))
    return sorted(map(sorted, edges(run("neighbours", INPUT=layer, ID_FIELD="id", **parameters)["OUTPUT"])))


@pytest.mark.parametrize("method", ["queen", "rook"])
@pytest.mark.parametrize("name", ["scotland_lip", "nc_sids", "columbus", "glasgow"])
def test_contiguity_equals_spdep(name, method, tmp_path):
    graphs = reference("graphs")[name]
    layer, wanted = dataset(f"{name}.gpkg", tmp_path), graphs[method]
    results = run("neighbours", INPUT=layer, ID_FIELD=graphs["key"], METHOD=["queen", "rook"].index(method))
    assert edges(results["OUTPUT"]) == set(map(frozenset, wanted["edges"]))
    counts = [results[name] for name in ("N_AREAS", "N_EDGES", "N_COMPONENTS", "N_ISLANDS")]
    assert counts == [graphs["nodes"], wanted["n_edges"], wanted["components"], len(wanted["islands"])]


@pytest.mark.parametrize(("name", "count"), [("spain_colorectal", 23765), ("germany_oral", 1449)])
def test_edge_counts_of_large_maps(name, count, tmp_path):
    assert run("neighbours", INPUT=dataset(f"{name}.gpkg", tmp_path))["N_EDGES"] == count


@pytest.mark.parametrize("name", ["nc_sids", "columbus"])
def test_nearest_and_second_order_equal_spdep(name, tmp_path):
    wanted, layer = reference("graphs")[name], dataset(f"{name}.gpkg", tmp_path)
    assert run("neighbours", INPUT=layer, METHOD=NEAREST, K=4)["N_EDGES"] == wanted["knn4_symmetric_edges"]
    assert run("neighbours", INPUT=layer, ORDER=2)["N_EDGES"] == wanted["queen"]["up_to_second_order_edges"]


def test_islands_and_components_are_named_and_can_be_linked():
    shapes = [square(x, 0) for x in (0, 1000, 5000, 6000, 9000)]
    layer, log = memory_layer(shapes, code=list("abcde")), Log()
    assert run("neighbours", log, INPUT=layer, ID_FIELD="code")["N_COMPONENTS"] == 3
    assert "without any neighbour: e" in log.text and "2 areas (c, d)" in log.text
    assert linked(shapes, ISLANDS=1) == [[0, 1], [2, 3], [3, 4]]


@pytest.mark.parametrize(("gap", "wanted"), [(0.004, [[0, 1]]), (-0.004, [[0, 1]]), (0.02, [])])
def test_hairline_gaps_and_slivers_without_shared_vertices(gap, wanted):
    assert linked([square(0, 0), square(1000 + gap, 300)], METHOD=ROOK) == wanted
    degrees = gap / 111_195
    assert linked([square(0, 0, 1), square(1 + degrees, 0.3, 1)], "EPSG:4326", METHOD=ROOK) == wanted


def test_tolerance_is_on_the_ground_and_can_be_raised():
    in_feet = [square(0, 0), square(1000.012, 300)]
    assert linked(in_feet, "EPSG:2263") == [[0, 1]] and linked(in_feet) == []
    assert linked([square(0, 0), square(1002, 0)], TOLERANCE=3) == [[0, 1]]
    assert linked([square(0, 0, 0.001), square(0.002, 0, 0.001)], crs=None) == []


def test_two_separate_points_make_queen_neighbours_only():
    shapes = [square(0, 0), "Polygon((1000 0,1500 500,1000 1000,2000 1000,2000 0,1000 0))"]
    assert linked(shapes) == [[0, 1]] and linked(shapes, METHOD=ROOK) == []


def test_invalid_rings_are_repaired_and_named():
    bow_tie = "Polygon((1000 0,2000 1000,2000 0,1000 1000,1000 0))"
    layer, log = memory_layer([square(0, 0), bow_tie, square(2000, 0)], code=["a", "knot", "c"]), Log()
    assert run("neighbours", log, INPUT=layer, ID_FIELD="code", METHOD=ROOK)["N_EDGES"] == 2
    assert "repaired for the analysis: id knot" in log.text


def test_curves_z_m_and_several_parts():
    curved = "CurvePolygon(CompoundCurve((1000 1000,1000 0),CircularString(1000 0,1500 500,1000 1000)))"
    assert linked([curved, "CurvePolygon((0 0,1000 0,1000 1000,0 1000,0 0))"], METHOD=ROOK) == [[0, 1]]
    raised = [f"PolygonZM(({x} 0 {x} 1,{x + 9} 0 5 1,{x + 9} 9 5 1,{x} 9 5 1,{x} 0 {x} 1))" for x in (0, 9)]
    assert linked(raised, METHOD=ROOK) == [[0, 1]]
    parts = [[0, 4000], [1000], [3000]]
    multi = ["MultiPolygon(" + ",".join(square(x, 0)[7:] for x in xs) + ")" for xs in parts]
    assert linked(multi) == [[0, 1], [0, 2]]


def test_missing_geometry_is_an_island_with_a_warning():
    layer, log = memory_layer([square(0, 0), None, square(1000, 0)], code=["a", "void", "c"]), Log()
    results = run("neighbours", log, INPUT=layer, ID_FIELD="code")
    assert (results["N_AREAS"], results["N_ISLANDS"]) == (3, 1) and "void" in log.warnings[0]


def test_points_by_band_and_delaunay():
    shapes = points([(0, 0), (10, 0), (5, 3), (5, -3)])
    assert linked(shapes, METHOD=BAND, DISTANCE=5.9) == [[0, 2], [0, 3], [1, 2], [1, 3]]
    assert linked(shapes, METHOD=DELAUNAY) == [[0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]
    with pytest.raises(QgsProcessingException, match="need polygons"):
        linked(shapes)


def test_weights():
    layer = memory_layer([square(0, 0), square(1000, 750)], id=[1, 2])
    assert numbers(run("neighbours", INPUT=layer, WEIGHTS=1)["OUTPUT"], "weight") == pytest.approx([1 / 1250])
    assert numbers(run("neighbours", INPUT=layer, WEIGHTS=2)["OUTPUT"], "weight") == pytest.approx([250])


def test_across_the_antimeridian():
    assert linked([square(179, 0, 1), square(-180, 0, 1), square(0, 0, 1)], "EPSG:4326") == [[0, 1]]
    layer = memory_layer(points([(179.5, 0), (-179.5, 0), (170, 0)]), "EPSG:4326", id=[1, 2, 3])
    output = run("neighbours", INPUT=layer, METHOD=BAND, DISTANCE=200_000, WEIGHTS=1)["OUTPUT"]
    assert 1 / numbers(output, "weight") == pytest.approx([111_195], rel=1e-4)
    assert geometries(output) == ["LineString (179.5 0, 180.5 0)"]


def test_text_ids_keep_their_zeros(tmp_path):
    layer = memory_layer(squares(2, 1), fips=["01001", "01003"])
    output = run("neighbours", INPUT=layer, ID_FIELD="fips", OUTPUT=tmp_path / "edges.shp")["OUTPUT"]
    assert column(output, "from_id") + column(output, "to_id") == ["01001", "01003"]


def test_a_graph_too_dense_is_refused_with_a_distance_that_would_do():
    layer = memory_layer(points(np.random.default_rng(1).random((4000, 2))), id=range(4000))
    with pytest.raises(QgsProcessingException, match=r"edges; the limit is .* A distance of .* would do"):
        run("neighbours", INPUT=layer, METHOD=BAND, DISTANCE=5)
