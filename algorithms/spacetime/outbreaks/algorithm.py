"""The parameters and the help of "Outbreak alarms"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.areal import MODELS
from ...kit.parameters.bayesian import covariate_parameters, fit_outputs, prior_parameters, sampling_parameters

FAMILIES = {"poisson": "Poisson", "negative_binomial": "negative binomial"}
AREA_EFFECTS = {"iid": MODELS["iid"], "none": "none", **MODELS}
INFERENCES = {"mcmc": "MCMC", "laplace": "Laplace", "mode": "posterior mode"}


class Tool(Algorithm):
    identifier = "outbreaks"
    title = "Outbreak alarms"
    section = Group.SPACE_AND_TIME
    manual = "outbreaks"
    reads_periods = True
    keywords = ("surveillance", "endemic", "epidemic", "infectious", "hhh4", "aberration", "early warning", "weekly")
    needed, likely = ("ID_FIELD", "TIME", "CASES"), ("POPULATION",)
    purpose = """Finds the areas whose latest counts of an infectious disease are higher than the past can explain.

        Each count is split into endemic cases, which follow the population, the season and a trend; epidemic cases,
        which follow the area's own cases of the period before; and spillover from its neighbours.

        The last periods are kept out of the fit and predicted one step ahead. A count above its upper limit is an
        alarm. You get a map that plays in the temporal controller, a prediction for the next period, and a report."""
    aliases = {
        "pred_lo80": "Prediction: lower 80% limit",
        "pred_hi80": "Prediction: upper 80% limit",
        "endemic": "Endemic cases",
        "epidemic": "Epidemic cases",
        "spillover": "Cases from neighbours",
        "alarm": "Alarm (1 yes, 0 no)",
        "status": "Alarm status code",
    }

    def declare(self) -> list[p.Definition]:
        inference = "MCMC is exact. Laplace is approximate and faster. The mode takes the hyperparameters as known."
        return [
            *_data_parameters(),
            *p.advanced(*_alarm_parameters(), *_part_parameters()),
            *p.suppression(),
            *prior_parameters(),
            *p.advanced(*_own_priors(), p.choice("INFERENCE", "Inference", inference, INFERENCES)),
            *sampling_parameters(),
            p.sink("OUTPUT", "Alarms", "A row per area and period: the split, the limit, the alarm.", optional=False),
            p.sink("NEXT", "Next period", "The areas with their predicted cases in the period after the last."),
            p.sink("AREAS", "Endemic level", "Each area against the typical one, once covariates are allowed for."),
            *fit_outputs(),
            *p.results(LOG_LIKELIHOOD="Log likelihood", N_ALARMS="Number of alarms"),
        ]


def _data_parameters() -> list[p.Definition]:
    population = "A field of the areas. Without a population, all areas have equal shares."
    family = "Counts of infections mostly vary more than Poisson allows. The report says if they do."
    return [
        p.source("INPUT", "Areas", "Polygons. Points need a neighbours layer.", [p.POLYGONS, p.POINTS]),
        p.id_field(),
        *p.table("A row per area and period. An absent row is a missing count, or a hidden one under a limit."),
        p.period_field("TIME", "Dates, weeks such as 2001-W07, months, or running numbers."),
        p.field("CASES", "Cases", "Observed counts. NULL is predicted.", "TABLE", optional=True),
        p.field("POPULATION", "Population", population, optional=True),
        p.choice("FAMILY", "Family", family, FAMILIES),
        p.period_columns(),
        *p.advanced(
            p.field("TABLE_POPULATION", "Population, from the table", "If it changes over time.", "TABLE", True),
            p.neighbours_layer(),
            *covariate_parameters("TABLE"),
            p.fields("AREA_COVARIATES", "Covariates, from the areas", "Like the others, they act on the endemic part."),
        ),
    ]


def _alarm_parameters() -> list[p.Definition]:
    return [
        p.integer("HELD_OUT", "Periods to check for alarms", "So many last periods are kept out of the fit.", 4),
        p.number("ALARM_LEVEL", "Alarm level", "The probability of staying within the limit.", 0.99, 0.5, 0.999999),
    ]


def _part_parameters() -> list[p.Definition]:
    return [
        p.flag("EPIDEMIC", "Epidemic part", "Cases that follow the area's own in the period before.", True),
        p.flag("SPILLOVER", "Spillover", "Cases that follow the neighbours' in the period before.", True),
        p.choice("MODEL", "Area effect", "How the endemic level differs between areas.", AREA_EFFECTS),
        p.flag("TREND", "Smooth trend", "A second-order random walk in the endemic level.", True),
        p.integer("HARMONICS", "Harmonics", "Pairs of sine and cosine waves for the season; 0 for none.", 1, most=26),
        p.number("SEASON", "Periods in a season", "52 for weeks, 12 for months, 365.25 for days.", 52.0, least=1),
    ]


def _own_priors() -> list[p.Definition]:
    flat = "For all but the area effect and the trend. Without those two, the mode is then the maximum likelihood."
    return [
        p.number("EPIDEMIC_PRIOR", "Prior mean of epidemic", "The prior is exponential.", 1.0, least=0),
        p.number("SPILLOVER_PRIOR", "Prior mean of spillover", "The prior is exponential.", 1.0, least=0),
        p.flag("FLAT_PRIORS", "Flat priors", flat),
    ]
