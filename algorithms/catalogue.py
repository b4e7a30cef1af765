"""Every algorithm of the toolbox."""

from .diseasemapping.adaptivemap import AdaptiveMapAlgorithm
from .diseasemapping.diseasemap import DiseaseMapAlgorithm
from .diseasemapping.expectedcounts import ExpectedCountsAlgorithm
from .geostatistics.bayesiankriging import BayesianKrigingAlgorithm
from .geostatistics.kriging import KrigingAlgorithm
from .geostatistics.simulatefield import SimulateFieldAlgorithm
from .geostatistics.variogram import VariogramAlgorithm
from .neighbourhoods.neighbours import NeighboursAlgorithm

ALGORITHMS = (
    NeighboursAlgorithm,
    ExpectedCountsAlgorithm,
    DiseaseMapAlgorithm,
    AdaptiveMapAlgorithm,
    VariogramAlgorithm,
    KrigingAlgorithm,
    BayesianKrigingAlgorithm,
    SimulateFieldAlgorithm,
)
