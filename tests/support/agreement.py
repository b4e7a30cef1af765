"""Agreement with the reference posteriors, within the tolerances that come with them."""

import numpy as np

from .layers import column, numbers, summary


def assert_close(mean, sd, wanted, sd_tolerance, what):
    shift = np.abs((np.asarray(mean) - wanted["mean"]) / wanted["sd"]).max()
    stretch = np.abs(np.asarray(sd) / wanted["sd"] - 1).max()
    assert shift < 0.15, f"{what}: a mean is {shift:.2f} sd off"
    assert stretch < sd_tolerance, f"{what}: an sd is {stretch:.0%} off"


def assert_parameters_agree(results, wanted):
    table = summary(results)
    for name, moments in wanted["parameters"].items():
        is_coefficient = name == "intercept" or name in wanted.get("covariates", [])
        assert_close(table[name]["mean"], table[name]["sd"], moments, 0.15 if is_coefficient else 0.25, name)


def assert_map_agrees(results, wanted, key):
    assert results["CONVERGED"]
    assert_parameters_agree(results, wanted)
    position = {str(area): row for row, area in enumerate(column(results["OUTPUT"], key))}
    rows = [position[area] for area in wanted["key"]]
    mean, sd, exceedance = (numbers(results["OUTPUT"], field)[rows] for field in ("risk_mean", "risk_sd", "p_exceed"))
    assert_close(mean, sd, wanted["risk"], 0.15, "risk")
    if "p_above_1" in wanted["risk"]:
        assert np.abs(exceedance - wanted["risk"]["p_above_1"]).max() < 0.05
