"""Disease maps: one outcome per area, smoothed over a graph."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Array
from ..diagnostics.criteria import Criteria, criteria
from ..errors import InputError, name_rows
from ..graphs.graph import Graph
from ..inference.engine import infer
from ..inference.mcmc import Posterior, Sampling
from ..linalg.threads import one_thread
from ..model.areas import area_effect
from ..model.fixed import Covariate, FixedEffects
from ..model.latent import LatentModel
from ..model.outcome import Outcome
from ..model.priors import Priors
from ..progress import Progress, part, silent
from .risks import risk_columns

MODELS = {"bym2": "BYM2", "bym": "BYM", "icar": "ICAR", "leroux": "Leroux", "car": "proper CAR", "iid": "independent"}


@dataclass(frozen=True)
class Exceedance:
    """The threshold defaults to 1 for counts, and otherwise to the pooled proportion or mean."""

    threshold: float | None = None
    false_discovery_rate: float = 0.05

    def threshold_for(self, outcome: Outcome) -> float:
        if self.threshold is None:
            return outcome.pooled if outcome.is_gaussian or outcome.is_proportion else 1.0
        if outcome.is_proportion and not 0 < self.threshold < 1:
            raise InputError(
                f"The threshold is {self.threshold:g}, but a binomial risk is a probability between 0 and 1."
            )
        if not outcome.is_gaussian and self.threshold <= 0:
            raise InputError(f"The threshold is {self.threshold:g}, but a relative risk is always above 0.")
        return self.threshold


@dataclass(frozen=True, eq=False)
class DiseaseMap:
    """`columns` has the output fields, a value per area. `notes` inform; `warnings` ask for a second look."""

    model: str
    outcome: Outcome
    graph: Graph
    priors: Priors
    posterior: Posterior
    threshold: float
    false_discovery_rate: float
    columns: dict[str, Array]
    criteria: Criteria
    notes: list[str]
    warnings: list[str]
    details: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def is_rate(self) -> bool:
        """Whether the offset looks like a population, so that the risks are rates and 1 means nothing."""
        return looks_like_rate(self.outcome)

    def settings(self) -> dict[str, Any]:
        """What a draws file records of the analysis."""
        return {
            "model": self.model,
            "cases": self.outcome.name,
            "expected": None if self.outcome.size is None else self.outcome.size_name,
            "coefficients": self.posterior.draws.model.fixed.names,
            "priors": self.priors.kind,
            "threshold": self.threshold,
            "false_discovery_rate": self.false_discovery_rate,
            **self.details,
        }


def fit_disease_map(
    outcome: Outcome,
    graph: Graph,
    model: str = "bym2",
    covariates: Sequence[Covariate] = (),
    priors: Priors = Priors(),
    exceedance: Exceedance = Exceedance(),
    sampling: Sampling = Sampling(),
    progress: Progress = silent,
) -> DiseaseMap:
    """Fit one of `MODELS`.

    >>> chain = Graph.from_pairs(6, [(i, i + 1) for i in range(5)])
    >>> fit = fit_disease_map(Outcome(np.array([20, 25, 48, 55, 90, 99]), np.full(6, 50.0)), chain)
    >>> fit.posterior.convergence.converged, fit.columns["signal"][[0, 5]].tolist()
    (True, [-1, 1])
    """
    notes: list[str] = []
    check_areas(outcome, graph)
    likelihood, priors = outcome.likelihood(priors)
    exceedance.threshold_for(outcome)
    fixed = FixedEffects(covariates, likelihood, priors, outcome.ids)
    if outcome.is_gaussian and model in ("bym2", "bym", "iid"):
        notes.append(
            "With one Gaussian value per area, an independent area effect cannot be told from noise. It was dropped, "
            + ("which leaves the fixed effects alone." if model == "iid" else "which leaves the ICAR model.")
        )
        model = "none" if model == "iid" else "icar"
    graph = on_unit_scale(graph, notes)
    with one_thread():
        design = sparse.identity(graph.size, format="csr")
        terms, iid = (
            ([], None) if model == "none" else area_effect(model, graph, design, priors, part(progress, 0, 0.02))
        )
    latent = LatentModel(likelihood, fixed, tuple(terms), iid)
    latent.refuse_unknown(priors)
    posterior = infer(latent, sampling, part(progress, 0.02, 0.9))
    return map_posterior(model, outcome, graph, priors, posterior, exceedance, notes, part(progress, 0.9, 1))


def check_areas(outcome: Outcome, graph: Graph) -> None:
    if graph.size != len(outcome.values):
        raise InputError(f"The graph has {graph.size} areas, but there are {len(outcome.values)} values.")
    if graph.size < 2:
        raise InputError(
            "A single area has no others to borrow strength from. Use a layer or selection with more areas."
        )


def map_posterior(
    model: str,
    outcome: Outcome,
    graph: Graph,
    priors: Priors,
    posterior: Posterior,
    exceedance: Exceedance,
    notes: list[str],
    progress: Progress,
) -> DiseaseMap:
    draws, threshold = posterior.draws, exceedance.threshold_for(outcome)

    def risk_blocks() -> Iterator[Array]:
        for rows in draws.row_blocks():
            progress(0.4 * rows.start / len(outcome.values), "Summarising the risks")
            yield draws.risk(rows)

    risks = risk_columns(risk_blocks(), threshold, exceedance.false_discovery_rate)
    effects, absent = draws.effects(), np.full(len(outcome.values), np.nan)
    columns = {
        "smr": outcome.raw,
        **risks,
        "fitted": outcome.sizes * risks["risk_mean"],
        "eff_spat": effects.get("spatial", absent),
        "eff_iid": effects.get("iid", absent),
    }
    scores = criteria(draws, progress=part(progress, 0.4, 1))
    notes = [*notes, *draws.model.fixed.notes, *_data_notes(outcome, posterior)]
    warnings = _warnings(model, outcome, graph, exceedance)
    rate = exceedance.false_discovery_rate
    return DiseaseMap(model, outcome, graph, priors, posterior, threshold, rate, columns, scores, notes, warnings)


def on_unit_scale(graph: Graph, notes: list[str]) -> Graph:
    """Weights in metres, or their inverses, would put an unscaled model far outside its prior."""
    mean = graph.weights.mean() if len(graph.edges) else 1.0
    if 0.1 <= mean <= 10:
        return graph
    notes.append(f"The neighbour weights were divided by their mean, {mean:.4g}, so that their unit does not matter.")
    return graph.with_weights(graph.weights / mean)


def looks_like_rate(outcome: Outcome) -> bool:
    return not (outcome.is_gaussian or outcome.is_proportion or 0.2 < outcome.pooled < 5 or outcome.pooled == 0)


def _data_notes(outcome: Outcome, posterior: Posterior) -> list[str]:
    likelihood = posterior.draws.model.likelihood
    kinds = {
        f"are suppressed, and known only to lie below {outcome.suppressed_below}": likelihood.suppressed,
        "are NULL, so their risks are predicted": np.isnan(likelihood.y) & ~likelihood.suppressed,
        f'have "{outcome.size_name}" = 0 and carry no information': np.isfinite(likelihood.y) & ~likelihood.observed,
    }
    return [
        f'{rows.sum()} value(s) of "{outcome.name}" {what}: {name_rows(rows, outcome.ids)}.'
        for what, rows in kinds.items()
        if rows.any()
    ]


def _warnings(model: str, outcome: Outcome, graph: Graph, exceedance: Exceedance) -> list[str]:
    warnings = []
    if model not in ("iid", "none") and len(graph.islands) > graph.size / 2:
        warnings.append(
            f"{len(graph.islands)} of {graph.size} areas have no neighbour, so there is little spatial smoothing. "
            "If the polygons have gaps, build the neighbours with a larger tolerance."
        )
    if exceedance.threshold is None and looks_like_rate(outcome):
        warnings.append(
            f'The cases are {outcome.pooled:.3g} times "{outcome.size_name}" overall. If that field is a population or '
            "an exposure, the risks are rates and the threshold of 1 means nothing: set a threshold, or use "
            "expected counts."
        )
    return warnings
