"""The report of a comparison of models."""

from collections.abc import Mapping, Sequence

import numpy as np

from ....sampler.areal.diseasemap import MODELS
from ....sampler.arrays import Array
from ....sampler.inference.saved import CRITERIA, SavedFit
from ....sampler.progress import Progress
from ...kit.report.builder import Report
from ...kit.report.figures import label
from ...kit.styles.charts import BLUE
from ...kit.styles.classes import MISSING

_MATTERS = 4


def describe_fits(fits: Sequence[SavedFit]) -> list[str]:
    """The model and its covariates, with the family and the priors where the fits differ in them."""
    varying = [key for key in ("family", "priors") if len({str(fit.settings.get(key)) for fit in fits}) > 1]
    names = []
    for fit in fits:
        model = str(fit.settings.get("model") or fit.settings.get("algorithm"))
        covariates = [str(name) for name in fit.settings.get("coefficients") or [] if name != "intercept"]
        details = [f"{fit.settings.get(key)}{' priors' * (key == 'priors')}" for key in varying]
        details += ["approximate"] * fit.is_approximate
        names.append(", ".join([" + ".join([MODELS.get(model, model), *covariates]), *details]))
    return [f"{name} ({k})" if names.count(name) > 1 else name for k, name in enumerate(names, 1)]


def comparison_report(table: Mapping[str, Array], fit: SavedFit, progress: Progress) -> Report:
    """`table` is sorted by LOO."""
    models, rows = table["model"], int(fit.informative.sum())
    report = Report(
        "Model comparison", f'{len(models)} models of "{fit.outcome.name}", {rows:,} observations', progress
    )
    close = ~(table["loo_diff"] > np.maximum(_MATTERS, 2 * table["loo_se"]))
    rivals = " or ".join(models[close][1:])
    headline = f"The data do not separate {models[0]} from {rivals}." if rivals else f"{models[0]} predicts best."
    findings = [f"{name.upper()} is lowest for {models[np.argmin(table[f'{name}_diff'])]}." for name in CRITERIA]
    if not close.all():
        findings.append(f"Clearly worse by LOO: {'; '.join(models[~close])}.")
    report.verdict(headline, findings, is_a_result=True)
    report.section(
        "Criteria",
        f"Lower is better. A difference from the best model counts if it is over {_MATTERS} and over twice its "
        "standard error (se). Among models that the data do not separate, take the simplest.",
    )
    headings = [text for name in CRITERIA for text in (name.upper(), "Difference (se)")]
    report.table(["Model", *headings, "pD", "High k"], (_row(table, k) for k in range(len(models))))
    _draw(report, table)
    report.table(["No.", "Model", "File"], zip(range(1, len(models) + 1), models, table["file"]))
    return report


def _row(table: Mapping[str, Array], k: int) -> list[object]:
    cells = [table["model"][k]]
    for name in CRITERIA:
        value, difference, error = (table[name + suffix][k] for suffix in ("", "_diff", "_se"))
        cells += [f"{value:,.1f}", f"{difference:,.1f} ({error:,.1f})" if difference or error else "best"]
    return [*cells, f"{table['dic_p'][k]:,.1f}", table["bad_k"][k]]


def _draw(report: Report, table: Mapping[str, Array]) -> None:
    places = np.arange(1, len(table["model"]) + 1)
    caption = "Differences from the best model, with two standard errors either side. Models are numbered as below."
    with report.figure(caption, 1, 3, height=1.2 + 0.3 * len(places)) as panels:
        for axes, name in zip(panels[0], CRITERIA):
            axes.axvline(0, color=MISSING, linewidth=0.8)
            axes.errorbar(table[f"{name}_diff"], places, xerr=2 * table[f"{name}_se"], fmt="o", color=BLUE)
            label(axes, name.upper(), "Above the best", "Model")
            axes.set(yticks=places, ylim=(len(places) + 0.6, 0.4))


def methods() -> str:
    return (
        "Models were compared by DIC (Spiegelhalter et al. 2002), WAIC and Pareto-smoothed importance sampling "
        "leave-one-out cross-validation (Vehtari, Gelman and Gabry 2017), all on the deviance scale. The standard "
        "error of a difference is that of the sum of the paired differences of the observations, taken as independent."
    )
