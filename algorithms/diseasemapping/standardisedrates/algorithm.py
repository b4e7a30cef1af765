"""The parameters and the help of "Standardised rates"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.areal import MODELS, exceedance_parameters, rates_per, standard_parameters
from ...kit.parameters.bayesian import fit_outputs, inference, prior_parameters, sampling_parameters

_LIMITED = {
    "asr": "Directly standardised rate",
    "rate": "Smoothed rate",
    "ratio": "Ratio to the whole map",
    "excess": "Excess cases",
}


class Tool(Algorithm):
    identifier = "standardisedrates"
    title = "Standardised rates"
    section = Group.DISEASE_MAPPING
    manual = "standardised-rates"
    keywords = (
        "age-adjusted",
        "direct standardisation",
        "standardization",
        "asr",
        "per 100,000",
        "mortality",
        "incidence",
    )
    needed = ("ID_FIELD",)
    purpose = """Turns a table of cases and population by area and age into each area's rate per 100,000, as it would be
        if all areas had the ages of one standard population. Such rates can be compared between areas and with
        published ones.

        The direct rate of a small area is mostly noise. So you also get smoothed rates with their intervals, each
        area's ratio to the whole map, and its excess cases. Suppressed counts are allowed for."""
    aliases = {
        "population": "Population",
        "crude": "Crude rate",
        "n_hidden": "Hidden or unknown counts",
        **_LIMITED,
        **{
            f"{name}_{end}": f"{text}: {side} 95% limit"
            for name, text in _LIMITED.items()
            for end, side in (("lo", "lower"), ("hi", "upper"))
        },
    }

    def declare(self) -> list[p.Definition]:
        strata = "Such as sex. Within an age group they are weighted as in the whole table. Other rows are added up."
        limits = {"fay": "Fay and Feuer", "tiwari": "Tiwari"}
        return [
            p.source("INPUT", "Areas", "Polygons. Others need a neighbours layer to be smoothed.", [p.TABLE]),
            p.id_field(),
            *p.table("Rows of cases and population by area and age group."),
            p.field("AGE", "Age group", "Such as 15, 15-19 or 85+.", "TABLE"),
            p.field("CASES", "Cases", "Observed counts.", "TABLE"),
            p.field(
                "POPULATION", "Population", "Person-years: over several years, the sum of their populations.", "TABLE"
            ),
            *standard_parameters(),
            p.flag(
                "SMOOTH", "Smooth the rates", "Fits a model of age by area. Direct rates are given either way.", True
            ),
            *p.advanced(
                p.fields("STRATA", "Further strata", strata, "TABLE"),
                p.flag("NULL_IS_ZERO", "NULL cases are zero", "Otherwise an area with a NULL row has no direct rate."),
                rates_per("All rates are per so many people."),
                p.choice(
                    "LIMITS", "Limits of the direct rates", "Tiwari's upper limits are a little narrower.", limits
                ),
                p.neighbours_layer(),
                p.choice("MODEL", "Spatial model", "How the rates of neighbouring areas hang together.", MODELS),
                p.flag("INTERACTION", "Area-by-age interaction", "Lets each area depart from the common age curve."),
                *exceedance_parameters("The rate that p_exceed refers to. By default that of the whole map."),
            ),
            *p.suppression(),
            *prior_parameters(),
            *p.advanced(inference()),
            *sampling_parameters(),
            p.sink("OUTPUT", "Standardised rates", "The areas with their direct and smoothed rates.", optional=False),
            p.sink("EXCEEDANCE", "Exceedance map", "The same layer, styled by the probability above the threshold."),
            *fit_outputs("", explored=True),
            *p.results(OVERALL_RATE="Directly standardised rate of the whole map"),
        ]
