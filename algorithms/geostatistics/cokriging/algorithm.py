"""The parameters and the help of "Co-kriging"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.bayesian import outliers_output
from .. import parameters as shared

_MATRIX = (
    "A row for the measured field and then one for each helper, with semicolons between rows and spaces between "
    "numbers: 1 0.6; 0.6 2"
)


class Tool(Algorithm):
    identifier = "cokriging"
    title = "Co-kriging"
    section = Group.GEOSTATISTICS
    manual = "cokriging"
    keywords = ("interpolation", "cokriging", "multivariate", "secondary", "cross variogram", "coregionalisation")
    needs_one_of = (("HELPERS", "LAYER_HELPERS"),)
    purpose = """Interpolates a measured field with the help of up to three related variables. That pays where they
        were measured at many more places, such as a cheap sensor beside a laboratory value. The helpers are fields of
        the same points, where the measured field may be NULL, or of a second layer.

        A model is fitted, and the report says how well left-out sites are predicted, with the helpers and without.

        If a helper is known everywhere, give it to Kriging as a covariate raster instead."""

    def declare(self) -> list[p.Definition]:
        mask, cell_size, *others = shared.target_parameters()
        return [
            p.source("INPUT", "Points", "The places where the field was measured.", [p.POINTS]),
            p.field("FIELD", "Measured field", "It may be NULL at points that have helpers only."),
            p.fields("HELPERS", "Helpers", "Related fields of the points. Up to three helpers in all."),
            p.source("HELPER_LAYER", "Helper layer", "Further points, with helpers.", [p.POINTS], optional=True),
            p.fields("LAYER_HELPERS", "Helpers in that layer", "Related fields of the helper layer.", "HELPER_LAYER"),
            mask,
            cell_size,
            *p.advanced(
                p.id_field(),
                *others,
                *shared.transform_parameters(with_log_scale=False),
                shared.model_choice(
                    "The shape that all variables share. Automatic is one or two powered exponentials.",
                    shared.BOUNDED_MODELS,
                ),
                p.text("NUGGETS", "Matrix of nuggets", f"For a given model; by default 0. {_MATRIX}"),
                p.text("PSILLS", "Matrix of partial sills", f"With it and the range, nothing is fitted. {_MATRIX}"),
                *(each for each in shared.model_parameters() if each.name() not in ("NUGGET", "PSILL")),
                *shared.trend_parameters(),
                shared.max_neighbours(),
            ),
            *shared.surface_outputs(),
            *shared.validation_outputs("the other sites"),
            outliers_output("The points"),
            p.report(),
        ]
