"""The Point pattern functions algorithm."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import parameters as p
from ..base import Algorithm, Group
from . import shared

if TYPE_CHECKING:
    from ..run import Run

_FUNCTIONS = {"L": "L", "K": "K", "g": "pair correlation", "G": "G", "F": "F", "J": "J"}
_INTENSITIES = {
    "automatic": "constant, unless a raster or a field is given",
    "kernel": "varying, estimated by a kernel",
}


class PointFunctionsAlgorithm(Algorithm):
    identifier = "pointfunctions"
    title = "Point pattern functions"
    section = Group.POINT_PATTERNS
    keywords = ("Ripley", "K function", "L function", "pair correlation", "envelope", "inhomogeneous", "spatstat")
    purpose = """Shows at which distances points are clustered or regular, and tests that with a global envelope of
        random patterns in the same window.

        K and L count the neighbours within each distance, and the pair correlation those at that distance. G looks at
        each point's nearest neighbour, F at the empty space, and J at both.

        A density that varies, as that of cases does with population, looks like clustering. To allow for it, give an
        intensity among the advanced parameters."""

    def declare(self) -> list[p.Definition]:
        corrections = {**shared.CORRECTIONS, "km": "Kaplan-Meier"}
        relative = "For an inhomogeneous K, L or pair correlation. Only its proportions matter."
        return [
            *shared.pattern_parameters(),
            p.choice("FUNCTION", "Function", "L is K on a scale on which randomness is a straight line.", _FUNCTIONS),
            p.choice(
                "CORRECTION", "Edge correction", "Automatic is isotropic, or Kaplan-Meier for G, F and J.", corrections
            ),
            shared.simulations(),
            *shared.function_parameters("the pair correlation"),
            *p.advanced(
                p.choice("INTENSITY", "Intensity", "The density of points that counts as no clustering.", _INTENSITIES),
                p.raster("INTENSITY_RASTER", "Intensity raster", relative),
                p.field("INTENSITY_FIELD", "Intensity field", relative, optional=True),
                p.number(
                    "BANDWIDTH",
                    "Bandwidth of the kernel intensity",
                    f"Its sd. Keep it well above the size of clusters. By default the longest distance. {p.UNITS}",
                    least=0,
                ),
            ),
            *shared.function_outputs(),
        ]

    def execute(self, run: Run) -> None:
        from ...sampler.points.envelopes import CompleteRandomness, global_envelope
        from ...sampler.points.functions import PairFunction, under_randomness
        from ...sampler.points.inhomogeneous import inhomogeneous_envelope
        from ...sampler.progress import part
        from ..reading.functions import read_summary, read_trend
        from ..reading.pattern import read_pattern
        from ..reports.pointfunctions import functions_report
        from ..writing.pointfunctions import write_function
        from ..writing.report import write_report

        data = read_pattern(run)
        pattern, summary = data.pattern, read_summary(run, data, part(run.progress, 0, 0.05))
        trend = read_trend(run, data, summary, part(run.progress, 0.05, 0.1))
        testing = run.integer("SIMULATIONS"), run.integer("SEED"), part(run.progress, 0.1, 0.95)
        if trend is not None and isinstance(summary, PairFunction):
            envelope = inhomogeneous_envelope(summary, pattern, trend, *testing)
        else:
            envelope = global_envelope(summary, pattern, CompleteRandomness(pattern.window, len(pattern)), *testing)
        theory = under_randomness(summary.name, summary.radii, pattern.intensity)
        write_function(run, f"{shared.as_title(_FUNCTIONS[summary.name])} of {data.layer.name}", envelope, theory)
        if run.has("REPORT"):
            report = functions_report(run, data, summary, trend, envelope, theory)
            write_report(run, report)
