"""Planted point processes, and what theory says of them."""

import numpy as np
from scipy import integrate
from scipy.spatial.distance import cdist
from shapely.geometry import Polygon, box

from geoposterior.sampler.points.functions import pair_function
from geoposterior.sampler.points.window import Pattern, Window

from .data import geopackage

SQUARE = Window(box(0, 0, 1, 1))
AWKWARD = Window(
    Polygon([(0, 0), (1, 0.1), (0.9, 1), (0.1, 0.8)], [[(0.4, 0.4), (0.6, 0.4), (0.5, 0.6)]]).union(
        box(1.1, 0, 1.4, 0.7)
    )
)


def real_pattern(name):
    xy = np.array([point.coords[0] for point in geopackage(name)[1]])
    return Pattern(xy, Window(geopackage(f"{name}_window")[1][0]))


def draws(process, count, seed=1):
    rng = np.random.default_rng(seed)
    return [Pattern(process(rng), process.window) for _ in range(count)]


def z_score(values, expected):
    values = np.asarray(values, dtype=float)
    return (values.mean(axis=0) - expected) / values.std(axis=0, ddof=1) * np.sqrt(len(values))


def unbiased_k(patterns, radii, intensity):
    """With the true intensity, since dividing by the count biases K."""
    function = pair_function("K", patterns[0], "isotropic", radii)
    return [function(each) * len(each) * (len(each) - 1) / (intensity * each.window.area) ** 2 for each in patterns]


def cox_k(radii, variance, scale):
    return np.array(
        [integrate.quad(lambda r: 2 * np.pi * r * np.exp(variance * np.exp(-r / scale)), 0, r)[0] for r in radii]
    )


def balance(process, pattern, rng):
    """The count less the integrated conditional intensity, away from the edge: 0 on average (Georgii 1976)."""
    window, reach = process.window, process.interaction.reach
    places = window.uniform(rng, 3000)
    inner = places[window.distance_to_boundary(places) > reach]
    conditional = process.rate.peak * process.interaction.factor(cdist(inner, pattern.xy).ravel()).reshape(
        len(inner), -1
    ).prod(1)
    return (pattern.margins > reach).sum() - conditional.sum() * window.area / len(places)
