"""Outbreak models on simulated counts: coverage of predictions and parameters, false alarms, planted outbreaks."""

import tempfile
from pathlib import Path

import numpy as np

from geoposterior.sampler.inference.mcmc import Sampling
from geoposterior.sampler.temporal.outbreaks import Alarms, Parts, fit_outbreaks
from geoposterior.sampler.temporal.predictive import pit_shares
from support.epidemics import TRUTH, epidemic
from support.hhh4 import MODELS, distance_from_hhh4
from support.measure import print_table

REPEATS, PLANTED = 12, 5
BANDS = np.array([[0.1, 0.9], [0.025, 0.975], [0.99, 1]])
WIDE = {"sd_iid": 0.3, "sd_dispersion": 0.4}
CASES = {
    "Poisson with a trend, MCMC": (Parts(), {"sd_iid": 0.3, "sd_trend": 0.2}, "mcmc"),
    "Negative binomial, MCMC": (Parts("negative_binomial", trend=False), WIDE, "mcmc"),
    "Negative binomial, Laplace": (Parts("negative_binomial", trend=False), WIDE, "laplace"),
}
CONTROL = {"Control: Poisson fitted to those": (Parts(trend=False), WIDE, "laplace")}


def replicate(seed, parts, spreads, inference):
    """One area's last count becomes five times its mean over the ten periods before, plus ten."""
    data = epidemic(np.random.default_rng(seed), (5, 5), 60, **spreads)
    data.counts[-1, PLANTED] = 10 + np.round(5 * data.counts[-11:-1, PLANTED].mean())
    sampling = Sampling(seed, 2, 100, 300, inference=inference)
    fit = fit_outbreaks(data, parts, Alarms(), sampling=sampling)
    tails = [np.delete(fit.columns[name][-4:], 75 + PLANTED) for name in ("p_value", "p_above")]
    truth, draws = TRUTH | spreads, fit.posterior.draws.parameters
    ranks = np.array([(draws[name] < truth[name]).mean() for name in truth if name in draws])
    covered = [(np.abs(ranks - 0.5) < half).mean() for half in (0.4, 0.475)]
    shares = [pit_shares(*tails, band)[0] for band in BANDS]
    return [*shares, *covered, fit.columns["alarm"][-1, PLANTED], fit.spread.is_too_narrow]


def simulations():
    """Each rate must lie within 3.5 standard errors, taken over the data sets, of its nominal value."""
    rows, met = [], True
    for number, (name, case) in enumerate((CASES | CONTROL).items()):
        scores = np.array([replicate(100 * number + seed, *case) for seed in range(REPEATS)], dtype=float)
        means, errors = scores.mean(axis=0), scores.std(axis=0, ddof=1) / np.sqrt(REPEATS)
        nominal = np.array([0.8, 0.95, 0.01, 0.8, 0.95])
        binomial = np.sqrt(nominal * (1 - nominal) / REPEATS / [99, 99, 99, 7, 7])
        is_nominal = (np.abs(means[:5] - nominal) < 3.5 * np.maximum(errors[:5], binomial)).all()
        planted, narrow = means[5:]
        met &= (not is_nominal and narrow == 1) if name in CONTROL else (is_nominal and planted > 0.9 and narrow < 0.2)
        rows.append([name, *(f"{mean:.1%}" for mean in means)])
    predictions, parameters = ["Counts in 80%", "in 95%", "above 99%"], ["Parameters in 80%", "in 95%"]
    print_table(["Case", *predictions, *parameters, "Planted found", "Called too narrow"], rows)
    return met


def references():
    rows = []
    for name in ("measles_weser_ems", "flu_bybw"):
        for case in MODELS:
            with tempfile.TemporaryDirectory() as folder:
                rows.append([name, case, *distance_from_hhh4(name, case, Path(folder))])
    print_table(["Data", "Model", "Worst estimate", "Log likelihood"], rows)
    return all(max(row[2:]) < 1e-3 for row in rows)


def main():
    return all([simulations(), references()])
