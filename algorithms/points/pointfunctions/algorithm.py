"""The parameters and the help of "Point pattern functions"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from .. import parameters as shared

FUNCTIONS = {"L": "L", "K": "K", "g": "pair correlation", "G": "G", "F": "F", "J": "J"}
_INTENSITIES = {
    "automatic": "constant, unless a raster or a field is given",
    "kernel": "varying, estimated by a kernel",
}


class Tool(Algorithm):
    identifier = "pointfunctions"
    title = "Point pattern functions"
    section = Group.POINT_PATTERNS
    manual = "point-patterns"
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
            p.choice("FUNCTION", "Function", "L is K on a scale on which randomness is a straight line.", FUNCTIONS),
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
