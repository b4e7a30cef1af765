"""The report of small-area estimates."""

import numpy as np

from ....sampler.areal.diseasemap import MODELS, DiseaseMap
from ....sampler.areal.smallarea import Survey
from ....sampler.progress import Progress
from ...kit.layers.layer import Layer
from ...kit.report.builder import Report
from ...kit.report.figures import label
from ...kit.report.risks import EFFECTS, close, maps_section
from ...kit.styles.charts import BLUE, GREY


def small_area_report(areas: Layer, survey: Survey, fit: DiseaseMap, progress: Progress) -> Report:
    subtitle = f"{areas.name} · {len(areas):,} areas · {MODELS[fit.model]} model · {survey.link} link"
    report, errors, sds = (
        Report(f"Small-area estimates of {survey.name}", subtitle, progress),
        survey.errors,
        fit.columns["risk_sd"],
    )
    if np.isfinite(areas.centres).any():
        maps_section(report, areas, fit)
    with report.figure("Below the line, the model's estimate is the more precise one.", width=5) as ((axes,),):
        axes.plot(errors[survey.usable], sds[survey.usable], ".", color=BLUE, alpha=0.6)
        axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
        label(axes, "What the model gains", "Standard error of the direct estimate", "Posterior sd")
    ratio = np.nanmedian(fit.columns["sd_ratio"])
    gain = f"In the median area, the sd is {ratio:.0%} of the direct estimate's standard error."
    return close(report, areas, fit, [gain])


def area_effect(survey: Survey, fit: DiseaseMap) -> str:
    scale = f" on the {survey.link} scale, by the delta method" * (survey.link != "identity")
    return f"{EFFECTS[fit.model]}. The standard errors were taken as known{scale} (Fay and Herriot 1979)"
