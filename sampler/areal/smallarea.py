"""Fay and Herriot's (1979) model, for estimates that come with their standard errors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from ..arrays import Array
from ..errors import InputError, name_rows, name_values, refuse_rows
from ..graphs.graph import Graph
from ..inference.conditional import LARGEST_SQUARES
from ..inference.engine import infer
from ..inference.mcmc import Sampling
from ..linalg.threads import one_thread
from ..model.areas import area_effect
from ..model.families import Sampled
from ..model.fixed import Covariate, FixedEffects
from ..model.latent import LatentModel
from ..model.likelihood import Likelihood
from ..model.outcome import Outcome
from ..model.priors import Priors
from ..progress import Progress, part, silent
from ..screening.values import MISSING_CODES, screen_values
from ..verdict import Finding
from .diseasemap import DiseaseMap, Exceedance, check_areas, map_posterior, on_unit_scale
from .effects import kept

LINKS = ("identity", "log", "logit")
_FEWEST = 3


@dataclass(frozen=True, eq=False)
class Survey:
    """Direct estimates with their standard errors, both on the user's scale, and NaN where unknown."""

    estimates: Array
    errors: Array
    link: str = "identity"
    ids: Sequence[object] | None = None
    name: str = "estimate"
    error_name: str = "standard error"

    @property
    def family(self) -> Sampled:
        """Shares above 1 are percentages."""
        return Sampled(self.link, 100.0 if np.nanmax(self.estimates, initial=0) > 1 and self.link == "logit" else 1.0)

    @property
    def _is_at_an_end(self) -> Array:
        return ((self.estimates == 0) & (self.link != "identity")) | (
            (self.estimates == self.family.whole) & (self.link == "logit")
        )

    @property
    def usable(self) -> Array:
        return np.isfinite(self.estimates) & (self.errors > 0) & ~self._is_at_an_end

    def check(self) -> None:
        """Refuses what no survey could give."""
        if self.link not in LINKS:
            raise InputError(f"The link is one of {', '.join(LINKS)}.")
        remedy = f'If that stands for "not known", list it under {MISSING_CODES}.'
        if (bad := (self.errors < 0) | np.isinf(self.errors)).any():
            raise InputError(
                f'"{self.error_name}" gives a negative or infinite error at {name_rows(bad, self.ids)}. {remedy}'
            )
        lowest, highest = {"identity": (-math.inf, math.inf), "log": (0, math.inf), "logit": (0, 100)}[self.link]
        if (bad := (self.estimates < lowest) | (self.estimates > highest) | np.isinf(self.estimates)).any():
            place = name_values(bad, self.ids, self.estimates)
            raise InputError(f'"{self.name}" is out of the range of the {self.link} link at {place}. {remedy}')
        if self.usable.sum() < _FEWEST:
            raise InputError(f'Fewer than {_FEWEST} areas have both "{self.name}" and an error above 0.')

    def findings(self) -> list[Finding]:
        """Rows that cannot be used as they stand, codes, and values that are far from all others."""
        known, fate = (
            np.isfinite(self.estimates),
            "Such an area is predicted from the others, without its own estimate.",
        )
        causes = {
            f'"{self.error_name}" gives a standard error of 0': (
                known & (self.errors == 0),
                "That mostly comes from a small sample in which all answers were alike, and does not mean certainty.",
            ),
            f'"{self.name}" has no standard error': (known & np.isnan(self.errors), "Give it one to use it."),
            f'"{self.name}" is at the end of the {self.link} scale': (
                self._is_at_an_end & (self.errors > 0),
                "That draws it towards the middle; the identity link would use it.",
            ),
        }
        findings = [
            Finding.at("error", rows, self.ids, f"{problem} at {name_rows(rows, self.ids)}. {fate} {why}")
            for problem, (rows, why) in causes.items()
            if rows.any()
        ]
        codes = (each for each in screen_values(self.error_name, self.errors, self.ids) if each.kind == "code")
        return [*screen_values(self.name, self.estimates, self.ids), *codes, *findings]


