"""The report of an age-period-cohort model."""

from collections.abc import Sequence

import numpy as np

from ...sampler.errors import counted
from ...sampler.progress import Progress
from ...sampler.temporal.apc import Apc, BackTest
from ...sampler.temporal.lexis import AXES
from ...sampler.temporal.projection import LEVELS, observed_rates
from ..kit.layers.layer import Layer
from ..kit.report import inference
from ..kit.report import risks as diseasemap
from ..kit.report.builder import Report, p_cell, show
from ..kit.report.figures import draw_map, label, outlines
from ..kit.styles.charts import BLUE, ORANGE
from ..kit.styles.classes import exceedance_style
from .figures import effects_figure, lexis_figure, rates_figure, surprise_figure, totals_figure
from .registry import Registry
from .styles import area_style

MEANINGS = {
    **diseasemap.MEANINGS,
    "drift": "the linear change per period at a given age, on the scale of the predictor",
    "age_trend": "the linear change per age group within a period",
    **{f"sd_{axis}": f"how far the {axis} effect wanders" for axis in AXES},
    **{f"sd_{axis}_iid": f"the sd of the independent effect per {axis}" for axis in AXES},
    "sd_cell": "the sd of the independent effect per cell",
    "sd_coefficient": "how far the covariate's coefficient wanders",
    "sd_interaction": "how far areas depart from the common course",
    "sd_trend": "the spread of the areas' own linear trends, from the middle to the end",
}
_LISTED = 10


def apc_report(data: Registry, fit: Apc, ids: Sequence[str], progress: Progress) -> Report:
    lexis, posterior = fit.lexis, fit.posterior
    extent = f"{counted(lexis.ages, 'age group')} · {counted(lexis.periods, 'period')}"
    extent += f" · {lexis.areas:,} areas" * (data.areas is not None)
    family = posterior.draws.model.likelihood.family.name
    report = Report(f"Age, period and cohort of {lexis.name}", f"{data.table.name} · {extent} · {family}", progress)
    check = fit.checks.predictive
    lexis_figure(report, data, fit)
    _surprise_section(report, data, fit, ids)
    report.section("Effects, and what is not identified", *_identification(fit))
    effects_figure(report, data, fit)
    _projection_section(report, data, fit)
    _standardised_section(report, data, fit)
    if fit.back_test:
        _back_test_section(report, data, fit.back_test)
    if data.areas is not None:
        _areas_section(report, data.areas, fit)
    inference.parameters_section(report, posterior, MEANINGS)
    inference.fit_section(report, check)
    inference.criteria_section(report, fit.criteria, ids)
    inference.convergence_section(report, posterior, "rate or identified effect")
    report.notes()
    findings = [*_drift(data, fit), *_outlook(data, fit), *_back_test_findings(fit)]
    report.verdict(
        "The fit passed its checks.",
        [*findings, *inference.convergence_findings(posterior)],
    )
    return report


def _surprise_section(report: Report, data: Registry, fit: Apc, ids: Sequence[str]) -> None:
    influence, lexis = fit.checks.influence, fit.lexis
    if not np.isfinite(influence.surprise).any():
        return
    level = min(0.01, 0.5 / influence.tested)
    scores, odd = (each.reshape(lexis.areas, lexis.ages, -1) for each in (influence.score, influence.surprise < level))
    counts = np.isfinite(scores).sum(axis=0)
    report.section(
        "Cells that stand out",
        f"{counted(int(odd.sum()), 'cell')} of {influence.tested:,} {'has' if odd.sum() == 1 else 'have'} a "
        f"leave-one-out p-value under {level:.2g}, "
        f"where chance gives about {level * influence.tested:.1f}. A row, a column or a diagonal of one colour shows "
        "an "
        "age, a period or a cohort that is rougher than its walk.",
    )
    surprise_figure(
        report, data, np.nansum(scores, axis=0) / np.sqrt(np.where(counts, counts, np.nan)), odd.any(axis=0)
    )
    if len(rows := np.argsort(influence.surprise)[: min(odd.sum(), _LISTED)]):
        fitted = fit.projection.columns["fitted"][..., : lexis.periods].ravel()
        cells = [(ids[row], lexis.outcome.y[row], fitted[row], p_cell(influence.surprise[row])) for row in rows]
        report.table(["Cell", lexis.name, "Fitted", "p"], cells)


