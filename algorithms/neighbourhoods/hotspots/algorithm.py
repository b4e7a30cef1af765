"""The parameters and the help of "Hot spots"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ..parameters import local_tests, tested_values


class Tool(Algorithm):
    identifier = "hotspots"
    title = "Hot spots"
    section = Group.NEIGHBOURHOODS
    manual = "autocorrelation"
    keywords = ("getis", "ord", "gi*", "cold spot", "bivariate", "moran", "lisa", "geoda", "cluster")
    purpose = """Maps where high values, and low ones, gather more than chance would have it, by the Gi* statistic of
        Getis and Ord. For rates, give the cases as the values and choose a population.

        With a second field, it maps where high or low values of the first lie among neighbours that are high or low
        in the second, by the bivariate local Moran statistic."""
    aliases = {"gi_z": "Gi* (z score)", "cluster": "Cluster code", "signal": "Signal (+1 hot, -1 cold)"}

    def declare(self) -> list[p.Definition]:
        second = "Its values in the neighbours are then tested, instead of those of the first field."
        return [
            *tested_values(),
            p.field("SECOND_FIELD", "Second field", second, optional=True),
            *p.advanced(*local_tests(), p.seed()),
            p.sink("OUTPUT", "Hot spots", "The areas with their statistics, p-values and signals.", optional=False),
            p.report(),
            *p.results(N_HOT="Hot spots", N_COLD="Cold spots"),
        ]
