"""Awkward input that reaches the models themselves."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.districts import SHAPES, changed, districts, fit
from support.layers import TEMPORARY, Log, column, geometries, memory_layer, numbers, points, run


def kriged(xy, values, **parameters):
    layers = {"INPUT": memory_layer(points(xy), z=values), "TARGETS": memory_layer(points([(500, 0)]), id=[1])}
    output = run("kriging", **layers, FIELD="z", OUTPUT=None, PREDICTIONS=TEMPORARY, **parameters)["PREDICTIONS"]
    return numbers(output, "pred")[0], numbers(output, "pred_sd")[0]


def test_an_invalid_ring_is_fitted_and_written_as_it_was():
    layer, log = districts(changed(SHAPES, r0="Polygon((0 0,1000 1000,1000 0,0 1000,0 0))")), Log()
    output = fit(layer, log)["OUTPUT"]
    assert "repaired for the analysis: id 001" in log.text and geometries(output) == geometries(layer)
    assert column(output, "risk_mean") == column(fit()["OUTPUT"], "risk_mean")


def test_a_graph_too_dense_to_factor():
    size = 4000
    starts, ends = np.random.default_rng(1).integers(size, size=(2, 7 * size))
    areas = memory_layer(points(np.zeros((size, 2))), code=range(size), cases=[1, 2] * 2000, expected=[1.5] * size)
    with pytest.raises(QgsProcessingException, match="too dense to factor: with 14 neighbours"):
        fit(areas, NEIGHBOURS=memory_layer(from_id=starts, to_id=ends))


def test_kriging_two_points_given_as_text():
    assert kriged([(0, 0), (1000, 0)], ["1,5", " 2,5"], MODEL=1, PSILL=1, RANGE=100) == pytest.approx((2, 1.5**0.5))


def test_kriging_one_point():
    assert kriged([(0, 0)], [3.0], MODEL=1, PSILL=1, RANGE=100) == pytest.approx((3, 2**0.5))


def test_a_constant_field_is_kriged_with_a_warning():
    xy = np.random.default_rng(2).uniform(0, 1000, (40, 2))
    assert kriged(xy, [7.0] * 40, MODEL=1, PSILL=1, RANGE=300)[0] == pytest.approx(7)
    log = Log()
    assert kriged(xy, [7.0] * 40, log=log) == pytest.approx((7, 0), abs=1e-6) and "is constant" in log.warnings[0]


def test_two_points_cannot_show_a_variogram():
    log = Log()
    assert kriged([(0, 0), (1000, 0)], [1.0, 2.0], log=log)[0] == pytest.approx(1.5)
    assert "cannot show the shape of a variogram" in log.warnings[0]