def _identification(fit: Apc) -> list[str]:
    texts = [
        "A cohort is a period minus an age. So a linear trend can be added to the period effect and taken from the "
        "cohort and age effects without changing any rate, and no data can say whether a steady rise belongs to "
        "periods or to cohorts. The effects are therefore shown without their linear trends. The data do determine "
        "these shapes, the rates, and the drift, which is the sum of the period and the cohort trend."
    ]
    if fit.terms.structure.shows_effects:
        texts.append(
            "The effects are also drawn with their trends. It is the prior that splits the drift between them, and not "
            "the data: first-order walks prefer the split with the smallest steps (Knorr-Held and Rainer 2001)."
            if all(fit.terms.structure.orders.values())
            else "The effects are also drawn with their trends, which rest on the absent effect having none."
        )
    if fit.lexis.width > 1 and fit.terms.structure.period and fit.terms.structure.cohort:
        texts.append(
            f"As an age group is {fit.lexis.width} periods wide, a pattern that repeats every {fit.lexis.width} "
            "periods could also belong to either. The random walks decide that, by preferring smooth effects."
        )
    return texts


def _projection_section(report: Report, data: Registry, fit: Apc) -> None:
    assumption = (
        "Projections continue the period and cohort effects as they have moved so far. They cannot foresee a new "
        "treatment, screening or change of coding, and they take future populations as certain."
    )
    report.section("Rates and projections" if data.horizon else "Rates", assumption if data.horizon else "")
    rates_figure(report, data, fit)
    totals, start = fit.projection.totals, fit.lexis.periods
    future = [step for step in range(start, len(totals)) if np.isfinite(totals[step]).all()]
    if future:
        totals_figure(report, data, fit.projection, start, "Predicted cases, in the cells that have a population.")
        labels = data.labels("period", len(totals))
        rows = [(labels[step], *(round(totals[step, k]) for k in (3, 1, 5, 0, 6))) for step in future]
        report.table(["Period", "Median cases", "10%", "90%", "2.5%", "97.5%"], rows)
    elif data.horizon:
        report.say("To project cases too, add rows for the future periods, with a population and NULL cases.")


def _standardised_section(report: Report, data: Registry, fit: Apc) -> None:
    if fit.projection.standardised is None or data.weights is None:
        return
    _, _, lower, median, upper = data.rates_per * fit.projection.standardised[-1].T
    times, last = data.positions("period", len(median)), fit.lexis.periods - 1
    report.section("Standardised rates", f"Per {data.rates_per:,.10g}, with the standard {data.weights.name}.")
    caption = "The median with its 95% band, and the observed rates as dots." + " Orange is projected." * bool(
        data.horizon
    )
    with report.figure(caption) as ((axes,),):
        for span, colour in ((slice(last + 1), BLUE), (slice(last, None), ORANGE)):
            axes.fill_between(times[span], lower[span], upper[span], color=colour, alpha=0.25, linewidth=0)
            axes.plot(times[span], median[span], color=colour)
        axes.plot(times, data.rates_per * observed_rates(fit.projection.table, data.weights)[-1], ".", color="black")
        label(axes, "", data.periods.field, "Standardised rate")


def _back_test_section(report: Report, data: Registry, test: BackTest) -> None:
    labels = data.labels("period", test.steps[-1] + 1)
    report.section(
        "Back-test",
        f"The model was fitted to the periods up to {labels[test.start - 1]}, and predicted the later counts. "
        "The table gives the share of counts inside each interval. Intervals of whole counts hold more than their "
        "level; the share in brackets allows for that, and should be near the level. All cells share one future, so "
        "a single back-test can stray far from it.",
        "Coverage alone favours the widest model, so compare models by the last two columns, where lower is better. "
        "The RMSE is that of the counts. The predictive deviance also grows with needless width.",
    )
    rows = []
    for name, span in [*((labels[step], slice(step, step + 1)) for step in test.steps), ("All", None)]:
        cells, plain, exact = test.coverage(span)
        ahead = span.start - test.start + 1 if span else ""
        rows.append((name, ahead, cells, *(f"{a:.0%} ({b:.0%})" for a, b in zip(plain, exact)), *test.errors(span)))
    intervals = [f"{level:.0%} interval" for level in LEVELS]
    report.table(["Period", "Ahead", "Cells", *intervals, "RMSE", "Predictive deviance"], rows)
    totals_figure(report, data, test.projection, test.start, "The back-test saw nothing right of the dashed line.")


