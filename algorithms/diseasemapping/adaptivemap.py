"""The Adaptive disease map algorithm."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import parameters as p
from ..base import Algorithm, Group
from ..bayesian import prior_parameters, read_priors, read_sampling, sampling_parameters
from .shared import data_parameters, map_outputs, map_parameters

if TYPE_CHECKING:
    from ..run import Run

WEIGHT_PRIORS = {"independent": "independent", "structured": "spatially structured"}


class AdaptiveMapAlgorithm(Algorithm):
    identifier = "adaptivemap"
    title = "Adaptive disease map"
    section = Group.DISEASE_MAPPING
    keywords = ("boundary", "wombling", "step", "edge", "relative risk", "smoothing", "bayesian")
    needs_one_of = (("CASES", "TABLE_CASES"),)
    purpose = """A disease map whose smoothing stops at real boundaries. Ordinary smoothing blurs a sharp step in risk,
        such as a former border or the edge of a city. This model learns a weight for every border between two
        areas, and draws the borders across which the risk is likely to jump.

        Use it when you suspect such steps, and have enough cases to see them. The report compares it with
        ordinary smoothing, and says so if the data cannot tell boundaries apart."""

    def declare(self) -> list[p.Definition]:
        boundaries = "A line per pair of neighbours, with its weight and the probability that it is a boundary."
        return [
            *data_parameters(),
            p.choice(
                "WEIGHT_PRIOR",
                "Weights",
                "Structured weights are alike at borders that meet, so boundaries form lines. They take longer.",
                WEIGHT_PRIORS,
            ),
            *p.advanced(
                p.number("NU", "Nu", "For independent weights. The smaller, the more they may differ from 1.", 1.0, 0),
                p.flag("UNSTRUCTURED", "Add an unstructured effect", "An independent effect per area, as in BYM."),
                p.number("BOUNDARY_WEIGHT", "A boundary has a weight below", "What p_boundary refers to.", 0.1, 0),
            ),
            *map_parameters(),
            *prior_parameters(default="gamma"),
            *sampling_parameters(),
            *map_outputs(p.sink("BOUNDARIES", "Boundaries", boundaries, p.LINES)),
            *p.results(N_BOUNDARIES="Likely boundaries"),
        ]

    def execute(self, run: Run) -> None:
        from ...sampler.areal.adaptivemap import Adaptation, fit_adaptive_map
        from ...sampler.progress import part
        from ..reading.areal import read_areal_data
        from ..reports.adaptivemap import adaptive_map_report
        from ..writing.boundaries import border_lines, write_boundaries
        from ..writing.diseasemap import write_disease_map

        priors, sampling = read_priors(run), read_sampling(run)
        structured = run.choice("WEIGHT_PRIOR") == "structured"
        adaptation = Adaptation(
            run.number("NU"), structured, run.flag("UNSTRUCTURED"), run.above_zero("BOUNDARY_WEIGHT")
        )
        areas, outcome, graph, covariates, exceedance = read_areal_data(run, part(run.progress, 0, 0.01))
        lines = (
            border_lines(areas, graph, part(run.progress, 0.01, 0.02))
            if run.has("BOUNDARIES") or run.has("REPORT")
            else []
        )
        fitting = part(run.progress, 0.02, 0.8)
        fit = fit_adaptive_map(outcome, graph, adaptation, covariates, priors, exceedance, sampling, fitting)
        write_disease_map(run, areas, fit.map, lambda progress: adaptive_map_report(run, areas, fit, lines, progress))
        write_boundaries(run, areas, fit, lines)
