"""The report of a joint disease map."""

from ....sampler.areal.jointmap import MODELS, JointMap
from ....sampler.errors import counted
from ....sampler.progress import Progress
from ...kit.layers.layer import Layer
from ...kit.report import inference
from ...kit.report.builder import Report
from ...kit.report.figures import draw_map, outlines
from ...kit.styles.risks import show_threshold
from .styles import joint_maps

_MEANINGS = {
    "cor": "the correlation of the log risks",
    "cor_spatial": "that of their spatial parts",
    "cor_iid": "that of their independent parts",
    "partial_cor_spatial": "that of the spatial parts, given the outcomes before both",
    "partial_cor_iid": "that of the independent parts, given the outcomes before both",
    "sd_spatial": "the scale of an outcome's spatial effect",
    "sd_iid": "the sd of its independent effect",
    "sd_shared": "the scale of the shared field",
    "sd_specific": "the scale of an outcome's own field",
    "delta": "the first outcome takes the shared field times this, and the second divided by it",
}


def joint_report(areas: Layer, fit: JointMap, progress: Progress) -> Report:
    posterior, styles, columns = fit.posterior, list(joint_maps(fit).values()), fit.columns
    family = posterior.draws.model.likelihood.family.name
    subtitle = f"{areas.name} · {len(areas):,} areas · {MODELS[fit.model]} model · {family}"
    report, paths, rows = (
        Report(f"Joint map of {fit.stacked.name}", subtitle, progress),
        outlines(areas),
        (len(styles) + 1) // 2,
    )
    caption = "Each outcome's smoothed risk, and the probability that all are raised."
    caption += " The shared and the specific risks are factors of the spatial pattern." * bool(fit.components)
    with report.figure(caption, rows, 2, 4.2 * rows) as grid:
        grid.flat[-1].set_axis_off()
        for axes, style in zip(grid.flat, [*styles[1:], styles[0]]):
            draw_map(axes, areas, paths, style, columns[style.field])
    report.section("Correlations", "Of the log risks between areas, apart from the covariates.")
    report.table(
        ["Outcomes", "Correlation", "2.5%", "97.5%"],
        [(" and ".join(pair), each.mean[0], each.lower[0], each.upper[0]) for pair, each in fit.correlations.items()],
    )
    firsts = {name.partition("[")[0]: name for name in reversed(posterior.draws.parameters)}
    meanings = {firsts[kind]: meaning for kind, meaning in _MEANINGS.items() if kind in firsts}
    inference.parameters_section(report, posterior, meanings)
    inference.fit_section(report, fit.checks.predictive)
    inference.criteria_section(report, fit.criteria, fit.stacked.ids)
    inference.convergence_section(report, posterior)
    report.notes()
    report.verdict(inference.TRUSTED, [*_findings(fit), *inference.convergence_findings(posterior)])
    return report


def _findings(fit: JointMap) -> list[str]:
    strongest = sorted(fit.correlations.items(), key=lambda item: -abs(item[1].mean[0]))[:3]
    return [
        *(
            f'The correlation of "{first}" and "{second}" is {each.mean[0]:.2f} (95% interval {each.lower[0]:.2f} to '
            f"{each.upper[0]:.2f})."
            for (first, second), each in strongest
        ),
        f"In {counted(int((fit.all_raised > 0.95).sum()), 'area')}, all risks are raised with a probability over 0.95.",
        *(
            f'"{each.outcome.name}" is signalled as above {show_threshold(each)} in '
            f"{counted(int((each.columns['signal'] > 0).sum()), 'area')} and as below in "
            f"{(each.columns['signal'] < 0).sum():,}, "
            f"at a false discovery rate of {100 * fit.false_discovery_rate:g}%."
            for each in fit.maps
        ),
    ]


def methods(fit: JointMap) -> str:
    family = fit.posterior.draws.model.likelihood.family.name
    spatial = (
        "a shared and a specific intrinsic CAR field (Knorr-Held and Best 2001)"
        if fit.components
        else "an intrinsic CAR field that was correlated between the outcomes"
    )
    covariates = " and coefficients" * (len(fit.posterior.draws.model.fixed.names) > len(fit.maps))
    return (
        f"The fields {fit.stacked.name} of {fit.graph.size:,} areas were modelled jointly as {family}. Each linear "
        f"predictor had its own intercept{covariates}, {spatial}, and an independent area effect that was correlated "
        f"between the outcomes. The graph had {len(fit.graph.edges):,} edges. Correlation matrices had the LKJ prior "
        "with shape 2 (Lewandowski, Kurowicka and Joe 2009), as Beta priors on partial correlations."
    )
