"""The parameters and the help of "Bayesian kriging"."""

from ...kit.base import Algorithm, Group
from ...kit.parameters import plain as p
from ...kit.parameters.bayesian import fit_outputs, prior_parameters, sampling_parameters
from .. import parameters as shared

FAMILIES = {"gaussian": "Gaussian", "poisson": "Poisson", "binomial": "binomial"}


class Tool(Algorithm):
    identifier = "bayesiankriging"
    title = "Bayesian kriging"
    section = Group.GEOSTATISTICS
    manual = "bayesian-kriging"
    keywords = ("interpolation", "model-based geostatistics", "prevalence", "counts", "gaussian process", "vecchia")
    purpose = """Maps measurements, counts or proportions that were observed at points. Unlike Kriging, it does not
        take one variogram as the truth: the surface and its sd carry the uncertainty of the sill, range and nugget.

        For counts choose Poisson and give the exposure; for positives out of a number tested, choose binomial and
        give the trials. The surface is then a rate or a probability. Many rows may share a location.

        Sampling goes on until it has converged. Hundreds of locations take seconds, and thousands take minutes."""

    def declare(self) -> list[p.Definition]:
        size = "Exposure or expected counts; for binomial data, the number of trials. 1 if empty."
        neighbours = "Of each location in the sparse field. Empty: exact up to 500 locations, then 12. 0: always exact."
        return [
            *shared.survey_parameters(),
            p.choice("FAMILY", "Family", "The distribution of the values, given the surface.", FAMILIES),
            p.field("EXPECTED", "Exposure, or trials", size, optional=True),
            *shared.transform_parameters(with_log_scale=False),
            *p.suppression(),
            *shared.target_parameters(),
            *p.advanced(shared.model_choice("Automatic means exponential. The linear model cannot be used.")),
            *shared.model_parameters(),
            *p.advanced(shared.variogram_table()),
            *shared.trend_parameters(),
            *p.advanced(p.integer("MAX_NEIGHBOURS", "Most neighbours", neighbours)),
            *prior_parameters(),
            *sampling_parameters(),
            *shared.surface_outputs(),
            *shared.validation_outputs(),
            *fit_outputs("The points"),
        ]
