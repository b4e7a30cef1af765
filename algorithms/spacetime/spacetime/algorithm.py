"""The parameters and the help of "Space-time disease map"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.areal import FAMILIES, MODELS, map_outputs, map_parameters
from ...kit.parameters.bayesian import covariate_parameters, inference, prior_parameters, sampling_parameters

INTERACTIONS = {
    "I": "I: independent in each area and period",
    "II": "II: each area has its own course",
    "III": "III: each period has its own spatial pattern",
    "IV": "IV: neighbours have similar courses",
    "none": "none",
}
WALKS = {
    "1": "RW1: forecasts keep the level",
    "2": "RW2: smoother, and forecasts keep the slope",
    "ar1": "AR(1): one Leroux field that fades over time",
}


class Tool(Algorithm):
    identifier = "spacetime"
    title = "Space-time disease map"
    section = Group.SPACE_AND_TIME
    manual = "space-time"
    reads_periods = True
    keywords = (
        "spatio-temporal",
        "knorr-held",
        "interaction",
        "trend",
        "forecast",
        "panel",
        "bayesian",
        "carbayesst",
        "ar1",
    )
    needed = ("ID_FIELD", "TIME", "CASES", "EXPECTED")
    purpose = """Maps the risk of each area in each period, from a table with a row per area and period. Each
        estimate borrows strength from neighbouring areas and from the periods before and after.

        You get maps that play in the temporal controller, each area's trend, forecasts if you ask for them, and a
        report that says whether to trust them.

        The interaction says how areas may depart from the common course. To look for local trends, choose II or IV."""
    aliases = {
        "eff_time": "Common course",
        "eff_inter": "Space-time interaction",
        "forecast": "Forecast (1) or fitted (0)",
        "slope": "Trend per period: mean",
        "slope_sd": "Trend: sd",
        "slope_lo": "Trend: lower 95% limit",
        "slope_hi": "Trend: upper 95% limit",
        "slope_diff": "Trend less the whole map's",
        "p_faster": "Probability of rising faster than the map",
    }

    def declare(self) -> list[p.Definition]:
        sizes = "Expected counts or exposure; for binomial data, the number of trials. Not used for Gaussian data."
        walk = "Of the common course, and of the areas'. AR(1) also replaces the spatial model and the interaction."
        trends = "Each area's trend, and the probability that it rises faster than the whole map."
        return [
            p.source("INPUT", "Areas", "Polygons. Points need a neighbours layer.", [p.POLYGONS, p.POINTS]),
            p.id_field(),
            *p.table("A row per area and period. Missing rows are predicted."),
            p.period_field("TIME", "Years or other numbers, dates, or text such as 2001-03 or 2001Q1."),
            p.field(
                "CASES", "Cases", "Observed counts, or a Gaussian response. NULL is predicted.", "TABLE", optional=True
            ),
            p.field("EXPECTED", "Expected cases, or trials", sizes, "TABLE", optional=True),
            p.period_columns(),
            p.choice("INTERACTION", "Interaction", "How areas depart from the common course.", INTERACTIONS),
            p.integer("FORECAST", "Periods to forecast", "After the last one with data. The fit stays the same.", 0),
            *p.advanced(
                *covariate_parameters("TABLE"),
                p.fields("AREA_COVARIATES", "Covariates, from the areas", "The same in every period."),
                p.neighbours_layer(),
                p.choice("FAMILY", "Family", "The distribution of the cases, given the risk.", FAMILIES),
                p.choice("MODEL", "Spatial model", "How the risks of neighbouring areas hang together.", MODELS),
                p.choice("WALK", "Temporal model", walk, WALKS),
                p.flag("TIME_IID", "Independent effect per period", "Shocks that hit the whole map for one period."),
            ),
            *map_parameters(),
            *prior_parameters(),
            *p.advanced(inference()),
            *sampling_parameters(),
            *map_outputs(p.sink("TRENDS", "Trends", trends)),
        ]
