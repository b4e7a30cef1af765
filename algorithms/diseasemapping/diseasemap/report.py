"""The report of a disease map."""

from ....sampler.areal.diseasemap import MODELS, DiseaseMap
from ....sampler.progress import Progress
from ...kit.layers.layer import Layer
from ...kit.report.builder import Report
from ...kit.report.risks import close, maps_section, opening


def disease_map_report(areas: Layer, fit: DiseaseMap, progress: Progress) -> Report:
    report = opening(areas, fit, f"{MODELS.get(fit.model, 'Regression')} model", progress)
    maps_section(report, areas, fit)
    return close(report, areas, fit)
