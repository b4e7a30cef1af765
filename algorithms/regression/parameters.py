"""The parameters that the tools with an additive predictor share."""

from ..kit.parameters import plain as p
from ..kit.parameters.bayesian import covariate_parameters

SPATIAL_EFFECTS = {
    "automatic": "automatic",
    "regions": "region field",
    "tensor": "tensor P-spline",
    "kriging": "kriging",
    "thin_plate": "thin-plate spline",
    "four": "lattice with 4 neighbours",
    "axes": "lattice with 8 neighbours along the axes",
    "diagonals": "lattice with 8 neighbours on the diagonals",
    "twelve": "lattice with 12 neighbours",
    "none": "none",
}
MAIN_MAPS = ("REGION_COEFFICIENTS", "REGION_EFFECTS", "RATIO", "EFFECT", "COEFFICIENTS", "OUTPUT")
ALIASES = {
    "eff_mean": "Spatial effect: mean",
    "eff_sd": "Spatial effect: sd",
    "eff_lo": "Spatial effect: lower 95% limit",
    "eff_hi": "Spatial effect: upper 95% limit",
    "ratio_lo": "Ratio: lower 95% limit",
    "ratio_hi": "Ratio: upper 95% limit",
    "n_rows": "Rows in the region",
    "x2": "Second variable",
}


def predictor_parameters() -> list[p.Definition]:
    spatial = "Automatic is a region field where there are regions, else kriging for points, else none."
    return [
        *covariate_parameters(),
        p.fields("SMOOTHS", "Smooth effects", "Numeric fields whose effect may be any smooth curve."),
        p.choice("SPATIAL", "Spatial term", spatial, SPATIAL_EFFECTS),
    ]


def region_parameters() -> list[p.Definition]:
    region = "Each row's region, by id. Without it, a row belongs to the region in which it lies."
    return [
        p.source("REGIONS", "Regions", "For a region field, where a region may have many rows.", [p.POLYGONS], True),
        p.field("REGIONS_ID_FIELD", "Id field of the regions", "By default named like the next.", "REGIONS", True),
        p.field("REGION_FIELD", "Region of each row", region, optional=True),
        p.neighbours_layer(),
        p.source("TARGETS", "Targets", "New rows to predict. They need the model's fields.", [p.TABLE], True),
    ]


def term_parameters() -> list[p.Definition]:
    orders = {"2": "second differences", "1": "first differences"}
    knots = "Inner knots per axis of a tensor P-spline (12), or all the knots of kriging or a thin plate (100)."
    return [
        p.integer("KNOTS", "Inner knots of a smooth", "Enough is all it takes: the penalty smooths.", 20, 1, 200),
        p.choice("PENALTY", "Penalty", "Second differences shrink to a straight line, first to a constant.", orders),
        p.integer("SURFACE_KNOTS", "Knots of a surface", knots, least=4, most=1000),
        p.fields("SURFACE", "Joint smooth effect of two fields", "A tensor P-spline of exactly two numeric fields."),
        p.fields("VARYING", "Covariates with a varying effect", "Their coefficients are curves over the next field."),
        p.field("VARYING_ALONG", "Field along which they vary", "Such as age or time.", optional=True),
        p.fields("SPATIAL_VARYING", "Covariates whose effect varies in space", "Each gets its own spatial term."),
        p.fields("RANDOM_INTERCEPTS", "Random intercepts", "Fields that name groups, such as a herd or a hospital."),
        p.fields("RANDOM_SLOPES", "Random slopes", "Covariates whose coefficient differs between the next groups."),
        p.field("SLOPE_GROUPS", "Groups of the random slopes", "By default the one random intercept.", optional=True),
        p.flag("UNSTRUCTURED", "Add an independent spatial effect", "One per region, or else per location."),
        p.flag("DIRECTION", "Learn the direction of smoothing", "For a lattice with 4, or 8 along the axes."),
        p.flag("SELECT", "Shrink idle terms to nothing", "Penalises the straight part of each curve and surface too."),
    ]


def map_parameters() -> list[p.Definition]:
    cell = "Of the rasters and of a lattice. By default a round size that suits the extent."
    threshold = "For the spatial effect: a ratio (1 by default); if Gaussian or probit, a difference (0)."
    return [
        p.extent("Of the rasters. By default that of the mask, or else of the rows with a margin."),
        *p.cell_size(cell),
        p.source("MASK", "Mask", "Cells whose centre is outside these polygons get no data.", [p.POLYGONS], True),
        p.number("THRESHOLD", "Exceedance threshold", threshold),
    ]


def effect_outputs(ratio: str, curves: str) -> list[p.Definition]:
    """`curves` is the name of the table of smooth effects."""
    rarer = [
        p.raster_output("EFFECT_LOWER", "Surface: lower 95% limit", "On the link scale."),
        p.raster_output("EFFECT_UPPER", "Surface: upper 95% limit", "On the link scale."),
        p.raster_output("COEFFICIENTS", "Surface: varying coefficients", "Their means and sds, as bands."),
    ]
    for definition in rarer:
        definition.setCreateByDefault(False)
    return [
        p.sink("REGION_EFFECTS", "Regions: spatial effect", "With its sd, interval and exceedance.", p.TABLE),
        p.sink("REGION_EXCEEDANCE", "Regions: exceedance", "The same layer, styled by p_exceed.", p.TABLE),
        p.raster_output("EFFECT", "Surface: spatial effect", "On the link scale. It averages 0 over the rows."),
        p.raster_output("RATIO", f"Surface: {ratio}", "The exponential of the effect, for a log or logit link."),
        p.raster_output("EFFECT_SD", "Surface: standard deviation", "On the link scale."),
        p.raster_output("EXCEEDANCE", "Surface: exceedance", "The probability above the threshold."),
        *rarer,
        p.sink(curves, "Smooth and random effects", "Each with its sd and interval.", p.TABLE, by_default=False),
        p.sink("PREDICTIONS", "Predictions at the targets", "With their sd and interval.", p.TABLE, by_default=False),
    ]
