"""The report of standardised rates."""

import numpy as np

from ....sampler.errors import counted
from ....sampler.progress import Progress
from ....sampler.standardised.direct import LIMITS
from ....sampler.standardised.rates import Layout, StandardisedRates
from ...kit.layers.layer import Layer
from ...kit.report import inference
from ...kit.report.builder import Report, show
from ...kit.report.figures import draw_map, outlines
from ...kit.report.risks import EFFECTS, MEANINGS
from .styles import raised_map, rate_map, threshold_of

_MEANINGS = MEANINGS | {
    "sd_age": "how far the log rate moves over the ages",
    "sd_interaction": "the sd of an area's own effect in each stratum",
}
_LISTED = 10


def rates_report(areas: Layer, layout: Layout, rates: StandardisedRates, progress: Progress) -> Report:
    fit, columns, per = rates.smoothed, rates.columns, f"per {rates.exceedance.rates_per:,.10g}"
    subtitle = f"{areas.name} · {len(areas):,} areas · standard: {rates.weights.name}"
    report = Report(f"Standardised rates of {rates.name}", subtitle, progress)
    if np.isfinite(areas.centres).any():
        styles, paths = (
            [rate_map(rates, "asr"), *([rate_map(rates, "rate"), raised_map(rates)] if fit else [])],
            outlines(areas),
        )
        caption = f"Rates {per}." + " Both maps of rates have the same classes." * bool(fit)
        with report.figure(caption, 1 + bool(fit), 2, 4.2 * (1 + bool(fit))) as grid:
            grid.flat[-1].set_axis_off()
            for axes, style in zip(grid.flat, styles):
                draw_map(axes, areas, paths, style, columns[style.field])
    fields = {"cases": "Cases", "asr": "Direct", "asr_lo": "2.5%", "asr_hi": "97.5%"}
    fields |= (
        {"rate": "Smoothed", "rate_lo": "2.5%", "rate_hi": "97.5%", "ratio": "Ratio", "excess": "Excess cases"}
        if fit
        else {}
    )
    report.section("The areas with the highest lower limits")
    top = np.argsort(-columns["rate_lo" if fit else "asr_lo"])[:_LISTED]
    report.table(["Id", *fields.values()], [(areas.ids[row], *(columns[name][row] for name in fields)) for row in top])
    report.section("The whole map by stratum")
    strata = rates.strata
    report.table(
        ["Stratum", "Cases", "Population", f"Rate {per}", "Weight"],
        [
            (
                f"{layout.labels[layout.ages[k]]} {layout.groups[k]}",
                round(strata["cases"][k]),
                round(strata["population"][k]),
                strata["rate"][k],
                strata["weight"][k],
            )
            for k in np.lexsort((layout.ages, np.array(layout.groups)))
        ],
    )
    if fit:
        inference.parameters_section(report, fit.posterior, _MEANINGS)
        inference.fit_section(report, fit.checks.predictive)
        inference.criteria_section(report, fit.criteria, fit.outcome.ids)
        inference.convergence_section(report, fit.posterior, "rate")
    report.notes()
    report.verdict(inference.TRUSTED, _findings(rates, per))
    return report


def _findings(rates: StandardisedRates, per: str) -> list[str]:
    whole, columns = rates.whole, rates.columns
    findings = [
        f"The whole map's standardised rate is {show(whole['asr'], 4)} {per} (95% interval {show(whole['asr_lo'], 4)} "
        f"to {show(whole['asr_hi'], 4)}), and its crude rate {show(whole['crude'], 4)}."
    ]
    if not rates.smoothed:
        return findings
    high = columns["signal"] > 0
    excess = f" Those above have {columns['excess'][high].sum():,.0f} more cases than at the map's rates." * bool(
        high.any()
    )
    return [
        *findings,
        f"The smoothed rate runs from {show(columns['rate'].min())} to {show(columns['rate'].max())}. It is signalled "
        "as "
        f"above {threshold_of(rates)} in {counted(int(high.sum()), 'area')} and as below in "
        f"{(columns['signal'] < 0).sum():,}, "
        f"at a false discovery rate of {100 * rates.exceedance.false_discovery_rate:g}%.{excess}",
        *inference.convergence_findings(rates.smoothed.posterior),
    ]


def methods(rates: StandardisedRates) -> str:
    per = f"per {rates.exceedance.rates_per:,.10g}"
    text = (
        f'Rates of "{rates.name}" {per} were standardised directly, with the standard population {rates.weights.name} '
        f"in {counted(len(rates.weights.shares), 'age group')}, and gamma limits after {LIMITS[rates.limits]}."
    )
    if not (fit := rates.smoothed):
        return text
    interaction = ", and an independent effect per area and stratum" * fit.smoothing.interaction
    return (
        f"{text} For the smoothed rates, the counts were modelled as Poisson. The log rate had a first-order random "
        f"walk over age and {EFFECTS[fit.smoothing.model]}{interaction}. The standardised rate, its ratio to the whole "
        f"map's and the excess cases were computed in every draw."
    )
