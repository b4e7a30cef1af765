"""The parameters and the help of "Raw ratios (SMR)"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.areal import count_parameters, rates_per


class Tool(Algorithm):
    identifier = "smr"
    title = "Raw ratios (SMR)"
    section = Group.DISEASE_MAPPING
    manual = "rates"
    keywords = ("smr", "sir", "standardised mortality ratio", "probability map", "poisson")
    needs_one_of = (("CASES", "TABLE_CASES"), ("EXPECTED", "TABLE_EXPECTED"))
    purpose = """Divides each area's observed cases by its expected cases, with exact 95% limits and two p-values for an
        excess: one against a risk of 1, and one against the spread of risks over the map.

        The ratios of small areas are mostly noise. Look at them first, and then smooth them."""
    aliases = {
        "smr_lo": "Raw ratio: lower 95% limit",
        "smr_hi": "Raw ratio: upper 95% limit",
        "p_negbin": "p-value, allowing for overdispersion",
    }

    def declare(self) -> list[p.Definition]:
        return [
            *count_parameters("Expected cases", "As from the Expected counts tool."),
            *p.advanced(rates_per()),
            p.sink("OUTPUT", "Raw ratios", "The areas with their ratios, limits and p-values.", optional=False),
        ]
