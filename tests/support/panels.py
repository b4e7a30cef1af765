"""Tables of areas by periods: Ohio's, and ones simulated by dense algebra from the model's formulas."""

import numpy as np

from .agreement import assert_close, assert_parameters_agree
from .data import data_file, reference
from .lattices import prior_root, walk_precision
from .layers import TEMPORARY, column, dataset, numbers, run

FIELDS = {"TIME": "year", "CASES": "cases", "EXPECTED": "expected"}


def ohio(folder):
    areas, table = dataset("ohio_lung.gpkg", folder).source(), str(data_file("ohio_lung_expected.csv"))
    return {"INPUT": areas, "ID_FIELD": "fips", "TABLE": table, **FIELDS}


def compare_with_ohio(kind, folder):
    """Asserts the shared tolerances. Returns the least ESS, and the worst errors of the means, sds and exceedances."""
    wanted = reference(f"posteriors/ohio_type{kind}")
    results = run("spacetime", **ohio(folder), INTERACTION=kind - 1, TARGET_ESS=2000, SUMMARY=TEMPORARY, REPORT=None)
    assert results["CONVERGED"]
    assert_parameters_agree(results, wanted)
    output, risk = results["OUTPUT"], wanted["risk"]
    position = {f"{a}/{b}": row for row, (a, b) in enumerate(zip(column(output, "fips"), column(output, "year")))}
    rows = [position[key] for key in wanted["key"]]
    mean, sd, above = (numbers(output, field)[rows] for field in ("risk_mean", "risk_sd", "p_exceed"))
    assert_close(mean, sd, risk, 0.15, "risk")
    errors = [np.abs(each).max() for each in ((mean - risk["mean"]) / risk["sd"], sd / risk["sd"] - 1)]
    worst = np.abs(above - risk["p_above_1"]).max()
    assert worst < 0.05
    return results["MIN_ESS"], *errors, worst


def walks(rng, length, ahead, order, count):
    """Scaled and constrained over `length` steps, and then continued. Shaped (step, count)."""
    precision = walk_precision(length, order)
    path = list(prior_root(precision) @ rng.standard_normal((length - order, count)))
    step_sd = np.exp(-np.log(np.linalg.pinv(precision).diagonal()).mean() / 2)
    for _ in range(ahead):
        path.append((path[-1] if order == 1 else 2 * path[-1] - path[-2]) + step_sd * rng.standard_normal(count))
    return np.array(path)


def simulate(rng, graph, kind, sds, length, ahead=0, order=1):
    """Log risks shaped (area, step), with an ICAR in space and no intercept."""
    root, steps = prior_root(graph.laplacian.toarray()), length + ahead
    mixing = root if kind in ("III", "IV") else np.eye(graph.size)
    count, own = mixing.shape[1], kind in ("II", "IV")
    sources = walks(rng, length, ahead, order, count).T if own else rng.standard_normal((count, steps))
    eta = sds["sd_spatial"] * root @ rng.standard_normal((root.shape[1], 1)) + sds["sd_interaction"] * mixing @ sources
    if own and order == 2:
        eta += sds["sd_trend"] * mixing @ rng.standard_normal((count, 1)) * (2 * np.arange(steps) / (length - 1) - 1)
    return eta + sds["sd_time"] * walks(rng, length, ahead, order, 1).T
