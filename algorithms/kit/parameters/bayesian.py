"""The parameters and results that every Bayesian algorithm shares."""

from . import plain as p

PRIOR_SETS = {"pc": "penalised complexity", "gamma": "gamma"}

BACKENDS = {
    "automatic": "automatic",
    "scipy": "the best of scipy",
    "banded": "banded LAPACK",
    "superlu": "SuperLU",
    "cholmod": "CHOLMOD (needs scikit-sparse)",
}


def covariate_parameters(of: str = "INPUT") -> list[p.Definition]:
    """The fields, and then the advanced parameters that go with them."""
    return [
        p.fields("COVARIATES", "Covariates", "Numbers enter as linear effects, and text as factors.", of),
        *p.advanced(
            p.fields("FACTORS", "Covariates that are codes", "Numeric fields to enter as factors.", of),
            p.text(
                "REFERENCE_LEVELS",
                "Reference levels",
                "As field=level, separated by semicolons. By default a factor's first level in sorted order.",
            ),
        ),
    ]


def prior_parameters(default: str = "pc") -> list[p.Definition]:
    priors = p.choice(
        "PRIORS",
        "Priors",
        "Penalised complexity priors shrink towards no variation. Gamma priors are those of WinBUGS and CARBayes.",
        PRIOR_SETS,
    )
    priors.setDefaultValue(list(PRIOR_SETS).index(default))
    return p.advanced(
        p.flag(
            "ROBUST",
            "Robust to wild values",
            "Gives the noise, or an independent effect per count, heavy tails. One wild value then leaves the rest of "
            "the map alone. It takes longer.",
        ),
        priors,
        p.number(
            "SD_BOUND",
            "Penalised complexity: bound U",
            "Each sd exceeds U with probability 0.01. By default 1, or 3 times the sd of a Gaussian response.",
            least=0,
        ),
        p.number("GAMMA_SHAPE", "Gamma prior: shape", "The shape of each precision's prior.", 1.0, least=0),
        p.number("GAMMA_RATE", "Gamma prior: rate", "The rate of each precision's prior.", 0.01, least=0),
        p.number(
            "INTERCEPT_SD",
            "Prior sd of the intercept",
            "At the mean of the covariates. By default 100, times the sd of a Gaussian response. 0 means flat.",
            least=0,
        ),
        p.number(
            "COEFFICIENT_SD",
            "Prior sd of the coefficients",
            "Per sd of a covariate. By default 10, times the sd of a Gaussian response. 0 means flat.",
            least=0,
        ),
        p.text("FIXED", "Fixed hyperparameters", "Held instead of estimated, as in: sd_total=0.5; phi=0.8"),
        term_priors(),
    )


def term_priors() -> p.Definition:
    example = "sd_spatial: gamma(1, 0.001); sd_iid: pc(0.5, 0.01); phi: beta(1, 1)"
    return p.text("TERM_PRIORS", "Priors of single terms", f"By the names in the summary, as in: {example}")


def inference() -> p.Definition:
    explanation = (
        "MCMC is exact. Laplace integrates over the variances as INLA does, and REML fixes them at their best "
        "values as mgcv does. Both are approximate, and much faster."
    )
    return p.choice("INFERENCE", "Inference", explanation, {"mcmc": "MCMC", "laplace": "Laplace", "reml": "REML"})


def sampling_parameters(resumable: bool = True) -> list[p.Definition]:
    resume = p.flag(
        "RESUME",
        "Go on from a stopped run",
        "Adds to the draws of the same model's run that was cancelled or reached its ceiling. Those are kept beside "
        "the draws file if one is named, and otherwise until QGIS closes.",
    )
    return p.advanced(
        p.seed(),
        p.integer("CHAINS", "Chains", "Independent runs, whose agreement shows convergence.", 4, least=1, most=64),
        p.integer(
            "TARGET_ESS",
            "Target effective sample size",
            "Sampling goes on until every quantity has this many effective draws, and the chains agree.",
            400,
            least=1,
        ),
        p.integer(
            "MAX_DRAWS", "Most draws per chain", "Sampling stops here at the latest, with a warning.", 25_000, least=10
        ),
        *[resume] * resumable,
        p.choice("BACKEND", "Linear algebra", "All give the same posterior; only the speed differs.", BACKENDS),
    )


def outliers_output(rows: str) -> p.Definition:
    explanation = f"{rows}, styled by how surprising each value is, given all the others."
    return p.sink("OUTLIERS", "Outliers", explanation, p.TABLE, by_default=False)


def fit_outputs(rows: str = "The rows", explored: bool = False) -> list[p.Definition]:
    """Without a name for the `rows`, there is no layer of outliers. Draws that can be `explored` are on by default."""
    summary = "A row per parameter: mean, sd, median, 95% interval, effective sample size and R-hat."
    return [
        *[outliers_output(rows)] * bool(rows),
        p.sink("SUMMARY", "Parameter summary", summary, p.TABLE, by_default=False),
        p.report(),
        p.file_output(
            "DRAWS",
            "Posterior draws",
            "For the explorer, and other questions without a refit.",
            "NumPy archives (*.npz)",
            explored,
        ),
        p.yes_or_no("CONVERGED", "Converged"),
        *p.results(
            MIN_ESS="Smallest effective sample size",
            MAX_RHAT="Largest R-hat",
            DIC="DIC",
            WAIC="WAIC",
            LOO="LOO",
            PRIOR_SHIFT="Largest move of an estimate, in its sds, if the priors count twice",
        ),
    ]
