"""Agreement with the reference posteriors, within the tolerances that come with them."""

import numpy as np

from .layers import column, numbers, summary
from .moments import assert_close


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
