"""The parameters and the help of "Kriging in time or depth"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.bayesian import outliers_output
from .. import parameters as shared

_KINDS = {"automatic": "automatic", "metric": "metric", "separable": "separable", "product_sum": "product-sum"}
_UNITS = "In days for dates, and else in the units of the time or the depth."


class Tool(Algorithm):
    identifier = "spacetimekriging"
    title = "Kriging in time or depth"
    section = Group.GEOSTATISTICS
    manual = "time-and-depth"
    keywords = ("interpolation", "3D", "spatio-temporal", "borehole", "monitoring", "stations", "krigeST", "gstat")
    needs_one_of = (("FIELD", "TABLE_FIELD"),)
    reads_periods = True
    likely = ("TIME",)
    purpose = """Interpolates measurements that have a time or a depth, to a raster with a band per period or level.
        Each prediction draws on other places and on other times or depths. Choose the points, the field, and a time
        or a depth; without either, the points' Z serves.

        The points may have a row per measurement. Or they are stations, and a table among the advanced parameters
        holds the measurements.

        A model is fitted, and the report says how well a station is predicted when all its values are left out."""

    def declare(self) -> list[p.Definition]:
        mask, cell_size, *grid = shared.grid_parameters()
        threshold, targets = shared.target_parameters()[-2:]
        return [
            p.source("INPUT", "Points", "A point per measurement, or the stations of a table.", [p.POINTS]),
            p.field("FIELD", "Measured field", "Rows where it is NULL are left out.", optional=True),
            p.field("TIME", "Time", "Dates, months, weeks, years or numbers. Steps may be uneven.", optional=True),
            p.field("DEPTH", "Depth", "Without a time or a depth, the points' Z serves.", optional=True),
            p.text(
                "LEVELS",
                "Periods or levels",
                "A band for each, written as in the data and separated by semicolons. First..last takes those of the "
                "data between the two. By default every period, or up to 20 depths.",
            ),
            mask,
            cell_size,
            *grid,
            *p.advanced(
                p.id_field(), *_table(), threshold, *shared.transform_parameters(with_log_scale=False), targets
            ),
            *p.advanced(
                p.field(
                    "TARGET_LEVEL",
                    "Time or depth of the targets",
                    "By default the field that is named like the data's, or the targets' Z, or the only level.",
                    "TARGETS",
                    optional=True,
                ),
                *_model(),
                *shared.trend_parameters(),
                p.flag("LEVEL_TREND", "Trend with time or depth", "The mean then changes linearly along that axis."),
                shared.max_neighbours(),
            ),
            *shared.surface_outputs(),
            *shared.validation_outputs("the other stations"),
            outliers_output("The points"),
            p.report(),
            p.field_name("JOINT_MODEL_USED", "The joint model"),
            *p.results(NUGGET="Nugget", PSILL="Partial sill", RANGE="Range", LEVEL_RANGE="Range in time or depth"),
        ]


def _table() -> list[p.Definition]:
    twins = {"FIELD": "Measured field", "TIME": "Time", "DEPTH": "Depth"}
    return [
        *p.table("A row per measurement, with the id of its station. The points are then the stations.", True),
        *(
            p.field(f"TABLE_{name}", f"{label}, in the table", "In place of the points' field.", "TABLE", True)
            for name, label in twins.items()
        ),
    ]


def _model() -> list[p.Definition]:
    kinds = (
        "Automatic takes the metric model for depth. For time it takes the one that best predicts stations that are "
        "left out. Parameters that you leave empty are fitted."
    )
    return [
        p.choice("JOINT_MODEL", "Joint model", kinds, _KINDS),
        shared.model_choice("In space. Automatic is the powered exponential.", shared.BOUNDED_MODELS),
        *shared.model_parameters(),
        p.choice("LEVEL_MODEL", "Time or depth: model", "Automatic is the same as in space.", shared.BOUNDED_MODELS),
        p.number("LEVEL_NUGGET", "Time or depth: nugget", "In the separable model, a share from 0 to 1.", least=0),
        p.number("LEVEL_PSILL", "Time or depth: partial sill", "Needed by the product-sum model only.", least=0),
        p.number("LEVEL_RANGE", "Time or depth: range", f"The scale parameter, as in gstat. {_UNITS}", least=0),
        p.number("LEVEL_KAPPA", "Time or depth: kappa", "The smoothness, where the model has one.", least=0),
        p.number("K", "Weight of the product", "The k of gstat's product-sum model.", least=0),
        p.number("NOISE", "Noise", "A further variance, which no two measurements share.", least=0),
    ]
