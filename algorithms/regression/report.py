"""The parts of a report that hold for any additive predictor."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...sampler.arrays import Array
from ...sampler.progress import Progress
from ...sampler.regression.additive import Additive
from ...sampler.regression.curves import Curve
from ...sampler.regression.effects import Effect, RandomEffect, Smooth, Surface
from ...sampler.regression.spatial import LatticeEffect, RadialBasis, RegionField, Unstructured
from ..kit.report import inference
from ..kit.report.builder import Report, show
from ..kit.report.risks import MEANINGS
from .effects import Mapped
from .figures import curves_section, regions_section, surface_section
from .parameters import SPATIAL_EFFECTS
from .study import Study

_METHODS = {"mcmc": "MCMC", "laplace": "Laplace, approximate", "reml": "REML, approximate"}
_VANISHED = 0.5  # Degrees of freedom.


def opening(title: str, extent: str, study: Study, fit: Additive, progress: Progress) -> Report:
    spatial, method = SPATIAL_EFFECTS[study.places.kind], _METHODS[fit.posterior.sampling.inference]
    return Report(title, f"{study.layer.name} · {extent} · spatial term: {spatial} · {method}", progress)


def effect_sections(report: Report, study: Study, fit: Additive, mapped: Mapped) -> None:
    places = study.places
    curves_section(report, study, mapped.curves)
    if places.regions:
        regions_section(report, study, fit, places.regions.layer, mapped.columns)
    if places.plane:
        surface_section(report, study, places.plane.grid, mapped.previews)
    _degrees_section(report, study, fit)
    inference.parameters_section(report, fit.posterior, _meanings(fit))


def close(
    report: Report, study: Study, fit: Additive, mapped: Mapped, deviance: bool, first: Sequence[str] = ()
) -> Report:
    """Adds the last sections and the verdict. `first` are findings to come before those on the effects."""
    posterior = fit.posterior
    inference.criteria_section(report, fit.criteria, fit.outcome.ids, deviance)
    report.say(f"AIC is {fit.aic:,.1f}, with {fit.total_degrees:.1f} effective degrees of freedom.")
    inference.convergence_section(report, posterior, "fitted value")
    report.notes()
    kind, ratios = inference.effect_ratios(posterior)
    findings = [
        *first,
        *(_curve_finding(fit, curve) for curve in mapped.curves if isinstance(curve.effect, Smooth)),
        *_spatial_findings(study, mapped.columns or {name: each.values for name, each in mapped.previews.items()}),
        *(f"{kind} of {row[0]}: {row[1]} (95% interval {row[2]} to {row[3]})." for row in ratios[:4]),
        *inference.convergence_findings(posterior),
    ]
    if posterior.draws.model.fixed.shrunk and (
        gone := [name for name, each in fit.degrees.items() if each < _VANISHED]
    ):
        findings.insert(0, f"Shrunk to almost nothing, with under {_VANISHED} degrees of freedom: {', '.join(gone)}.")
    report.verdict(inference.TRUSTED, findings)
    return report


def _curve_finding(fit: Additive, curve: Curve) -> str:
    (field,), effect, summary = curve.at, curve.effect, curve.summary
    subject = f"The coefficient of {effect.by} along {field}" if effect.by else f"The effect of {field}"
    degrees = f"({fit.degrees[effect.name]:.1f} effective degrees of freedom)"
    if summary.lower.max() <= summary.upper.min():
        return f"{subject} shows no clear change: a level line fits within its band {degrees}."
    scale = "" if fit.outcome.is_gaussian else " on the link scale"
    return f"{subject} runs from {show(summary.mean.min())} to {show(summary.mean.max())}{scale} {degrees}."


def _spatial_findings(study: Study, values: Mapping[str, Array]) -> list[str]:
    if not values:
        return []
    effect, chance = values["ratio" if study.ratio else "eff_mean"], values["p_exceed"]
    above, below = int((chance > 0.95).sum()), int((chance < 0.05).sum())
    total = np.isfinite(chance).sum()
    if not total:
        return []
    span = f"The spatial {study.ratio or 'effect'} runs from {show(np.nanmin(effect))} to {show(np.nanmax(effect))}."
    if not above + below:
        return [f"{span} Nowhere is it clearly above or below {study.threshold:g}, so the map may be all chance."]
    high = f"{above:,} of the {total:,} regions" if study.places.regions else f"{above / total:.1%} of the map"
    low = f"{below:,}" if study.places.regions else f"{below / total:.1%}"
    return [f"{span} With a probability over 0.95, it is above {study.threshold:g} in {high}, and below in {low}."]


def _degrees_section(report: Report, study: Study, fit: Additive) -> None:
    if fit.effects:
        report.section("Effective degrees of freedom", "A straight line has 1, and a term that has vanished has 0.")
        rows = [(e.name, _describe(study, e), f"{fit.degrees[e.name]:.2f}") for e in fit.effects]
        total = "Total", "with the intercept and the covariates", f"{fit.total_degrees:.2f}"
        report.table(["Term", "Kind", "Degrees of freedom"], [*rows, total])


def _meanings(fit: Additive) -> dict[str, str]:
    scales = {f"sd_{effect.name}": "the scale of that term's penalised part" for effect in fit.effects[:1]}
    linear = [name for name in fit.posterior.draws.model.fixed.names if name.endswith("(linear part)")]
    straight = dict.fromkeys(linear[:1], "like every linear part, it belongs to its smooth and means little alone")
    direction = {"direction": "the weight of smoothing along x, from 0 to 2; at 1 both axes are alike"}
    others = {
        "sd_iid": "the sd of the independent spatial effect",
        "cut_1": "the log odds of the first class where the predictor is 0; cut_2 is for the first two, and so on",
        "gap_2": "cut_2 less cut_1",
        "sd_baseline": "how far the log baseline hazard bends",
    }
    return scales | MEANINGS | straight | direction | others


def _describe(study: Study, effect: Effect) -> str:
    penalty = f"a {'second' if study.terms.order == 2 else 'first'}-order penalty"
    if isinstance(effect, Smooth):
        return f"a cubic P-spline with {study.terms.knots} inner knots and {penalty}"
    if isinstance(effect, Surface):
        return f"a tensor P-spline with {effect.term.design.shape[1]:,} coefficients and {penalty}"
    if isinstance(effect, RandomEffect):
        units = "places" if isinstance(effect, Unstructured) else "groups"
        return f"independent normal {'slopes' if effect.by else 'effects'} of {len(effect.levels):,} {units}"
    if isinstance(effect, RegionField):
        return f"an intrinsic CAR field over {effect.graph.size:,} regions with {len(effect.graph.edges):,} edges"
    if isinstance(effect, LatticeEffect):
        columns, rows = effect.lattice.shape
        return f"a Markov random field on a {SPATIAL_EFFECTS[effect.neighbourhood]}, of {columns} by {rows} cells"
    basis = "a thin-plate spline" if study.places.kind == "thin_plate" else "low-rank kriging (Matérn 3/2)"
    return f"{basis} on {len(effect.knots)} space-filling knots" if isinstance(effect, RadialBasis) else effect.name


def predictor_methods(study: Study, fit: Additive) -> str:
    linear = [f"linear effects of {', '.join(each.name for each in fit.covariates)}"] if fit.covariates else []
    terms = (
        ["an intercept"] * (not fit.outcome.classes)
        + linear
        + [f"{e.name}, {_describe(study, e)}" for e in fit.effects]
    )
    shrunk = " Null spaces were penalised too (Marra and Wood 2011)." * bool(fit.posterior.draws.model.fixed.shrunk)
    return f" The predictor had {'; '.join(terms)}." * bool(terms) + shrunk