def errors_of_margins(margins: Array, level: float) -> Array:
    """The standard errors behind margins of error at a level such as 0.9 or 90.

    >>> errors_of_margins(np.array([1.645]), 90).round(3).tolist()
    [1.0]
    """
    share = level / 100 if level > 1 else level
    if not 0.5 <= share < 1:
        raise InputError(f"The level is {level:g}. Give the confidence level, such as 90 or 95.")
    return margins / ndtri((1 + share) / 2)


def errors_of_limits(estimates: Array, lower: Array, upper: Array, level: float, ids: Sequence[object] | None) -> Array:
    """The standard errors behind confidence limits, from their distance."""
    remedy = f"Check that the fields belong together and are not swapped, and list any code under {MISSING_CODES}."
    refuse_rows((estimates < lower) | (estimates > upper), ids, "The estimate lies outside its limits", remedy)
    return errors_of_margins((upper - lower) / 2, level)


def fit_small_areas(
    survey: Survey,
    graph: Graph,
    model: str = "bym2",
    covariates: Sequence[Covariate] = (),
    priors: Priors = Priors(),
    exceedance: Exceedance = Exceedance(),
    sampling: Sampling = Sampling(),
    progress: Progress = silent,
) -> DiseaseMap:
    """The posterior of each area's true value. The errors reach the link's scale by the delta method."""
    survey.check()
    family, direct = survey.family, np.where(survey.usable, survey.estimates, np.nan)
    outcome, notes = Outcome(direct, None, "gaussian", ids=survey.ids, name=survey.name), list[str]()
    check_areas(outcome, graph)
    if family.whole == 100:
        notes.append(f'"{survey.name}" has values above 1, so it is taken as a percentage.')
    if sampling.inference == "reml":  # Restricted likelihood means flat priors.
        priors = replace(
            priors, intercept_sd=priors.intercept_sd or math.inf, coefficient_sd=priors.coefficient_sd or math.inf
        )
    plain, priors = replace(outcome, values=family.link(direct)).likelihood(priors)
    errors = np.where(survey.usable, survey.errors * family.slope(direct), 0)
    likelihood, graph = Likelihood(family, plain.y, errors, centre=plain.centre), on_unit_scale(graph, notes)
    with one_thread():
        terms, iid = area_effect(
            model, graph, sparse.identity(graph.size, format="csr"), priors, part(progress, 0, 0.02)
        )
    latent = LatentModel(likelihood, FixedEffects(covariates, likelihood, priors, survey.ids), kept(terms), iid)
    latent = latent.under(priors)
    _check_precision(survey, latent)
    posterior = infer(latent, sampling, part(progress, 0.02, 0.9))
    fit = map_posterior(model, outcome, graph, priors, posterior, exceedance, notes, part(progress, 0.9, 1))
    fit.details.update(link=family.scale, whole=family.whole)
    fit.columns.update(
        direct=survey.estimates,
        direct_se=survey.errors,
        sd_ratio=fit.columns["risk_sd"] / np.where(survey.usable, survey.errors, np.nan),
    )
    del fit.columns["smr"], fit.columns["fitted"]
    return fit


def _check_precision(survey: Survey, latent: LatentModel) -> None:
    """An independent effect takes up any precision. Without one, the engine would meet it in full."""
    data = latent.likelihood
    squares = np.where(survey.usable, (data.y - data.centre) / np.where(survey.usable, data.size, 1), 0) ** 2
    if latent.iid is None and squares.sum() > LARGEST_SQUARES:
        problem = f'"{survey.error_name}" gives an error too near 0 for this model'
        remedy = "Choose BYM2, which can hold an area at its estimate."
        refuse_rows(squares > LARGEST_SQUARES / len(squares), survey.ids, problem, remedy)
