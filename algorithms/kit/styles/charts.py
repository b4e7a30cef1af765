"""The colours of the reports' charts."""

BLUE, ORANGE, RED, GREY = "#2166ac", "#e08214", "#b2182b", "#888888"
SERIES = (BLUE, ORANGE, "#1b9e77", "#7b3294")
OUTBREAK_PARTS = ("#bdbdbd", "#67a9cf", ORANGE)
RATE_RAMP = "viridis"
VERDICTS = {"trusted": "#1b7837", "care": "#a35a00", "unreliable": RED}
