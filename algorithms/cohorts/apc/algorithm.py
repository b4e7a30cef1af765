"""The parameters and the help of "Age-period-cohort model"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.areal import MODELS, rates_per, standard_parameters
from ...kit.parameters.bayesian import inference, prior_parameters, sampling_parameters
from ..parameters import ALIASES, cohort_outputs

AXES = {"period": "period", "cohort": "cohort"}
WALKS = {"2": "RW2", "1": "RW1", "0": "absent"}
INTERACTIONS = {"II": "II: each area has its own course", "IV": "IV: neighbours have similar courses", "": "none"}


class Tool(Algorithm):
    identifier = "apc"
    title = "Age-period-cohort model"
    section = Group.SPACE_AND_TIME
    manual = "age-period-cohort"
    reads_periods = True
    keywords = ("apc", "lexis", "projection", "forecast", "cancer registry", "bamp", "bapc", "drift", "bayesian")
    needed = ("PERIOD", "CASES")
    main_maps = ("AREAS",)
    purpose = """Smooths rates by age group and period, separates what follows age, calendar time and year of birth,
        and projects the rates into the future. It needs a table with a row per age group and period.

        To project cases as well, add rows for future periods with a population and NULL cases. A back-test shows how
        well such projections would have done in the past. With a layer of areas, each gets its own level and course.

        The linear trends of age, period and cohort cannot be told apart. The results hold what can be known."""
    aliases = ALIASES

    def declare(self) -> list[p.Definition]:
        table, key = p.table("A row per age group and period. Rows of the same cell are added up.")
        standardised = "A row per period, projected ones too: of the whole table, and of each area if there are any."
        return [
            table,
            p.field("AGE", "Age group", "Such as 15, 15-19 or 85+.", "TABLE"),
            p.period_field("PERIOD", "Years, ranges of years, dates or numbers."),
            p.field("CASES", "Cases", "Counts. NULL is predicted.", "TABLE", optional=True),
            p.field("POPULATION", "Population", "Person-years; for binomial data, the persons at risk.", "TABLE"),
            p.integer("FORECAST", "Periods to forecast", "By default as many as the table has future rows.", most=200),
            p.integer("BACKTEST", "Periods to back-test", "A second fit predicts so many of the last periods.", 0),
            *p.advanced(*_effect_parameters(), *_covariate_parameters(), *_space_parameters(key)),
            *p.advanced(*standard_parameters(), rates_per("For the standardised rates.")),
            *p.advanced(p.text("QUANTILES", "More quantiles", "Of rates, totals and effects, as in: 0.05; 0.25; 0.95")),
            p.period_columns(),
            *p.suppression(),
            *prior_parameters(),
            *p.advanced(inference()),
            *sampling_parameters(),
            *cohort_outputs(
                p.sink("AREAS", "Area map", "For a spatial model: each area's relative risk and its own trend."),
                p.sink("STANDARDISED", "Standardised rates", standardised, p.TABLE, by_default=False),
            ),
        ]


def _effect_parameters() -> list[p.Definition]:
    families, axes = {"poisson": "Poisson", "binomial": "binomial"}, ("age", "period", "cohort")
    walk, rough = "RW2 is smooth, and projects its latest slope. RW1 projects its latest level.", "For single jumps."
    return [
        p.choice("FAMILY", "Family", "The distribution of the cases, given the rate.", families),
        p.integer(
            "AGE_WIDTH", "Periods per age group", "By default it follows from the two fields.", least=1, most=120
        ),
        *(p.choice(f"{axis.upper()}_EFFECT", f"{axis.capitalize()} effect", walk, WALKS) for axis in axes),
        *(p.flag(f"{axis.upper()}_IID", f"Independent effect per {axis}", rough) for axis in axes),
        p.flag("CELL_IID", "Independent effect per cell", "For counts that vary more than their family allows."),
    ]


def _covariate_parameters() -> list[p.Definition]:
    explanation = "A number per period or per cohort, such as tobacco sales. Its coefficient varies over time."
    return [
        p.field("COVARIATE", "Covariate", explanation, "TABLE", optional=True),
        p.choice("COVARIATE_OF", "The covariate belongs to the", "All rows of one must have the same value.", AXES),
        p.integer("LAG", "Lag of the covariate", "It acts so many periods later.", 0),
    ]


def _space_parameters(key: p.Definition) -> list[p.Definition]:
    return [
        p.source("INPUT", "Areas", "Only for a spatial model.", [p.POLYGONS, p.POINTS], optional=True),
        p.id_field(),
        key,
        p.neighbours_layer(),
        p.choice("MODEL", "Spatial model", "How the risks of neighbouring areas hang together.", MODELS),
        p.choice("INTERACTION", "Interaction", "How areas depart from the common course.", INTERACTIONS),
        p.choice(
            "INTERACTION_WITH", "Interaction of space with", "The cohort takes longer, above all with type IV.", AXES
        ),
    ]