def _areas_section(report: Report, areas: Layer, fit: Apc) -> None:
    report.section("Areas")
    crossed = "p_faster" in fit.areas
    title, field = ("P(rising faster than the map)", "p_faster") if crossed else ("P(above the map's risk)", "p_exceed")
    paths, caption = outlines(areas), "Left: each area against the typical one, at the same age and over all periods."
    with report.figure(caption, 1, 2, 4.6) as (panels,):
        for axes, style in zip(panels, (area_style(fit), exceedance_style(title, field, fit.areas[field]))):
            draw_map(axes, areas, paths, style, fit.areas[style.field])


def _drift(data: Registry, fit: Apc) -> list[str]:
    drift, years = fit.posterior.draws.derived.get("drift"), data.periods.years
    if drift is None:
        return []
    low, middle, high = np.expm1(np.quantile(drift, [0.025, 0.5, 0.975]) / (years or 1))
    subject = "the odds change" if fit.lexis.family == "binomial" else "the rate changes"
    besides = ", apart from the covariate" * (fit.terms.structure.exposure is not None)
    unit = "year" if years else "period"
    return [f"At a given age {subject} by {middle:+.2%} a {unit}{besides} (95% interval {low:+.2%} to {high:+.2%})."]


def _outlook(data: Registry, fit: Apc) -> list[str]:
    totals = fit.projection.totals
    last = int(np.flatnonzero(np.isfinite(totals[:, 0]))[-1])
    if last < fit.lexis.periods:
        return []
    low, middle, high = (show(round(totals[last, k])) for k in (0, 3, 6))
    period, population = data.labels("period", last + 1)[-1], fit.projection.table.population[..., last]
    where = " in the cells that have a population" * bool(np.isnan(population).any())
    period = period if data.periods.is_dated else f"{data.periods.field} {period}"
    return [f"For {period}, {middle} cases are projected{where} (95% interval {low} to {high})."]


def _back_test_findings(fit: Apc) -> list[str]:
    if fit.back_test is None:
        return []
    cells, (half, most, nearly_all), _ = fit.back_test.coverage()
    shares = f"{half:.0%}, {most:.0%} and {nearly_all:.0%}"
    rmse, deviance = map(show, fit.back_test.errors())
    return [
        f"In the back-test, the 50, 80 and 95% intervals held {shares} of {counted(cells, 'count')}. The RMSE was "
        f"{rmse}, and the predictive deviance {deviance}."
    ]


def methods(fit: Apc) -> str:
    structure, lexis = fit.terms.structure, fit.lexis
    parts = ["an intercept", *(f"an RW{order} effect of {axis}" for axis, order in structure.orders.items() if order)]
    parts += [f"an independent effect per {name}" for name in structure.iid]
    for each in structure.exposures.values():
        parts.append(f'"{each.name}" of the {each.axis} at lag {each.lag}, with an RW{each.order} coefficient')
    if structure.graph is not None:
        parts.append(diseasemap.EFFECTS[structure.model])
    if structure.interaction:
        slopes = " and a random linear trend per area" * (structure.interaction_order == 2)
        kind = f"type {structure.interaction} RW{structure.interaction_order}"
        parts.append(f"a {kind} interaction of space with {structure.crossed} (Schmid and Held 2004){slopes}")
    family = "binomial, with a logit link" if lexis.family == "binomial" else "Poisson, with a log link"
    return (
        f'"{lexis.name}" was modelled as {family}, given "{lexis.size_name}" (Knorr-Held and Rainer 2001). Age groups '
        f"were {counted(lexis.width, 'period')} wide. The predictor had {'; '.join(parts)}. Linear trends under RW2 "
        "had the prior of a coefficient. Projections continued the random walks from each posterior draw."
    )
