"""The parameters and the help of "Marked point patterns"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from .. import parameters as shared

FUNCTIONS = {
    "automatic": "automatic",
    "L": "cross L",
    "K": "cross K",
    "g": "cross pair correlation",
    "correlation": "mark correlation",
    "variogram": "mark variogram",
}
INDICES = {
    "SEGREGATION": "Pielou's segregation index",
    "MINGLING": "Mingling index",
    "CLARK_EVANS": "Bivariate Clark-Evans ratio",
    "CORRELATION": "Correlation with the nearest neighbour's mark",
}


class Tool(Algorithm):
    identifier = "markedpoints"
    title = "Marked point patterns"
    section = Group.POINT_PATTERNS
    manual = "point-patterns"
    keywords = ("cross K", "bivariate", "segregation", "mingling", "mark correlation", "random labelling", "species")
    purpose = """Shows whether the marks of points depend on their neighbours: whether species mix or keep apart, or
        whether close trees are smaller or more alike.

        Types get a cross function and the indices of segregation and mingling. Numbers get the mark correlation or the
        mark variogram. Everything is tested against random labelling: the same places, with the marks shuffled."""
    aliases = {"neighbour": "Type of the nearest neighbour"}

    def declare(self) -> list[p.Definition]:
        automatic = "Automatic is cross L for text and for up to 10 different whole numbers, else the mark correlation."
        return [
            *shared.pattern_parameters(),
            p.guide(
                p.field("FIELD", "Mark", "A type, such as the species, or a number, such as the diameter."), kind="MARK"
            ),
            p.choice("FUNCTION", "Function", automatic, FUNCTIONS),
            p.text("FROM", "From type", "The type at the centre. By default the commonest."),
            p.text("TO", "To type", "The type that is counted around it. By default all others."),
            shared.simulations(),
            *p.advanced(
                p.choice("CORRECTION", "Edge correction", "Automatic is isotropic.", shared.CORRECTIONS),
                p.integer("K", "Neighbours for mingling", "How many nearest neighbours are compared.", 4, 1, 50),
            ),
            *shared.function_parameters("all but cross K and L"),
            *shared.function_outputs(),
            p.sink(
                "NEIGHBOUR_TABLE",
                "Nearest-neighbour table",
                "For each two types: how many points of the first have one of the second as their nearest neighbour.",
                p.TABLE,
                by_default=False,
            ),
            *p.results(**INDICES, **{f"{name}_P": f"{label}: p-value" for name, label in INDICES.items()}),
        ]
