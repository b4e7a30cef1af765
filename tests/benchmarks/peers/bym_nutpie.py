"""Poisson BYM with gamma priors in PyMC, sampled by nutpie. Reads the data as JSON, and prints JSON."""

import json
import sys
import time

import arviz
import numpy as np
import nutpie
import pymc as pm

REPORTED = ["intercept", "slope", "sd_spatial", "sd_iid", "risk"]


def icar_basis(size, edges):
    """Turns white noise into an ICAR field on a connected graph."""
    adjacency = np.zeros((size, size))
    adjacency[edges[:, 0], edges[:, 1]] = adjacency[edges[:, 1], edges[:, 0]] = 1
    values, vectors = np.linalg.eigh(np.diag(adjacency.sum(axis=1)) - adjacency)
    return pm.math.constant(vectors[:, 1:] / np.sqrt(values[1:]))


def bym(cases, expected, covariate, edges):
    """Both effects are non-centred. The field is whitened, and sums to zero by construction."""
    size, centre, spread = len(cases), covariate.mean(), covariate.std()
    with pm.Model() as model:
        level, effect = pm.Normal("level", 0, 100), pm.Normal("effect", 0, 10)
        sd_spatial = pm.Deterministic("sd_spatial", pm.Gamma("spatial_precision", 1, 0.01) ** -0.5)
        sd_iid = pm.Deterministic("sd_iid", pm.Gamma("iid_precision", 1, 0.01) ** -0.5)
        field = icar_basis(size, edges) @ pm.Normal("modes", shape=size - 1)
        area = sd_spatial * field + sd_iid * pm.Normal("noise", shape=size)
        risk = pm.Deterministic("risk", pm.math.exp(level + effect * (covariate - centre) / spread + area))
        pm.Deterministic("slope", effect / spread)
        pm.Deterministic("intercept", level - effect * centre / spread)
        pm.Poisson("cases", expected * risk, observed=cases)
    return model


def large_bym(cases, expected, edges):
    """Without a covariate, on one component and islands. A dense basis would cost too much here."""
    linked, ends = np.unique(edges, return_inverse=True)
    ends, islands = ends.reshape(-1, 2), np.setdiff1d(np.arange(len(cases)), linked)
    with pm.Model() as model:
        intercept = pm.Normal("intercept", 0, 100)
        sd_spatial = pm.Deterministic("sd_spatial", pm.Gamma("spatial_precision", 1, 0.01) ** -0.5)
        sd_iid = pm.Deterministic("sd_iid", pm.Gamma("iid_precision", 1, 0.01) ** -0.5)
        # The wide normal only carries the constraint; the potential takes its density back out.
        main_land = pm.ZeroSumNormal("field", sigma=10, shape=len(linked))
        steps = main_land[ends[:, 0]] - main_land[ends[:, 1]]
        pm.Potential("icar", (main_land**2).sum() / 200 - (steps**2).sum() / 2)
        field = pm.math.concatenate([main_land, pm.Normal("islands", shape=len(islands))])
        area = sd_spatial * field[np.argsort(np.append(linked, islands))] + sd_iid * pm.Normal(
            "noise", shape=len(cases)
        )
        pm.Poisson("cases", expected * pm.Deterministic("risk", pm.math.exp(intercept + area)), observed=cases)
    return model


def main():
    given = {name: np.array(values) for name, values in json.load(sys.stdin).items()}
    seed = int(given.pop("seed", 1))
    model, length = (bym(**given), 2500) if "covariate" in given else (large_bym(**given), 600)
    compiled, reported = nutpie.compile_pymc_model(model), [name for name in REPORTED if name in model.named_vars]
    wall, cpu = time.perf_counter(), time.process_time()
    trace = nutpie.sample(compiled, draws=length, chains=4, cores=1, seed=seed, progress_bar=False, save_warmup=False)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    draws = trace.posterior[reported]
    ess = min(float(arviz.ess(draws, method=kind).min().to_array().min()) for kind in ("bulk", "tail"))
    means, sds = (
        np.hstack([moment(draws[name].values, axis=(0, 1)) for name in reported]).tolist()
        for moment in (np.mean, np.std)
    )
    print(json.dumps({"wall": wall, "cpu": cpu, "ess": ess, "means": means, "sds": sds}))


if __name__ == "__main__":
    main()
