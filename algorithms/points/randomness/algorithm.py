"""The parameters and the help of "Tests of spatial randomness"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from .. import parameters as shared


class Tool(Algorithm):
    identifier = "randomness"
    title = "Tests of spatial randomness"
    section = Group.POINT_PATTERNS
    manual = "point-patterns"
    keywords = ("quadrat", "Clark-Evans", "nearest neighbour", "CSR", "clustered", "regular", "spatstat")
    reads_values = False
    purpose = """Tests whether points are clustered, regular or random. The quadrat test compares the counts in cells,
        and so sees broad differences. The Clark-Evans test compares the distances to nearest neighbours.

        The p-values come from random patterns in the same window, so its edges and holes do not bias them. To learn
        at which distances a pattern departs from randomness, use Point pattern functions."""
    aliases = {"pearson": "Pearson residual"}

    def declare(self) -> list[p.Definition]:
        automatic = "By default the quadrats are about square, and expect about 7 points each."
        return [
            *shared.pattern_parameters(),
            p.integer("COLUMNS", "Columns of quadrats", automatic, least=1),
            p.integer("ROWS", "Rows of quadrats", automatic, least=1),
            shared.simulations(999),
            *p.advanced(p.seed()),
            p.sink("OUTPUT", "Quadrats", "Their observed and expected counts.", p.POLYGONS, optional=False),
            p.report(),
            *p.results(
                QUADRAT_X2="Pearson's chi-squared",
                QUADRAT_DF="Degrees of freedom",
                QUADRAT_P="p-value of the quadrat test, by chi-squared",
                QUADRAT_P_SIMULATED="p-value of the quadrat test, by simulation",
                CLARK_EVANS="Clark-Evans ratio, uncorrected",
                CLARK_EVANS_Z="Clark-Evans z, uncorrected",
                CLARK_EVANS_DONNELLY="Clark-Evans ratio, with Donnelly's correction",
                CLARK_EVANS_CORRECTED="Clark-Evans ratio, corrected by simulation",
                CLARK_EVANS_P="p-value of the Clark-Evans test, by simulation",
            ),
        ]
