"""Simulators against theory, fits against planted parameters, and the level of the test of a constant risk."""

import numpy as np

from geoposterior.sampler.points.casecontrol import risk_surface
from geoposterior.sampler.points.interactions import SoftCore, Steps
from geoposterior.sampler.points.loglinear import Trend
from geoposterior.sampler.points.pixels import Pixels
from geoposterior.sampler.points.pointmodel import Model, fit_point_model
from geoposterior.sampler.points.processes import (
    ClusterProcess,
    Clusters,
    CoxProcess,
    GibbsProcess,
    PoissonProcess,
    Rate,
)
from geoposterior.sampler.points.window import Pattern
from support.processes import AWKWARD, balance, cox_k, draws, unbiased_k, z_score

REPEATS, CELLS, RADII = 100, 40_000, np.array([0.02, 0.05, 0.1])
PIXELS = Pixels.about(AWKWARD, 40_000)
SLOPED = Rate.of(PIXELS, 500 * np.exp(PIXELS.centres(np.arange(PIXELS.size))[:, 0] - 0.7))
TREND = {"intercept": np.log(500), "x": 1}


def gibbs(interaction):
    return GibbsProcess(AWKWARD, Rate(1000), interaction)


def clustered(kind, scale, rate=Rate(500)):
    return ClusterProcess(AWKWARD, rate, Clusters(kind, 80, scale))


PLANTED = {
    "Poisson with a trend": (PoissonProcess(AWKWARD, SLOPED), Model(), TREND),
    "Strauss": (gibbs(Steps((0.03,), (0.3,))), Model("strauss", 0.03), {"beta": 1000, "gamma": 0.3}),
    "Strauss, by profile": (gibbs(Steps((0.03,), (0.3,))), Model("strauss"), {"gamma": 0.3, "distance": 0.03}),
    "Hard-core": (gibbs(Steps((0.03,), (0,))), Model("hardcore"), {"beta": 1000, "distance": 0.03}),
    "Soft-core": (gibbs(SoftCore(0.015)), Model("softcore"), {"beta": 1000, "sigma": 0.015}),
    "Piecewise": (
        gibbs(Steps((0.02, 0.04), (0.2, 0.6))),
        Model("piecewise", radii=(0.02, 0.04)),
        {"gamma_1": 0.2, "gamma_2": 0.6},
    ),
    "Thomas with a trend": (
        clustered("thomas", 0.015, SLOPED),
        Model("thomas", 0.1),
        {**TREND, "kappa": 80, "scale": 0.015},
    ),
    "Matérn cluster": (clustered("matern", 0.03), Model("matern", 0.1), {"kappa": 80, "scale": 0.03}),
}


def recoveries():
    print(
        "| Model | Parameter | Planted | Median estimate | Sd | Mean standard error | Coverage |\n" + "|---" * 7 + "|"
    )
    for name, (process, model, truths) in PLANTED.items():
        patterns = draws(process, REPEATS // 4 if "profile" in name else REPEATS)
        trend = Trend(degree=int("x" in truths))
        fits = [
            {e.name: e[1:5] for e in fit_point_model(each, model, trend, cells=CELLS).estimates} for each in patterns
        ]
        for parameter, truth in truths.items():
            value, sd, lower, upper = np.array([fit[parameter] for fit in fits]).T
            coverage, has_error = np.mean((lower <= truth) & (truth <= upper)), np.isfinite(sd).any()
            errors = f"{np.nanmean(sd):.2g} | {coverage:.0%}" if has_error else "– | –"
            print(
                f"| {name} | {parameter} | {truth:.3g} | {np.median(value):.3g} | {value.std():.2g} | {errors} |",
                flush=True,
            )
            least = 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(fits))
            yield abs(np.median(value) / truth - 1) < 0.1 and (coverage >= least or not has_error)


def simulators():
    print("\n| Simulator | Compared with | z |\n|---|---|---|")
    rng, disc = np.random.default_rng(2), np.pi * RADII**2
    for name, process, k in (
        ("Poisson", PoissonProcess(AWKWARD, Rate(500)), disc),
        ("Thomas", each := clustered("thomas", 0.015), disc + each.clusters.excess(RADII)),
        ("Matérn cluster", each := clustered("matern", 0.03), disc + each.clusters.excess(RADII)),
        ("Log-Gaussian Cox", CoxProcess(AWKWARD, Rate(500), 1, 0.2), cox_k(RADII, 1, 0.2)),
    ):
        patterns = draws(process, 2 * REPEATS)
        z = [z_score([each.intensity for each in patterns], 500), *z_score(unbiased_k(patterns, RADII, 500), k)]
        print(f"| {name} | the count; K at 0.02, 0.05, 0.1 | {', '.join(f'{each:.1f}' for each in z)} |", flush=True)
        yield np.abs(z).max() < 3.5
    for name in ("Strauss", "Hard-core", "Soft-core", "Piecewise"):
        process = PLANTED[name][0]
        z = z_score([balance(process, each, rng) for each in draws(process, REPEATS, 3)], 0)
        print(f"| {name} | the integrated conditional intensity | {z:.1f} |", flush=True)
        yield abs(z) < 3.5


def constant_risk():
    rng, pixels, p_values, raised = np.random.default_rng(4), Pixels.about(AWKWARD, 900), [], []
    for seed in range(400):
        pattern = Pattern(PLANTED["Thomas with a trend"][0](rng), AWKWARD)
        risk = risk_surface(pattern, rng.random(len(pattern)) < 0.2, pixels, 0.1, 199, seed)
        p_values.append(risk.p_value)
        raised.append(np.mean(risk.p_high[np.isfinite(risk.p_high)] < 0.025))
    rate = np.mean(np.array(p_values) <= 0.05)
    print(
        f"\nA constant risk is rejected in {rate:.1%} of patterns; {np.mean(raised):.1%} of the map is called raised."
    )
    yield abs(rate - 0.05) < 0.033


def main():
    return all([*recoveries(), *simulators(), *constant_risk()])
