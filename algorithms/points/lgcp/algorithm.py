"""The parameters and the help of "Log-Gaussian Cox process"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.bayesian import fit_outputs, prior_parameters, sampling_parameters
from .. import parameters as shared

FIELDS = {"matern": "Matérn", "four": "lattice, 4 neighbours", "twelve": "lattice of second order, 12 neighbours"}


class Tool(Algorithm):
    identifier = "lgcp"
    title = "Log-Gaussian Cox process"
    section = Group.POINT_PATTERNS
    manual = "cox-processes"
    keywords = ("lgcp", "intensity", "hot spots", "spde", "inla", "species distribution", "relative risk")
    purpose = """Maps the intensity of points, with its uncertainty, and estimates the effects of covariates while
        allowing for clustering that they do not explain. That clustering is mapped as the residual field.

        The points are counted in square cells. With a population raster, the model explains where points are more
        common than the population would have them.

        MCMC suits up to a few thousand cells. For more, choose Laplace."""

    aliases = {"x2": "Second variable"}

    def declare(self) -> list[p.Definition]:
        size = "Empty: about 1,000 cells for MCMC, and 5,000 for Laplace."
        population = "People, or any other exposure, per cell or per area: only its proportions matter."
        threshold = "An intensity, by default the average. With a population it is a relative risk, by default 1."
        inference = "MCMC is exact. Laplace is approximate, and much faster."
        spatial = "Matérn has a range, and the lattice fields have none. That with 4 neighbours is the roughest."
        nearest = "A smooth effect of each cell's distance to the nearest point outside it, for local attraction."
        priors = prior_parameters()
        bound = next(each for each in priors if each.name() == "SD_BOUND")
        p.explained(bound, "Each sd exceeds U with probability 0.01. By default 3.")
        return [
            *shared.pattern_parameters(),
            *p.cell_size(size),
            p.rasters("COVARIATE_RASTERS", "Covariate rasters", "Each is averaged over a cell, as a linear effect."),
            p.raster("POPULATION", "Population raster", population),
            p.choice("INFERENCE", "Inference", inference, {"mcmc": "MCMC", "laplace": "Laplace"}),
            *p.advanced(
                p.number("THRESHOLD", "Exceedance threshold", threshold, least=0),
                p.choice("SPATIAL", "Spatial term", spatial, FIELDS),
                p.flag("UNSTRUCTURED", "Independent effect per cell", "For clustering within cells.", True),
                p.flag("NEAREST", "Effect of the nearest point", nearest),
            ),
            *priors,
            *sampling_parameters(),
            p.raster_output("OUTPUT", "Intensity", "The posterior mean of points per unit area.", optional=False),
            p.raster_output("OUTPUT_SD", "Standard deviation", "The posterior sd."),
            p.raster_output("EXCEEDANCE", "Exceedance probability", "Of lying above the threshold."),
            p.raster_output("RESIDUAL", "Residual field", "The spatial field's posterior mean, on the log scale."),
            p.raster_output("RELATIVE_RISK", "Relative risk", "The intensity over the average, or the population's."),
            p.sink("CURVES", "Effect of the nearest point", "By distance, with its limits.", p.TABLE, by_default=False),
            *fit_outputs("A square for each cell"),
        ]
