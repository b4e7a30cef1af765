"""A run of "Empirical Bayes smoothing"."""

from dataclasses import replace

from ....sampler.areal.rates import conjugate_smoother, marshall_global, marshall_local
from ...kit.about import version
from ...kit.layers.areal import read_exceedance
from ...kit.layers.graph import read_graph
from ...kit.outputs.risks import joined_counts
from ...kit.outputs.vector import write_beside
from ...kit.run import Run
from ...kit.styles.risks import risk_subject
from ..counts import read_counts

_METHODS = {
    "gamma": "the Poisson-gamma model (Clayton and Kaldor 1987)",
    "beta": "the beta-binomial model",
    "global": "shrinking them to the whole map's (Marshall 1991)",
    "local": "shrinking them to their neighbours' (Marshall 1991)",
}


def execute(run: Run) -> None:
    method = run.choice("METHOD")
    areas, outcome = read_counts(run, "binomial" if method == "beta" else "poisson")
    exceedance = read_exceedance(run)
    if method == "local":
        fit = marshall_local(outcome, read_graph(run, areas, run.progress), run.flag("OWN_WINDOW"))
    elif method == "global":
        fit = marshall_global(outcome)
    else:
        fit = conjugate_smoother(outcome, exceedance, run.progress)
    fit = replace(
        fit, columns=fit.columns | exceedance.rate_columns(outcome, fit.columns), rates_per=exceedance.rates_per
    )
    run.note(*fit.notes, *exceedance.notes(outcome))
    run.results.update({name.upper(): value for name, value in fit.figures.items()})
    run.methods.append(
        f'The risks of "{outcome.name}" in {len(areas):,} areas, given "{outcome.size_name}", were smoothed by '
        f"empirical Bayes with GeoPosterior {version()}, by {_METHODS[method]}."
    )
    columns = joined_counts(areas, outcome) | fit.columns
    subject = risk_subject(fit, has_draws=False)
    write_beside(run, "OUTPUT", areas, columns, subject.value, subject=subject)
