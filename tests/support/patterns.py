"""Real point patterns, and an awkward window."""

import numpy as np
from shapely.geometry import Polygon, box

from geoposterior.sampler.points.window import Pattern, Window

from .data import geopackage

HOLED = Polygon([(0, 0), (10, 1), (9, 8), (5, 5), (1, 9)]).difference(box(2, 2, 4, 4)).union(box(11, 0, 13, 5))


def real_pattern(name):
    xy = np.array([(point.x, point.y) for point in geopackage(name)[1]])
    return Pattern(xy, Window(geopackage(f"{name}_window")[1][0]))
