"""How often each test of a point pattern rejects a true null hypothesis at the 5% level."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.stats import binom
from shapely.geometry import Point

from geoposterior.sampler.points.envelopes import CompleteRandomness, Envelope, simulate_statistics
from geoposterior.sampler.points.functions import pair_function, summary_function
from geoposterior.sampler.points.inhomogeneous import Trend, inhomogeneous_envelope, kernel_trend, trend_of_values
from geoposterior.sampler.points.marks import CrossFunction, MarkFunction, RandomLabelling
from geoposterior.sampler.points.mingling import NumberIndices, TypeIndices, nearest_neighbours, tested_indices
from geoposterior.sampler.points.nearest import sample_locations
from geoposterior.sampler.points.pixels import Pixels
from geoposterior.sampler.points.randomness import check_randomness
from geoposterior.sampler.points.window import Pattern, Window
from support.patterns import HOLED

WINDOW, POINTS, SIMULATIONS, PATTERNS = Window(HOLED), 80, 39, 400
FUNCTIONS = [("L", "isotropic"), ("K", "translation"), ("K", "border"), ("g", "isotropic"), ("G", "km")]
FUNCTIONS += [("G", "border"), ("F", "km"), ("J", "km")]
APPROXIMATE = ("Inhomogeneous L, field", "Inhomogeneous L, kernel")


def scattered(rng, slope=0.0):
    """By thinning shapely's own test of points, so that the patterns owe nothing to the simulators under test."""
    xy = rng.uniform((0, 0), (13, 9), (40 * POINTS, 2))
    xy = xy[rng.random(len(xy)) < np.exp(-slope * xy[:, 0])]
    inside = (place for place in xy if HOLED.contains(Point(place)))
    return Pattern(np.array([next(inside) for _ in range(POINTS)]), WINDOW)


def against_pool(rng, radii, observed, pool):
    """Each observed curve meets its own draw from one large pool of simulated ones, which saves time."""
    for curve in observed:
        envelope = Envelope(radii, curve, pool[rng.choice(len(pool), 99, replace=False)])
        yield envelope.p_maximum, envelope.p_integrated


def unmarked(rng, found):
    patterns, zs = [scattered(rng) for _ in range(PATTERNS)], []
    for seed, pattern in enumerate(patterns):
        tests = check_randomness(pattern, simulations=SIMULATIONS, seed=seed)
        found["Quadrats, by simulation"].append([tests.quadrat_p_simulated])
        found["Quadrats, by chi-squared"].append([tests.quadrat_p])
        found["Clark-Evans"].append([tests.clark_evans_p])
        zs.append(tests.z)
    print(f"| Clark-Evans by the uncorrected z, not used | {PATTERNS} | {np.mean(np.abs(zs) > 1.96):.1%} | – | – |")
    for seed, (name, correction) in enumerate(FUNCTIONS):
        summary = summary_function(name, patterns[0], correction)
        if name in "FJ":  # The level of a test does not depend on their number.
            summary = replace(summary, locations=sample_locations(WINDOW, 2000))
        null = CompleteRandomness(WINDOW, POINTS)
        pool = simulate_statistics(lambda xy, _, of=summary: of(Pattern(xy, WINDOW)), null, 2 * PATTERNS, seed)
        found[f"{name}, {correction}"] += against_pool(rng, summary.radii, map(summary, patterns), pool)


def marked(rng, found):
    pattern = scattered(rng, 0.2)
    types, sizes, neighbours = np.arange(POINTS) % 3, rng.gamma(4, size=POINTS), nearest_neighbours(pattern, 4)
    smooth = pair_function("g", pattern)
    for name, statistic, marks in (
        ("Cross L", CrossFunction(pair_function("L", pattern), pattern, 0, (1,)), types),
        ("Mark correlation", MarkFunction(smooth, pattern, False), sizes),
        ("Mark variogram", MarkFunction(smooth, pattern, True), sizes),
    ):
        pool = simulate_statistics(statistic, RandomLabelling(marks), 2 * PATTERNS, 1)
        observed = [statistic(marks[np.argsort(rng.random(POINTS))]) for _ in range(PATTERNS)]
        found[name] += against_pool(rng, statistic.function.radii, observed, pool)
    for seed in range(PATTERNS):
        for indices, marks in ((TypeIndices(pattern, neighbours, 0, (1,)), types), (NumberIndices(neighbours), sizes)):
            for name, index in tested_indices(indices, rng.permutation(marks), SIMULATIONS, seed).items():
                found[f"Marks: {name.lower().replace('_', '-')}"].append([index.p_value])


def varying(rng, found):
    pixels = Pixels.about(WINDOW, 20_000)
    surface = np.exp(-0.2 * pixels.centres(np.arange(pixels.size))[:, 0])
    function = pair_function("L", scattered(rng), "border")
    for seed in range(PATTERNS // 2):
        pattern = scattered(rng, 0.2)
        truth = np.exp(-0.2 * pattern.xy[:, 0])
        trends = (
            Trend(truth, pixels, surface),
            trend_of_values(pattern, truth),
            kernel_trend(pattern, function.radii[-1]),
        )
        for source, trend in zip(("raster", "field", "kernel"), trends):
            envelope = inhomogeneous_envelope(function, pattern, trend, 19, seed)
            found[f"Inhomogeneous L, {source}"].append([envelope.p_maximum, envelope.p_integrated])


def judged(study, seed):
    """A rate must lie in the 99.9% range of chance. An approximate test must only not exceed it."""
    found, met = defaultdict(list), True
    study(np.random.default_rng(seed), found)
    for name, p_values in found.items():
        count, rates = len(p_values), np.mean(np.array(p_values) <= 0.05, axis=0)
        low, high = np.array(binom.interval(0.999, count, 0.05)) / count
        cells = [f"{rate:.1%}" for rate in rates] + ["–"] * (2 - len(rates))
        print(f"| {name} | {count:,} | {' | '.join(cells)} | {low:.1%} to {high:.1%} |", flush=True)
        met &= bool((rates <= high).all() and (name in APPROXIMATE or (rates >= low).all()))
    return met


def main():
    print("| Test | Patterns | Rejected | By integrated deviation | Range of chance |\n|---|---|---|---|---|")
    verdicts = [judged(study, seed) for seed, study in enumerate((unmarked, marked, varying))]
    return all(verdicts)
