"""Parameters that the algorithms of point patterns share."""

from __future__ import annotations

from .. import parameters as p


def window(optional: bool = True) -> p.Definition:
    explanation = "Polygons that cover the region that was searched, with any holes and parts."
    if optional:
        explanation += " Points outside are left out. Without it, the convex hull of the points serves."
    return p.source("WINDOW", "Window", explanation, [p.POLYGONS], optional)


def pattern_parameters() -> list[p.Definition]:
    """What `read_pattern` reads."""
    return [p.source("INPUT", "Points", "One point for each event, tree or case.", [p.POINTS]), window()]


def simulations(default: int = 99) -> p.Definition:
    explanation = "Patterns simulated for the test. 99 allow a p-value of 0.01, and 999 one of 0.001. 0 means none."
    return p.integer("SIMULATIONS", "Simulations", explanation, default, most=99_999)
