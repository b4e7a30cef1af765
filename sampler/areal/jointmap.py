"""Joint disease maps: several outcomes on the same areas, which borrow strength from each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import combinations
from operator import add
from typing import Any

import numpy as np

from ..arrays import Array, blocks
from ..diagnostics.checks import Checks, check_fit, record_convergence, robust_notes
from ..diagnostics.criteria import criteria
from ..diagnostics.summary import Summary, summarise, summarise_blocks
from ..errors import InputError
from ..graphs.graph import Graph
from ..inference.engine import infer
from ..inference.mcmc import Posterior, Sampling
from ..inference.posterior import Draws
from ..inference.scores import Criteria
from ..linalg.threads import one_thread
from ..model.areas import Space, refuse_unfactorable
from ..model.coupled import Coupled, Free, SharedComponent
from ..model.fixed import Covariate, FixedEffects, SeparateEffects
from ..model.latent import LatentModel
from ..model.outcome import Outcome
from ..model.priors import Priors
from ..progress import Progress, part, silent
from ..verdict import Journal
from .diseasemap import Exceedance, check_areas, on_unit_scale
from .estimates import Estimates
from .risks import risk_columns

MODELS = {"correlated": "correlated", "shared": "shared component"}
MOST_OUTCOMES = 6
FIELDS = {"risk_mean": "risk", "risk_sd": "sd", "risk_lo": "lo", "risk_hi": "hi", "p_exceed": "p", "signal": "signal"}
RATES = ("rate", "rate_lo", "rate_hi")


@dataclass(frozen=True, eq=False)
class JointMap:
    """Row `outcome * areas + area` of `stacked` is one count. `maps` has each outcome's risks.

    `correlations` are those of the log risks, by pair of outcomes. `components` has the shared model's own fields.
    """

    model: str
    stacked: Outcome
    graph: Graph
    priors: Priors
    posterior: Posterior
    maps: list[Estimates]
    all_raised: Array
    correlations: dict[tuple[str, str], Summary]
    components: dict[str, Array]
    false_discovery_rate: float
    criteria: Criteria
    checks: Checks
    notes: list[str]
    warnings: list[str]

    @property
    def names(self) -> list[str]:
        return [each.outcome.name for each in self.maps]

    @property
    def columns(self) -> dict[str, Array]:
        """The output fields, with the outcomes counted from 1."""
        columns = dict[str, Array]()
        for k, (each, outliers) in enumerate(
            zip(self.maps, np.split(self.checks.influence.outlier, len(self.maps))), 1
        ):
            columns |= {f"{short}_{k}": each.columns[name] for name, short in FIELDS.items()}
            columns[f"outlier_{k}"] = outliers
            columns |= {f"{name}_{k}": each.columns[name] for name in RATES if name in each.columns}
        return columns | {"p_all": self.all_raised} | self.components

    def record(self, journal: Journal) -> None:
        journal.note(*self.notes)
        journal.remark(*(note for each in self.maps for note in each.notes))
        journal.warn(*self.warnings, *self.checks.predictive.doubts)
        self.checks.influence.record(journal, self.stacked.name, self.stacked.y, self.stacked.ids, self.priors.robust)
        record_convergence(journal, self.posterior)

    def settings(self) -> dict[str, Any]:
        """What a draws file records of the analysis."""
        return {
            "model": MODELS[self.model],
            "cases": self.stacked.name,
            "expected": self.stacked.size_name,
            "outcomes": self.names,
            "priors": self.priors.kind,
            "thresholds": [each.threshold for each in self.maps],
            "false_discovery_rate": self.false_discovery_rate,
            "rates_per": self.maps[0].rates_per,
        }


def fit_joint_map(
    outcomes: Sequence[Outcome],
    graph: Graph,
    model: str = "correlated",
    covariates: Sequence[Covariate] = (),
    priors: Priors = Priors(),
    exceedance: Exceedance = Exceedance(),
    sampling: Sampling = Sampling(),
    progress: Progress = silent,
) -> JointMap:
    """Each outcome's posterior risks, their correlations, and the probability that all are raised."""
    names, notes = [outcome.name for outcome in outcomes], list[str]()
    _check(outcomes, graph, model)
    thresholds = [exceedance.threshold_for(outcome) for outcome in outcomes]
    fixed = {each.name: FixedEffects(covariates, each.likelihood(priors)[0], priors, each.ids) for each in outcomes}
    stacked, graph = _stacked(outcomes), on_unit_scale(graph, notes)
    refuse_unfactorable(graph)
    between = SharedComponent(names, priors) if model == "shared" else Free("spatial", names, priors)
    scaled = {h.name: priors.scales(h.name) for h in between.hyperparameters if h.name.startswith("sd_")}
    if any(scaled.values()) != all(scaled.values()):
        raise InputError(f"{', '.join(scaled)} share one structure, so give all of them gamma priors, or none.")
    with one_thread():
        space = Space(graph.size, graph, all(scaled.values()))
    terms = (
        Coupled("spatial", space, len(names), between),
        Coupled("area_iid", Space(graph.size), len(names), Free("iid", names, priors)),
    )
    terms[0].keep = model == "shared"
    latent = LatentModel(stacked.likelihood(priors)[0], SeparateEffects(fixed), terms).under(priors)
    posterior = infer(replace(latent, derive=partial(_correlations, latent, names)), sampling, part(progress, 0, 0.88))
    draws, maps = posterior.draws, []
    for start, outcome, threshold in zip(range(0, len(stacked.y), graph.size), outcomes, thresholds):
        progress(0.88 + 0.03 * start / len(stacked.y), "Summarising the risks")
        risks = (draws.risk(slice(start + span.start, start + span.stop)) for span in draws.blocks_of(graph.size))
        columns = risk_columns(risks, threshold, exceedance.false_discovery_rate)
        columns |= exceedance.rate_columns(outcome, columns)
        said = exceedance.notes(outcome)
        maps.append(Estimates(outcome, columns, threshold, said, {}, sampling.is_approximate, exceedance.rates_per))
    pairs = {pair: summarise(draws.parameters[f"cor[{','.join(pair)}]"][..., None]) for pair in combinations(names, 2)}
    parts = _components(draws, between, space, sampling.seed) if isinstance(between, SharedComponent) else {}
    notes += [*latent.fixed.notes, *(note for each in outcomes for note in each.notes())]
    return JointMap(
        *(model, stacked, graph, priors, posterior, maps, _all_raised(draws, thresholds), pairs, parts),
        exceedance.false_discovery_rate,
        criteria(draws, progress=part(progress, 0.92, 0.96)),
        check_fit(posterior, part(progress, 0.96, 1)),
        notes + robust_notes(posterior, priors.robust),
        [warning for outcome in outcomes for warning in exceedance.warnings(outcome)],
    )


