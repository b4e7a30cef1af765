"""The parameters and the help of "Simulate a field"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from .. import parameters as shared


class Tool(Algorithm):
    identifier = "simulatefield"
    title = "Simulate a field"
    section = Group.GEOSTATISTICS
    manual = "kriging"
    keywords = ("gaussian random field", "conditional simulation", "realisation", "sequential", "gstat")
    needs_one_of = (("INPUT", "VARIOGRAM", "PSILL"), ("INPUT", "MASK", "EXTENT"))
    likely = ("FIELD",)
    purpose = """Draws random surfaces that have a given variogram, one per band. A kriged surface is smoother than
        the truth; realisations are as rough as the truth, so they answer questions such as how large an area may
        lie above a limit.

        With points and a field, the realisations are conditioned on those data, and a missing variogram is
        fitted. Without points, give a variogram and an extent or a mask."""

    def declare(self) -> list[p.Definition]:
        return [
            *shared.survey_parameters(optional=True),
            shared.variogram_table(),
            p.integer("SIMULATIONS", "Realisations", "Each becomes a band.", 10, least=1, most=10_000),
            *shared.grid_parameters(),
            *p.advanced(shared.model_choice("Used without a variogram table. With points, what is empty is fitted.")),
            *shared.model_parameters(),
            *shared.trend_parameters(),
            *p.advanced(*shared.transform_parameters(), shared.max_neighbours(), p.seed()),
            p.raster_output("OUTPUT", "Realisations", "A band per realisation.", optional=False),
            *p.results(NUGGET="Nugget", PSILL="Partial sill", RANGE="Range"),
        ]
