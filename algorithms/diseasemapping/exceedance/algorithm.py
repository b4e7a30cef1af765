"""The parameters and the help of "Exceedance, ranks and groups"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p


class Tool(Algorithm):
    identifier = "exceedance"
    title = "Exceedance, ranks and groups"
    section = Group.DISEASE_MAPPING
    manual = "rates"
    keywords = ("threshold", "draws", "league table", "aggregate", "regions")
    reads_values, reads_periods = False, True
    purpose = """Asks new questions of a model for areas from its saved draws, without a refit: the probability that
        each risk is above another threshold, and each area's rank with its interval.

        With a group field, such as the state of each district, you also get the risk of each group on a dissolved
        layer. Areas count by their expected cases or trials. For a model over time, all this is given for each
        period."""
    aliases = {
        "rank_mean": "Rank: mean (1 is the highest risk)",
        "rank_med": "Rank: median",
        "rank_lo": "Rank: lower 95% limit",
        "rank_hi": "Rank: upper 95% limit",
        "n_areas": "Areas",
    }

    def declare(self) -> list[p.Definition]:
        rate = "The share of signals that may be wrong. By default that of the fit."
        return [
            p.source("INPUT", "Areas", "The layer that was fitted, or a part of it.", [p.GEOMETRIES]),
            p.guide(
                p.field("ID_FIELD", "Id field", "By default the field that the fit used.", optional=True), likely=False
            ),
            p.file(
                "DRAWS", "Posterior draws", "Of any model for areas, in space or over time.", "NumPy archives (*.npz)"
            ),
            p.number("THRESHOLD", "Exceedance threshold", "The risk that p_exceed refers to. By default the fit's."),
            p.field("GROUP_FIELD", "Group field", "Areas with the same value form a group.", optional=True),
            *p.advanced(p.number("FDR", "False discovery rate", rate, least=0, most=0.5)),
            *p.advanced(p.text("OUTCOME", "Outcome", "For a joint map: its name or its number. By default the first.")),
            p.sink("OUTPUT", "Exceedance map", "The areas with their risks, signals and ranks.", optional=False),
            p.sink("RANKS", "Rank map", "The same layer, styled by the median rank.", by_default=False),
            p.sink("GROUPS", "Risks of the groups", "A feature per value of the group field, if there is one."),
        ]
