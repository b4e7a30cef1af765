"""The maps of a joint fit."""

from dataclasses import replace

from ....sampler.areal.jointmap import FIELDS, RATES, JointMap
from ...kit.styles.classes import Style, exceedance_style, ratio_style
from ...kit.styles.risks import risk_subject
from ...kit.styles.subjects import Subject


def joint_maps(fit: JointMap) -> dict[str, Style]:
    """By output."""
    return {name: subject.value for name, subject in joint_subjects(fit).items()}


def joint_subjects(fit: JointMap) -> dict[str, Subject]:
    subjects = {"OUTPUT": Subject(exceedance_style(f"P(all raised) ({fit.stacked.name})", "p_all", fit.all_raised))}
    names = FIELDS | dict(zip(RATES, RATES))
    for k, subject in enumerate(map(risk_subject, fit.maps), 1):
        subject = subject.following({name: f"{short}_{k}" for name, short in names.items()})
        subjects[f"RISK_{k}"] = replace(subject, outcome=fit.names[k - 1])
    if fit.components:
        subjects["SHARED"] = _component(fit, "Shared risk", "shared", "shared_lo", "shared_hi", "p_shared")
        for k, name in enumerate(fit.names, 1):
            fields = (f"{each}_{k}" for each in ("specific", "spec_lo", "spec_hi", "p_spec"))
            subjects[f"SPECIFIC_{k}"] = _component(fit, f"Specific risk ({name})", *fields)
    return subjects


def _component(fit: JointMap, title: str, field: str, lower: str, upper: str, chance: str) -> Subject:
    columns = fit.components
    style, raised = ratio_style(title, field, columns[field]), exceedance_style("P(above 1)", chance, columns[chance])
    return Subject.of(style, columns, lower=lower, upper=upper, exceedance=raised, threshold=1.0)
