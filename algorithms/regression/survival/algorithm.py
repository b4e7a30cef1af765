"""The parameters and the help of "Survival map"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.bayesian import fit_outputs, inference, prior_parameters, sampling_parameters
from .. import parameters as shared


class Tool(Algorithm):
    identifier = "survival"
    title = "Survival map"
    section = Group.REGRESSION
    manual = "survival"
    keywords = ("cox", "hazard", "time to event", "censored", "frailty", "kaplan-meier", "registry", "bayesx")
    main_maps = shared.MAIN_MAPS
    purpose = """Maps where people die, or relapse, sooner than their age and other covariates explain. It needs a row
        per person, with the time of follow-up and whether it ended in the event.

        You get a map of hazard ratios with the probability that they are above 1, the effects of the covariates, and
        survival curves with credible bands.

        Points get a surface. For people who belong to regions, give the regions under the advanced parameters."""
    aliases = {
        **shared.ALIASES,
        "hr": "Hazard ratio",
        "hr_lo": "Hazard ratio: lower 95% limit",
        "hr_hi": "Hazard ratio: upper 95% limit",
        "fitted": "Expected events",
    }

    def declare(self) -> list[p.Definition]:
        entry = "For people who came under observation after the origin. Without it, all are at risk from 0."
        values = "Separated by semicolons; any other value is censored. By default 1, yes, true, dead and their like."
        intervals = "The baseline hazard is constant in each. By default up to 25, with equally many events."
        curves = "The share without an event: of everyone, by each factor, by place, and for the first targets."
        return [
            p.source("INPUT", "People", "Points, polygons or a plain table.", [p.TABLE]),
            p.guide(
                p.field("TIME", "Time", "From the origin, such as diagnosis, to the event or the end of follow-up."),
                kind="DURATION",
            ),
            p.field("EVENT", "Event", "1 if the time ended in the event, and 0 if it is censored."),
            *shared.predictor_parameters(),
            *p.advanced(
                p.id_field(),
                p.field("ENTRY", "Time of entry", entry, optional=True),
                p.text("EVENT_VALUES", "Values that mean an event", values),
                p.integer("INTERVALS", "Intervals of the baseline", intervals, least=1, most=200),
                *shared.region_parameters(),
                *shared.term_parameters(),
                *shared.map_parameters(),
                inference(),
            ),
            *(each for each in prior_parameters() if each.name() != "ROBUST"),
            *sampling_parameters(),
            p.sink("OUTPUT", "Hazard ratios of the people", "With their residuals.", p.TABLE, optional=False),
            *shared.effect_outputs("hazard ratio", "EFFECTS"),
            p.sink("CURVES", "Survival curves", curves, p.TABLE),
            *fit_outputs("The people"),
            *p.results(AIC="AIC", EDF="Effective degrees of freedom", N_EVENTS="Number of events"),
        ]
