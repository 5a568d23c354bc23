"""The library's parts, a file for each. ``model.part`` says what one is."""

from svm_zoo.model.part import Part
from svm_zoo.parts.block_covariances import BlockCovariances
from svm_zoo.parts.block_exogeneity import BlockExogeneity
from svm_zoo.parts.classification import Classification
from svm_zoo.parts.common_volatility import CommonVolatility, NoCommonVolatility
from svm_zoo.parts.effects import Effects
from svm_zoo.parts.idiosyncratic_volatility import IdiosyncraticVolatility
from svm_zoo.parts.impact import ImpactMatrix
from svm_zoo.parts.intercept import Intercept
from svm_zoo.parts.lags import OwnAndCrossLags
from svm_zoo.parts.loadings import BlockLoadings
from svm_zoo.parts.lower_bounds import LowerBounds
from svm_zoo.parts.missing_values import GapsAndAggregates
from svm_zoo.parts.observed_index import ObservedIndex
from svm_zoo.parts.outliers import OutlyingShocks
from svm_zoo.parts.own_terms import OwnTerms
from svm_zoo.parts.regressors import ExogenousRegressors
from svm_zoo.parts.student import StudentShocks
from svm_zoo.parts.tails import NormalShocks
from svm_zoo.parts.tightness import Tightness
from svm_zoo.parts.trend import LinearTrend

# Those that ``svmvar`` chooses among, in the order of a sweep.
PARTS: list[type[Part]] = [
    GapsAndAggregates,
    LowerBounds,
    Tightness,
    Intercept,
    LinearTrend,
    OwnAndCrossLags,
    Effects,
    ExogenousRegressors,
    IdiosyncraticVolatility,
    NormalShocks,
    StudentShocks,
    OutlyingShocks,
    CommonVolatility,
    ObservedIndex,
    NoCommonVolatility,
    Classification,
    BlockLoadings,
    ImpactMatrix,
    BlockCovariances,
    BlockExogeneity,
    OwnTerms,
]
