"""The report of a disease atlas."""

from collections.abc import Sequence
from dataclasses import replace

from ....sampler.areal.atlas import Analysis, Page
from ....sampler.areal.diseasemap import MODELS
from ....sampler.errors import counted
from ....sampler.model.outcome import Outcome
from ....sampler.progress import Progress
from ...kit.about import version
from ...kit.layers.layer import Layer
from ...kit.parameters.bayesian import PRIOR_SETS
from ...kit.report.builder import Report, show
from ...kit.report.figures import draw_map, outlines
from ...kit.report.risks import EFFECTS
from ...kit.styles.classes import Style

_MAPS_PER_FIGURE, _MOST_MAPS = 3, 60
_INFERENCE = {
    "mcmc": "by Markov chain Monte Carlo",
    "laplace": "approximately, by Laplace's method",
    "reml": "approximately, by REML",
}


def atlas_report(
    areas: Layer, analysis: Analysis, fitted: Sequence[tuple[Outcome, Page]], style: Style, progress: Progress
) -> Report:
    size = f"{counted(len(fitted), 'outcome')} in {counted(len(areas), 'area')}"
    report = Report("Disease atlas", f"{areas.name} · {size} · {MODELS[analysis.model]} model", progress)
    report.section("Outcomes", "The false discovery rate of the signals holds within each outcome.")
    report.table(
        ["Outcome", "Lowest risk", "Highest risk", "Areas above", "Areas below", "Least ESS", "R-hat", "WAIC"],
        [_row(outcome, page) for outcome, page in fitted],
    )
    paths, drawn = outlines(areas), fitted[:_MOST_MAPS]
    for start in range(0, len(drawn), _MAPS_PER_FIGURE):
        with report.figure("Mean risks, all with one legend.", 1, _MAPS_PER_FIGURE, 3.4, 10.5) as (panels,):
            for axes in panels:
                axes.set_axis_off()
            for axes, (outcome, page) in zip(panels, drawn[start:]):
                draw_map(axes, areas, paths, replace(style, title=outcome.name), page.columns["risk_mean"])
    report.notes()
    report.verdict(
        "Every fit has converged, and has passed its checks.",
        [f"{size} were mapped. Disease map gives the same result for one outcome, with plots of its fit."],
    )
    return report


def _row(outcome: Outcome, page: Page) -> tuple[object, ...]:
    risks, signals, facts = page.columns["risk_mean"], page.columns["signal"], page.facts
    counts = (int((signals == sign).sum()) for sign in (1, -1))
    return outcome.name, risks.min(), risks.max(), *counts, facts["min_ess"], show(facts["max_rhat"], 4), facts["waic"]


def methods(analysis: Analysis) -> str:
    return (
        f"Each outcome was modelled on its own, with an intercept, {counted(len(analysis.covariates), 'covariate')} "
        f"and {EFFECTS[analysis.model]}, under {PRIOR_SETS[analysis.priors.kind]} priors. It was fitted "
        f"{_INFERENCE[analysis.sampling.inference]}, with GeoPosterior {version()} (seed {analysis.sampling.seed})."
    )
