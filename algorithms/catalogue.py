"""Every algorithm of the toolbox."""

from .diseasemapping.adaptivemap import AdaptiveMapAlgorithm
from .diseasemapping.atlas import AtlasAlgorithm
from .diseasemapping.comparemodels import CompareModelsAlgorithm
from .diseasemapping.diseasemap import DiseaseMapAlgorithm
from .diseasemapping.empiricalbayes import EmpiricalBayesAlgorithm
from .diseasemapping.exceedance import ExceedanceAlgorithm
from .diseasemapping.expectedcounts import ExpectedCountsAlgorithm
from .diseasemapping.smr import SmrAlgorithm
from .geostatistics.bayesiankriging import BayesianKrigingAlgorithm
from .geostatistics.kriging import KrigingAlgorithm
from .geostatistics.simulatefield import SimulateFieldAlgorithm
from .geostatistics.variogram import VariogramAlgorithm
from .lattices.autologistic import AutologisticAlgorithm
from .lattices.segment import SegmentAlgorithm
from .neighbourhoods.autocorrelation import AutocorrelationAlgorithm
from .neighbourhoods.exportneighbours import ExportNeighboursAlgorithm
from .neighbourhoods.importneighbours import ImportNeighboursAlgorithm
from .neighbourhoods.neighbours import NeighboursAlgorithm
from .points.intensity import IntensityAlgorithm
from .points.lgcp import LgcpAlgorithm
from .points.markedpoints import MarkedPointsAlgorithm
from .points.pointfunctions import PointFunctionsAlgorithm
from .points.pointmodel import PointModelAlgorithm
from .points.randomness import RandomnessAlgorithm
from .points.simulatepoints import SimulatePointsAlgorithm
from .regression.geoadditive import GeoadditiveAlgorithm
from .regression.spatialregression import SpatialRegressionAlgorithm
from .spacetime.apc import ApcAlgorithm
from .spacetime.outbreaks import OutbreaksAlgorithm
from .spacetime.spacetime import SpaceTimeAlgorithm

ALGORITHMS = (
    NeighboursAlgorithm,
    ImportNeighboursAlgorithm,
    ExportNeighboursAlgorithm,
    ExpectedCountsAlgorithm,
    SmrAlgorithm,
    EmpiricalBayesAlgorithm,
    DiseaseMapAlgorithm,
    AdaptiveMapAlgorithm,
    AtlasAlgorithm,
    ExceedanceAlgorithm,
    CompareModelsAlgorithm,
    AutocorrelationAlgorithm,
    SpatialRegressionAlgorithm,
    GeoadditiveAlgorithm,
    SpaceTimeAlgorithm,
    OutbreaksAlgorithm,
    ApcAlgorithm,
    VariogramAlgorithm,
    KrigingAlgorithm,
    BayesianKrigingAlgorithm,
    SimulateFieldAlgorithm,
    RandomnessAlgorithm,
    PointFunctionsAlgorithm,
    MarkedPointsAlgorithm,
    IntensityAlgorithm,
    PointModelAlgorithm,
    LgcpAlgorithm,
    SimulatePointsAlgorithm,
    SegmentAlgorithm,
    AutologisticAlgorithm,
)
