"""The report of a point process model."""

import math

import numpy as np

from ....sampler.points.contrast import Contrast
from ....sampler.points.envelopes import LEVEL, Envelope
from ....sampler.points.gibbs import GibbsFit
from ....sampler.points.interactions import Steps
from ....sampler.points.pointmodel import PointFit
from ....sampler.progress import Progress
from ...kit.about import version
from ...kit.layers.grid import Grid
from ...kit.report.builder import Report, show, show_p
from ...kit.report.figures import label
from ...kit.styles.charts import BLUE, GREY, ORANGE, RED
from ...kit.styles.classes import Preview
from ..envelopes import envelope_methods, envelope_section, pattern_wording
from ..modelparameters import POINT_MODELS
from ..pattern import PatternData
from ..sections import map_figure
from ..trends import Units

_NULL = "the fitted model"


def pointmodel_report(
    data: PatternData, grid: Grid, preview: Preview, fit: PointFit, envelope: Envelope, units: Units, progress: Progress
) -> Report:
    name = POINT_MODELS[fit.model.kind]
    report = Report(f"{name[0].upper()}{name[1:]} model", f"{data.layer.name} · {len(data.pattern):,} points", progress)
    map_figure(report, "", grid, preview, data.xy)
    findings = _parameters_section(report, fit, units)
    if fit.gibbs is not None:
        findings += _interaction_section(report, fit, fit.gibbs, units)
    if fit.contrast is not None:
        findings += _contrast_section(report, fit, fit.contrast, units)
    wording = pattern_wording("L", _NULL)
    findings.insert(0, envelope_section(report, "Does the model fit?", envelope, wording, unit=units.length))
    report.say("The model was fitted to the same points, so this test is lenient: passing it proves little.")
    report.notes()
    report.verdict("The points are consistent with the model.", findings)
    return report


def _parameters_section(report: Report, fit: PointFit, units: Units) -> list[str]:
    square = "square metre" if units.length == "m" else "square map unit"
    report.section(
        "Parameters",
        f"The trend is the logarithm of points per {square}"
        + (", before any repulsion." if fit.gibbs else ".")
        + " Its coordinates are measured from the middle of the window's bounding box." * bool(fit.design.trend.degree),
    )
    report.estimates(fit.estimates)
    if any(math.isnan(each.error) for each in fit.estimates):
        report.say("A dash stands where the method gives no valid standard error.")
    return [
        f"The intensity {'rises' if each.value > 0 else 'falls'} with {each.name} ({show_p(each.p_value)})."
        if each.p_value <= LEVEL
        else f"There is no clear effect of {each.name} ({show_p(each.p_value)})."
        for each in fit.estimates[1 : 1 + len(fit.design.trend.names)]
    ]


def _interaction_section(report: Report, fit: PointFit, gibbs: GibbsFit, units: Units) -> list[str]:
    interaction, used, count = gibbs.interaction, len(gibbs.interior.points), len(fit.design.pattern)
    report.section(
        "The interaction",
        f"{used:,} of {count:,} points lie far enough from the edge to enter the fit; all count as neighbours.",
    )
    caption = "A pair of points at this distance makes a pattern less likely by this factor."
    if fit.profile is not None:
        caption += " Right: the distance was chosen where the pseudolikelihood is highest."
    columns = 1 if fit.profile is None else 2
    with report.figure(caption, columns=columns, width=4.8 * columns) as (panels,):
        distances = np.linspace(0, 1.3 * interaction.reach, 400)
        panels[0].plot(distances, interaction.factor(distances), color=BLUE)
        panels[0].set_ylim(-0.03, 1.05)
        label(panels[0], "Pair interaction", f"Distance ({units.length})")
        if fit.profile is not None:
            panels[1].plot(*fit.profile, ".-", color=BLUE)
            panels[1].axvline(fit.profile[0][fit.profile[1].argmax()], color=RED, linewidth=0.8)
            label(panels[1], "Profile log pseudolikelihood", f"Distance ({units.length})")
    if fit.profile is not None:
        report.say(
            "The standard errors take that distance as known. Where repulsion is weak, the choice overstates it."
        )
    if isinstance(interaction, Steps) and min(interaction.gammas) == 1:
        return []
    return [f"In the fit, points repel each other up to {show(interaction.reach)} {units.length}."]


def _contrast_section(report: Report, fit: PointFit, contrast: Contrast, units: Units) -> list[str]:
    clusters, radii, size = contrast.clusters, contrast.radii, fit.estimates[-1].value
    report.section("The clusters")
    with report.figure("The fit brings the model's K as close to the observed one as it can.", width=6) as ((axes,),):
        axes.plot(radii, np.sqrt(contrast.observed / np.pi) - radii, color=BLUE, label="Observed")
        axes.plot(radii, np.sqrt(radii**2 + clusters.excess(radii) / np.pi) - radii, color=ORANGE, label="Fitted")
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.legend(fontsize=8, frameon=False)
        label(axes, "L less the distance", f"Distance ({units.length})")
    scale = "a standard deviation" if clusters.kind == "thomas" else "a radius"
    return [
        f"In the fit, the window holds about {show(clusters.kappa * fit.design.areas.sum())} clusters of {show(size)} "
        f"points on average, with {scale} of {show(clusters.scale)} {units.length}."
    ]


def methods(fit: PointFit, envelope: Envelope) -> str:
    design, terms = fit.design, fit.design.trend.terms[1:]
    if fit.gibbs is not None:
        method = (
            f"maximum pseudolikelihood (Besag 1977) with a border of {show(fit.gibbs.interior.border)}. Standard "
            "errors allow for the interaction (Coeurjolly and Rubak 2013). The mapped intensity is the "
            "Poisson-saddlepoint approximation (Baddeley and Nair 2012), scaled to the number of points"
        )
    elif fit.contrast is not None:
        method = (
            "minimum contrast (Diggle and Gratton 1984) on the fourth root of the isotropic K function up to "
            f"{show(fit.contrast.radii[-1])}. The trend was fitted by the Poisson likelihood, with standard errors "
            "that allow for the clusters (Waagepetersen 2007)"
        )
    else:
        method = "maximum likelihood, with standard errors from the Fisher information"
    trend = f"a log intensity linear in {', '.join(terms)}" if terms else "a constant trend"
    return (
        f"A {POINT_MODELS[fit.model.kind]} process with {trend} was fitted to {design.is_known.sum():,} points with "
        f"GeoPosterior {version()}, by {method}. Integrals were summed over {len(design.cells):,} cells (Berman and "
        f"Turner 1992). The L function was estimated with the isotropic correction. {envelope_methods(envelope, _NULL)}"
    )
