"""The options that a dialog offers and a report names. Scripts choose by position, so new ones go at the end."""

PRIOR_SETS = {"pc": "penalised complexity", "gamma": "gamma"}
WEIGHT_STYLES = {"row": "row-standardised", "binary": "binary", "given": "as given"}
REGRESSION_MODELS = {"error": "SAR error", "lag": "SAR lag", "car": "CAR"}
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
POINT_MODELS = {
    "poisson": "Poisson",
    "strauss": "Strauss",
    "hardcore": "hard-core",
    "softcore": "soft-core",
    "piecewise": "piecewise-constant interaction",
    "thomas": "Thomas cluster",
    "matern": "Matérn cluster",
}
SEGMENTATION_METHODS = {"annealing": "simulated annealing", "icm": "iterated conditional modes"}
