"""Each back end's time for a factorisation, and the share of an iteration that is linear algebra."""

import tempfile
import time
import timeit
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy import sparse

from geoposterior.sampler.graphs.proximity import Centres
from geoposterior.sampler.inference import chain, system
from geoposterior.sampler.linalg import cholmod
from geoposterior.sampler.linalg.cholesky import analyse
from geoposterior.sampler.linalg.pattern import Pattern
from support.layers import dataset, run
from support.measure import print_table

MAPS = {"Germany": "germany_larynx.gpkg", "Spain": "spain_colorectal.gpkg"}
COMPARED = {"banded": "Banded", "superlu": "SuperLU", "scipy": "The best of scipy", "cholmod": "CHOLMOD"}
MOST_FOR_BANDED = 25_000
SLACK = 1.5


def iteration_shares(name, areas):
    """Of the BYM model on scipy alone. Returns the row, and the pattern that was factored."""
    seconds, iterations, patterns = Counter(), [], []

    def clocked(part, function):
        def call(*arguments):
            start = time.perf_counter()
            value = function(*arguments)
            seconds[part] += time.perf_counter() - start
            return value

        return call

    def watched_solver(pattern, backend):
        solver = analyse(pattern, backend)
        factor = clocked("factor", solver.factor)

        def watched_factor(entries):
            made = factor(entries)
            made.forward, made.backward = clocked("solve", made.forward), clocked("solve", made.backward)
            return made

        solver.factor = watched_factor
        patterns.append(pattern)
        return solver

    whole = clocked("piece", chain._piece)

    def piece(shared, task, tick):
        if not iterations:
            seconds.clear()  # The search for the mode is no iteration.
        iterations.append(task[2])
        return whole(shared, task, tick)

    with patch.object(system, "analyse", watched_solver), patch.object(chain, "_piece", piece):
        run("diseasemap", INPUT=areas, CASES="cases", EXPECTED="expected", MODEL=1, PRIORS=1, BACKEND=1, REPORT=None)
    shares = [seconds[part] / seconds["piece"] for part in ("factor", "solve")]
    each = 1000 * seconds["piece"] / sum(iterations)
    return [name, each, *(f"{share:.0%}" for share in (*shares, 1 - sum(shares)))], patterns[0]


def scattered(size):
    """The Delaunay graph of random points, without its long edges along the hull."""
    xy = np.random.default_rng(size).random((size, 2))
    first, second = Centres(xy).delaunay().edges.T
    short = np.hypot(*(xy[first] - xy[second]).T) < 4 / size**0.5
    links = sparse.coo_matrix((np.ones(short.sum()), (first[short], second[short])), shape=(size, size))
    return Pattern.of(links + links.T + sparse.identity(size))[0]


def lattice(side):
    line = sparse.diags([1.0, 1, 1], [-1, 0, 1], shape=(side, side))
    links = sparse.kronsum(line, line)
    return Pattern.of(links @ links)[0]


def factor_milliseconds(pattern, backend):
    if (backend == "cholmod" and not cholmod.library()) or (backend == "banded" and pattern.size > MOST_FOR_BANDED):
        return np.inf
    solver, entries = analyse(pattern, backend), np.where(pattern.rows == pattern.columns, 100.0, -1.0)
    return 1000 * min(timeit.repeat(lambda: solver.factor(entries), number=1, repeat=5 + 50_000 // pattern.size))


def main():
    with tempfile.TemporaryDirectory() as folder:
        fits = {name: iteration_shares(name, dataset(file, Path(folder))) for name, file in MAPS.items()}
    print_table(["Map", "Iteration, ms", "Factorisation", "Solves", "The rest"], [row for row, _ in fits.values()])
    patterns = {name: pattern for name, (_, pattern) in fits.items()}
    patterns |= {"Random points": scattered(30_000), "More of them": scattered(100_000)}
    patterns |= {"Lattice, 12 neighbours": lattice(146)}
    rows, met = [], True
    for name, pattern in patterns.items():
        times = {backend: factor_milliseconds(pattern, backend) for backend in COMPARED}
        met &= times["scipy"] <= SLACK * min(times["banded"], times["superlu"])
        rows.append([name, pattern.size, *(each if np.isfinite(each) else "" for each in times.values())])
    print_table(["Graph", "Nodes", *(f"{label}, ms" for label in COMPARED.values())], rows)
    return met
