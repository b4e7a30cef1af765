"""The parameters and the help of "Spatial autocorrelation"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.areal import WEIGHT_STYLES
from ..parameters import local_tests, tested_values


class Tool(Algorithm):
    identifier = "autocorrelation"
    title = "Spatial autocorrelation"
    section = Group.NEIGHBOURHOODS
    manual = "autocorrelation"
    keywords = ("moran", "geary", "lisa", "cluster", "hot spot", "correlogram", "geoda")
    purpose = """Tests whether neighbouring areas have similar values, with Moran's I and Geary's c, and maps where:
        clusters of high and of low values, and areas unlike their neighbours.

        For rates, give the cases as the field and choose a population. Then the noisy rates of small areas do
        not hide the pattern.

        Islands and areas without a value are left out of the tests, and get classes of their own on the map."""
    aliases = {
        "cluster": "Cluster code",
        "order": "Order",
        "pairs": "Pairs",
        "moran_i": "Moran's I",
        "expect_i": "Expectation of I",
        "variance_i": "Variance of I",
        "z_i": "z of I",
    }

    def declare(self) -> list[p.Definition]:
        return [
            *tested_values(),
            p.choice("STYLE", "Weights", "Row-standardised weights sum to 1 for every area.", WEIGHT_STYLES),
            *p.advanced(
                *local_tests(),
                p.integer("ORDERS", "Orders of the correlogram", "The most steps between two areas.", 6, 1, 50),
                p.seed(),
            ),
            p.sink("OUTPUT", "Clusters", "The areas with their local Moran statistics and clusters.", optional=False),
            p.sink("CORRELOGRAM", "Correlogram", "Moran's I by the number of steps between areas.", p.TABLE),
            p.report(),
            *p.results(
                MORAN_I="Moran's I",
                MORAN_P="Moran's I: p by permutation",
                MORAN_P_RANDOMISATION="Moran's I: p under randomisation",
                MORAN_P_NORMALITY="Moran's I: p under normality",
                GEARY_C="Geary's c",
                GEARY_P="Geary's c: p by permutation",
                GEARY_P_RANDOMISATION="Geary's c: p under randomisation",
                GEARY_P_NORMALITY="Geary's c: p under normality",
                N_TESTED="Areas tested",
                N_SIGNIFICANT="Areas in clusters, or outliers",
            ),
        ]
