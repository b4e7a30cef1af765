"""Every algorithm of the toolbox."""

from .diseasemapping.diseasemap import DiseaseMapAlgorithm
from .neighbourhoods.neighbours import NeighboursAlgorithm

ALGORITHMS = (NeighboursAlgorithm, DiseaseMapAlgorithm)
