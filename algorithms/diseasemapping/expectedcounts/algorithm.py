"""The parameters and the help of "Expected counts"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p


class Tool(Algorithm):
    identifier = "expectedcounts"
    title = "Expected counts"
    section = Group.DISEASE_MAPPING
    manual = "rates"
    keywords = ("indirect standardisation", "standardization", "age", "sex", "strata", "reference rates")
    needs_one_of = (("CASES", "RATES"),)
    needed, likely = ("ID_FIELD",), ("STRATA",)
    purpose = """Turns a table of cases and population by area, age, sex or other strata into the observed and expected
        cases of each area, ready for a disease map.

        The expected cases are those that an area would have if each of its strata had the rate of the whole map.
        With a table of reference rates, they are those of the reference population instead.

        Suppressed counts are carried through to the map. Cells such as <5 are read as they stand; for NULL or a
        mark, give the limit under "Hidden counts are below"."""
    aliases = {"hidden": "Hidden strata"}

    def declare(self) -> list[p.Definition]:
        rates = "A row per stratum. Without it, the rates are those of all the areas together."
        unit = "1 for rates per person, 100000 for rates per 100,000."
        paired = "In the order of the strata. By default the fields that are named like them."
        return [
            p.source("INPUT", "Areas", "The layer that gets the counts.", [p.TABLE]),
            p.id_field(),
            *p.table("Rows of cases and population by area and stratum."),
            p.field("CASES", "Cases", "Observed counts. Optional with reference rates.", "TABLE", optional=True),
            p.field("POPULATION", "Population", "People at risk, or person-years.", "TABLE"),
            p.fields("STRATA", "Strata", "Such as age group and sex. With none, one crude rate serves.", "TABLE"),
            *p.advanced(
                p.flag("NULL_IS_ZERO", "NULL cases are zero", "Otherwise an area with a NULL row has NULL cases."),
                p.source("RATES", "Reference rates", rates, [p.TABLE], optional=True),
                p.field("RATE_FIELD", "Rate field", "The reference rate of each stratum.", "RATES", optional=True),
                p.number("RATES_PER", "Rates are per", unit, 1.0, least=0),
                p.fields("RATES_STRATA", "Strata of the reference rates", paired, "RATES"),
            ),
            *p.suppression(),
            p.sink("OUTPUT", "Expected counts", "The areas with their observed and expected cases.", optional=False),
            *p.results(TOTAL_CASES="Observed cases", TOTAL_EXPECTED="Expected cases"),
            p.field_name("CASES_FIELD", "Field of the cases"),
            p.field_name("EXPECTED_FIELD", "Field of the expected cases"),
        ]
