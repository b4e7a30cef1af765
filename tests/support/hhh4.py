"""The posterior mode of outbreak models, beside the estimates of the R package surveillance."""

import numpy as np

from .data import reference
from .layers import TEMPORARY, dataset, run, summary

FIELDS = {"ID_FIELD": "id", "TIME": "t", "CASES": "cases"}
MODELS = ("a_poisson", "a_negbin", "b_poisson", "b_negbin")


def distance_from_hhh4(name, case, folder):
    """The largest error of an estimate, and the error of the log likelihood."""
    wanted = reference("endemic_epidemic")[name][case]
    layers = {"INPUT": dataset(f"{name}.gpkg", folder), "TABLE": dataset(f"{name}.csv", folder), **FIELDS}
    model = {"FAMILY": int("negbin" in case), "SPILLOVER": case[0] == "b", "MODEL": 1, "TREND": False, "HELD_OUT": 0}
    fitting = {"FLAT_PRIORS": True, "INFERENCE": 2, "TARGET_ESS": 20}
    results = run("outbreaks", **layers, POPULATION="population_fraction", **model, **fitting, SUMMARY=TEMPORARY)
    mode = {name: row["mean"] for name, row in summary(results).items()}
    got = {"alpha": mode["intercept"], "gamma_sin": mode["sin_1"], "delta_cos": mode["cos_1"]}
    logged = {"log_lambda": "epidemic", "log_phi": "spillover"}
    got |= {key: np.log(mode[ours]) for key, ours in logged.items() if ours in mode}
    got |= {"psi": mode["sd_dispersion"] ** 2} if "sd_dispersion" in mode else {}
    assert results["CONVERGED"] and set(got) == set(wanted["estimates"])
    worst = max(abs(got[key] - wanted["estimates"][key]) for key in got)
    return worst, abs(results["LOG_LIKELIHOOD"] - wanted["log_likelihood"])
