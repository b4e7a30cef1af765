"""Every algorithm of the toolbox."""

from .diseasemapping.diseasemap import DiseaseMapAlgorithm
from .geostatistics.kriging import KrigingAlgorithm
from .geostatistics.simulatefield import SimulateFieldAlgorithm
from .neighbourhoods.neighbours import NeighboursAlgorithm

ALGORITHMS = (
    NeighboursAlgorithm,
    DiseaseMapAlgorithm,
    KrigingAlgorithm,
    SimulateFieldAlgorithm,
)
