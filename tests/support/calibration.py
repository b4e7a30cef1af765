"""Simulation-based calibration (Talts et al. 2018), for any model.

A case is a picklable function of a random generator. It draws parameters from the prior and data from
the model, fits them, and returns `{quantity: (true value, draws)}`.
"""

import os
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from headless import import_plugin
from scipy import special, stats

KEPT_DRAWS = 24
ERROR_RATE = 0.01


def rank(rng, truth, draws):
    """Among evenly thinned draws, on (0, 1). Jitter breaks ties and makes a right sampler's ranks exactly uniform."""
    flat = np.ravel(draws)
    if len(flat) < KEPT_DRAWS or not (np.isfinite(flat).all() and np.isfinite(truth)):
        raise ValueError(f"A rank needs a finite true value and {KEPT_DRAWS} or more finite draws.")
    kept = flat[np.linspace(0, len(flat) - 1, KEPT_DRAWS).astype(int)]
    return ((kept < truth).sum() + rng.random() * (1 + (kept == truth).sum())) / (KEPT_DRAWS + 1)


def uniformity(ranks):
    """One p-value, by Bonferroni, from exact tests of shift, of spread and of shape."""
    scores = special.ndtri(ranks)
    shift = 2 * special.ndtr(-abs(scores.sum()) / np.sqrt(len(scores)))
    spread = 2 * min(tail(scores @ scores, len(scores)) for tail in (stats.chi2.cdf, stats.chi2.sf))
    return min(1.0, 3 * min(shift, spread, stats.kstest(ranks, "uniform").pvalue))


def case_ranks(named_case, replicates):
    """Seeded by name and replicate, so that neither other cases nor the number of processes matter."""
    name, case = named_case
    ranks = {}
    for replicate in range(replicates):
        rng = np.random.default_rng([zlib.crc32(name.encode()), replicate])
        for quantity, (truth, draws) in case(rng).items():
            ranks.setdefault(quantity, []).append(rank(rng, truth, draws))
    return ranks


def all_ranks(cases, replicates):
    """The environment variable PROCESSES limits the pool, which by default has a process per core."""
    processes = int(os.environ.get("PROCESSES") or os.cpu_count() or 1)
    work = partial(case_ranks, replicates=replicates)
    if processes == 1:
        return dict(zip(cases, map(work, cases.items())))
    with ProcessPoolExecutor(processes, initializer=import_plugin) as pool:
        return dict(zip(cases, pool.map(work, cases.items())))


def pooled(cases):
    """Each quantity's ranks over all cases, which shows a small fault that they share."""
    ranks = {}
    for case in cases:
        for quantity, values in case.items():
            ranks.setdefault(quantity, []).extend(values)
    return ranks


def calibrate(cases, wrong_cases, replicates):
    """Print a Markdown table, and return whether every case passed and every wrong case was rejected."""
    ranks = all_ranks(cases | wrong_cases, replicates)
    right = {name: ranks[name] for name in cases}
    right["All of the above, pooled"] = pooled(right.values())
    tests = sum(map(len, right.values()))
    limit, passed = ERROR_RATE / tests, True
    print("| Case | Fits | Quantities | Least uniform | Its p-value | Result |\n|---|--:|--:|---|--:|---|")
    for name, case in (right | {name: ranks[name] for name in wrong_cases}).items():
        p_value, worst = min((uniformity(np.array(values)), quantity) for quantity, values in case.items())
        uniform = p_value >= limit
        expected = uniform != (name in wrong_cases)
        result = ("uniform" if uniform else "rejected") + ("" if expected else " **(failure)**")
        print(f"| {name} | {max(map(len, case.values()))} | {len(case)} | {worst} | {p_value:.2g} | {result} |")
        passed &= expected
    print(f"\n{tests} tests at an overall error rate of {ERROR_RATE:g}: a p-value below {limit:.2g} rejects.")
    return bool(passed)