def _check(outcomes: Sequence[Outcome], graph: Graph, model: str) -> None:
    if not 2 <= len({outcome.name for outcome in outcomes}) == len(outcomes) <= MOST_OUTCOMES:
        raise InputError(f"A joint map takes 2 to {MOST_OUTCOMES} different fields of cases, not {len(outcomes)}.")
    if model not in MODELS or (model == "shared" and len(outcomes) > 2):
        raise InputError("The shared component model is for two outcomes. For more, choose the correlated model.")
    if {outcome.family for outcome in outcomes} not in ({"poisson"}, {"binomial"}):
        raise InputError("The outcomes of a joint map are all Poisson, or all binomial.")
    for outcome in outcomes:
        check_areas(outcome, graph)
    for first, second in combinations(outcomes, 2):
        if np.array_equal(first.y, second.y, equal_nan=True):
            raise InputError(f'"{first.name}" and "{second.name}" are the same counts. No case may count in both.')


def _stacked(outcomes: Sequence[Outcome]) -> Outcome:
    count = len(outcomes[0].y)
    return Outcome(
        np.concatenate([each.y for each in outcomes]),
        np.concatenate([each.sizes for each in outcomes]),
        outcomes[0].family,
        ids=[f"{area}/{each.name}" for each in outcomes for area in each.ids or range(1, count + 1)],
        name=", ".join(each.name for each in outcomes),
        size_name=", ".join(dict.fromkeys(each.size_name for each in outcomes)),
        intervals=reduce(add, (each.parts.moved(each.parts.rows + k * count) for k, each in enumerate(outcomes))),
    )


def _correlations(latent: LatentModel, names: Sequence[str], arrays: dict[str, Array]) -> dict[str, Array]:
    """Of each effect, where no hyperparameter is that; and of their sum."""
    values = dict(zip((h.name for h in latent.hyperparameters), np.moveaxis(arrays["hyperparameters"], -1, 0)))
    spatial, iid = (term.covariance.matrix(values) for term in latent.terms if isinstance(term, Coupled))
    found = {
        f"{kind}[{names[i]},{names[j]}]": each[..., i, j] / np.sqrt(each[..., i, i] * each[..., j, j])
        for kind, each in (("cor", spatial + iid), ("cor_spatial", spatial), ("cor_iid", iid))
        for i, j in combinations(range(len(names)), 2)
    }
    # What the user holds fixed has no draws that could converge.
    return {
        name: each for name, each in found.items() if name not in values and (np.ptp(each) > 1e-12 or "cor[" in name)
    }


def _all_raised(draws: Draws, thresholds: Sequence[float]) -> Array:
    areas = len(draws.origin) // len(thresholds)
    shares = np.empty(areas)
    for span in draws.blocks_of(areas):
        rows = np.arange(span.start, span.stop)
        raised = [draws.risk(rows + k * areas) > threshold for k, threshold in enumerate(thresholds)]
        shares[span] = np.all(raised, axis=0).mean(axis=(0, 1))
    return shares


def _components(draws: Draws, between: SharedComponent, space: Space, seed: int) -> dict[str, Array]:
    """The sampler holds only the sums `u`. Given them, the shared field is Gaussian with the same structure."""
    rng, values = np.random.default_rng([seed, 1]), {name: each.ravel() for name, each in draws.values.items()}
    sums, loadings = draws.arrays["spatial"].reshape(draws.count, 2, -1), between.loadings(values)
    weights = loadings / np.column_stack([values[sd.name] for sd in between.specific]) ** 2
    variance = 1 / (values["sd_shared"] ** -2 + (weights * loadings).sum(axis=1))
    shared = np.einsum("dk,dka->da", weights * variance[:, None], sums)
    with one_thread():
        for span in blocks(draws.count, space.size):
            shared[span] += np.sqrt(variance[span, None]) * space.draw(rng, span.stop - span.start)
    columns = {}
    for name, chance, k in (("shared", "p_shared", None), ("specific_1", "p_spec_1", 0), ("specific_2", "p_spec_2", 1)):
        field = shared if k is None else sums[:, k] - loadings[:, [k]] * shared
        summary, columns[chance] = summarise_blocks(
            (np.exp(field[None, :, span]) for span in draws.blocks_of(space.size)), 1
        )
        limits = ("shared_lo", "shared_hi") if k is None else (f"spec_lo_{k + 1}", f"spec_hi_{k + 1}")
        columns |= {name: summary.mean} | dict(zip(limits, (summary.lower, summary.upper)))
    return columns
